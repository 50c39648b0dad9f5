// A horizontal cylinder as a line of mass on its axis, weighted by πρ.
//
// Within one radius of the line, the field is taken at the surface of that region, and its radial
// part falls linearly to zero on the axis. The record holds the centre, then the radius and the
// length, then the east and north parts of the axis.

fn field(cylinder: Body, station: Station, hint: u32) -> Derivatives {
    let east = from_parts(cylinder.far_y.hi, cylinder.far_y.mid);
    let north = from_parts(cylinder.far_y.lo, cylinder.far_y.extra);
    let dx = offset(cylinder.x, station.x);
    let dy = offset(cylinder.y, station.y);
    let dz = offset(cylinder.z, station.z);
    let size = max(cylinder.far_x.hi, cylinder.far_x.lo);
    let exponent = exponent_of(max(max(abs(leading(dx)), abs(leading(dy))), max(abs(leading(dz)), size)));
    let shrink = power_of_two(-exponent);
    let radius = scale(from_parts(cylinder.far_x.hi, cylinder.far_x.mid), shrink);
    let side = scale(from_parts(cylinder.far_x.lo, cylinder.far_x.extra), shrink);

    // In axes along the cylinder, to its left, and up.
    let x = scale(add(mul(dx, east), mul(dy, north)), shrink);
    let y = scale(sub(mul(dy, east), mul(dx, north)), shrink);
    let z = scale(dz, shrink);
    let s = segment(Span(sub(x, scale(side, 0.5)), add(x, scale(side, 0.5)), side));
    let distance2 = add(square(y), square(z));
    let surface = sub(square(radius), choose(square(s.low), whole(0.0), s.beside));
    let depth = sub(surface, distance2);
    let inside = leading(depth) > 0.0;
    var line = integrate_line(s, choose(distance2, surface, inside));
    line.potential = add(line.potential, scale(mul(line.third, depth), select(0.0, 0.5, inside)));
    line.fifth = choose(line.fifth, whole(0.0), inside);
    let d = line_field(line, y, z);

    let mixed = mul(east, north);
    let twist = scale(mul(mixed, d[7]), 2.0);
    let turned = Derivatives(
        d[0], sub(mul(east, d[1]), mul(north, d[2])), add(mul(north, d[1]), mul(east, d[2])), d[3],
        sub(add(mul3(east, east, d[4]), mul3(north, north, d[5])), twist),
        add(add(mul3(north, north, d[4]), mul3(east, east, d[5])), twist),
        d[6],
        add(mul(mixed, sub(d[4], d[5])), mul(sub(square(east), square(north)), d[7])),
        sub(mul(east, d[8]), mul(north, d[9])), add(mul(north, d[8]), mul(east, d[9])),
    );
    var values: Derivatives;
    values[COMPONENT_$] = mul(turned[COMPONENT_$], mul(scale(radius, HEADROOM), radius));
    return restore(values, exponent);
}
