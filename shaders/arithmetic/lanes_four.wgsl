// Four targets an invocation, so that each source that is loaded serves four pairs.

const LANES = 4u;
alias F = vec4<f32>;
alias I = vec4<i32>;
alias U = vec4<u32>;
alias B = vec4<bool>;

fn lane(value: F, index: u32) -> f32 {
    return value[index];
}

// A row for each lane, from as many of these.
fn in_lanes(a: vec4<f32>, b: vec4<f32>, c: vec4<f32>, d: vec4<f32>) -> Row {
    let rows = transpose(mat4x4<f32>(a, b, c, d));
    return Row(rows[0], rows[1], rows[2], rows[3]);
}
