// Adds a multiple of numbers in one order to those in another.

// Where the numbers of a buffer are, and how many f32 each has.
struct Spacing {
    start: u32,
    stride: u32,
    words: u32,
}

struct Parameters {
    input: Spacing,
    output: Spacing,
    // 1 to go from places to items.
    reversed: u32,
    // The factor is (hi + lo) × boost², since it may lie beyond the range of f32.
    hi: f32,
    lo: f32,
    boost: f32,
    // Unless `columns` is 0, there is no list: whole layers of a mesh go into padded planes, two
    // to a plane.
    first_item: u32,
    columns: u32,
    rows: u32,
    plane_width: u32,
    plane_points: u32,
}

// An item and its place. Neither is repeated within a launch.
var<storage, read> list: array<vec2<u32>>;
var<storage, read> inputs: array<f32>;
var<storage, read_write> outputs: array<f32>;

fn item_and_place(index: u32) -> vec2<u32> {
    if given.columns == 0u {
        return list[index];
    }
    let row = index / given.columns;
    let layer = row / given.rows;
    let point = layer / 2u * given.plane_points + row % given.rows * given.plane_width + index % given.columns;
    return vec2(given.first_item + index, 2u * point + layer % 2u);
}

fn run(index: u32) {
    let both = item_and_place(index);
    let ends = select(both, both.yx, given.reversed == 1u);
    let source = given.input.start + ends.x * given.input.stride;
    let place = given.output.start + ends.y * given.output.stride;
    var value = whole(inputs[source]);
    if given.input.words == 2u {
        value.lo = inputs[source + 1u];
    }
    var total = whole(outputs[place]);
    if given.output.words == 2u {
        total.lo = outputs[place + 1u];
    }
    total = add(total, scale(mul(scale(value, given.boost), constant(given.hi, given.lo)), given.boost));
    outputs[place] = total.hi;
    if given.output.words == 2u {
        outputs[place + 1u] = total.lo;
    }
}
