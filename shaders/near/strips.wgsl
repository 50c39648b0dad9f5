// Chooses each near pair's regime. Those that lines serve are done at once. The rest are queued
// for the closed form, so that the lanes of a workgroup never wait for a few costly pairs.

// Two heads, each the arguments of an indirect dispatch and a count. Then pairs for the working
// precision from the front, and pairs that need double-double from the back.
var<storage, read_write> queue: array<atomic<u32>>;

// Lines are quicker than the closed form up to this many nodes.
const CHEAP_NODES = 9u;

fn enqueue(pair: u32, end: u32) {
    let count = atomicAdd(&queue[4u * end + 3u], 1u);
    if count % WORKGROUP == 0u {
        atomicAdd(&queue[4u * end], 1u);
    }
    atomicStore(&queue[8u + select(count, given.capacity - 1u - count, end == 1u)], pair);
}

fn gap(a: Span) -> f32 {
    return max(max(leading(a.low), -leading(a.high)), 0.0);
}

// More than 8 if no rule is enough.
fn nodes_for(width: f32, distance: f32) -> u32 {
    let short = vec4<u32>(vec4(distance) < given.clearance[0] * width) + vec4<u32>(vec4(distance) < given.clearance[1] * width);
    return 1u + short.x + short.y + short.z + short.w;
}

fn run(index: u32) {
    let strip = strip_of(index);
    if !strip.exists {
        return;
    }
    let prism = prism_in(strip.slot);
    for (var member = 0u; member < 8u; member++) {
        let station = station_in(8u * strip.tile + member);
        let v = view(prism, station);
        let sides = vec3(leading(v.x.side), leading(v.y.side), leading(v.z.side));
        let axis = select(u32(sides.y > sides.x), 2u, sides.z > max(sides.x, sides.y));
        let turned = select(select(sides, sides.yzx, axis == 1u), sides.zxy, axis == 2u);
        let distance = length(vec3(gap(v.x), gap(v.y), gap(v.z)));
        let first = nodes_for(turned.y, distance);
        let second = nodes_for(turned.z, distance);

        // Terms of the size of the distance or the width add up to one of the size of the section.
        // Inside a needle the field itself can vanish.
        let width = max(turned.y, turned.z);
        let terms = select((distance + width) * (distance + width), turned.x * width, distance == 0.0);
        let sound = terms <= given.loss_allowed * turned.y * turned.z;

        if min(turned.y, turned.z) == 0.0 {
            write_pair(strip.number, member, Derivatives());
        } else if max(first, second) <= 8u && (!sound || first * second <= CHEAP_NODES) {
            write_pair(strip.number, member, field(prism, station, axis | ((first - 1u) << 2u) | ((second - 1u) << 5u)));
        } else {
            enqueue(8u * index + member, select(given.end, 0u, sound));
        }
    }
}
