// A leaf's local expansion integrated over four of its prisms: the transpose of moments.wgsl.

var<storage, read> locals: array<Couple>;
var<storage, read_write> sums: array<vec2<f32>>;

// Takes `sheet` from the lowest even or odd power of ∂z up.
fn unfold(parity: u32) -> Four {
    var total = Four();
    for (var c = parity; c <= given.order; c += 2u) {
        let rest = given.order - c;
        var at_height = Four();
        for (var a = 0u; a <= rest; a++) {
            var sum = Four();
            for (var b = 0u; a + b <= rest; b++) {
                sum = each_plus(sum, each_times(mean(1u, b), all_of(sheet[sheet_place(a, b)])));
                if a + b + 2u <= rest {
                    sheet[sheet_place(a, b)] = neg(add(sheet[sheet_place(a + 2u, b)], sheet[sheet_place(a, b + 2u)]));
                }
            }
            at_height = each_plus(at_height, each_times(sum, mean(0u, a)));
        }
        total = each_plus(total, each_times(at_height, mean(2u, c)));
    }
    return total;
}

fn run(index: u32) {
    let chunk = chunks[index / (CHUNK / 4u)];
    let first = chunk.y + 4u * (index % (CHUNK / 4u));
    if first >= chunk.z {
        return;
    }
    let volumes = take_prisms(first, chunk.z, clusters[chunk.x]);
    var total = Four();
    for (var parity = 0u; parity < 2u; parity++) {
        for (var n = 0u; n + parity <= given.order; n++) {
            for (var b = 0u; b <= n; b++) {
                let term = unpacked(locals[chunk.x * term_count() + start_of(n + parity) + b]);
                sheet[start_of(n) + b] = choose(term.flat, term.steep, parity == 1u);
            }
        }
        total = each_plus(total, unfold(parity));
    }
    total = each_times(total, volumes);
    for (var slot = first; slot < min(first + 4u, chunk.z); slot++) {
        let sum = accumulate(Pair(sums[slot].x, sums[slot].y), total.a);
        sums[slot] = vec2(sum.hi, sum.lo);
        total = pushed(total, total.a);
    }
}
