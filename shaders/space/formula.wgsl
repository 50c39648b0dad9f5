// What the formulas that the host writes out are made of. It also declares each vector, with
// NAME_at(index) to read it and set_NAME(index, value) to write it.

struct Parameters {
    // The first element or row, the end of them, and how many an invocation takes.
    first: u32,
    end: u32,
    each: u32,
    // The formulas' numbers, two to a row.
    @align(16) numbers: array<vec4<f32>, 13>,
}

fn is_less(a: Real, b: Real) -> bool { return leading(sub(a, b)) < 0.0; }
fn lesser(a: Real, b: Real) -> Real { return choose(b, a, is_less(a, b)); }
fn greater(a: Real, b: Real) -> Real { return choose(b, a, is_less(b, a)); }
fn if_positive(test: Real, then: Real, otherwise: Real) -> Real { return choose(otherwise, then, leading(test) > 0.0); }
fn power(base: Real, exponent: Real) -> Real { return exponential(mul(exponent, logarithm(greater(base, whole(TINY))))); }

// The element for one of an invocation's turns. Those of a workgroup are neighbours at each turn.
fn element(index: u32, turn: u32) -> u32 {
    return given.first + (index / WORKGROUP * given.each + turn) * WORKGROUP + index % WORKGROUP;
}
