// One pass of Stockham's transform, of RADIX 2, 3 or 4, along one axis of a stack of planes.

struct Parameters {
    // The points along the axis, and how far apart they lie.
    length: u32,
    stride: u32,
    // The length of the transforms that earlier passes have finished.
    done: u32,
    // Points from this one on count as zero.
    filled: u32,
    // The runs of `length × stride` points to transform in each plane, and the points in a plane.
    runs: u32,
    points: u32,
    // 1 forward, and −1 back.
    sign: f32,
}

// exp(−2πi k/length), from the host, because the built-in sine is coarse.
var<storage, read> twiddles: array<Couple>;
var<storage, read> inputs: array<Couple>;
var<storage, read_write> outputs: array<Couple>;

fn input(start: u32, at: u32) -> Complex {
    if at >= given.filled {
        return Complex();
    }
    return unpacked(inputs[start + at * given.stride]);
}

fn twiddled(a: Complex, turn: u32) -> Complex {
    return times(a, signed(unpacked(twiddles[turn]), given.sign));
}

// A quarter turn, in the direction of the transform.
fn turned(a: Complex) -> Complex {
    return Complex(scale(a.im, given.sign), scale(a.re, -given.sign));
}

fn run(index: u32) {
    let part = given.length / RADIX;
    let at = index / given.stride % part;
    let number = index / (given.stride * part);
    let start = number / given.runs * given.points + number % given.runs * given.length * given.stride + index % given.stride;
    let k = at % given.done;
    let turn = k * (part / given.done);
    let first = start + ((at - k) * RADIX + k) * given.stride;
    let step = given.done * given.stride;

    let a = input(start, at);
    let b = twiddled(input(start, at + part), turn);
    if RADIX == 2u {
        outputs[first] = packed(plus(a, b));
        outputs[first + step] = packed(minus(a, b));
    } else if RADIX == 3u {
        let c = twiddled(input(start, at + 2u * part), 2u * turn);
        let sum = plus(b, c);
        let middle = minus(a, Complex(scale(sum.re, 0.5), scale(sum.im, 0.5)));
        let sine = constant(0x1.bb67aep-1f, 0x1.0b0996p-26f);
        let across = turned(minus(b, c));
        let side = Complex(mul(across.re, sine), mul(across.im, sine));
        outputs[first] = packed(plus(a, sum));
        outputs[first + step] = packed(plus(middle, side));
        outputs[first + 2u * step] = packed(minus(middle, side));
    } else {
        let c = twiddled(input(start, at + 2u * part), 2u * turn);
        let d = twiddled(input(start, at + 3u * part), 3u * turn);
        outputs[first] = packed(plus(plus(a, c), plus(b, d)));
        outputs[first + step] = packed(plus(minus(a, c), turned(minus(b, d))));
        outputs[first + 2u * step] = packed(minus(plus(a, c), plus(b, d)));
        outputs[first + 3u * step] = packed(minus(minus(a, c), turned(minus(b, d))));
    }
}
