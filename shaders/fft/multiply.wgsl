// Multiplies spectra by one component's responses.
//
// A plane holds two layers, as ρ₁ + iρ₂, and its response is R₁ − iR₂. The real part of their
// convolution is then the field of both, and the correlation with real data gives both layers back.

struct Parameters {
    points: u32,
    planes: u32,
    // Where this component's planes start among those of the data, and of the responses.
    data_start: u32,
    response_start: u32,
    // 1 to spread the data's plane over the layers', and 0 to sum the other way.
    adjoint: u32,
}

var<storage, read> responses: array<Couple>;
var<storage, read> inputs: array<Couple>;
var<storage, read_write> outputs: array<Couple>;

fn run(index: u32) {
    if given.adjoint == 1u {
        let term = times(signed(unpacked(responses[given.response_start + index]), -1.0), unpacked(inputs[given.data_start + index % given.points]));
        outputs[index] = packed(plus(unpacked(outputs[index]), term));
        return;
    }
    var sum = Complex();
    for (var at = index; at < given.planes * given.points; at += given.points) {
        sum = plus(sum, times(unpacked(responses[given.response_start + at]), unpacked(inputs[at])));
    }
    outputs[given.data_start + index] = packed(plus(unpacked(outputs[given.data_start + index]), sum));
}
