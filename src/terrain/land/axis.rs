//! The cells along one side of a grid.

use crate::terrain::Surface;
use crate::terrain::map::longitude_near;

/// Coordinates that agree to this share of a cell are the same. Single precision, in which many
/// files keep them, holds a longitude to about a hundredth of 3″.
pub(super) const SAME_NODE: f64 = 0.02;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::terrain) enum Kind {
    Metres,
    Latitude,
    Longitude,
    /// Longitudes that go all the way round, with no node repeated.
    Round,
}

pub(in crate::terrain) struct Axis {
    pub kind: Kind,
    pub nodes: Vec<f64>,
    /// The bounds of the strip that each node stands for.
    pub borders: Vec<f64>,
    /// The bounds of the cells, within which the ground is linear along this axis.
    pub edges: Vec<f64>,
    /// For each cell, the nodes that give the heights at its two edges.
    pub ends: Vec<[usize; 2]>,
}

/// How many of these rising longitudes make one full turn, if they do.
pub(super) fn full_turn(nodes: &[f64]) -> Option<usize> {
    let step = mean_step(nodes);
    let count = nodes.partition_point(|&node| node < nodes[0] + 360.0 - SAME_NODE * step);
    let closes = nodes[0] + 360.0 - nodes[count - 1] <= (1.0 + SAME_NODE) * step;
    ((closes || count < nodes.len()) && count >= 2).then_some(count)
}

pub(super) fn mean_step(nodes: &[f64]) -> f64 {
    (nodes[nodes.len() - 1] - nodes[0]) / (nodes.len() - 1) as f64
}

impl Axis {
    /// From at least two rising nodes.
    pub fn new(nodes: Vec<f64>, kind: Kind, surface: Surface) -> Self {
        let count = nodes.len();
        let (first, last) = (nodes[0], nodes[count - 1]);
        let mut outer = [first - 0.5 * (nodes[1] - first), last + 0.5 * (last - nodes[count - 2])];
        if kind == Kind::Round {
            let seam = 0.5 * (first + last - 360.0);
            outer = [seam, seam + 360.0];
        } else if kind == Kind::Latitude {
            let polar = 90.0 - SAME_NODE * mean_step(&nodes);
            outer = outer.map(|end| if end.abs() > polar { 90_f64.copysign(end) } else { end });
        }
        let inner = nodes.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
        let borders: Vec<f64> = [outer[0]].into_iter().chain(inner).chain([outer[1]]).collect();

        // Each edge with the node that gives its height.
        let mut posts: Vec<(f64, usize)> = nodes.iter().copied().zip(0..).collect();
        if kind == Kind::Round {
            posts.push((first + 360.0, 0));
        } else {
            posts.splice(..0, (outer[0] < first).then_some((outer[0], 0)));
            posts.extend((outer[1] > last).then_some((outer[1], count - 1)));
        }
        let (edges, ends) = match surface {
            Surface::Columns => (borders.clone(), (0..count).map(|node| [node; 2]).collect()),
            Surface::Smooth => (
                posts.iter().map(|post| post.0).collect(),
                posts.windows(2).map(|pair| [pair[0].1, pair[1].1]).collect(),
            ),
        };
        Self { kind, nodes, borders, edges, ends }
    }

    pub fn is_round(&self) -> bool {
        self.kind == Kind::Round
    }

    /// The cell that holds a coordinate, and the coordinate as that cell counts it.
    pub fn cell_at(&self, coordinate: f64) -> Option<(usize, f64)> {
        self.find(&self.edges, coordinate)
    }

    /// The node whose strip holds a coordinate.
    pub fn node_at(&self, coordinate: f64) -> Option<usize> {
        self.find(&self.borders, coordinate).map(|(node, _)| node)
    }

    /// The node `step` places on, round the globe if the axis goes round.
    pub fn neighbour(&self, node: usize, step: isize) -> Option<usize> {
        let (next, count) = (node as isize + step, self.nodes.len() as isize);
        let next = if self.is_round() { next.rem_euclid(count) } else { next };
        (0..count).contains(&next).then_some(next as usize)
    }

    fn find(&self, bounds: &[f64], mut coordinate: f64) -> Option<(usize, f64)> {
        let (low, high) = (bounds[0], bounds[bounds.len() - 1]);
        if matches!(self.kind, Kind::Longitude | Kind::Round) {
            coordinate = longitude_near(coordinate, 0.5 * (low + high));
        }
        let index = bounds.partition_point(|&bound| bound <= coordinate).clamp(1, bounds.len() - 1);
        (self.is_round() || (low..=high).contains(&coordinate)).then_some((index - 1, coordinate))
    }
}
