// One pair of body and station at a time. `F` is the type that all arithmetic is built on.

const LANES = 1u;
alias F = f32;
alias I = i32;
alias U = u32;
alias B = bool;

fn lane(value: F, index: u32) -> f32 {
    return value;
}

fn target_row(first: u32, stride: u32) -> Row {
    return spread(targets[first]);
}
