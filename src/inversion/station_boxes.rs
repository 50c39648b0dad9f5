//! The stations in nested boxes, for questions about distance.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::statistics::median;
use crate::space::PointCluster;
use crate::{Prism, Station};

pub(crate) struct StationBoxes<'a> {
    stations: &'a [Station],
    /// Each run of 2ⁿ stations that starts at a multiple of 2ⁿ is one box.
    pub order: Vec<usize>,
    nodes: Vec<Node>,
}

struct Node {
    bounds: Prism,
    centre: [f64; 3],
    members: Range<usize>,
    /// The first child comes right after its parent.
    second_child: Option<usize>,
}

impl<'a> StationBoxes<'a> {
    /// There must be a station.
    pub(crate) fn new(stations: &'a [Station]) -> Self {
        let mut tree = Self { stations, order: (0..stations.len()).collect(), nodes: Vec::new() };
        tree.add(0..stations.len());
        tree
    }

    fn add(&mut self, members: Range<usize>) -> usize {
        let at = |station: &usize| self.stations[*station].position();
        let order = &mut self.order[members.clone()];
        let bounds = order.iter().map(at).map(Prism::point).fold(Prism::EMPTY, Prism::union);
        let mean = |axis| order.iter().map(|s| at(s)[axis]).sum::<f64>() / order.len() as f64;
        let (index, centre) = (self.nodes.len(), std::array::from_fn(mean));
        self.nodes.push(Node { bounds, centre, members: members.clone(), second_child: None });
        if members.len() > 1 {
            let (axis, half) = (bounds.longest_axis(), members.len().next_power_of_two() / 2);
            order.select_nth_unstable_by(half, |a, b| at(a)[axis].total_cmp(&at(b)[axis]));
            self.add(members.start..members.start + half);
            self.nodes[index].second_child = Some(self.add(members.start + half..members.end));
        }
        index
    }

    /// The station nearest to `point` on the map, the highest if several are, and its distance.
    /// Stations within `beyond` of the point are passed over.
    pub(crate) fn nearest(&self, point: [f64; 3], beyond: Option<f64>) -> Option<(Station, f64)> {
        let mut best = (None, f64::INFINITY);
        self.search(0, &Prism::point(point), beyond.map_or(-1.0, |gap| gap * gap), &mut best);
        Some((best.0?, best.1.sqrt()))
    }

    fn search(&self, index: usize, point: &Prism, beyond: f64, best: &mut (Option<Station>, f64)) {
        let node = &self.nodes[index];
        let gap = |index: usize| self.nodes[index].bounds.squared_gap(point, 2);
        let is_higher = best.0.is_none_or(|station| node.bounds.high[2] > station.upward);
        if gap(index) > best.1 || (gap(index) == best.1 && !is_higher) {
            return;
        }
        if let Some(second) = node.second_child {
            let is_first_nearer = gap(index + 1) <= gap(second);
            for child in if is_first_nearer { [index + 1, second] } else { [second, index + 1] } {
                self.search(child, point, beyond, best);
            }
        } else if gap(index) > beyond {
            *best = (Some(node.centre.into()), gap(index));
        }
    }

    /// The median distance on the map to the next station, if they are not all at one place.
    pub(crate) fn spacing(&self) -> Option<f64> {
        let sample = self.order.iter().step_by(self.order.len().div_ceil(2000));
        let gap = |&station: &usize| self.nearest(self.stations[station].position(), Some(0.0));
        median(sample.map_while(gap).map(|(_, gap)| gap).collect())
    }

    /// Up to `count` stations that pass `accept`, from the nearest to `point` outward, each with
    /// its distance in three dimensions.
    pub(crate) fn neighbours(
        &self,
        point: [f64; 3],
        count: usize,
        accept: impl FnMut(usize) -> bool,
    ) -> Vec<(usize, f64)> {
        self.around(Prism::point(point), count, accept)
    }

    /// The same, by their distance from a box.
    pub(crate) fn around(
        &self,
        bounds: Prism,
        count: usize,
        mut accept: impl FnMut(usize) -> bool,
    ) -> Vec<(usize, f64)> {
        // Squared gaps are not negative, so their bits sort as they do.
        let entry = |index: usize| {
            Reverse((self.nodes[index].bounds.squared_gap(&bounds, 3).to_bits(), index))
        };
        let (mut pending, mut found) = (BinaryHeap::from([entry(0)]), Vec::new());
        while let Some(Reverse((gap, index))) = pending.pop().filter(|_| found.len() < count) {
            let Node { members, second_child, .. } = &self.nodes[index];
            match second_child {
                Some(second) => pending.extend([index + 1, *second].map(entry)),
                None if accept(self.order[members.start]) => {
                    found.push((self.order[members.start], f64::from_bits(gap).sqrt()));
                }
                None => {}
            }
        }
        found
    }

    /// The boxes as clusters, measured from `origin` in lengths of `unit`.
    pub(crate) fn clusters(&self, origin: [f64; 3], unit: f64) -> Vec<PointCluster> {
        /// A box counts as a point beyond this many times its squared diagonal: good to a few percent.
        const FAR: f64 = 2.5;
        let cluster = |(index, node): (usize, &Node)| PointCluster {
            centre: std::array::from_fn(|axis| ((node.centre[axis] - origin[axis]) / unit) as f32),
            count: node.members.len() as f32,
            opening: node.bounds.sides().iter().map(|s| FAR * (s / unit).powi(2)).sum::<f64>()
                as f32,
            next: (index + 2 * node.members.len() - 1) as u32,
        };
        self.nodes.iter().enumerate().map(cluster).collect()
    }
}
