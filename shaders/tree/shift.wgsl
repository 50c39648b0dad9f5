// Adds to one cluster's expansion: those of its children if UPWARD, and otherwise its parent's.
// Both multiply by exp(offset · ∇), by Horner's rule, and each is the other's transpose.

struct Parameters {
    order: u32,
}

var<storage, read> clusters: array<Cluster>;
var<storage, read_write> expansions: array<Couple>;

var<private> original: array<Term, TERMS>;

// Reads an expansion, with its degree n multiplied by 2^(n × doublings).
fn take(cluster: u32, doublings: i32) {
    for (var n = 0u; n <= given.order; n++) {
        for (var at = start_of(n); at < start_of(n + 1u); at++) {
            original[at] = scale_term(unpacked(expansions[cluster * term_count() + at]), power_of_two(i32(n) * doublings));
            work[at] = original[at];
        }
    }
}

fn give(cluster: u32, doublings: i32) {
    for (var n = 0u; n <= given.order; n++) {
        for (var at = start_of(n); at < start_of(n + 1u); at++) {
            let place = cluster * term_count() + at;
            expansions[place] = packed(add_terms(unpacked(expansions[place]), scale_term(work[at], power_of_two(i32(n) * doublings))));
        }
    }
}

fn shift_multipole(shift: Vector) {
    for (var turn = 1u; turn <= given.order; turn++) {
        let step = over(shift, given.order + 1u - turn);
        for (var degree = turn; degree > 0u; degree--) {
            var before = Term();
            var earlier = Term();
            for (var b = 0u; b <= degree; b++) {
                let below = work[start_of(degree - 1u) + b];
                let here = Term(only_if(below.flat, b < degree), only_if(below.steep, b < degree));
                work[start_of(degree) + b] = add_terms(original[start_of(degree) + b], raised(step, here, before, earlier));
                earlier = before;
                before = here;
            }
        }
    }
}

fn shift_local(shift: Vector) {
    for (var turn = 1u; turn <= given.order; turn++) {
        let step = over(shift, given.order + 1u - turn);
        for (var degree = given.order - turn; degree < given.order; degree++) {
            let above = start_of(degree + 1u);
            var here = work[above];
            var after = work[above + 1u];
            for (var b = 0u; b <= degree; b++) {
                let later = work[above + b + 2u];
                let sum = add_terms(original[start_of(degree) + b], lowered(step, here, after, later));
                work[start_of(degree) + b] = Term(sum.flat, only_if(sum.steep, b < degree));
                here = after;
                after = later;
            }
        }
    }
}

fn run(index: u32) {
    let cluster = clusters[index];
    if UPWARD {
        for (var which = 0u; which < 2u && cluster.children[min(which, 1u)] != NONE; which++) {
            let child = clusters[cluster.children[which]];
            take(cluster.children[which], child.unit - cluster.unit);
            shift_multipole(between(child, cluster, cluster.unit));
            give(index, 0);
        }
    } else {
        let parent = clusters[cluster.parent];
        take(cluster.parent, 0);
        shift_local(between(cluster, parent, parent.unit));
        give(index, cluster.unit - parent.unit);
    }
}
