// Applies each operation to operands from the host, which compares the results with f64.

fn report(index: u32, operation: u32, value: Pair) {
    results[index * OPERATIONS + operation] = bitcast<vec2<u32>>(vec2(value.hi, value.lo));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    zero = work[0].x;
    let operands = targets[id.x];
    let a = from_parts(operands.x, operands.y);
    let b = from_parts(operands.z, operands.w);
    report(id.x, 0u, two_sum(operands.x, operands.z));
    report(id.x, 1u, two_product(operands.x, operands.z));
    report(id.x, 2u, parts(add(a, b)));
    report(id.x, 3u, parts(mul(a, b)));
    report(id.x, 4u, parts(div(a, b)));
    report(id.x, 5u, parts(root(magnitude(a))));
    report(id.x, 6u, parts(inverse_root(magnitude(a))));
    if OPERATIONS > 7u {
        report(id.x, 7u, parts(logarithm(magnitude(a))));
        report(id.x, 8u, parts(arctangent2(a, b)));
        report(id.x, 9u, parts(arcsine(b)));
        report(id.x, 10u, parts(exponential(b)));
    }
}
