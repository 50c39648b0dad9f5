// Sets the element for each entry of a row of a sparse matrix, or if SUMMED the row's to their sum.

fn run(row: u32) {
    var sum = whole(0.0);
    let end = starts[row + 1u];
    for (var entry = starts[row]; entry < end; entry++) {
        if SUMMED {
            sum = add(sum, value(entry, row));
        } else {
            set_result(entry, value(entry, row));
        }
    }
    if SUMMED {
        set_result(row, sum);
    }
}
