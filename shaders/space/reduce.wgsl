// The sum of some elements, or the GREATEST of them and 0. The host combines those.

var<storage, read_write> partials: array<vec2<f32>>;

fn run(index: u32) {
    var total = Pair();
    for (var turn = 0u; turn < given.each && element(index, turn) < given.end; turn++) {
        let term = value(element(index, turn), 0u);
        if GREATEST {
            total = parts(greater(term, from_parts(total.hi, total.lo)));
        } else {
            total = accumulate(total, term);
        }
    }
    partials[index] = vec2(total.hi, total.lo);
}
