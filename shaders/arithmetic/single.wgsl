// `Real` as one f32. double.wgsl has the same functions.

alias Real = F;

// The f32 of a `Real` in a buffer, and two of them side by side.
const WORDS = 1u;
alias Couple = vec2<f32>;

fn couple(a: Real, b: Real) -> Couple { return Couple(lane(a, 0u), lane(b, 0u)); }
fn former(both: Couple) -> Real { return F(both.x); }
fn latter(both: Couple) -> Real { return F(both.y); }

// The terms of the exponential's series that this precision needs.
const EXP_TERMS = 7u;

fn real(value: F) -> Real { return value; }
fn from_parts(hi: F, lo: F) -> Real { return hi; }
fn parts(a: Real) -> Pair { return Pair(a, F(0.0)); }
fn leading(a: Real) -> F { return a; }

fn choose(otherwise: Real, then: Real, condition: B) -> Real { return select(otherwise, then, condition); }

// `factor` is 0 or ± a power of two.
fn scale(a: Real, factor: F) -> Real { return a * factor; }

fn add(a: Real, b: Real) -> Real { return a + b; }
fn mul(a: Real, b: Real) -> Real { return a * b; }
fn div(a: Real, b: Real) -> Real { return a / b; }
fn root(a: Real) -> Real { return sqrt(a); }
fn inverse_root(a: Real) -> Real { return inverseSqrt(a); }

// a − b. It is zero only if they are equal, and always has the right sign.
fn offset(a: Row, b: Row) -> Real {
    let middle = two_sum(a.mid, -b.mid);
    return rounded_sum(rounded_sum(a.hi, -b.hi), middle.hi) + rounded_sum(middle.lo, a.lo - b.lo);
}

// a + shift − b, where that is far more than the coordinates' third parts.
fn distant_offset(a: Row, shift: Real, b: Row) -> Real {
    return rounded_sum(a.hi, -b.hi) + (a.mid + shift - b.mid);
}

// 1 + w/3 + w²/5 + … for |w| < 0.044: atanh(t)/t at w = t², and atan(t)/t at w = −t².
fn odd_series(w: Real) -> Real {
    return 1.0 + w * (1.0 / 3.0 + w * (1.0 / 5.0 + w * (1.0 / 7.0 + w * (1.0 / 9.0))));
}
