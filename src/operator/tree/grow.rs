//! The tree over the prisms, grown only where stations are near.

use std::ops::Range;

use super::rule::Rule;
use crate::Prism;
use crate::backend::Cluster;

/// A cell, or a length cut from one.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub prism: Prism,
    pub cell: u32,
    /// The size of its density, or 0 if that is unknown.
    pub weight: f32,
}

pub(super) struct Branch {
    pub cluster: Cluster,
    /// The clusters of stations that an expansion reaches, with its order.
    pub far: Vec<(u32, u8)>,
    pub content: Content,
}

pub(super) enum Content {
    Leaf { pieces: Vec<Piece>, near: Vec<Range<usize>> },
    Fork(Box<[Branch; 2]>),
}

/// Larger leaves would leave threads idle.
const LARGEST_LEAF: usize = 2048;
/// A cell is cut into at most 2 to this power pieces.
const MOST_CUTS: u32 = 6;
/// A cut pays for its extra piece only with this many stations near.
const STATIONS_FOR_A_CUT: usize = 200;
const PIECES_FOR_A_CUT: usize = 32;
const DEEPEST: u32 = 150;

pub(super) struct Grower<'a> {
    pub rule: &'a Rule,
    pub stations: &'a [Cluster],
    /// What a link of each order is charged.
    pub link_costs: &'a [f64],
    /// What a near pair takes in a product.
    pub pair_cost: f64,
    /// A cluster this much longer than the spread of its pieces' centres has its pieces cut.
    pub aspect: f64,
}

/// How a branch came about.
#[derive(Clone, Copy, Default)]
pub(super) struct Descent {
    depth: u32,
    cuts: u32,
}

impl Grower<'_> {
    /// `open` lists the clusters of stations that no ancestor has reached.
    pub(super) fn grow(
        &self,
        mut pieces: Vec<Piece>,
        open: Vec<u32>,
        mut descent: Descent,
    ) -> Branch {
        let (mut extent, mut centres, mut mass, mut densest) =
            (Prism::EMPTY, Prism::EMPTY, 0.0, 0.0_f32);
        for piece in &pieces {
            (extent, centres) =
                (extent.union(piece.prism), centres.union(Prism::point(piece.prism.centre())));
            (mass, densest) =
                (mass + f64::from(piece.weight) * piece.prism.volume(), densest.max(piece.weight));
        }
        let fill =
            if densest.is_normal() { mass / (f64::from(densest) * extent.volume()) } else { 0.0 };
        let cluster = Cluster::new(extent, 0..pieces.len());
        let mut far = Vec::new();
        let open = self.reach(&cluster, fill, open, false, &mut far);

        let near_stations: usize =
            open.iter().map(|&index| self.stations[index as usize].items.len()).sum();
        let near_cost = (pieces.len() * near_stations) as f64 * self.pair_cost;
        let fork_cost = (open.len() + 8) as f64 * self.link_costs[self.rule.highest_order];
        let worthwhile = near_cost > fork_cost && pieces.len() > 4 && descent.depth < DEEPEST;

        let mut second = Vec::new();
        if worthwhile {
            // Where the pieces' own size sets the cluster's, dividing their centres gains nothing.
            let (axis, longest) = (extent.longest_axis(), extent.sides()[extent.longest_axis()]);
            if longest > self.aspect * centres.sides()[centres.longest_axis()] {
                let long =
                    |piece: &Piece| piece.prism.sides().iter().any(|&side| side > 0.5 * longest);
                if pieces.iter().filter(|piece| long(piece)).count() * 4 <= pieces.len() {
                    second = take(&mut pieces, long);
                } else if descent.cuts < MOST_CUTS
                    && near_stations >= STATIONS_FOR_A_CUT
                    && pieces.len() > PIECES_FOR_A_CUT
                {
                    second = cut_needles(&mut pieces, axis, cluster.centre[axis], longest);
                    descent.cuts += u32::from(!second.is_empty());
                }
            }
            if second.is_empty() {
                let (axis, middle) = (centres.longest_axis(), centres.centre());
                second = take(&mut pieces, |piece| piece.prism.centre()[axis] > middle[axis]);
            }
        } else if pieces.len() > LARGEST_LEAF {
            second = pieces.split_off(pieces.len() / 2);
        }

        let content = if second.is_empty() {
            let near = self.reach(&cluster, fill, open, true, &mut far);
            pieces.shrink_to_fit();
            Content::Leaf { pieces, near: self.runs(&near) }
        } else {
            descent.depth += 1;
            pieces.shrink_to_fit();
            let (large, also_open) = (cluster.items.len() > 1024, open.clone());
            let (first, second) =
                (|| self.grow(pieces, open, descent), || self.grow(second, also_open, descent));
            Content::Fork(Box::new(
                if large { rayon::join(first, second) } else { (first(), second()) }.into(),
            ))
        };
        Branch { cluster, far, content }
    }

    /// Links `cluster` to what it can reach within `open`, and returns the rest. A fork opens only
    /// clusters of stations that are larger than itself; a leaf opens all.
    fn reach(
        &self,
        cluster: &Cluster,
        fill: f64,
        mut open: Vec<u32>,
        leaf: bool,
        far: &mut Vec<(u32, u8)>,
    ) -> Vec<u32> {
        let mut rest = Vec::with_capacity(open.len());
        while let Some(index) = open.pop() {
            let stations = &self.stations[index as usize];
            let pairs = (cluster.items.len() * stations.items.len()) as f64;
            match (self.rule.order(cluster, fill, stations), stations.children) {
                (Some(order), _) if pairs * self.pair_cost < self.link_costs[order] => {
                    rest.push(index)
                }
                (Some(order), _) => far.push((index, order as u8)),
                (None, Some(first)) if leaf || stations.radius > cluster.radius => {
                    open.extend([first as u32, first as u32 + 1])
                }
                (None, _) => rest.push(index),
            }
        }
        rest
    }

    /// The stations of these clusters, in rising runs.
    fn runs(&self, clusters: &[u32]) -> Vec<Range<usize>> {
        let mut runs: Vec<_> =
            clusters.iter().map(|&index| self.stations[index as usize].items.clone()).collect();
        runs.sort_unstable_by_key(|run| run.start);
        runs.dedup_by(|next, run| {
            let joins = run.end == next.start;
            run.end = if joins { next.end } else { run.end };
            joins
        });
        runs.shrink_to_fit();
        runs
    }
}

/// Removes and returns the pieces that are `chosen`, unless all are.
fn take(pieces: &mut Vec<Piece>, chosen: impl Fn(&Piece) -> bool) -> Vec<Piece> {
    let mut taken: Vec<_> = Vec::with_capacity(pieces.len() / 2 + 8);
    pieces.retain(|piece| {
        let leaves = chosen(piece);
        if leaves {
            taken.push(*piece);
        }
        !leaves
    });
    if pieces.is_empty() {
        std::mem::swap(pieces, &mut taken);
    }
    taken
}

/// Cuts the long needles along `axis` at `plane`, and returns what lies beyond it. Does nothing
/// unless there is such a needle.
fn cut_needles(pieces: &mut Vec<Piece>, axis: usize, plane: f64, longest: f64) -> Vec<Piece> {
    let mut ends = Vec::new();
    for piece in pieces.iter_mut() {
        let sides = piece.prism.sides();
        let needle = sides[axis] > 2.0 * sides[(axis + 1) % 3].max(sides[(axis + 2) % 3]);
        if needle
            && sides[axis] > 0.5 * longest
            && piece.prism.low[axis] < plane
            && plane < piece.prism.high[axis]
        {
            let mut end = *piece;
            (piece.prism.high[axis], end.prism.low[axis]) = (plane, plane);
            ends.push(end);
        }
    }
    if !ends.is_empty() {
        ends.extend(take(pieces, |piece| piece.prism.centre()[axis] > plane));
    }
    ends
}
