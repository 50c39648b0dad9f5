// What every shader is given. The host declares `sources` and `weights`, whose size and address
// space depend on the adapter and the problem.

// No branch or loop may depend on these: Mesa would compile the shader again for every dispatch.
struct Constants {
    // Lengths are in units of 2^unit metres.
    unit: i32,
    // Gauss-Legendre rules of 1 to 8 nodes, end to end: node and weight, each in two parts.
    gauss: array<vec4<f32>, 36>,
    // For the kernel.
    parameters: array<vec4<f32>, 16>,
}

@group(0) @binding(0) var<uniform> constants: Constants;
@group(0) @binding(1) var<storage, read> targets: array<vec4<f32>>;
@group(0) @binding(2) var<storage, read> work: array<vec4<u32>>;
@group(0) @binding(3) var<storage, read_write> results: array<vec2<u32>>;

// Always 0, but the compiler cannot know. It comes from a storage buffer, because a driver may
// replace a uniform by its value.
var<private> zero: u32;

// The unevaluated sum hi + lo.
struct Pair {
    hi: F,
    lo: F,
}

// A coordinate, which is exactly the host's f64 as hi + mid + lo, and one spare number.
struct Row {
    hi: F,
    mid: F,
    lo: F,
    extra: F,
}

fn spread(row: vec4<f32>) -> Row {
    return Row(F(row.x), F(row.y), F(row.z), F(row.w));
}
