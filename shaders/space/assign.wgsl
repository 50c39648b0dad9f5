// Sets each element.

fn run(index: u32) {
    set_result(index, value(index, index));
}
