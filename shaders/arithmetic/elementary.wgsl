// Logarithm, exponential and inverse trigonometry. The built-in ones may be thousands of ULP off.

fn ln_two() -> Real { return constant(0x1.62e430p-1f, -0x1.05c610p-29f); }
fn quarter_pi() -> Real { return constant(0x1.921fb6p-1f, -0x1.777a5cp-26f); }

// ln(2^doublings × top/bottom), given `excess` = top − bottom formed without cancellation.
fn log_ratio(top: Real, bottom: Real, excess: Real, doublings: i32) -> Real {
    let exponent = exponent_of(1.4142135 * leading(top) / leading(bottom));
    let near = scale(bottom, power_of_two(exponent));
    let t = div(choose(sub(top, near), excess, exponent == 0), add(top, near));
    return add(scale(mul(t, odd_series(square(t))), 2.0), mul(real(f32(exponent + doublings)), ln_two()));
}

fn logarithm(a: Real) -> Real {
    return log_ratio(a, whole(1.0), sub(a, whole(1.0)), 0);
}

fn exponential(a: Real) -> Real {
    let doublings = round(leading(a) * 1.442695);
    let rest = sub(a, mul(real(doublings), ln_two()));
    var sum = whole(1.0);
    for (var term = EXP_TERMS; term > 0u; term--) {
        sum = add(whole(1.0), div(mul(sum, rest), real(f32(term))));
    }
    return choose(scale(sum, power_of_two(i32(doublings))), whole(0.0), doublings < -126.0);
}

// The angle of the point (x, |y|), from 0 to π. It is 0 at the origin.
fn upper_angle(y: Real, x: Real) -> Real {
    let steep = abs(leading(y)) > abs(leading(x));
    let rise = magnitude(choose(y, x, steep));
    let run = magnitude(choose(x, y, steep));

    // Turn back by the nearest of 0, atan(13/32) and π/4.
    let past_first = leading(rise) > 0.1953 * leading(run);
    let past_second = leading(rise) > 0.6616 * leading(run);
    let slope = real(select(select(0.0, 0.40625, past_first), 1.0, past_second));
    let first = choose(whole(0.0), constant(0x1.8b24d4p-2f, -0x1.ad7936p-28f), past_first);
    let along = choose(add(run, mul(slope, rise)), whole(1.0), leading(run) < TINY);
    let t = div(sub(rise, mul(slope, run)), along);
    let acute = add(choose(first, quarter_pi(), past_second), mul(t, odd_series(neg(square(t)))));

    let behind = leading(x) < 0.0;
    let quarters = select(select(0.0, 4.0, behind), 2.0, steep);
    return add(scale(quarter_pi(), quarters), choose(acute, neg(acute), steep != behind));
}

fn arctangent2(y: Real, x: Real) -> Real {
    return scale(upper_angle(y, x), select(1.0, -1.0, leading(y) < 0.0));
}

// atan(y/x), which is ±π/2 where only x is 0.
fn arctangent(y: Real, x: Real) -> Real {
    return arctangent2(choose(y, neg(y), leading(x) < 0.0), magnitude(x));
}

// An argument beyond ±1 counts as ±1.
fn arcsine(a: Real) -> Real {
    let rest = mul(sub(whole(1.0), a), add(whole(1.0), a));
    return arctangent2(a, root(choose(rest, whole(0.0), leading(rest) < 0.0)));
}
