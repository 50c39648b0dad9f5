// The exact multipole of a chunk of prisms.

var<storage, read> weights: array<vec4<f32>>;
var<storage, read_write> partials: array<Couple>;

fn density(slot: u32, end: u32) -> Real {
    let row = weights[min(slot, end - 1u)];
    return constant(row.x, row.y);
}

// Leaves in `sheet` the terms with even or odd powers of ∂z. From the highest power down, Laplace's
// equation folds each ∂z² into the other two axes.
fn fold(masses: Four, parity: u32) {
    for (var rest = (given.order + parity) % 2u; rest + parity <= given.order; rest += 2u) {
        let up = each_times(masses, mean(2u, given.order - rest));
        for (var width = 0u; width <= rest; width++) {
            let a = rest - width;
            let level = each_times(up, mean(0u, a));
            for (var count = width + 1u; count > 0u; count--) {
                let b = count - 1u;
                let p = each_times(level, mean(1u, b));
                let east = only_if(sheet[sheet_place(max(a, 2u) - 2u, b)], a >= 2u);
                let north = only_if(sheet[sheet_place(a, max(b, 2u) - 2u)], b >= 2u);
                sheet[sheet_place(a, b)] = sub(add(add(p.a, p.b), add(p.c, p.d)), add(east, north));
            }
        }
    }
}

fn run(index: u32) {
    let chunk = chunks[given.first_chunk + index];
    let leaf = clusters[chunk.x];
    for (var slot = chunk.y; slot < chunk.z; slot += 4u) {
        let densities = Four(density(slot, chunk.z), density(slot + 1u, chunk.z), density(slot + 2u, chunk.z), density(slot + 3u, chunk.z));
        let masses = each_times(take_prisms(slot, chunk.z, leaf), densities);
        for (var parity = 0u; parity < 2u; parity++) {
            fold(masses, parity);
            for (var n = 0u; n + parity <= given.order; n++) {
                for (var b = 0u; b <= n; b++) {
                    let moment = sheet[start_of(n) + b];
                    let at = start_of(n + parity) + b;
                    work[at] = add_terms(work[at], Term(only_if(moment, parity == 0u), only_if(moment, parity == 1u)));
                }
            }
        }
    }
    for (var at = 0u; at < term_count(); at++) {
        partials[index * term_count() + at] = packed(work[at]);
    }
}
