// The sum of a power of distance over a tree of points, listed with each box before those inside it.

struct Box {
    x: f32,
    y: f32,
    z: f32,
    count: f32,
    // From nearer than this squared distance, the boxes inside it count in its place.
    opening: f32,
    next: u32,
}

var<storage, read> boxes: array<Box>;

fn run(index: u32) {
    let place = vec3(east_at(index), north_at(index), up_at(index));
    var sum = 0.0;
    var at = 0u;
    while at < given.end {
        let seen = boxes[at];
        let away = place - vec3(seen.x, seen.y, seen.z);
        let opens = dot(away, away) < seen.opening;
        sum += select(seen.count * decayed(1.0 / (length(away) + 0.25)), 0.0, opens);
        at = select(max(seen.next, at + 1u), at + 1u, opens);
    }
    set_result(index, sum);
}
