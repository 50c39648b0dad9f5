// What every shader starts with. The rest supplies `Parameters`, and `run` for one invocation.
//
// The host numbers the buffers in the order of their declarations. It repeats each line that holds
// a dollar sign for every component, numbered from 0.

struct Launch {
    zero: u32,
    // The invocations to run: a long launch is cut into several dispatches.
    first: u32,
    end: u32,
    // Always 3.
    turns: u32,
    // The workgroups that have not finished. The host checks that this comes to 0.
    owed: atomic<u32>,
    // Set if a loop was cut short.
    short: atomic<u32>,
    @align(32) parameters: Parameters,
}

// Not a uniform buffer: Mesa would compile a shader again for each value that a branch depends on.
var<storage, read_write> launch: Launch;

var<private> given: Parameters;

// Always 0, but the compiler cannot know: nothing else reads its word, and nothing branches on it.
var<private> zero: u32;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    zero = launch.zero;
    given = launch.parameters;
    let index = launch.first + id.x;
    let turns = launch.turns;
    if index < launch.end {
        run(index);
    }
    // A driver that limits loops ends all of them from then on, so this one would fall short too.
    var count = 0u;
    for (var turn = 0u; turn < turns; turn++) {
        count += count + turn;
    }
    if count != 4u {
        atomicStore(&launch.short, 1u);
    }
    if id.x % WORKGROUP == 0u {
        atomicSub(&launch.owed, 1u);
    }
}
