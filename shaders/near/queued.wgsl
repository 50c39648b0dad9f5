// The pairs that strips.wgsl left at one end of its queue.

var<storage, read> queue: array<u32>;

fn run(index: u32) {
    if index == 0u {
        // Only the device knows how many workgroups there are.
        atomicAdd(&launch.owed, queue[4u * given.end]);
    }
    if index < queue[4u * given.end + 3u] {
        let pair = queue[8u + select(index, given.capacity - 1u - index, given.end == 1u)];
        let strip = strip_of(pair / 8u);
        write_pair(strip.number, pair % 8u, field(prism_in(strip.slot), station_in(8u * strip.tile + pair % 8u), 0u));
    }
}
