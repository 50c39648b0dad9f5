// Error-free sum and product in floating point.
//
// A compiler may reassociate and fuse, which would turn every error term below into 0. It cannot
// see through `pin`. That uses OR because two XORs in a row would cancel.

fn pin(value: F) -> F {
    return bitcast<F>(bitcast<U>(value) | U(zero));
}

// a + b, rounded once and kept apart from its neighbours.
fn rounded_sum(a: F, b: F) -> F {
    return pin(a + b);
}

// Knuth's two-sum.
fn two_sum(first: F, second: F) -> Pair {
    let a = pin(first);
    let b = pin(second);
    let sum = pin(a + b);
    let b_part = pin(sum - a);
    return Pair(sum, pin(a - pin(sum - b_part)) + pin(b - b_part));
}

// Two-sum for a pinned `large` that is at least as large as `small`.
fn ordered_sum(large: F, small: F) -> Pair {
    let b = pin(small);
    let sum = pin(large + b);
    return Pair(sum, b - pin(sum - large));
}

// Halves of 12 bits each, whose products are exact.
fn halves(value: F) -> Pair {
    let hi = bitcast<F>(bitcast<U>(value) & U(0xfffff000u));
    return Pair(hi, pin(value - hi));
}

// Dekker's product, because `fma` need not be fused.
fn two_product(first: F, second: F) -> Pair {
    let product = pin(pin(first) * pin(second));
    let a = halves(pin(first));
    let b = halves(pin(second));
    let error = pin(pin(pin(a.hi * b.hi - product) + a.hi * b.lo) + a.lo * b.hi);
    return Pair(product, error + a.lo * b.lo);
}
