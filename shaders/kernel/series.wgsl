// The stable kernel far from a prism: its multipole series about the centre.
//
// With u the unit vector to the centre and t = (longest half-side / R)², a derivative of order n is
//
//     volume / R^(n+1) × (the parts of u along which it is odd) × Σ t^k p_k(u_x², u_y²)
//
// The host writes out the polynomials, as `Coefficients`, `coefficients` and `polynomials`.

struct Body {
    x: Row,
    y: Row,
    z: Row,
    half_x: Real,
    half_y: Real,
    half_z: Real,
    volume: Real,
    size: F,
    series: Coefficients,
}

fn body(record: Record) -> Body {
    let x = half_side(record.x, record.far_x);
    let y = half_side(record.y, record.far_y);
    let z = half_side(record.z, record.far_z);
    // A power of two near the longest serves as well, and divides exactly.
    let exponent = exponent_of(max(leading(x), max(leading(y), leading(z))));
    let shrink = power_of_two(-exponent);
    let series = coefficients(square(scale(x, shrink)), square(scale(y, shrink)), square(scale(z, shrink)));
    let volume = mul3(scale(x, F(8.0 * HEADROOM)), y, z);
    return Body(record.x, record.y, record.z, x, y, z, volume, power_of_two(exponent), series);
}

fn field(prism: Body, station: Station, hint: u32) -> Derivatives {
    let dx = distant_offset(prism.x, prism.half_x, station.x);
    let dy = distant_offset(prism.y, prism.half_y, station.y);
    let dz = distant_offset(prism.z, prism.half_z, station.z);
    let inverse = inverse_root(add(add(square(dx), square(dy)), square(dz)));
    let x = mul(dx, inverse);
    let y = mul(dy, inverse);
    let z = mul(dz, inverse);
    let p = polynomials(prism.series, square(x), square(y), square(scale(inverse, prism.size)));

    let first = mul(prism.volume, inverse);
    let second = mul(first, inverse);
    let third = mul(second, inverse);
    return Derivatives(
        mul(first, p[0]),
        mul3(second, x, p[1]), mul3(second, y, p[2]), mul3(second, z, p[3]),
        mul(third, p[4]), mul(third, p[5]), mul(third, p[6]),
        mul3(third, mul(x, y), p[7]), mul3(third, mul(x, z), p[8]), mul3(third, mul(y, z), p[9]),
    );
}
