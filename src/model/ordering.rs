//! An order of stations in which neighbours in the list are neighbours in space.

use super::{Prism, Station};

/// The length of the shortest runs; only the last can be shorter.
const SHORTEST_RUN: usize = 8;

/// Where [`spatial_order`] divides a run of `count` stations, unless it is one of the shortest.
pub(crate) fn split_point(count: usize) -> Option<usize> {
    (count > SHORTEST_RUN).then(|| count.div_ceil(SHORTEST_RUN).div_ceil(2) * SHORTEST_RUN)
}

/// The stations' numbers, halved again and again across the longest side of their box.
pub(crate) fn spatial_order(stations: &[Station]) -> Vec<usize> {
    let mut points: Vec<_> = stations.iter().map(Station::position).zip(0..).collect();
    sort(&mut points);
    points.into_iter().map(|(_, station)| station).collect()
}

fn sort(points: &mut [([f64; 3], usize)]) {
    let Some(middle) = split_point(points.len()) else { return };
    let extent = points.iter().map(|point| Prism::point(point.0)).fold(Prism::EMPTY, Prism::union);
    let axis = extent.longest_axis();
    points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = points.split_at_mut(middle);
    if middle > 4096 {
        rayon::join(|| sort(first), || sort(second));
    } else {
        sort(first);
        sort(second);
    }
}
