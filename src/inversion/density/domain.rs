//! One rank's active cells, and the neighbours that smoothness ties them to.

use std::ops::Range;

use rayon::prelude::*;

use super::adjacency::{Across, Adjacency, SIDES};
use crate::error::ensure;
use crate::inversion::solver::vector::CHUNK;
use crate::operator::mpi::{Communicator, Partition, Shares};
use crate::{Mesh, Result};

/// A vector over a domain has a *slot* for each of its own cells, red before black; then for each
/// neighbour on another rank (the halo); then for each [`Ghost`].
pub(super) struct Domain<'a> {
    pub ranks: &'a dyn Communicator,
    /// The mesh's numbers of the own cells, and then of the halo.
    cells: Vec<usize>,
    /// The slots of the own cells of each colour.
    pub colours: [Range<usize>; 2],
    /// For each own cell, the slot across each side; its own slot where there is no rock.
    pub neighbours: Vec<[u32; SIDES]>,
    pub junctions: Vec<Junction>,
    pub ghosts: Vec<Ghost>,
    peers: Vec<Peer>,
}

/// The face of an octree cell against several smaller ones.
///
/// The gradient across it is one difference: the smaller cells' mean less the large cell's value.
/// That is exact for a linear model. Differences pair by pair are not, because the centres are
/// offset along the face, and would flatten the model wherever the cell size changes.
pub(super) struct Junction {
    pub large: u32,
    /// Each small cell's slot and its share of the area.
    pub small: Vec<(u32, f32)>,
    pub area: f32,
    /// Between the large cell's centre and the small cells', along the normal.
    pub distance: f32,
}

/// A stand-in neighbour, whose value gives an own cell its junction's difference.
pub(super) struct Ghost {
    cell: u32,
    pub junction: u32,
    /// The cell's share of the junction's area.
    pub share: f32,
}

struct Peer {
    rank: usize,
    /// The own slots in its halo.
    sent: Vec<u32>,
    received: usize,
}

impl Junction {
    /// The small cells' mean.
    pub(super) fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        // Formed as a correction, so that rounding in the shares cannot move a constant.
        let large = value(self.large as usize);
        let excess =
            |&(slot, share): &(u32, f32)| f64::from(share) * (value(slot as usize) - large);
        large + self.small.iter().map(excess).sum::<f64>()
    }
}

impl<'a> Domain<'a> {
    const NO_SLOT: u32 = 0;
    const MOST_CELLS: usize = 500_000_000;

    pub(super) fn new(
        mesh: &Mesh,
        active: &[bool],
        ranks: &'a dyn Communicator,
        shares: Shares,
    ) -> Result<Self> {
        let adjacency = Adjacency::new(mesh)?;
        let partition = Partition::new(ranks.size(), shares, active.len(), |c| {
            active[c].then(|| mesh.prism(c))
        });
        let owner = |cell: usize| partition.owner(|| mesh.prism(cell));
        let own = (0..active.len()).filter(|&cell| active[cell] && owner(cell) == ranks.rank());
        let (black, mut cells): (Vec<_>, Vec<_>) = own.partition(|&cell| adjacency.is_black(cell));
        let colours = [0..cells.len(), cells.len()..cells.len() + black.len()];
        cells.extend(black);
        ensure!(!cells.is_empty(), "there are too few active cells for {} ranks", ranks.size());
        ensure!(
            cells.len() <= Self::MOST_CELLS,
            "one process can hold {} active cells; use more MPI ranks",
            Self::MOST_CELLS
        );

        // Each cell's slot plus one. Pages that are never written take no memory.
        let mut slots = vec![Self::NO_SLOT; active.len()];
        cells.iter().zip(1..).for_each(|(&cell, slot)| slots[cell] = slot);
        let (neighbours, junctions, ghosts, peers) = Default::default();
        let mut domain = Self { ranks, cells, colours, neighbours, junctions, ghosts, peers };
        if ranks.size() > 1 {
            domain.add_halo(&adjacency, active, owner, &mut slots);
        }
        let slot = |cell: usize| slots[cell].checked_sub(1);
        let link = |(own, &cell): (usize, &usize)| {
            adjacency.around(cell).map(|across| match across {
                Across::Equal(other) => slot(other).unwrap_or(own as u32),
                _ => own as u32,
            })
        };
        domain.neighbours = domain.own().par_iter().enumerate().map(link).collect();
        if matches!(mesh, Mesh::Octree(_)) {
            domain.add_junctions(mesh, &adjacency, slot);
        }
        Ok(domain)
    }

    /// Ties are mutual, so each rank can tell what the others need of it without asking.
    fn add_halo(
        &mut self,
        adjacency: &Adjacency<'_>,
        active: &[bool],
        owner: impl Fn(usize) -> usize,
        slots: &mut [u32],
    ) {
        let (mut needed, mut offered) = (Vec::new(), Vec::new());
        for &cell in self.own() {
            let mut tie = |other: usize| {
                if slots[other] == Self::NO_SLOT && active[other] {
                    needed.push((owner(other), other));
                    offered.push((owner(other), cell));
                }
            };
            for (side, across) in adjacency.around(cell).into_iter().enumerate() {
                match across {
                    Across::Equal(other) => tie(other),
                    Across::Smaller => adjacency.smaller(cell, side).into_iter().for_each(&mut tie),
                    Across::Larger(large) if active[large] => {
                        tie(large);
                        adjacency.smaller(large, side ^ 1).into_iter().for_each(&mut tie);
                    }
                    _ => {}
                }
            }
        }
        for list in [&mut needed, &mut offered] {
            list.sort_unstable();
            list.dedup();
        }
        let same_rank = |a: &(usize, usize), b: &(usize, usize)| a.0 == b.0;
        for (needed, offered) in needed.chunk_by(same_rank).zip(offered.chunk_by(same_rank)) {
            let sent = offered.iter().map(|&(_, cell)| slots[cell] - 1).collect();
            self.peers.push(Peer { rank: needed[0].0, sent, received: needed.len() });
            for &(_, cell) in needed {
                self.cells.push(cell);
                slots[cell] = self.cells.len() as u32;
            }
        }
    }

    fn add_junctions(
        &mut self,
        mesh: &Mesh,
        adjacency: &Adjacency<'_>,
        slot: impl Fn(usize) -> Option<u32>,
    ) {
        let large_faces = |&cell: &usize| {
            let sides = adjacency.around(cell).into_iter().enumerate();
            sides.filter_map(move |(side, across)| match across {
                Across::Larger(large) => Some((large, side ^ 1)),
                Across::Smaller => Some((cell, side)),
                _ => None,
            })
        };
        let mut faces: Vec<_> = self.own().par_iter().flat_map_iter(large_faces).collect();
        faces.par_sort_unstable();
        faces.dedup();
        for (cell, side) in faces {
            let Some(large) = slot(cell) else { continue };
            let length = |cell: usize| mesh.prism(cell).sides()[side / 2];
            let area = |cell: usize| mesh.prism(cell).volume() / length(cell);
            let mut cells = adjacency.smaller(cell, side);
            cells.retain(|&cell| slot(cell).is_some());
            if cells.is_empty() {
                continue;
            }
            let total: f64 = cells.iter().map(|&cell| area(cell)).sum();
            let depth: f64 = cells.iter().map(|&cell| length(cell) * area(cell) / total).sum();
            let member = |&cell: &usize| Some((slot(cell)?, (area(cell) / total) as f32));
            let small: Vec<_> = cells.iter().filter_map(member).collect();
            let ends = small.iter().map(|&(slot, share)| (slot, share, side ^ 1));
            for (cell, share, side) in ends.chain([(large, 1.0, side)]) {
                if let Some(neighbours) = self.neighbours.get_mut(cell as usize) {
                    neighbours[side] = (self.cells.len() + self.ghosts.len()) as u32;
                    self.ghosts.push(Ghost { cell, junction: self.junctions.len() as u32, share });
                }
            }
            let distance = (0.5 * (length(cell) + depth)) as f32;
            self.junctions.push(Junction { large, small, area: total as f32, distance });
        }
    }

    /// The mesh's numbers of the own cells.
    pub(super) fn own(&self) -> &[usize] {
        &self.cells[..self.colours[1].end]
    }

    /// The mesh's numbers of the own cells and the halo.
    pub(super) fn cells(&self) -> &[usize] {
        &self.cells
    }

    pub(super) fn slot_count(&self) -> usize {
        self.cells.len() + self.ghosts.len()
    }

    /// A vector with these values in the own cells, and its halo and ghosts filled in.
    pub(super) fn spread(&self, mut own: Vec<f64>) -> Vec<f64> {
        own.reserve_exact(self.slot_count() - own.len());
        own.resize(self.slot_count(), 0.0);
        self.refresh(&mut own);
        own
    }

    /// Brings a vector's halo and ghosts up to date.
    pub(super) fn refresh(&self, values: &mut [f64]) {
        let (real, ghosts) = values.split_at_mut(self.cells.len());
        let (own, mut halo) = real.split_at_mut(self.colours[1].end);
        let pack = |peer: &Peer| peer.sent.iter().map(|&slot| own[slot as usize]).collect();
        let packed: Vec<Vec<f64>> = self.peers.iter().map(pack).collect();
        let outgoing =
            self.peers.iter().zip(&packed).map(|(peer, values)| (peer.rank, &values[..]));
        let room = |peer: &Peer| Some((peer.rank, halo.split_off_mut(..peer.received)?));
        let mut incoming: Vec<_> = self.peers.iter().filter_map(room).collect();
        self.ranks.exchange(&outgoing.collect::<Vec<_>>(), &mut incoming);

        ghosts.par_iter_mut().zip(&self.ghosts).with_min_len(CHUNK).for_each(|(value, ghost)| {
            let junction = &self.junctions[ghost.junction as usize];
            let mean = junction.mean(|slot| real[slot]);
            *value = if ghost.cell == junction.large {
                mean
            } else {
                real[ghost.cell as usize] - (mean - real[junction.large as usize])
            };
        });
    }
}
