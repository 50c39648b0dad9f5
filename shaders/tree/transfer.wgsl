// A few multipoles into one local expansion.

struct Parameters {
    order: u32,
}

var<storage, read> senders: array<Cluster>;
var<storage, read> receivers: array<Cluster>;
// For each task: its receiver, and the start and end of its links. Then the links, each as 32
// times its sender plus its order.
var<storage, read> tasks: array<u32>;
var<storage, read> multipoles: array<Couple>;
var<storage, read_write> partials: array<Couple>;

// The derivatives of 1/R, and the sender's multipole. `work` is the local expansion.
var<private> table: array<Term, TERMS>;
var<private> multipole: array<Term, TERMS>;

fn times(a: Real, count: u32) -> Real {
    return mul(a, whole(f32(count)));
}

// Σ αᵢ xᵢ D(α − eᵢ) along east and north, or the like for two steps back.
fn blend(east: Real, a: u32, north: Real, b: u32) -> Real {
    return add(times(east, a), times(north, b));
}

// n R² D(α) = −(2n − 1) Σ αᵢ xᵢ D(α − eᵢ) − (n − 1) Σ αᵢ (αᵢ − 1) D(α − 2eᵢ)
//
// A term that does not exist has a factor of 0, so whatever is read in its place does no harm.
fn differentiate(r: Vector, order: u32) {
    let inverse = inverse_root(add(add(square(r.x), square(r.y)), square(r.z)));
    table[0] = Term(inverse, whole(0.0));
    for (var n = 1u; n <= order; n++) {
        let factor = neg(mul(square(inverse), reciprocal(n)));
        let once = times(factor, 2u * n - 1u);
        let twice = times(factor, n - 1u);
        var before = Term();
        var back = Term();
        var farther_back = Term();
        for (var b = 0u; b <= n; b++) {
            let here = table[start_of(n - 1u) + b];
            let two_below = table[start_of(max(n, 2u) - 2u) + b];
            let a = n - b;
            let less = max(a, 1u) - 1u;
            let flat = add(
                mul(once, blend(mul(r.x, here.flat), a, mul(r.y, before.flat), b)),
                mul(twice, blend(two_below.flat, a * less, farther_back.flat, b * b - b)),
            );
            let steep = add(
                mul(once, add(blend(mul(r.x, here.steep), less, mul(r.y, before.steep), b), mul(r.z, here.flat))),
                mul(twice, blend(two_below.steep, less * less - less, farther_back.steep, b * b - b)),
            );
            table[start_of(n) + b] = Term(flat, only_if(steep, b < n));
            before = here;
            farther_back = back;
            back = two_below;
        }
    }
}

// One term of the multipole times the derivatives at places b and b + 2, where ∂z² = −∂x² − ∂y².
fn add_product(sum: Term, m: Term, here: Term, later: Term) -> Term {
    return Term(
        add(sum.flat, add(mul(m.flat, here.flat), mul(m.steep, here.steep))),
        add(sum.steep, sub(mul(m.flat, here.steep), mul(m.steep, add(here.flat, later.flat)))),
    );
}

fn add_local(n: u32, b: u32, sum: Term, factor: f32) {
    if b <= n {
        let at = start_of(n) + b;
        work[at] = add_terms(work[at], scale_term(Term(sum.flat, only_if(sum.steep, b < n)), factor));
    }
}

// Four neighbouring terms of degree n, so that each term that is read serves sixteen products.
fn contract(n: u32, b: u32, order: u32, factor: f32) {
    var sums = array<Term, 4>();
    // The small terms first.
    for (var count = order - n + 1u; count > 0u; count--) {
        let row = start_of(n + count - 1u) + b;
        var d = array(table[row], table[row + 1u], table[row + 2u], table[row + 3u], table[row + 4u]);
        for (var place = 0u; place < count; place++) {
            let m = multipole[start_of(count - 1u) + place];
            let last = table[row + place + 5u];
            sums = array(
                add_product(sums[0], m, d[0], d[2]), add_product(sums[1], m, d[1], d[3]),
                add_product(sums[2], m, d[2], d[4]), add_product(sums[3], m, d[3], last),
            );
            d = array(d[1], d[2], d[3], d[4], last);
        }
    }
    add_local(n, b, sums[0], factor);
    add_local(n, b + 1u, sums[1], factor);
    add_local(n, b + 2u, sums[2], factor);
    add_local(n, b + 3u, sums[3], factor);
}

fn run(index: u32) {
    let receiver = receivers[tasks[3u * index]];
    let end = tasks[3u * index + 2u];
    for (var link = tasks[3u * index + 1u]; link < end; link++) {
        let order = tasks[link] % 32u;
        let number = tasks[link] / 32u;
        let sender = senders[number];
        let rough = between(receiver, sender, 0);
        let unit = exponent_of(max(abs(leading(rough.x)), max(abs(leading(rough.y)), abs(leading(rough.z))))) - 3;
        differentiate(between(receiver, sender, unit), order);
        for (var n = 0u; n <= order; n++) {
            // A source's offset enters with a minus sign.
            let factor = power_of_two(i32(n) * (sender.unit - unit)) * select(1.0, -1.0, n % 2u == 1u);
            for (var at = start_of(n); at < start_of(n + 1u); at++) {
                multipole[at] = scale_term(unpacked(multipoles[number * term_count() + at]), factor);
            }
        }
        for (var n = 0u; n <= order; n++) {
            let factor = power_of_two(i32(n) * (receiver.unit - unit) - unit + exponent_of(HEADROOM));
            for (var b = 0u; b <= n; b += 4u) {
                contract(n, b, order, factor);
            }
        }
    }
    for (var at = 0u; at < term_count(); at++) {
        partials[index * term_count() + at] = packed(work[at]);
    }
}
