// Each invocation runs one task: it holds LANES targets, sums a list of sources at them, and
// writes its own partial sums. The host adds those up, so no two invocations share an output.
//
// A kernel supplies `Body`, `body` and `field`; forward.wgsl or adjoint.wgsl supplies the rest.
// The host repeats each line that holds a dollar sign for every component, numbered from 0.

struct Station {
    x: Row,
    y: Row,
    z: Row,
}

// A body as stored. For a prism: the low and the high bounds, with the half-sides as their extras.
struct Record {
    x: Row,
    y: Row,
    z: Row,
    far_x: Row,
    far_y: Row,
    far_z: Row,
}

// The potential and its derivatives along east, north and up: 1, x, y, z, xx, yy, zz, xy, xz, yz.
// The compiler drops those that are not asked for.
alias Derivatives = array<Real, 10>;

// Fields are multiplied by this, so that the low parts of weak ones do not underflow.
const HEADROOM = 0x1p40f;

// Set by a kernel whose formula has no value here, because a shader cannot rely on NaN.
var<private> is_undefined: bool = false;

fn half_side(low: Row, high: Row) -> Real {
    return from_parts(low.extra, high.extra);
}

fn weight(index: u32) -> Real {
    return constant(weights[index].x, weights[index].y);
}

fn write_sum(slot: u32, sum: Pair) {
    for (var index = 0u; index < LANES; index++) {
        results[slot + index] = bitcast<vec2<u32>>(vec2(lane(sum.hi, index), lane(sum.lo, index)));
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    // x: the first target. y: the first entry. z: how many. w: whether entries are in the list.
    let task = work[id.x];
    zero = task.w >> 1u;
    let held = hold(task.x);
    let listed = task.w != 0u;
    var totals: Totals;
    var done = 0u;
    for (var at = task.y; at < task.y + task.z; at++) {
        // An entry numbers a run of sources. Its top byte is for the kernel.
        let entry = select(at, work[select(0u, at / 4u, listed)][at % 4u], listed);
        totals = add_sources(totals, held, (entry & 0xffffffu) * RUN, entry >> 24u);
        done++;
    }
    // A driver that limits loops ends all of them from then on, so this one would fall short too.
    for (var turn = zero; turn < 3u; turn++) {
        done += done + turn;
    }

    let slot = id.x * (OUTPUTS * LANES + 1u);
    write_totals(slot + 1u, totals);
    // The receipt comes last, so that an invocation that is cut off leaves none.
    results[slot] = vec2(done, u32(is_undefined));
}
