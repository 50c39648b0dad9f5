// What the five classical formulas for g_z share. Lengths are in metres.
// `GUARDED` chooses between a formula's published and guarded forms.

// Marks the result as having no value where floating point would give NaN or infinity.
fn undefined_if(condition: bool) {
    is_undefined = is_undefined || condition;
}

fn is_zero(a: Real) -> bool {
    return leading(a) == 0.0;
}

// atan(y/x). Every guarded formula may take 0 for 0/0.
fn angle_of(y: Real, x: Real) -> Real {
    undefined_if(!GUARDED && is_zero(y) && is_zero(x));
    return arctangent(y, x);
}

fn from_g_z(g_z: Real) -> Derivatives {
    var values: Derivatives;
    values[3] = scale(g_z, -HEADROOM);
    return values;
}
