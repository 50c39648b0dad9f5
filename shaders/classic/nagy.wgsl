// Nagy (1966): T = −Z asin(A), with h = √(Y² + Z²) and A = (h² + Yr) / ((Y + r) h).
//
// Guarded, it is −|Z| sign(X) asin(A). Near ±1 the arcsine would lose half its digits, so it is
// taken as ±(π/2 − 2 asin √((1 ∓ A)/2)), where 1 ∓ A = (r ∓ h)(h ∓ Y) / ((Y + r) h).

fn angle_term(x: Real, y: Real, z: Real, r: Real) -> Real {
    let squares = add(square(y), square(z));
    let h = root(squares);
    let top = add(squares, mul(y, r));
    let product = mul(plus_root(y, r, add(square(x), square(z))), h);
    let vanishes = leading(product) < TINY;
    let bottom = choose(product, whole(1.0), vanishes);
    if !GUARDED {
        let a = div(top, bottom);
        undefined_if(vanishes || leading(sub(magnitude(a), whole(1.0))) > 0.0);
        return neg(mul(z, arcsine(a)));
    }
    let side = select(1.0, -1.0, leading(top) < 0.0);
    let gap = mul(plus_root(scale(h, -side), r, square(x)), plus_root(scale(y, -side), h, square(z)));
    let half_angle = arcsine(root(div(gap, scale(bottom, 2.0))));
    return scale(mul(magnitude(z), sub(quarter_pi(), half_angle)), -2.0 * side * sign(leading(x)));
}
