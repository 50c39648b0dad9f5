// Four targets an invocation, so that each source that is loaded serves four pairs.

const LANES = 4u;
alias F = vec4<f32>;
alias I = vec4<i32>;
alias U = vec4<u32>;
alias B = vec4<bool>;

fn lane(value: F, index: u32) -> f32 {
    return value[index];
}

fn target_row(first: u32, stride: u32) -> Row {
    let rows = transpose(mat4x4<f32>(
        targets[first], targets[first + stride], targets[first + 2u * stride], targets[first + 3u * stride]
    ));
    return Row(rows[0], rows[1], rows[2], rows[3]);
}
