//! Sums of a power of distance over a tree of points.

use rayon::prelude::*;

use crate::space::PointCluster;

/// Neighbouring places open nearly the same boxes, so they go down the tree together.
const LANES: usize = 16;

pub(super) fn sum(places: [&[f32]; 3], clusters: &[PointCluster], exponent: i32) -> Vec<f32> {
    let mut sums = vec![0.0; places[0].len()];
    sums.par_chunks_mut(LANES).enumerate().with_min_len(64).for_each(|(run, out)| {
        let lane = |lane: usize| run * LANES + lane.min(out.len() - 1);
        let at = places.map(|along| std::array::from_fn(|index| along[lane(index)]));
        let count = out.len();
        out.copy_from_slice(&of_lanes(&at, clusters, exponent)[..count]);
    });
    sums
}

fn of_lanes(at: &[[f32; LANES]; 3], clusters: &[PointCluster], exponent: i32) -> [f32; LANES] {
    // A lane that has counted a box rests until the list has passed the boxes inside it.
    let (mut sums, mut rests_until, mut place) = ([0.0; LANES], [0_i32; LANES], 0);
    while let Some(&PointCluster { centre, count, opening, next }) = clusters.get(place) {
        let (mut inverse, mut terms, mut opens) = ([0.0; LANES], [0.0; LANES], 0);
        for lane in 0..LANES {
            let along = |axis: usize| (at[axis][lane] - centre[axis]).powi(2);
            let squared = along(0) + along(1) + along(2);
            let (is_awake, is_near) = (rests_until[lane] <= place as i32, squared < opening);
            let counts = is_awake & !is_near;
            opens |= i32::from(is_awake & is_near);
            rests_until[lane] = if counts { next as i32 } else { rests_until[lane] };
            terms[lane] = if counts { count } else { 0.0 };
            inverse[lane] = 1.0 / (squared.sqrt() + 0.25);
        }
        for _ in 0..exponent {
            (0..LANES).for_each(|lane| terms[lane] *= inverse[lane]);
        }
        (0..LANES).for_each(|lane| sums[lane] += terms[lane]);
        place = if opens != 0 { place + 1 } else { next as usize };
    }
    sums
}
