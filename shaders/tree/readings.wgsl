// The fields of a leaf's local expansion at one of its stations.

var<storage, read> locals: array<Couple>;
var<storage, read_write> sums: array<vec2<f32>>;

fn reading(leaf: u32, orders: vec3<u32>) -> Real {
    var sum = whole(0.0);
    // The small terms first.
    for (var count = given.order + 1u - order_of(orders); count > 0u; count--) {
        let row = leaf * term_count() + start_of(count - 1u + order_of(orders)) + orders.y;
        for (var b = 0u; b < count; b++) {
            var term = unpacked(locals[row + b]);
            if orders.z == 1u {
                // The last place has no steep part, and nothing two places on.
                term = Term(term.steep, neg(add(term.flat, former(locals[row + min(b + 2u, count)]))));
            } else if orders.z == 2u {
                term = scale_term(add_terms(term, unpacked(locals[row + b + 2u])), -1.0);
            }
            let p = point[start_of(count - 1u) + b];
            sum = add(sum, add(mul(p.flat, term.flat), mul(p.steep, term.steep)));
        }
    }
    return sum;
}

fn add_sum(place: u32, value: Real) {
    let sum = accumulate(Pair(sums[place].x, sums[place].y), value);
    sums[place] = vec2(sum.hi, sum.lo);
}

fn run(index: u32) {
    let chunk = chunks[index / CHUNK];
    let slot = chunk.y + index % CHUNK;
    if slot < chunk.z {
        let leaf = clusters[chunk.x];
        place_station(slot, leaf);
        add_sum(slot * COMPONENTS + $u, scale(reading(chunk.x, ORDERS_$), unit_factor(leaf, ORDERS_$)));
    }
}
