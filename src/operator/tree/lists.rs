//! The two trees and who interacts with whom: all that the planner needs to price the method.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::basis::terms;
use super::grow::{Branch, Content, Descent, Grower, Piece};
use super::rule::Rule;
use super::transfer::{self, Link};
use crate::backend::Block;
use crate::backend::cpu::cost;
use crate::kernel::stable::ends;
use crate::operator::clusters::{Cluster, StationTree, norm};
use crate::operator::direct::{estimate_stored, slowness};
use crate::operator::problem::{Estimate, Problem};
use crate::{Field, Prism};

pub(in crate::operator) struct Lists {
    pub(super) stations: StationTree,
    /// From the root down, level by level. Only a leaf's items mean anything.
    pub(super) sources: Vec<Cluster>,
    pub(super) pieces: Vec<Prism>,
    /// The cell that each piece belongs to.
    pub(super) cells: Vec<u32>,
    /// From sources to stations.
    pub(super) links: Vec<Link>,
    pub(super) blocks: Vec<Block>,
    pub(super) order: usize,
    /// The length across everything.
    pub(super) size: f64,
    pub(super) stores_near_field: bool,
}

/// The cycles of a stored pair, and a charge for its memory.
const STORED_PAIR: f64 = 4.0;

fn rule(problem: &Problem<'_>, size: f64) -> Rule {
    // Cheap near pairs favour a low order, which reaches less far in.
    let widest = if wants_storing(problem) { 0.36 } else { 0.42 };
    Rule::new(Field::highest_order(problem.fields), problem.tolerance, widest, size)
}

fn wants_storing(problem: &Problem<'_>) -> bool {
    problem.on_cpu() && problem.products > 3
}

/// The cycles for one piece's moments.
fn moments_cost(order: usize) -> f64 {
    60.0 + 0.045 * ((order + 2) as f64).powi(3)
}

/// The cycles to move one expansion.
fn shift_cost(order: usize) -> f64 {
    0.8 * ((order + 2) as f64).powi(3)
}

/// About the memory that a cell takes, and a station.
pub(in crate::operator) fn bytes_each(problem: &Problem<'_>) -> [f64; 2] {
    let size = terms(rule(problem, 1.0).highest_order) as f64;
    [150.0 + 0.4 * size, 350.0 + 2.0 * size + 32.0 * problem.fields.len() as f64]
}

/// What the method costs at least, and about what memory it takes, before any list is made.
pub(in crate::operator) fn lower_bound(problem: &Problem<'_>) -> Estimate {
    let (cells, stations) = (problem.geometry.cell_count() as f64, problem.stations.len() as f64);
    let (order, [cell_bytes, station_bytes]) =
        (rule(problem, 1.0).highest_order, bytes_each(problem));
    Estimate {
        set_up: 700.0 * cells + 1000.0 * stations,
        product: moments_cost(order) * cells + shift_cost(order) * stations / 4.0,
        memory: cells * cell_bytes + stations * station_bytes,
    }
}

impl Lists {
    /// There must be a station, and cells must be countable in 32 bits.
    pub(in crate::operator) fn new(problem: &Problem<'_>) -> Self {
        let computed = cost::close_pair(&problem.geometry, problem.fields) * slowness(problem);
        if wants_storing(problem) {
            let lists = Self::with_cost(problem, STORED_PAIR * problem.fields.len() as f64, true);
            if lists.estimate(problem).memory <= problem.memory {
                return lists;
            }
            drop(lists);
            // Smaller leaves make a smaller near field, which may still fit.
            let lists = Self::with_cost(problem, computed, true);
            return Self {
                stores_near_field: lists.estimate(problem).memory <= problem.memory,
                ..lists
            };
        }
        // With few products, making a fork and its links costs about as much as using them.
        Self::with_cost(problem, 0.6 * computed, false)
    }

    fn with_cost(problem: &Problem<'_>, pair_cost: f64, stores_near_field: bool) -> Self {
        let geometry = &problem.geometry;
        // Prisms of a list may overlap, so their densities do not bound the density at a point.
        let density = problem.density.filter(|_| geometry.is_joined());
        let weight = |cell: usize| density.map_or(0.0, |density| density[cell].abs() as f32);
        let piece = |cell: usize| Piece {
            prism: geometry.prism(cell),
            cell: cell as u32,
            weight: weight(cell),
        };
        let (stations, mut pieces): (_, Vec<_>) = rayon::join(
            || StationTree::new(problem.stations),
            || (0..geometry.cell_count()).into_par_iter().map(piece).collect(),
        );
        pieces.retain(|piece| piece.prism.volume() > 0.0);
        let everything = pieces
            .iter()
            .fold(crate::Station::extent(problem.stations), |all, piece| all.union(piece.prism));
        let size = norm(everything.sides());
        let rule = rule(problem, size);
        let grower = Grower {
            rule: &rule,
            stations: &stations.clusters,
            pair_cost,
            // Near pairs of columns are cheap where they can be summed as two ends.
            aspect: if ends::fields(problem.fields).is_some() { 6.0 } else { 3.0 },
        };
        let root = (!pieces.is_empty()).then(|| grower.grow(pieces, vec![0], Descent::default()));

        let (sources, pieces, cells, links, blocks) = Default::default();
        let mut lists = Self {
            stations,
            sources,
            pieces,
            cells,
            links,
            blocks,
            order: 0,
            size,
            stores_near_field,
        };
        lists.flatten(root);
        lists.prune_stations();
        lists.order = lists.links.iter().map(|link| usize::from(link.order)).max().unwrap_or(0);
        lists
    }

    fn flatten(&mut self, root: Option<Branch>) {
        let mut queue = VecDeque::from_iter(root);
        while let Some(Branch { mut cluster, far, content }) = queue.pop_front() {
            let from = self.sources.len() as u32;
            self.links.extend(far.into_iter().map(|(to, order)| Link { from, to, order }));
            match content {
                Content::Fork(children) => {
                    cluster.children = Some(self.sources.len() + 1 + queue.len());
                    queue.extend(*children);
                }
                Content::Leaf { pieces, near } => {
                    cluster.items = self.pieces.len()..self.pieces.len() + pieces.len();
                    self.pieces.extend(pieces.iter().map(|piece| piece.prism));
                    self.cells.extend(pieces.iter().map(|piece| piece.cell));
                    if !near.is_empty() {
                        self.blocks.push(Block { cells: cluster.items.clone(), stations: near });
                    }
                }
            }
            self.sources.push(cluster);
        }
    }

    /// Far from the prisms, the finer clusters of stations would only pass expansions on.
    fn prune_stations(&mut self) {
        let mut linked = vec![false; self.stations.clusters.len()];
        self.links.iter().for_each(|link| linked[link.to as usize] = true);
        let numbers = self.stations.prune(linked);
        self.links.iter_mut().for_each(|link| link.to = numbers[link.to as usize]);
    }

    /// The cycles of one product's far field, and the whole estimate of the near field.
    pub(super) fn costs(&self, problem: &Problem<'_>) -> (f64, Estimate) {
        let (mut pairs, mut near_pieces) = (0.0, 0.0);
        for Block { cells, stations } in &self.blocks {
            let count: usize =
                stations.iter().map(|run| run.len().next_multiple_of(Block::STATION_STEP)).sum();
            (pairs, near_pieces) =
                (pairs + (cells.len() * count) as f64, near_pieces + cells.len() as f64);
        }
        let computed = (cost::close_pair(&problem.geometry, problem.fields) * pairs
            + 400.0 * near_pieces)
            * slowness(problem);
        let near = if self.stores_near_field {
            estimate_stored(problem, pairs, computed)
        } else {
            Estimate { set_up: 0.0, product: computed, memory: 0.0 }
        };
        let transfers: f64 = self.links.iter().map(|link| transfer::cost(link.order.into())).sum();
        let clusters = (self.sources.len() + self.stations.clusters.len()) as f64;
        let far = transfers
            + moments_cost(self.order) * self.pieces.len() as f64
            + shift_cost(self.order) * clusters;
        (far, near)
    }

    /// What remains to be paid, now that the lists are made.
    pub(in crate::operator) fn estimate(&self, problem: &Problem<'_>) -> Estimate {
        let (far, near) = self.costs(problem);
        let clusters = self.sources.len() + self.stations.clusters.len();
        let own = self.pieces.len() * 68
            + self.links.len() * 24
            + clusters * (100 + 8 * terms(self.order));
        Estimate {
            set_up: near.set_up,
            product: far + near.product,
            memory: near.memory + own as f64,
        }
    }
}
