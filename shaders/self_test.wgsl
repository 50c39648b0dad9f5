// Applies each operation to operands from the host, which compares the results with f64.

struct Parameters {
    unused: u32,
}

var<storage, read> cases: array<vec4<f32>>;
var<storage, read_write> results: array<vec2<f32>>;

fn report(index: u32, operation: u32, value: Pair) {
    results[index * OPERATIONS + operation] = vec2(value.hi, value.lo);
}

fn run(index: u32) {
    let operands = cases[index];
    let a = from_parts(operands.x, operands.y);
    let b = from_parts(operands.z, operands.w);
    report(index, 0u, two_sum(operands.x, operands.z));
    report(index, 1u, two_product(operands.x, operands.z));
    report(index, 2u, parts(add(a, b)));
    report(index, 3u, parts(mul(a, b)));
    report(index, 4u, parts(div(a, b)));
    report(index, 5u, parts(root(magnitude(a))));
    report(index, 6u, parts(inverse_root(magnitude(a))));
    if OPERATIONS > 7u {
        report(index, 7u, parts(logarithm(magnitude(a))));
        report(index, 8u, parts(arctangent2(a, b)));
        report(index, 9u, parts(arcsine(b)));
        report(index, 10u, parts(exponential(b)));
    }
}
