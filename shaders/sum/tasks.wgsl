// A task sums a run of sources at a group of targets. Each invocation holds LANES of the targets,
// and writes its own partial sums, so that no two share an output.
//
// forward.wgsl or adjoint.wgsl supplies the rest. The host declares `sources` and `weights`, whose
// size and address space depend on the adapter.

struct Parameters {
    // The targets in a group.
    group: u32,
    first_task: u32,
}

var<storage, read> targets: array<vec4<f32>>;
// x: the first target. y: the first source, within the window. z: the end of the sources.
var<storage, read> tasks: array<vec4<u32>>;
var<storage, read_write> partials: array<u32>;

fn target_row(first: u32, stride: u32) -> Row {
    return in_lanes(targets[first], targets[first + stride], targets[first + 2u * stride], targets[first + 3u * stride]);
}

fn weight(index: u32) -> Real {
    return constant(weights[index].x, weights[index].y);
}

fn write_sum(place: u32, sum: Pair) {
    for (var index = 0u; index < LANES; index++) {
        let at = 2u * (place + index * OUTPUTS);
        partials[at] = select(bitcast<u32>(lane(sum.hi, index)), UNDEFINED, is_undefined);
        partials[at + 1u] = bitcast<u32>(lane(sum.lo, index));
    }
}

fn run(index: u32) {
    let number = given.first_task + index * LANES / given.group;
    let member = index * LANES % given.group;
    let task = tasks[number];
    let held = hold(task.x + member);
    var totals: Totals;
    for (var first = task.y; first < task.z; first += RUN) {
        totals = add_sources(totals, held, first);
    }
    write_totals((number * given.group + member) * OUTPUTS, totals);
}
