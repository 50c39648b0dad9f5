// Zhou (2009): g_z = G ∫ ρ(ζ) Σ (−1)^(i+j) atan( XY / ((ζ − z) r) ) dζ, by quadrature over depth.
//
// The integrand jumps at the station's level, and near it varies on the scales of X and Y. So the
// panels halve toward that level, down to the least of those scales. The published form steps
// over the jump. A density file supplies `density` and `longest_panel`.

const NODES = 8u;

// The solid angle of the cross-section that lies `below` the station.
fn solid_angle(xs: Span, ys: Span, below: Real) -> Real {
    var sum = whole(0.0);
    for (var corner = 0u; corner < 4u; corner++) {
        let x = choose(xs.low, xs.high, corner >= 2u);
        let y = choose(ys.low, ys.high, (corner & 1u) == 1u);
        let r = root(add(add(square(x), square(y)), square(below)));
        sum = add(sum, scale(angle_of(mul(x, y), mul(below, r)), select(-1.0, 1.0, corner == 0u || corner == 3u)));
    }
    return sum;
}

// The smaller offset. One of zero does not count, because its corners add nothing.
fn nearest(a: Span) -> f32 {
    let least = min(abs(leading(a.low)), abs(leading(a.high)));
    return select(least, reach(a), least == 0.0);
}

fn field(prism: Body, station: Station, hint: u32) -> Derivatives {
    let xs = span(prism.x, prism.far_x, station.x);
    let ys = span(prism.y, prism.far_y, station.y);
    let zs = span(prism.z, prism.far_z, station.z);
    let thickness = leading(zs.side);
    let shortest = max(0.5 * min(nearest(xs), nearest(ys)), thickness * select(0.125, 0x1p-40f, GUARDED));

    // Panels are measured from the top, so that their widths add up to the thickness at any distance.
    var start = whole(0.0);
    var below = neg(zs.high);
    var sum = whole(0.0);
    loop {
        let above = leading(below) < 0.0;
        let graded = max(shortest, abs(leading(below)) * select(1.0, 0.5, above));
        var width = real(min(graded, longest_panel(leading(start))));
        width = choose(width, neg(below), GUARDED && above && leading(width) >= -leading(below));
        let rest = sub(zs.side, start);
        let last = leading(width) >= leading(rest);
        width = choose(width, rest, last);
        for (var index = 0u; index < NODES; index++) {
            let node = gauss_node(whole(0.0), width, NODES, index);
            let integrand = mul(density(prism, add(start, node.at)), solid_angle(xs, ys, add(below, node.at)));
            sum = add(sum, mul3(width, node.weight, integrand));
        }
        if last {
            break;
        }
        start = add(start, width);
        below = add(below, width);
    }
    return from_g_z(sum);
}
