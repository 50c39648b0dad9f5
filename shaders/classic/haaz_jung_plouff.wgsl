// Haáz (1953), Jung (1961) and Plouff (1976): T = −Z atan(XY / Zr).

fn angle_term(x: Real, y: Real, z: Real, r: Real) -> Real {
    return neg(mul(z, angle_of(mul(x, y), mul(z, r))));
}
