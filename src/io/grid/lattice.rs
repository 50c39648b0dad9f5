//! The coordinates of grids.

use crate::{Grid, Station};

/// The grid that points lie on, in any order and perhaps with gaps.
pub(in crate::io) struct Lattice {
    easting: Vec<f64>,
    northing: Vec<f64>,
    /// Each point's node.
    nodes: Vec<usize>,
}

impl Lattice {
    /// `None` unless the points fill over half of at least 2 × 2 nodes, each at most once.
    pub fn of(points: &[Station]) -> Option<Self> {
        let easting = distinct(points.iter().map(|point| point.easting));
        let northing = distinct(points.iter().map(|point| point.northing));
        let count = easting.len().checked_mul(northing.len())?;
        if easting.len().min(northing.len()) < 2 || count >= 2 * points.len() {
            return None;
        }
        let mut is_taken = vec![false; count];
        let node = |point: &Station| {
            let place = |nodes: &[f64], at: f64| nodes.partition_point(|&node| node < at);
            let node =
                place(&northing, point.northing) * easting.len() + place(&easting, point.easting);
            (!std::mem::replace(&mut is_taken[node], true)).then_some(node)
        };
        let nodes = points.iter().map(node).collect::<Option<_>>()?;
        Some(Self { easting, northing, nodes })
    }

    /// From a value for each point.
    pub fn grid(&self, values: impl Iterator<Item = f64>) -> Grid {
        let mut filled = vec![f64::NAN; self.easting.len() * self.northing.len()];
        self.nodes.iter().zip(values).for_each(|(&node, value)| filled[node] = value);
        Grid { easting: self.easting.clone(), northing: self.northing.clone(), values: filled }
    }
}

/// The different values, rising.
pub(in crate::io) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values.shrink_to_fit();
    values
}

/// The least and the greatest value that is not NaN.
pub(in crate::io) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)))
}

/// `count` even nodes from `first` to `last`.
pub(in crate::io) fn spread(first: f64, last: f64, count: usize) -> Vec<f64> {
    stepped(first, (last - first) / (count.max(2) - 1) as f64, count)
}

/// Points along the four sides of a box: west, east, south and north.
pub(in crate::io) fn outline([west, east, south, north]: [f64; 4]) -> Vec<[f64; 2]> {
    const POINTS: usize = 65;
    let sides = spread(west, east, POINTS).into_iter().zip(spread(south, north, POINTS));
    sides.flat_map(|(x, y)| [[x, south], [x, north], [west, y], [east, y]]).collect()
}

pub(super) fn stepped(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + index as f64 * step).collect()
}

/// The step between at least two nodes that stray from even places by at most `slack(step)`.
pub(super) fn step_within(nodes: &[f64], slack: impl Fn(f64) -> f64) -> Option<f64> {
    let step = (nodes.last()? - nodes[0]) / (nodes.len() - 1) as f64;
    let even = stepped(nodes[0], step, nodes.len());
    nodes
        .iter()
        .zip(even)
        .all(|(node, even)| (node - even).abs() <= slack(step.abs()))
        .then_some(step)
}

/// The steps along east and north, if both are even.
pub(in crate::io) fn spacing(grid: &Grid) -> Option<[f64; 2]> {
    let step = |nodes: &[f64]| step_within(nodes, |step| 1e-6 * step);
    Some([step(&grid.easting)?, step(&grid.northing)?])
}
