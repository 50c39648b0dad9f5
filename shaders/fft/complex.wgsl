// Complex numbers.

struct Complex {
    re: Real,
    im: Real,
}

fn unpacked(both: Couple) -> Complex { return Complex(former(both), latter(both)); }
fn packed(a: Complex) -> Couple { return couple(a.re, a.im); }
fn plus(a: Complex, b: Complex) -> Complex { return Complex(add(a.re, b.re), add(a.im, b.im)); }
fn minus(a: Complex, b: Complex) -> Complex { return Complex(sub(a.re, b.re), sub(a.im, b.im)); }

fn times(a: Complex, b: Complex) -> Complex {
    return Complex(sub(mul(a.re, b.re), mul(a.im, b.im)), add(mul(a.re, b.im), mul(a.im, b.re)));
}

// The conjugate if `sign` is −1.
fn signed(a: Complex, sign: f32) -> Complex {
    return Complex(a.re, scale(a.im, sign));
}
