// One prism's entries in a run of rows, times the data.
//
// If SQUARED, the entries are squared first. The first component's row of weights then ends with
// that of the product of the components CROSSED, which g_uv needs.

fn four_weights(station: u32, component: u32) -> Row {
    let at = station * COMPONENTS + component;
    return in_lanes(weights[at], weights[at + COMPONENTS], weights[at + 2u * COMPONENTS], weights[at + 3u * COMPONENTS]);
}

fn product(a: Real, b: Real) -> Real {
    return mul(scale(a, F(1.0 / HEADROOM)), b);
}

fn term(value: Real, weight: Row) -> Real {
    if SQUARED {
        return mul(product(value, value), from_parts(weight.hi, weight.mid));
    }
    return mul(value, from_parts(weight.hi, weight.mid));
}

fn run(index: u32) {
    // x: the first row. y: the end of the rows.
    let task = rows[given.first_task + index / given.width];
    let cell = index % given.width;
    if cell >= rows[task.x].z {
        return;
    }
    var sum = whole(0.0);
    for (var at = 2u * task.x; at < 2u * task.y; at++) {
        let strip = rows[at / 2u].x + cell;
        let station = 8u * rows[at / 2u].w + 4u * (at % 2u);
        sum = add(sum, term(entry(strip, $u, at % 2u), four_weights(station, $u)));
        if SQUARED && CROSSED.x != CROSSED.y {
            let weight = four_weights(station, 0u);
            let both = product(entry(strip, CROSSED.x, at % 2u), entry(strip, CROSSED.y, at % 2u));
            sum = add(sum, mul(both, from_parts(weight.lo, weight.extra)));
        }
    }
    sum = add(sum, from_parts(parts(sum).hi.zwxy, parts(sum).lo.zwxy));
    sum = add(sum, from_parts(parts(sum).hi.yxwz, parts(sum).lo.yxwz));
    write_partial(index, sum, 0u);
}
