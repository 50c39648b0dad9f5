// Sorokin (1951): T = Z atan(Zr / XY). Only atan2 is right in every octant.

fn angle_term(x: Real, y: Real, z: Real, r: Real) -> Real {
    if GUARDED {
        return mul(z, arctangent2(mul(z, r), mul(x, y)));
    }
    return mul(z, angle_of(mul(z, r), mul(x, y)));
}
