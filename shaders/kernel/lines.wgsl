// The stable kernel a few widths from a prism: exact along its longest axis, and Gauss-Legendre
// nodes across the other two.
//
// The hint holds that axis (2 bits), and the nodes less one on each axis after it (3 bits each).

fn pick(x: Real, y: Real, z: Real, axis: u32) -> Real {
    return choose(choose(x, y, axis == 1u), z, axis == 2u);
}

fn pick_span(x: Span, y: Span, z: Span, axis: u32) -> Span {
    return Span(pick(x.low, y.low, z.low, axis), pick(x.high, y.high, z.high, axis), pick(x.side, y.side, z.side, axis));
}

fn field(prism: Body, station: Station, hint: u32) -> Derivatives {
    let v = view(prism, station);
    let axis = hint & 3u;
    let count_b = ((hint >> 2u) & 7u) + 1u;
    let count_c = (hint >> 5u) + 1u;
    let s = segment(pick_span(v.x, v.y, v.z, axis));
    let span_b = pick_span(v.y, v.z, v.x, axis);
    let span_c = pick_span(v.z, v.x, v.y, axis);
    let area = mul(scale(span_b.side, HEADROOM), span_c.side);

    var sum_$ = whole(0.0);
    for (var i = 0u; i < count_b; i++) {
        let b = gauss_node(span_b.low, span_b.side, count_b, i);
        for (var j = 0u; j < count_c; j++) {
            let c = gauss_node(span_c.low, span_c.side, count_c, j);
            let d = line_field(integrate_line(s, add(square(b.at), square(c.at))), b.at, c.at);
            let turned = Derivatives(
                d[0], pick(d[1], d[3], d[2], axis), pick(d[2], d[1], d[3], axis), pick(d[3], d[2], d[1], axis),
                pick(d[4], d[6], d[5], axis), pick(d[5], d[4], d[6], axis), pick(d[6], d[5], d[4], axis),
                pick(d[7], d[8], d[9], axis), pick(d[8], d[9], d[7], axis), pick(d[9], d[7], d[8], axis),
            );
            sum_$ = add(sum_$, mul3(b.weight, c.weight, turned[COMPONENT_$]));
        }
    }
    var sums: Derivatives;
    sums[COMPONENT_$] = mul(sum_$, area);
    return restore(sums, v.exponent);
}
