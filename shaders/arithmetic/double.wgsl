// `Real` as a double-double: two f32, about 46 bits. single.wgsl has the same functions.

alias Real = Pair;

// The f32 of a `Real` in a buffer, and two of them side by side.
const WORDS = 2u;
alias Couple = vec4<f32>;

fn couple(a: Real, b: Real) -> Couple { return Couple(lane(a.hi, 0u), lane(a.lo, 0u), lane(b.hi, 0u), lane(b.lo, 0u)); }
fn former(both: Couple) -> Real { return constant(both.x, both.y); }
fn latter(both: Couple) -> Real { return constant(both.z, both.w); }

// The terms of the exponential's series that this precision needs.
const EXP_TERMS = 12u;

fn real(value: F) -> Real { return Pair(value, F(0.0)); }
fn from_parts(hi: F, lo: F) -> Real { return Pair(hi, lo); }
fn parts(a: Real) -> Pair { return a; }
fn leading(a: Real) -> F { return a.hi; }

fn choose(otherwise: Real, then: Real, condition: B) -> Real {
    return Pair(select(otherwise.hi, then.hi, condition), select(otherwise.lo, then.lo, condition));
}

// `factor` is 0 or ± a power of two.
fn scale(a: Real, factor: F) -> Real {
    return Pair(a.hi * factor, a.lo * factor);
}

// The error is relative to |a| + |b|, which is all that rounded operands can justify.
fn add(a: Real, b: Real) -> Real {
    let sum = two_sum(a.hi, b.hi);
    return ordered_sum(sum.hi, sum.lo + (a.lo + b.lo));
}

fn mul(a: Real, b: Real) -> Real {
    let product = two_product(a.hi, b.hi);
    return ordered_sum(product.hi, product.lo + (a.hi * b.lo + a.lo * b.hi));
}

// a − b × c, where that is small.
fn residual(a: Real, b: F, c: F) -> F {
    let product = two_product(b, c);
    return rounded_sum(a.hi, -product.hi) - product.lo + a.lo;
}

fn div(a: Real, b: Real) -> Real {
    let guess = pin(a.hi / b.hi);
    return ordered_sum(guess, (residual(a, guess, b.hi) - guess * b.lo) / b.hi);
}

fn root(a: Real) -> Real {
    let guess = pin(sqrt(a.hi));
    return ordered_sum(guess, residual(a, guess, guess) / max(2.0 * guess, F(TINY)));
}

fn inverse_root(a: Real) -> Real {
    let guess = pin(inverseSqrt(a.hi));
    // Multiplying by the guess twice, rather than by its square, keeps far from underflow.
    let once = two_product(a.hi, guess);
    let miss = residual(real(F(1.0)), once.hi, guess) - (once.lo + a.lo * guess) * guess;
    return ordered_sum(guess, guess * (miss * (0.5 + 0.375 * miss)));
}

// a − b. It is zero only if they are equal, and always has the right sign.
fn offset(a: Row, b: Row) -> Real {
    let upper = two_sum(a.hi, -b.hi);
    let middle = two_sum(a.mid, -b.mid);
    let sum = two_sum(upper.hi, middle.hi);
    return ordered_sum(sum.hi, sum.lo + upper.lo + middle.lo + (a.lo - b.lo));
}

// a + shift − b
fn distant_offset(a: Row, shift: Real, b: Row) -> Real {
    return add(offset(a, b), shift);
}

// 1 + w/3 + w²/5 + … for |w| < 0.044: atanh(t)/t at w = t², and atan(t)/t at w = −t².
fn odd_series(w: Real) -> Real {
    let v = w.hi;
    let tail = v * (1.0 / 11.0 + v * (1.0 / 13.0 + v * (1.0 / 15.0 + v * (1.0 / 17.0 + v * (1.0 / 19.0)))));
    var sum = ordered_sum(pin(F(0x1.c71c72p-4f)), tail - 0x1.c71c72p-31f);
    sum = add(constant(0x1.24924ap-3f, -0x1.b6db6ep-28f), mul(w, sum));
    sum = add(constant(0x1.99999ap-3f, -0x1.99999ap-29f), mul(w, sum));
    sum = add(constant(0x1.555556p-2f, -0x1.555556p-27f), mul(w, sum));
    return add(whole(1.0), mul(w, sum));
}
