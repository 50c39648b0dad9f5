// The stable kernel near a prism: the closed form, as a sum over its twelve edges.
//
// An edge at offsets (b, c) across it has the potential L of a line, and adds the angle
// θ = Δ atan(a b / (c r)) to the solid angle of the face whose normal is along c.
// On a face θ is the mean of its limits. On an edge, ln(distance) counts as ln(1 m).

// An edge is at least 2^NEAREST away, in the view's units.
const NEAREST = -45;

// What four parallel edges add to the potential and to its derivatives along b and c.
struct Edges {
    potential: Real,
    b: Real,
    c: Real,
    bc: Real,
    cc: Real,
}

fn edges(along: Span, span_b: Span, span_c: Span, exponent: i32) -> Edges {
    let s = segment(along);
    let least = power_of_two(2 * NEAREST);
    // On an edge, L holds ln(distance) twice; at its end, once.
    let logs = i32(s.beside) + i32(leading(s.low) <= 0.0);
    var sum: Edges;
    for (var edge = 0u; edge < 4u; edge++) {
        let b = choose(span_b.low, span_b.high, edge >= 2u);
        let c = choose(span_c.low, span_c.high, (edge & 1u) == 1u);
        let parity = select(-1.0, 1.0, edge == 0u || edge == 3u);
        let exact = add(square(b), square(c));
        let across = choose(exact, real(least), leading(exact) < least);
        let r0 = root(add(across, square(s.low)));
        let r1 = root(add(across, square(s.high)));

        let in_line = max(abs(leading(b)), abs(leading(c))) == 0.0;
        let doublings = select(0, logs * (NEAREST + exponent + constants.unit), in_line);
        let line = scale(segment_potential(s, across, r0, r1, doublings), parity * HEADROOM);

        let sine = mul3(mul(segment_spread(s, across, r0, r1), across), b, c);
        let cosine = add(mul3(square(c), r0, r1), mul3(square(b), s.low, s.high));
        let angle = scale(upper_angle(sine, cosine), parity * HEADROOM * sign(leading(b)) * sign(leading(c)));

        let b_line = mul(b, line);
        let c_angle = mul(c, angle);
        sum.potential = add(sum.potential, mul(c, sub(b_line, scale(c_angle, 0.5))));
        sum.b = sub(sum.b, mul(c, line));
        sum.c = add(sum.c, sub(c_angle, b_line));
        sum.bc = add(sum.bc, line);
        sum.cc = sub(sum.cc, angle);
    }
    return sum;
}

fn field(prism: Body, station: Station, hint: u32) -> Derivatives {
    let v = view(prism, station);
    let x = edges(v.x, v.y, v.z, v.exponent);
    let y = edges(v.y, v.z, v.x, v.exponent);
    let z = edges(v.z, v.x, v.y, v.exponent);
    return restore(Derivatives(
        add(add(x.potential, y.potential), z.potential), add(y.c, z.b), add(z.c, x.b), add(x.c, y.b),
        y.cc, z.cc, x.cc, z.bc, y.bc, x.bc,
    ), v.exponent);
}
