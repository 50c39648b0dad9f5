//! The stations in nested boxes, for questions about distance.

use std::ops::Range;

use crate::{Prism, Station};

pub(super) struct StationTree<'a> {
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

impl<'a> StationTree<'a> {
    /// There must be a station.
    pub(super) fn new(stations: &'a [Station]) -> Self {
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
    pub(super) fn nearest(&self, point: [f64; 3], beyond: Option<f64>) -> Option<(Station, f64)> {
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
    pub(super) fn spacing(&self) -> Option<f64> {
        let sample = self.order.iter().step_by(self.order.len().div_ceil(2000));
        let gap = |&station: &usize| self.nearest(self.stations[station].position(), Some(0.0));
        super::median(sample.map_while(gap).map(|(_, gap)| gap).collect())
    }

    /// Σ `decay(distance)` over the stations, with distant groups taken at their centres.
    pub(super) fn sum(&self, point: [f64; 3], decay: &impl Fn(f64) -> f64) -> f64 {
        self.sum_below(0, point, decay)
    }

    fn sum_below(&self, index: usize, point: [f64; 3], decay: &impl Fn(f64) -> f64) -> f64 {
        let node = &self.nodes[index];
        let squared = Prism::point(node.centre).squared_gap(&Prism::point(point), 3);
        let diagonal: f64 = node.bounds.sides().iter().map(|side| side * side).sum();
        match node.second_child {
            Some(second) if diagonal > 0.4 * squared => {
                self.sum_below(index + 1, point, decay) + self.sum_below(second, point, decay)
            }
            _ => node.members.len() as f64 * decay(squared.sqrt()),
        }
    }
}
