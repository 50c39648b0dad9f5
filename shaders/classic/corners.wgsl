// The four closed forms. With X, Y and Z from each corner to the station, and z down,
//
//     g_z = −Gρ Σ (−1)^(i+j+k) [ X ln(Y + r) + Y ln(X + r) + T ]
//
// Each formula's own file has its `angle_term`, T.

// a + r, where r = √(a² + rest). The guarded form does not cancel for negative a.
fn plus_root(a: Real, r: Real, rest: Real) -> Real {
    let sum = add(r, magnitude(a));
    return choose(add(a, r), div(rest, choose(sum, whole(1.0), is_zero(sum))), GUARDED && leading(a) < 0.0);
}

// The argument vanishes only with the factor, and the product then tends to zero.
fn log_term(factor: Real, along: Real, z: Real, r: Real) -> Real {
    let argument = plus_root(along, r, add(square(factor), square(z)));
    let vanishes = leading(argument) < TINY;
    undefined_if(!GUARDED && vanishes);
    return mul(factor, logarithm(choose(argument, whole(1.0), vanishes)));
}

fn field(prism: Body, station: Station, hint: u32) -> Derivatives {
    let xs = span(prism.x, prism.far_x, station.x);
    let ys = span(prism.y, prism.far_y, station.y);
    let zs = span(prism.z, prism.far_z, station.z);
    var sum = whole(0.0);
    for (var corner = 0u; corner < 8u; corner++) {
        let x = neg(choose(xs.low, xs.high, (corner & 4u) != 0u));
        let y = neg(choose(ys.low, ys.high, (corner & 2u) != 0u));
        let z = choose(zs.high, zs.low, (corner & 1u) != 0u);
        let r = root(add(add(square(x), square(y)), square(z)));
        let bracket = add(add(log_term(x, y, z, r), log_term(y, x, z, r)), angle_term(x, y, z, r));
        sum = add(sum, scale(bracket, select(1.0, -1.0, (countOneBits(corner) & 1u) == 1u)));
    }
    return from_g_z(sum);
}
