// The product of a stencil and a vector.

fn run(row: u32) {
    set_result(row, product(row, model_at(row)));
}
