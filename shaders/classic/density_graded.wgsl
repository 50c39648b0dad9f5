// Density that varies with depth. Zhou's formula needs no horizontal sides, so in their place
// the record holds the cell's own density, and the depth of its top.
//
// With `DEGREE` 0: ρ = deep + (ρ₀ − deep) exp(−depth/length), from the parameters length and deep.
// Otherwise: ρ = ρ₀ + c₁ d + c₂ d² + …, with d = depth/1024 m, from the parameters c₁, c₂, …

fn parameter(index: u32) -> Real {
    return from_parts(constants.parameters[index].x, constants.parameters[index].y);
}

fn density(prism: Body, below_top: Real) -> Real {
    let own = from_parts(prism.x.extra, prism.far_x.extra);
    let depth = add(from_parts(prism.y.extra, prism.far_y.extra), below_top);
    if DEGREE == 0u {
        return add(parameter(1u), mul(sub(own, parameter(1u)), exponential(neg(div(depth, parameter(0u))))));
    }
    var sum = whole(0.0);
    for (var index = DEGREE; index > 0u; index--) {
        sum = mul(add(sum, parameter(index - 1u)), scale(depth, 1.0 / 1024.0));
    }
    return add(own, sum);
}

// Panels follow the exponential until it has died away.
fn longest_panel(below_top: f32) -> f32 {
    let decay = leading(parameter(0u));
    return select(1e30, 3.0 * decay, DEGREE == 0u && below_top < 33.0 * decay);
}
