// A straight line of unit mass a length, in forms that subtract nothing.
// The station is √across away from the line, whose ends are at `low` and `high` along it.

// Mirrored if need be, so that high ≥ |low|.
struct Segment {
    low: Real,
    high: Real,
    side: Real,
    // −1 if mirrored.
    direction: f32,
    // Whether the station is beside the segment, rather than beyond an end.
    beside: bool,
}

fn segment(along: Span) -> Segment {
    let mirrored = leading(add(along.low, along.high)) < 0.0;
    let low = choose(along.low, neg(along.high), mirrored);
    let high = choose(along.high, neg(along.low), mirrored);
    return Segment(low, high, along.side, select(1.0, -1.0, mirrored), leading(low) < 0.0);
}

// ln(2^doublings (r1 + high) / (r0 + low)), where r0 and r1 reach the ends.
fn segment_potential(s: Segment, across: Real, r0: Real, r1: Real, doublings: i32) -> Real {
    let both = add(r0, r1);
    let outer = add(r0, magnitude(s.low));
    // Beside the segment, r0 + low = across / outer.
    let excess = mul3(s.side, add(both, add(s.low, s.high)), choose(whole(1.0), outer, s.beside));
    let bottom = mul(both, choose(outer, across, s.beside));
    return log_ratio(add(bottom, excess), bottom, excess, doublings);
}

// (high r0 − low r1) / across
fn segment_spread(s: Segment, across: Real, r0: Real, r1: Real) -> Real {
    let sum = add(mul(s.high, r0), mul(magnitude(s.low), r1));
    return div(choose(mul(s.side, add(s.low, s.high)), sum, s.beside), choose(sum, across, s.beside));
}

// Integrals along the segment, of which its field is made.
struct Line {
    potential: Real,
    // The first and second derivatives along it.
    pull: Real,
    lengthwise: Real,
    // 1/r0³ − 1/r1³, ∫ r⁻³ and 3 ∫ r⁻⁵.
    shear: Real,
    third: Real,
    fifth: Real,
}

fn integrate_line(s: Segment, across: Real) -> Line {
    let square0 = add(across, square(s.low));
    let square1 = add(across, square(s.high));
    let i0 = inverse_root(square0);
    let i1 = inverse_root(square1);
    let r0 = mul(square0, i0);
    let r1 = mul(square1, i1);
    let both = mul(i0, i1);
    let squares = add(square(i0), square(i1));

    let pull = scale(div(mul3(s.side, add(s.low, s.high), both), add(r0, r1)), s.direction);
    let third = mul(segment_spread(s, across, r0, r1), both);
    let fifth = scale(mul(third, add(mul(whole(3.0), squares), mul3(third, across, third))), 0.5);
    let lengthwise = sub(scale(third, 2.0), mul(across, fifth));
    return Line(segment_potential(s, across, r0, r1, 0), pull, lengthwise, mul(pull, add(squares, both)), third, fifth);
}

// With x along the segment, which passes through (y, z).
fn line_field(l: Line, y: Real, z: Real) -> Derivatives {
    return Derivatives(
        l.potential, l.pull, mul(y, l.third), mul(z, l.third),
        l.lengthwise, sub(mul3(y, y, l.fifth), l.third), sub(mul3(z, z, l.fifth), l.third),
        mul(y, l.shear), mul(z, l.shear), mul3(y, z, l.fifth),
    );
}
