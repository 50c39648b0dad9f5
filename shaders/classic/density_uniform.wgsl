// A homogeneous prism, whose density is its weight.

fn density(prism: Body, below_top: Real) -> Real {
    return whole(1.0);
}

fn longest_panel(below_top: f32) -> f32 {
    return 1e30;
}
