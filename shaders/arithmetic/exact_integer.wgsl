// Error-free sum and product in integer arithmetic, for an adapter that fails the fenced ones.
// Subnormal numbers count as zero.

fn pin(value: F) -> F {
    return value;
}

// ±mantissa × 2^(exponent − 150)
struct Unpacked {
    sign: U,
    exponent: I,
    mantissa: U,
}

fn unpack(value: F) -> Unpacked {
    let bits = bitcast<U>(value);
    let exponent = I((bits >> U(23u)) & U(0xffu));
    let mantissa = select((bits & U(0x7fffffu)) | U(0x800000u), U(0u), exponent == I(0));
    return Unpacked(bits & U(0x80000000u), exponent, mantissa);
}

// The inverse of `unpack`, for a signed mantissa with at most 24 significant bits.
fn pack(sign: U, exponent: I, mantissa: I) -> F {
    let bits = bitcast<U>(F(mantissa));
    let biased = select(I((bits >> U(23u)) & U(0xffu)) + exponent - I(150), I(0), mantissa == I(0));
    let moved = ((bits & U(0x807fffffu)) ^ sign) | (U(min(biased, I(255))) << U(23u));
    return bitcast<F>(select(moved, U(0u), biased <= I(0)));
}

fn two_sum(first: F, second: F) -> Pair {
    let swap = (bitcast<U>(first) << U(1u)) < (bitcast<U>(second) << U(1u));
    let large = select(first, second, swap);
    let small = select(second, first, swap);
    let a = unpack(large);
    let b = unpack(small);
    let gap = U(min(a.exponent - b.exponent, I(25)));
    let direction = select(I(-1), I(1), a.sign == b.sign);

    // Add in 31 bits. The lowest `cut` bits of b do not fit, and go straight to the error.
    let cut = max(gap, U(6u)) - U(6u);
    let kept = b.mantissa >> cut;
    let rest = I(b.mantissa - (kept << cut));
    let sum = U(I(a.mantissa << (gap - cut)) + direction * I(kept));
    let excess = max(firstLeadingBit(sum | U(1u)), U(23u)) - U(23u);
    let rounded = ((sum + ((U(1u) << excess) >> U(1u))) >> excess) << excess;
    let error = ((I(sum) - I(rounded)) << cut) + direction * rest;

    let apart = gap == U(25u);
    return Pair(
        select(pack(a.sign, b.exponent + I(cut), I(rounded)), large, apart),
        select(pack(a.sign, b.exponent, error), small, apart),
    );
}

fn ordered_sum(large: F, small: F) -> Pair {
    return two_sum(large, small);
}

fn rounded_sum(a: F, b: F) -> F {
    return two_sum(a, b).hi;
}

fn two_product(first: F, second: F) -> Pair {
    let a = unpack(first);
    let b = unpack(second);
    let a_hi = a.mantissa >> U(12u);
    let a_lo = a.mantissa & U(0xfffu);
    let b_hi = b.mantissa >> U(12u);
    let b_lo = b.mantissa & U(0xfffu);
    let middle = a_hi * b_lo + a_lo * b_hi + ((a_lo * b_lo) >> U(12u));
    let upper = a_hi * b_hi + (middle >> U(12u));
    let lower = (a.mantissa * b.mantissa) & U(0xffffffu);
    let carry = lower >> U(23u);

    let sign = a.sign ^ b.sign;
    let exponent = a.exponent + b.exponent - I(150);
    return Pair(
        pack(sign, exponent + I(24), I(upper + carry)),
        pack(sign, exponent, I(lower) - I(carry << U(24u))),
    );
}
