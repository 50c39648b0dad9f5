// The matrix entries of near pairs. strips.wgsl or queued.wgsl supplies the rest.
//
// A strip is one prism at a tile of eight stations. A row is a run of prisms at one tile.

struct Parameters {
    shape: Shape,
    // The invocations for each row.
    width: u32,
    // Unless this is 0, the stations are a level grid of so many columns, given by its axes, and
    // each row is `width` prisms at the next tile.
    columns: u32,
    grid_rows: u32,
    // The pairs that the queue holds.
    capacity: u32,
    // Which of the queue's two ends to serve, or for strips.wgsl the last that may be used.
    end: u32,
    // How far the closed form's terms may exceed their sum, in the working precision.
    loss_allowed: f32,
    // The distance, in widths, from which 1 to 8 Gauss-Legendre nodes are enough.
    @align(16) clearance: array<vec4<f32>, 2>,
}

var<storage, read> stations: array<vec4<f32>>;
// x: the first strip. y: the first slot. z: how many. w: the tile.
var<storage, read> rows: array<vec4<u32>>;
// For each strip, component and part of a number: the eight stations.
var<storage, read_write> entries: array<f32>;

struct Strip {
    exists: bool,
    number: u32,
    slot: u32,
    tile: u32,
}

fn strip_of(index: u32) -> Strip {
    let number = index / given.width;
    let member = index % given.width;
    var row = vec4(number * given.width, 0u, given.width, number);
    if given.columns == 0u {
        row = rows[number];
    }
    return Strip(member < row.z, row.x + member, row.y + member, row.w);
}

fn station_in(slot: u32) -> Station {
    let columns = max(given.columns, 1u);
    let on_grid = vec3(slot % columns, columns + min(slot / columns, given.grid_rows - 1u), columns + given.grid_rows);
    let at = select(on_grid, vec3(0u, 1u, 2u) + 3u * slot, given.columns == 0u);
    return Station(spread(stations[at.x]), spread(stations[at.y]), spread(stations[at.z]));
}

fn write_entry(strip: u32, component: u32, member: u32, value: Real) {
    let at = (strip * COMPONENTS + component) * ENTRY_WORDS * 8u + member;
    entries[at] = parts(value).hi;
    if ENTRY_WORDS == 2u {
        entries[at + 8u] = parts(value).lo;
    }
}

fn write_pair(strip: u32, member: u32, values: Derivatives) {
    write_entry(strip, $u, member, values[COMPONENT_$]);
}
