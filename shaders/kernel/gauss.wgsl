// Gauss-Legendre quadrature.

struct Node {
    at: Real,
    // The weights of a rule add up to 1.
    weight: Real,
}

// A node of the rule of `count` nodes, from `start` to `start + width`.
fn gauss_node(start: Real, width: Real, count: u32, index: u32) -> Node {
    let entry = constants.gauss[count * (count - 1u) / 2u + index];
    return Node(add(start, mul(width, from_parts(entry.x, entry.y))), from_parts(entry.z, entry.w));
}
