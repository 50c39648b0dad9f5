// A row of a stencil times `model`. Differences come first, so that a smooth model loses no digits.

fn product(row: u32, own: Real) -> Real {
    var sum = mul(diagonal_at(row), own);
    let end = starts[row + 1u];
    for (var entry = starts[row]; entry < end; entry++) {
        sum = add(sum, mul(ties_at(entry), sub(own, model_at(columns[entry]))));
    }
    return sum;
}
