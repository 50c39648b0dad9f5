// Repeats four words through a buffer, which need not hold a whole number of fours.

struct Parameters {
    pattern: vec4<u32>,
    words: u32,
}

var<storage, read_write> filled: array<u32>;

fn run(index: u32) {
    for (var word = 0u; word < 4u && 4u * index + word < given.words; word++) {
        filled[4u * index + word] = given.pattern[word];
    }
}
