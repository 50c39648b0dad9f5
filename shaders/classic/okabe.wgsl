// Okabe (1979): T = 2Z atan((X + Y + r) / Z).

fn angle_term(x: Real, y: Real, z: Real, r: Real) -> Real {
    return mul(scale(z, 2.0), angle_of(add(add(x, y), r), z));
}
