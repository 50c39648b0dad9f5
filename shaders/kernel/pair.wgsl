// What a kernel is given and gives. It supplies `Body`, `body` and `field`.

// No branch or loop may depend on these: Mesa would compile the shader again for every dispatch.
struct Constants {
    // Lengths are in units of 2^unit metres.
    unit: i32,
    // Gauss-Legendre rules of 1 to 8 nodes, end to end: node and weight, each in two parts.
    gauss: array<vec4<f32>, 36>,
    // For the kernel.
    parameters: array<vec4<f32>, 16>,
}

var<uniform> constants: Constants;

// The potential and its derivatives along east, north and up: 1, x, y, z, xx, yy, zz, xy, xz, yz.
// The compiler drops those that are not asked for.
alias Derivatives = array<Real, 10>;

// Set by a kernel whose formula has no value here.
var<private> is_undefined: bool = false;
