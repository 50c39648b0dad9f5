// One pair of body and station at a time. `F` is the type that all arithmetic is built on.

const LANES = 1u;
alias F = f32;
alias I = i32;
alias U = u32;
alias B = bool;

fn lane(value: F, index: u32) -> f32 {
    return value;
}

// A row for each lane, from as many of these.
fn in_lanes(a: vec4<f32>, b: vec4<f32>, c: vec4<f32>, d: vec4<f32>) -> Row {
    return spread(a);
}
