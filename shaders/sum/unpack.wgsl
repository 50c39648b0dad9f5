// Writes each slot's prism out in full, for the loops that read it many times.

struct Parameters {
    shape: Shape,
}

var<storage, read_write> records: array<vec4<f32>>;

fn write_row(index: u32, row: Row) {
    records[index] = vec4(row.hi, row.mid, row.lo, row.extra);
}

fn run(slot: u32) {
    let prism = prism_in(slot);
    write_row(6u * slot, prism.x);
    write_row(6u * slot + 1u, prism.y);
    write_row(6u * slot + 2u, prism.z);
    write_row(6u * slot + 3u, prism.far_x);
    write_row(6u * slot + 4u, prism.far_y);
    write_row(6u * slot + 5u, prism.far_z);
}
