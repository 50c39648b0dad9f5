// Lays one component of the entries of one or two layers out as a padded plane. Of two offsets that
// mirror each other about the cell, only one was computed.

struct Parameters {
    plane_start: u32,
    plane_width: u32,
    // The offsets along east and north, and the columns that were computed.
    columns: u32,
    rows: u32,
    computed_columns: u32,
    layers: u32,
    component: u32,
    components: u32,
    // What a mirror across each axis multiplies the component by.
    east_sign: f32,
    north_sign: f32,
}

// For each offset along east and then north: twice the computed one, plus 1 for a mirror image.
var<storage, read> images: array<u32>;
var<storage, read> entries: array<f32>;
var<storage, read_write> outputs: array<Couple>;

fn entry(station: u32, layer: u32) -> Real {
    let strip = station / 8u * given.layers + layer;
    let at = (strip * given.components + given.component) * WORDS * 8u + station % 8u;
    return constant(entries[at], entries[at + 8u * (WORDS - 1u)]);
}

fn run(index: u32) {
    let column = index % given.plane_width;
    let row = index / given.plane_width;
    var value = Complex();
    if column < given.columns && row < given.rows {
        let east = images[column];
        let north = images[given.columns + row];
        let station = north / 2u * given.computed_columns + east / 2u;
        // The transforms' sums would overflow with the headroom.
        let factor = select(1.0, given.east_sign, east % 2u == 1u) * select(1.0, given.north_sign, north % 2u == 1u) / HEADROOM;
        value.re = scale(entry(station, 0u), factor);
        if given.layers == 2u {
            value.im = scale(entry(station, 1u), -factor);
        }
    }
    outputs[given.plane_start + index] = packed(value);
}
