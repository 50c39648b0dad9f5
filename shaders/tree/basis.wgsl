// Expansions of harmonic functions in Cartesian derivatives, as in the CPU's tree/basis.rs.
//
// Each cluster measures lengths in a power of two near an eighth of its radius. Then both 8ⁿ/n! in a
// multipole and n!/8ⁿ in the derivatives of 1/R stay near 1, at every level of the tree.

// At degree n and place b: the parts with ∂xⁿ⁻ᵇ ∂yᵇ, and with ∂xⁿ⁻ᵇ⁻¹ ∂yᵇ ∂z, which is 0 for b = n.
struct Term {
    flat: Real,
    steep: Real,
}

// With room for the loops that read a few terms past the end.
const TERMS = (MAX_ORDER + 1u) * (MAX_ORDER + 2u) / 2u + 8u;
const NONE = 0xffffffffu;

struct Cluster {
    x: vec4<f32>,
    y: vec4<f32>,
    z: vec4<f32>,
    // Its lengths are in units of 2^unit.
    unit: i32,
    parent: u32,
    children: vec2<u32>,
}

struct Vector {
    x: Real,
    y: Real,
    z: Real,
}

// Where a degree's terms start, which is also the number of terms below it.
fn start_of(degree: u32) -> u32 { return degree * (degree + 1u) / 2u; }
fn term_count() -> u32 { return start_of(given.order + 1u); }

fn unpacked(both: Couple) -> Term { return Term(former(both), latter(both)); }
fn packed(a: Term) -> Couple { return couple(a.flat, a.steep); }
fn add_terms(a: Term, b: Term) -> Term { return Term(add(a.flat, b.flat), add(a.steep, b.steep)); }
fn scale_term(a: Term, factor: f32) -> Term { return Term(scale(a.flat, factor), scale(a.steep, factor)); }
fn only_if(a: Real, condition: bool) -> Real { return choose(whole(0.0), a, condition); }
fn reciprocal(count: u32) -> Real { return div(whole(1.0), whole(f32(count))); }

fn over(a: Vector, count: u32) -> Vector {
    let factor = reciprocal(count);
    return Vector(mul(a.x, factor), mul(a.y, factor), mul(a.z, factor));
}

// A point from a cluster's centre, in units of 2^unit.
fn from_centre(x: Row, y: Row, z: Row, cluster: Cluster, unit: i32) -> Vector {
    let shrink = power_of_two(-unit);
    return Vector(
        scale(offset(x, spread(cluster.x)), shrink),
        scale(offset(y, spread(cluster.y)), shrink),
        scale(offset(z, spread(cluster.z)), shrink),
    );
}

fn between(to: Cluster, origin: Cluster, unit: i32) -> Vector {
    return from_centre(spread(to.x), spread(to.y), spread(to.z), origin, unit);
}

// A term of (step · ∇) times a multipole, from the degree below at places b, b − 1 and b − 2.
fn raised(step: Vector, here: Term, before: Term, earlier: Term) -> Term {
    return Term(
        sub(add(mul(step.x, here.flat), mul(step.y, before.flat)), mul(step.z, add(here.steep, earlier.steep))),
        add(add(mul(step.x, here.steep), mul(step.y, before.steep)), mul(step.z, here.flat)),
    );
}

// The transpose, from the degree above at places b, b + 1 and b + 2.
fn lowered(step: Vector, here: Term, after: Term, later: Term) -> Term {
    return Term(
        add(add(mul(step.x, here.flat), mul(step.y, after.flat)), mul(step.z, here.steep)),
        sub(add(mul(step.x, here.steep), mul(step.y, after.steep)), mul(step.z, add(here.flat, later.flat))),
    );
}

// The expansion that is being worked on.
var<private> work: array<Term, TERMS>;
