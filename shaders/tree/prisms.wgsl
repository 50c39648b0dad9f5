// A prism's moments are products of three one-dimensional ones. Four prisms are in hand at once.

struct Four {
    a: Real,
    b: Real,
    c: Real,
    d: Real,
}

fn each_times(u: Four, v: Four) -> Four { return Four(mul(u.a, v.a), mul(u.b, v.b), mul(u.c, v.c), mul(u.d, v.d)); }
fn each_plus(u: Four, v: Four) -> Four { return Four(add(u.a, v.a), add(u.b, v.b), add(u.c, v.c), add(u.d, v.d)); }
fn all_of(a: Real) -> Four { return Four(a, a, a, a); }
fn pushed(u: Four, a: Real) -> Four { return Four(u.b, u.c, u.d, a); }

// The mean of uᵏ/k! over each prism, at `axis * (MAX_ORDER + 1) + k`.
var<private> means: array<Four, 3u * (MAX_ORDER + 1u)>;

// The terms with one power of ∂z, by the degree and place of the rest.
var<private> sheet: array<Real, TERMS>;

fn mean(axis: u32, power: u32) -> Four {
    return means[axis * (MAX_ORDER + 1u) + power];
}

fn sheet_place(a: u32, b: u32) -> u32 {
    return start_of(a + b) + b;
}

// (highᵏ⁺¹ − lowᵏ⁺¹)/(high − low) as a sum, which does not cancel for a thin prism.
fn integrate(axis: u32, low: Four, high: Four) {
    var power = all_of(whole(1.0));
    var sum = power;
    for (var k = 0u; k <= given.order; k++) {
        means[axis * (MAX_ORDER + 1u) + k] = sum;
        let factor = all_of(reciprocal(k + 2u));
        power = each_times(each_times(power, low), factor);
        sum = each_plus(each_times(each_times(sum, high), factor), power);
    }
}

// Fills `means` for four slots, and returns their volumes: 0 from `end` on.
fn take_prisms(first: u32, end: u32, leaf: Cluster) -> Four {
    var lows = array<Four, 3>();
    var highs = array<Four, 3>();
    var volumes = Four();
    for (var slot = first; slot < first + 4u; slot++) {
        let p = prism_in(min(slot, end - 1u));
        let low = from_centre(p.x, p.y, p.z, leaf, leaf.unit);
        let high = from_centre(p.far_x, p.far_y, p.far_z, leaf, leaf.unit);
        lows = array(pushed(lows[0], low.x), pushed(lows[1], low.y), pushed(lows[2], low.z));
        highs = array(pushed(highs[0], high.x), pushed(highs[1], high.y), pushed(highs[2], high.z));
        let eighth = mul3(half_side(p.x, p.far_x), half_side(p.y, p.far_y), half_side(p.z, p.far_z));
        volumes = pushed(volumes, scale(eighth, select(0.0, 8.0, slot < end)));
    }
    for (var axis = 0u; axis < 3u; axis++) {
        integrate(axis, lows[axis], highs[axis]);
    }
    return volumes;
}
