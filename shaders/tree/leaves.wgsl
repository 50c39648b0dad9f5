// What the shaders that work on a leaf's prisms or stations share.

struct Parameters {
    shape: Shape,
    order: u32,
    first_chunk: u32,
}

var<storage, read> clusters: array<Cluster>;
// x: the leaf. y: the first slot. z: the end of the slots.
var<storage, read> chunks: array<vec4<u32>>;
