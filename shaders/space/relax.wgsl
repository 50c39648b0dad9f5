// Projected relaxation of rows that are not tied to each other.

fn run(index: u32) {
    var gained = gain_at(index);
    for (var turn = 0u; turn < given.each && element(index, turn) < given.end; turn++) {
        let row = element(index, turn);
        let own = model_at(row);
        let residual = sub(load_at(row), product(row, own));
        let moved = lesser(greater(add(own, mul(steps_at(row), residual)), low(row, row)), high(row, row));
        set_model(row, moved);
        gained = add(gained, mul(sub(moved, own), residual));
    }
    set_gain(index, gained);
}
