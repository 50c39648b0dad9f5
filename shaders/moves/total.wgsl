// Adds partial sums to their totals, in a fixed order and in double-double.

struct Parameters {
    // The numbers in a partial sum.
    width: u32,
    // The f32 in each number of a partial sum, and of a total.
    partial_words: u32,
    total_words: u32,
}

// For each total: its first number, how many it has, and the start and end of its list. Then the lists.
var<storage, read> lists: array<u32>;
var<storage, read> partials: array<u32>;
var<storage, read_write> totals: array<u32>;

fn run(index: u32) {
    let head = 4u * (index / given.width);
    let member = index % given.width;
    if member >= lists[head + 1u] {
        return;
    }
    let place = (lists[head] + member) * given.total_words;
    var undefined = totals[place] == UNDEFINED;
    var total = whole(bitcast<f32>(totals[place]));
    if given.total_words == 2u {
        total.lo = bitcast<f32>(totals[place + 1u]);
    }
    let end = lists[head + 3u];
    for (var entry = lists[head + 2u]; entry < end; entry++) {
        let at = (lists[entry] * given.width + member) * given.partial_words;
        let bits = partials[at];
        var term = whole(bitcast<f32>(bits));
        if given.partial_words == 2u {
            term.lo = bitcast<f32>(partials[at + 1u]);
        }
        undefined = undefined || bits == UNDEFINED;
        total = add(total, term);
    }
    totals[place] = select(bitcast<u32>(total.hi), UNDEFINED, undefined);
    if given.total_words == 2u {
        totals[place + 1u] = bitcast<u32>(total.lo);
    }
}
