// The prism in a slot, from the edges and heights of its mesh or layer. The host's side is cells.rs.

const LIST = 0u;
const LAYER = 2u;
const OCTREE = 3u;

// x: the cell. y: where its cuts are among the planes, or 0; the top bit marks a hanging column.
var<storage, read> slots: array<vec2<u32>>;
// Coordinates, and some rows of whole numbers.
var<storage, read> planes: array<vec4<u32>>;

fn plane(index: u32) -> Row {
    return spread(bitcast<vec4<f32>>(planes[index]));
}

fn prism_in(slot: u32) -> Record {
    let shape = given.shape;
    let entry = slots[slot];
    let row = entry.x / shape.columns;
    var corner = vec4(entry.x % shape.columns, row % shape.rows, row / shape.rows, 1u);
    if shape.kind == OCTREE {
        corner = planes[shape.own + slot];
    }
    var low = vec3(shape.east, shape.north, shape.up) + corner.xyz;
    var high = low + corner.w;
    if shape.kind == LAYER {
        let hangs = entry.y >> 31u == 1u;
        low.z = select(shape.up, shape.own + slot, hangs);
        high.z = select(shape.own + slot, shape.up, hangs);
    }
    if shape.kind == LIST {
        low = vec3(0u, 1u, 2u) + 6u * slot;
        high = low + 3u;
    }
    let cuts = entry.y & 0x7fffffffu;
    if cuts != 0u {
        low = select(low, planes[cuts].xyz, planes[cuts].xyz != vec3(0u));
        high = select(high, planes[cuts + 1u].xyz, planes[cuts + 1u].xyz != vec3(0u));
    }

    var prism = Record(plane(low.x), plane(low.y), plane(low.z), plane(high.x), plane(high.y), plane(high.z));
    let x = parts(scale(offset(prism.far_x, prism.x), 0.5));
    let y = parts(scale(offset(prism.far_y, prism.y), 0.5));
    let z = parts(scale(offset(prism.far_z, prism.z), 0.5));
    prism.x.extra = x.hi;
    prism.y.extra = y.hi;
    prism.z.extra = z.hi;
    prism.far_x.extra = x.lo;
    prism.far_y.extra = y.lo;
    prism.far_z.extra = z.lo;
    return prism;
}
