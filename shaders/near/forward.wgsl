// Half of a row times its densities.

fn run(index: u32) {
    let row = rows[index / 2u];
    var sum_$ = whole(0.0);
    for (var cell = 0u; cell < row.z; cell++) {
        let density = constant(weights[row.y + cell].x, weights[row.y + cell].y);
        sum_$ = add(sum_$, mul(entry(row.x + cell, $u, index % 2u), density));
    }
    for (var member = 0u; member < 4u; member++) {
        write_partial((4u * index + member) * COMPONENTS + $u, sum_$, member);
    }
}
