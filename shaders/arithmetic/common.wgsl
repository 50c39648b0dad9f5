// What follows from the basic operations, in either precision.

// Near the smallest normal f32.
const TINY = 0x1p-120f;

// Fields are multiplied by this, so that the low parts of weak ones do not underflow.
const HEADROOM = 0x1p40f;

// The bits of a sum that has no value, because a shader cannot rely on NaN.
const UNDEFINED = 0x7fc0deadu;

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

fn constant(hi: f32, lo: f32) -> Real { return from_parts(F(hi), F(lo)); }
// A number that one f32 holds exactly.
fn whole(value: f32) -> Real { return real(F(value)); }

fn neg(a: Real) -> Real { return scale(a, F(-1.0)); }
fn sub(a: Real, b: Real) -> Real { return add(a, neg(b)); }
fn square(a: Real) -> Real { return mul(a, a); }
fn mul3(a: Real, b: Real, c: Real) -> Real { return mul(mul(a, b), c); }
fn magnitude(a: Real) -> Real { return choose(a, neg(a), leading(a) < F(0.0)); }

// floor(log2(value)) of a positive number.
fn exponent_of(value: F) -> I { return I(bitcast<U>(value) >> U(23u)) - I(127); }
fn power_of_two(exponent: I) -> F { return bitcast<F>(U(clamp(exponent + I(127), I(0), I(254))) << U(23u)); }

// Adds to a running sum that keeps its own rounding errors.
fn accumulate(total: Pair, term: Real) -> Pair {
    let value = parts(term);
    let sum = two_sum(total.hi, value.hi);
    return ordered_sum(sum.hi, sum.lo + (total.lo + value.lo));
}
