// Stations and bodies.

struct Station {
    x: Row,
    y: Row,
    z: Row,
}

// For a prism: the low and the high bounds, with the half-sides as their extras.
struct Record {
    x: Row,
    y: Row,
    z: Row,
    far_x: Row,
    far_y: Row,
    far_z: Row,
}

// How cells.wgsl finds a prism.
struct Shape {
    kind: u32,
    // The cells along east and north.
    columns: u32,
    rows: u32,
    // Where the edges along each axis start among the planes.
    east: u32,
    north: u32,
    up: u32,
    // Where the slots' own rows start.
    own: u32,
}

fn half_side(low: Row, high: Row) -> Real {
    return from_parts(low.extra, high.extra);
}
