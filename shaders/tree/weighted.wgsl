// The multipole of a chunk of weighted stations: the transpose of readings.wgsl.

var<storage, read> weights: array<vec4<f32>>;
var<storage, read_write> partials: array<Couple>;

fn add_derivative(orders: vec3<u32>, row: vec4<f32>, factor: f32) {
    let weight = scale(constant(row.x, row.y), factor);
    for (var n = 0u; n + order_of(orders) <= given.order; n++) {
        for (var b = 0u; b <= n; b++) {
            let p = point[start_of(n) + b];
            let at = start_of(n + order_of(orders)) + orders.y + b;
            var term = Term(mul(weight, p.flat), mul(weight, p.steep));
            if orders.z == 1u {
                work[at + 2u].flat = sub(work[at + 2u].flat, term.steep);
                term = Term(neg(term.steep), term.flat);
            } else if orders.z == 2u {
                term = scale_term(term, -1.0);
                work[at + 2u] = add_terms(work[at + 2u], term);
            }
            work[at] = add_terms(work[at], term);
        }
    }
}

fn run(index: u32) {
    let chunk = chunks[given.first_chunk + index];
    let leaf = clusters[chunk.x];
    for (var slot = chunk.y; slot < chunk.z; slot++) {
        place_station(slot, leaf);
        add_derivative(ORDERS_$, weights[slot * COMPONENTS + $u], unit_factor(leaf, ORDERS_$));
    }
    for (var at = 0u; at < term_count(); at++) {
        partials[index * term_count() + at] = packed(work[at]);
    }
}
