// A station as a point in its leaf.

var<storage, read> stations: array<vec4<f32>>;

var<private> point: array<Term, TERMS>;

// Fills `point` with the multipole of a unit mass at the station.
fn place_station(slot: u32, leaf: Cluster) {
    let at = from_centre(spread(stations[3u * slot]), spread(stations[3u * slot + 1u]), spread(stations[3u * slot + 2u]), leaf, leaf.unit);
    point[0] = Term(whole(1.0), whole(0.0));
    for (var degree = 1u; degree <= given.order; degree++) {
        let step = over(at, degree);
        var before = Term();
        var earlier = Term();
        for (var b = 0u; b <= degree; b++) {
            let below = point[start_of(degree - 1u) + b];
            let here = Term(only_if(below.flat, b < degree), only_if(below.steep, b < degree));
            point[start_of(degree) + b] = raised(step, here, before, earlier);
            earlier = before;
            before = here;
        }
    }
}

// `orders` counts a component's derivatives along east, north and up.
fn order_of(orders: vec3<u32>) -> u32 {
    return orders.x + orders.y + orders.z;
}

// From a leaf's lengths back to the common unit.
fn unit_factor(leaf: Cluster, orders: vec3<u32>) -> f32 {
    return power_of_two(-leaf.unit * i32(order_of(orders)));
}
