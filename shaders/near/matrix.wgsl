// Reads what entries.wgsl wrote, four stations at a time.

struct Parameters {
    // The invocations for each of the adjoint's tasks, and where those start among the rows.
    width: u32,
    first_task: u32,
}

var<storage, read> rows: array<vec4<u32>>;
var<storage, read> entries: array<vec4<f32>>;
var<storage, read> weights: array<vec4<f32>>;
var<storage, read_write> partials: array<f32>;

// `side` is 0 for the first four stations of the tile, and 1 for the rest.
fn entry(strip: u32, component: u32, side: u32) -> Real {
    let at = (strip * COMPONENTS + component) * WORDS * 2u + side;
    return from_parts(entries[at], entries[at + 2u * (WORDS - 1u)]);
}

fn write_partial(place: u32, sum: Real, member: u32) {
    partials[place * WORDS] = parts(sum).hi[member];
    if WORDS == 2u {
        partials[place * WORDS + 1u] = parts(sum).lo[member];
    }
}
