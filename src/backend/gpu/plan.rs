//! Lays prisms and stations out in tiles, and gives each pair of tiles its regime.
//!
//! The regime depends on the two tiles alone, so the adjoint is the transpose of the forward product.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::device::Device;
use super::dispatch::{Batch, Cut, Patch, Sink};
use super::regime::{MAX_TIERS, Regimes};
use super::shader::{Components, Direction, Precision, TILE};
use crate::backend::{Block, Interactions};
use crate::model::spatial_order;
use crate::{Field, Geometry, Prism, Result, Station};

/// Tiles that are first tried as one.
const CLUSTER: usize = 64;

const _: () = assert!(Block::STATION_STEP.is_multiple_of(TILE));

/// Neighbouring prisms or stations.
#[derive(Clone, Copy)]
struct Group {
    /// The box around the centres.
    extent: Prism,
    /// The squared distance from it at which each series serves. Zero for stations.
    reach: [f64; MAX_TIERS],
}

impl Group {
    const EMPTY: Self = Self { extent: Prism::EMPTY, reach: [0.0; MAX_TIERS] };

    fn point(station: &Station) -> Self {
        Self { extent: Prism::point(station.position()), ..Self::EMPTY }
    }

    fn union(self, other: Self) -> Self {
        let reach = std::array::from_fn(|tier| self.reach[tier].max(other.reach[tier]));
        Self { extent: self.extent.union(other.extent), reach }
    }

    /// The cheapest series that serves every pair, or `MAX_TIERS`. One group is of stations.
    #[inline]
    fn tier(&self, other: &Self) -> usize {
        let square = self.extent.squared_gap(&other.extent, 3);
        (0..MAX_TIERS).take_while(|&tier| square < self.reach[tier] + other.reach[tier]).count()
    }
}

/// The prisms or the stations, in slots. A tile's spare slots repeat its last member.
pub(super) struct Side {
    /// The cell or station in each slot.
    pub members: Vec<usize>,
    /// How many slots of each tile are not spare.
    filled: Vec<u8>,
    tiles: Vec<Group>,
    clusters: Vec<Group>,
}

impl Side {
    /// Each run of members starts a new tile. Also returns each run's tiles.
    fn new(
        runs: impl Iterator<Item = Vec<usize>>,
        group: impl Fn(usize) -> Group + Sync,
    ) -> (Self, Vec<Range<usize>>) {
        let (mut members, mut filled, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
        for run in runs {
            let start = filled.len();
            for tile in run.chunks(TILE) {
                members.extend((0..TILE).map(|slot| tile[slot.min(tile.len() - 1)]));
                filled.push(tile.len() as u8);
            }
            ranges.push(start..filled.len());
        }
        let around = |tile: &[usize]| {
            tile.iter().map(|&member| group(member)).fold(Group::EMPTY, Group::union)
        };
        let tiles: Vec<_> = members.par_chunks(TILE).map(around).collect();
        let clusters = tiles
            .chunks(CLUSTER)
            .map(|tiles| tiles.iter().copied().fold(Group::EMPTY, Group::union));
        (Self { members, filled, clusters: clusters.collect(), tiles }, ranges)
    }

    /// A tile's slots, without the spare ones.
    fn slots(&self, tile: usize) -> Range<usize> {
        tile * TILE..tile * TILE + usize::from(self.filled[tile])
    }

    /// The member in a slot, unless it is a spare.
    pub(super) fn member(&self, slot: usize) -> Option<usize> {
        self.slots(slot / TILE).contains(&slot).then(|| self.members[slot])
    }

    pub(super) fn extent(&self) -> Prism {
        self.clusters.iter().map(|cluster| cluster.extent).fold(Prism::EMPTY, Prism::union)
    }
}

pub(super) struct Plan {
    pub geometry: Geometry,
    /// In the order of their slots.
    pub positions: Vec<Station>,
    pub cells: Side,
    pub stations: Side,
    /// Counting the spare slots.
    pub pairs: u64,
    /// Tiles of cells, and tiles of stations that they act on.
    rectangles: Vec<[Range<usize>; 2]>,
    regimes: Regimes,
}

impl Plan {
    pub(super) fn new(interactions: Interactions, precision: Precision) -> Self {
        let Interactions { geometry, stations, fields, tolerance, blocks } = interactions;
        let solid = |cells: Range<usize>| -> Vec<usize> {
            cells.filter(|&cell| !geometry.prism(cell).sides().contains(&0.0)).collect()
        };
        let (sorted_cells, station_order, blocks) = match blocks {
            Some(blocks) => (None, (0..stations.len()).collect(), blocks),
            None => {
                let cells = solid(0..geometry.cell_count());
                let centres: Vec<Station> =
                    cells.iter().map(|&cell| geometry.prism(cell).centre().into()).collect();
                let sorted: Vec<_> =
                    spatial_order(&centres).into_iter().map(|at| cells[at]).collect();
                let all = Block {
                    cells: 0..sorted.len(),
                    stations: std::iter::once(0..stations.len()).collect(),
                };
                (Some(sorted), spatial_order(&stations), vec![all])
            }
        };

        let runs = || {
            blocks
                .iter()
                .enumerate()
                .flat_map(|(at, block)| block.stations.iter().map(move |run| (at, run)))
        };
        let pairs = runs().map(|(at, run)| blocks[at].cells.len() as u64 * run.len() as u64).sum();
        let order = Field::highest_order(&fields);
        let regimes =
            Regimes::new(precision, Components::of(&fields).len(), order, tolerance, pairs);
        let cell_group = |cell| {
            let prism = geometry.prism(cell);
            Group { extent: Prism::point(prism.centre()), reach: regimes.series_reach(&prism) }
        };
        let (cells, block_tiles) = match sorted_cells {
            Some(sorted) => Side::new([sorted].into_iter(), cell_group),
            None => Side::new(blocks.iter().map(|block| solid(block.cells.clone())), cell_group),
        };
        let positions = station_order.iter().map(|&station| stations[station]).collect();
        let (stations, _) =
            Side::new([station_order].into_iter(), |station| Group::point(&stations[station]));

        let rectangle = |(at, run): (usize, &Range<usize>)| {
            [block_tiles[at].clone(), run.start / TILE..run.end.div_ceil(TILE)]
        };
        let rectangles: Vec<_> = runs().map(rectangle).collect();
        let pairs =
            rectangles.iter().map(|[a, b]| (a.len() * TILE) as u64 * (b.len() * TILE) as u64).sum();
        Self { geometry, positions, cells, stations, pairs, rectangles, regimes }
    }

    /// The sources and the targets.
    pub(super) fn sides(&self, direction: Direction) -> [&Side; 2] {
        direction.orient([&self.cells, &self.stations])
    }

    /// Passes every dispatch of a product to `sink`. Targets come in pages of `page`.
    pub(super) fn dispatches(
        &self,
        device: &Device,
        cut: &Cut,
        page: usize,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let mut patches = BTreeMap::<Patch, Vec<[Range<usize>; 2]>>::new();
        for rectangle in &self.rectangles {
            let [sources, targets] = cut.pass.direction.orient(rectangle.clone());
            for (window, sources) in pieces(sources, cut.window / TILE) {
                for (at, targets) in pieces(targets.clone(), page / TILE) {
                    let patch = Patch { sources: window * cut.window, targets: at * page };
                    patches.entry(patch).or_default().push([sources.clone(), targets]);
                }
            }
        }

        let mut work = Vec::new();
        for (patch, rectangles) in patches {
            work.clear();
            for [sources, targets] in rectangles {
                work.extend(targets.map(|target| (target, sources.clone())));
            }
            work.sort_by_key(|&(target, _)| target);
            let kernels = &self.regimes.kernels;
            let mut sorter = Sorter {
                plan: self,
                direction: cut.pass.direction,
                patch,
                batches: kernels
                    .iter()
                    .map(|&kernel| Batch::new(device, cut, kernel, patch))
                    .collect(),
                lists: vec![Default::default(); kernels.len()],
            };
            for runs in work.chunk_by(|a, b| a.0 == b.0) {
                sorter.sort(runs[0].0, runs.iter().map(|(_, sources)| sources.clone()), sink)?;
            }
            sorter.batches.iter_mut().try_for_each(|batch| batch.flush(sink))?;
        }
        Ok(())
    }

    /// The cheapest series that serves a pair of tiles, or `MAX_TIERS`.
    #[inline]
    fn tier(&self, cells: usize, stations: usize) -> usize {
        let prisms = &self.cells.tiles[cells];
        match prisms.tier(&self.stations.tiles[stations]) {
            // The box around sparse stations is mostly empty, so try them one by one.
            MAX_TIERS => {
                let positions = self.positions[self.stations.slots(stations)].iter();
                positions.map(|station| prisms.tier(&Group::point(station))).fold(0, usize::max)
            }
            tier => tier,
        }
    }
}

/// Cuts a range at the multiples of `step`, and numbers each piece by the multiple that it follows.
fn pieces(range: Range<usize>, step: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    let numbers =
        if range.is_empty() { 0..0 } else { range.start / step..range.end.div_ceil(step) };
    numbers.map(move |number| {
        (number, range.start.max(number * step)..range.end.min((number + 1) * step))
    })
}

/// Sorts the pairs of one patch by kernel.
struct Sorter<'a> {
    plan: &'a Plan,
    direction: Direction,
    patch: Patch,
    batches: Vec<Batch>,
    /// For each kernel, the entries for each target of the current tile. A series uses the first.
    lists: Vec<[Vec<u32>; TILE]>,
}

impl Sorter<'_> {
    /// Gives one tile of targets its tasks, from the runs of source tiles that act on it.
    fn sort(
        &mut self,
        target: usize,
        runs: impl Iterator<Item = Range<usize>>,
        sink: &mut Sink<'_>,
    ) -> Result<()> {
        let [sources, targets] = self.plan.sides(self.direction);
        let (slots, first_tile) = (targets.slots(target), self.patch.sources / TILE);
        let mut distant = 0..0;
        for (cluster, tiles) in runs.flat_map(|run| pieces(run, CLUSTER)) {
            if tiles.len() >= CLUSTER / 4
                && sources.clusters[cluster].tier(&targets.tiles[target]) == 0
            {
                let tiles = tiles.start - first_tile..tiles.end - first_tile;
                if distant.end == tiles.start {
                    distant.end = tiles.end;
                } else {
                    self.batches[0].add_run(
                        slots.clone(),
                        std::mem::replace(&mut distant, tiles),
                        sink,
                    )?;
                }
                continue;
            }
            for source in tiles {
                let [cells, stations] = self.direction.orient([source, target]);
                match self.plan.tier(cells, stations) {
                    MAX_TIERS => self.sort_pairs(cells, stations),
                    tier => self.lists[tier][0].push((source - first_tile) as u32),
                }
            }
        }
        self.batches[0].add_run(slots.clone(), distant, sink)?;

        for (kernel, (batch, lists)) in self.batches.iter_mut().zip(&mut self.lists).enumerate() {
            for (slot, list) in slots.clone().zip(lists).filter(|(_, list)| !list.is_empty()) {
                let targets =
                    if kernel < self.plan.regimes.tiers { slots.clone() } else { slot..slot + 1 };
                batch.add_list(targets, list, sink)?;
                list.clear();
            }
        }
        Ok(())
    }

    /// Lists the pairs of two tiles that are too near for a series.
    fn sort_pairs(&mut self, cells: usize, stations: usize) {
        let plan = self.plan;
        for cell in plan.cells.slots(cells) {
            let prism = plan.geometry.prism(plan.cells.members[cell]);
            for station in plan.stations.slots(stations) {
                let (kernel, hint) = plan.regimes.near(&prism, plan.positions[station].position());
                let [source, target] = self.direction.orient([cell, station]);
                self.lists[kernel][target % TILE]
                    .push((source - self.patch.sources) as u32 | hint << 24);
            }
        }
    }
}
