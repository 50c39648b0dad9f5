// A sphere, weighted by 4πρ/3: a point mass outside and on it. Inside, only the enclosed mass pulls.
// The record holds its centre, and then its radius.

fn field(sphere: Body, station: Station, hint: u32) -> Derivatives {
    let radius = from_parts(sphere.far_x.hi, sphere.far_x.mid);
    let dx = offset(sphere.x, station.x);
    let dy = offset(sphere.y, station.y);
    let dz = offset(sphere.z, station.z);
    let distance2 = add(add(square(dx), square(dy)), square(dz));
    let surface = square(radius);
    let inside = leading(sub(distance2, surface)) < 0.0;

    let inverse = inverse_root(choose(distance2, surface, inside));
    let ratio = mul(radius, inverse);
    let pull = mul3(scale(ratio, HEADROOM), ratio, ratio);
    let stretch = choose(mul(whole(3.0), pull), whole(0.0), inside);
    let within = scale(sub(mul(whole(3.0), surface), distance2), 0.5);
    let x = mul(dx, inverse);
    let y = mul(dy, inverse);
    let z = mul(dz, inverse);
    return Derivatives(
        mul(pull, choose(distance2, within, inside)), mul(pull, dx), mul(pull, dy), mul(pull, dz),
        sub(mul3(stretch, x, x), pull), sub(mul3(stretch, y, y), pull), sub(mul3(stretch, z, z), pull),
        mul3(stretch, x, y), mul3(stretch, x, z), mul3(stretch, y, z),
    );
}
