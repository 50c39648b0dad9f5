//! Coarser and coarser graphs for multigrid, by lumping the nodes that share a box.
//!
//! The boxes have the proportions of the length scales, so cells are first lumped along the axes
//! where they are most firmly tied. They depend only on the mesh, so members need no messages.

use rayon::prelude::*;

use super::graph::{Graph, Links, colour, sort_by_colour};
use crate::Prism;
use crate::operator::mpi::{Peer, Slots};
use crate::space::{Indices, Pattern, Vector};

/// It has no levels where sweeps alone are quick.
#[derive(Default)]
pub(crate) struct Hierarchy<'a> {
    pub(super) levels: Vec<Level<'a>>,
}

/// A graph, and how it was made from the next finer one.
pub(super) struct Level<'a> {
    pub graph: Graph<'a>,
    /// The finer nodes of each node.
    pub members: Pattern,
    /// The node of each finer one.
    pub parents: Indices,
    /// The finer entries of each entry.
    pub crossings: Pattern,
    /// What their sum is multiplied by, since the nodes are now farther apart.
    pub dilution: Vector,
    /// How many times fewer nodes it has, over the whole team.
    pub shrinkage: f64,
}

#[derive(Clone, Copy)]
struct Node {
    /// Its box, with the slowest axis first.
    place: [u64; 3],
    centre: [f64; 3],
}

impl<'a> Hierarchy<'a> {
    /// Up to this many typical cells in a length scale, over-relaxation is as quick as multigrid.
    const SHORT: f64 = 4.0;
    /// Boxes of this share of a length scale are coarse enough for over-relaxation.
    const COARSEST: f64 = 0.4;
    const LEAST_SHRINKAGE: f64 = 1.5;

    /// `prism` gives the cell in each slot, `extent` holds all members' cells, and `unit` is the
    /// side of a typical one.
    pub(crate) fn new(
        slots: &Slots<'a>,
        links: &Links,
        prism: impl Fn(usize) -> Prism + Sync,
        extent: Prism,
        unit: f64,
        length_scales: [f64; 3],
    ) -> Self {
        let (team, longest) = (slots.team, length_scales.into_iter().fold(0.0, f64::max));
        if longest <= Self::SHORT * unit {
            return Self::default();
        }
        let lengths = length_scales.map(|length| length.max(1e-6 * longest));
        let ratio = |slot| (0..3).map(|k| lengths[k] / prism(slot).sides()[k]).fold(0.0, f64::max);
        let finest = (0..slots.own).into_par_iter().map(ratio).reduce(|| 0.0, f64::max);
        let mut side = 1.0 / team.greatest(finest);
        let node = |slot: usize| {
            let centre = prism(slot).centre();
            // The small offset keeps centres off the boxes' faces, where rounding would decide.
            let place =
                |k: usize| ((centre[k] - extent.low[k]) / (side * lengths[k]) + 0.013) as u64;
            Node { place: [2, 1, 0].map(place), centre }
        };
        let mut nodes: Vec<Node> = (0..slots.length).into_par_iter().map(node).collect();

        let (mut levels, mut last_links) = (Vec::<Level<'a>>::new(), None);
        while side < Self::COARSEST {
            let finer = levels.last().map_or(slots, |level| &level.graph.slots);
            side *= 2.0;
            nodes.iter_mut().for_each(|node| node.place = node.place.map(|index| index / 2));
            let groups = groups(&nodes[..finer.own]);
            let count = team.total(groups.starts.len() as f64 - 1.0);
            let shrinkage = team.total(finer.own as f64) / count;
            if shrinkage >= Self::LEAST_SHRINKAGE {
                let finer_links = last_links.as_ref().unwrap_or(links);
                let (level, links, coarse) =
                    coarsen(finer, finer_links, &nodes, &groups, shrinkage);
                (last_links, nodes) = (Some(links), coarse);
                levels.push(level);
            }
            if count <= team.size() as f64 {
                break;
            }
        }
        Self { levels }
    }
}

/// The nodes of each box.
fn groups(nodes: &[Node]) -> Links {
    let mut columns: Vec<u32> = (0..nodes.len() as u32).collect();
    let place = |node: &u32| nodes[*node as usize].place;
    columns.par_sort_unstable_by_key(|node| (place(node), *node));
    Links { starts: starts(columns.chunk_by(|a, b| place(a) == place(b))), columns }
}

fn starts<'a, T: 'a>(runs: impl Iterator<Item = &'a [T]>) -> Vec<u32> {
    let ends = runs.scan(0, |end, run| {
        *end += run.len() as u32;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// The next level, with its links and nodes.
fn coarsen<'a>(
    finer: &Slots<'a>,
    links: &Links,
    nodes: &[Node],
    groups: &Links,
    shrinkage: f64,
) -> (Level<'a>, Links, Vec<Node>) {
    let (members, colours) = coloured(groups, links, nodes);
    let own = members.starts.len() - 1;
    let mut parents = parents(&members, nodes.len());
    let peers = lump_halo(finer, nodes, own, &mut parents);
    let slots = Slots::new(finer.team, own, peers);

    let mut coarse = vec![(Node { place: [0; 3], centre: [0.0; 3] }, 0.0); slots.length];
    for (node, &parent) in nodes.iter().zip(&parents) {
        let (Node { place, centre }, count) = &mut coarse[parent as usize];
        (*place, *count) = (node.place, *count + 1.0);
        (0..3).for_each(|axis| centre[axis] += (node.centre[axis] - centre[axis]) / *count);
    }
    let coarse: Vec<Node> = coarse.into_iter().map(|(node, _)| node).collect();

    // Each finer entry that joins two boxes: the boxes, the entry and its row.
    let leaving = |parent: usize| {
        let rows = members.columns[members.entries(parent)].iter();
        let entries =
            rows.flat_map(|&row| links.entries(row as usize).map(move |entry| (entry, row)));
        let mut found: Vec<[u32; 4]> = entries
            .map(|(entry, row)| {
                [parent as u32, parents[links.columns[entry] as usize], entry as u32, row]
            })
            .filter(|crossing| crossing[0] != crossing[1])
            .collect();
        found.sort_unstable();
        found
    };
    let crossings: Vec<[u32; 4]> = (0..own).into_par_iter().flat_map_iter(leaving).collect();
    let entries: Vec<_> = crossings.chunk_by(|a, b| a[..2] == b[..2]).collect();
    let coarse_links = || Links {
        starts: (0..=own as u32)
            .map(|row| entries.partition_point(|e| e[0][0] < row) as u32)
            .collect(),
        columns: entries.iter().map(|entry| entry[0][1]).collect(),
    };
    // A linear model then has the same flux through both graphs.
    let dilution = |entry: &&[[u32; 4]]| {
        let step = |nodes: &[Node], from: u32, to: u32| {
            nalgebra::Vector3::from(nodes[to as usize].centre)
                - nalgebra::Vector3::from(nodes[from as usize].centre)
        };
        let whole = step(&coarse, entry[0][0], entry[0][1]);
        let steps = entry.iter().map(|&[_, _, e, row]| step(nodes, row, links.columns[e as usize]));
        let (fine, wide) = steps.fold((0.0, 0.0), |(f, w), s| (f + s.dot(&s), w + s.dot(&whole)));
        // Below a half, a correction could overshoot by more than it gains.
        (fine / f64::max(wide, fine)).max(0.5)
    };
    let space = finer.team.space;
    parents.truncate(finer.own);
    let level = Level {
        graph: Graph::new(slots, coarse_links(), colours),
        members: space.pattern(members.starts, members.columns),
        parents: space.indices(parents),
        crossings: space
            .pattern(starts(entries.iter().copied()), crossings.iter().map(|c| c[2]).collect()),
        dilution: space.collect(entries.len(), entries.iter().map(dilution)),
        shrinkage,
    };
    (level, coarse_links(), coarse)
}

/// Nodes in no group get a number beyond all groups.
fn parents(groups: &Links, nodes: usize) -> Vec<u32> {
    let mut parents = vec![u32::MAX; nodes];
    for group in 0..groups.starts.len() - 1 {
        groups.columns[groups.entries(group)]
            .iter()
            .for_each(|&n| parents[n as usize] = group as u32);
    }
    parents
}

/// The groups in the order of their colours, and each colour's run.
fn coloured(groups: &Links, links: &Links, nodes: &[Node]) -> (Links, Vec<std::ops::Range<usize>>) {
    let members = |group: usize| &groups.columns[groups.entries(group)];
    let parity = |group| (nodes[members(group)[0] as usize].place.iter().sum::<u64>() % 2) as usize;
    let preferred: Vec<usize> = (0..groups.starts.len() - 1).map(parity).collect();
    let parents = parents(groups, nodes.len());
    let (order, runs) = sort_by_colour(colour(&preferred, |group, visit| {
        let tied = members(group).iter().flat_map(|&n| &links.columns[links.entries(n as usize)]);
        tied.for_each(|&other| visit(parents[other as usize] as usize));
    }));
    let sorted = || order.iter().map(|&group| members(group as usize));
    (Links { starts: starts(sorted()), columns: sorted().flatten().copied().collect() }, runs)
}

/// Gives the halo its parents. Both sides of a border sort the same boxes, and so agree.
fn lump_halo(finer: &Slots<'_>, nodes: &[Node], own: usize, parents: &mut [u32]) -> Vec<Peer> {
    let boxes = |slots: &mut dyn Iterator<Item = usize>| {
        let mut boxes: Vec<_> = slots.map(|slot| (nodes[slot].place, slot)).collect();
        boxes.sort_unstable();
        boxes.dedup_by_key(|(place, _)| *place);
        boxes
    };
    let (mut first, mut first_parent, mut peers) = (finer.own, own, Vec::new());
    for Peer { member, sent, received } in &finer.peers {
        let halo = first..first + received;
        let needed = boxes(&mut halo.clone());
        for slot in halo {
            let index = needed.partition_point(|(place, _)| *place < nodes[slot].place);
            parents[slot] = (first_parent + index) as u32;
        }
        let offered = boxes(&mut sent.iter().map(|&slot| slot as usize));
        let sent = offered.into_iter().map(|(_, slot)| parents[slot]).collect();
        peers.push(Peer { member: *member, sent, received: needed.len() });
        (first, first_parent) = (first + received, first_parent + needed.len());
    }
    peers
}
