//! The sum over every pair: by a series where groups are far apart, or all from stored entries.

use std::sync::Arc;

use rayon::prelude::*;

use super::array::pieces;
use super::cells::Members;
use super::cost;
use super::device::Buffer;
use super::frame::{Frame, GROUP, Gpu, unit_for};
use super::groups::{Group, add_series, grouped_order, near_blocks};
use super::near::{Near, Sides, within};
use super::numbers::BodyRecord;
use super::pairs::{Far, Pairs, Sources, store};
use super::shader::{Direction, Shader};
use super::stream::{Scratch, Stream};
use super::sum::{Page, Sum};
use super::tasks::{Operands, Tasks};
use crate::backend::{Block, Interactions};
use crate::error::ensure;
use crate::{Geometry, Monitor, Result, Station};

/// With fewer pairs than this, the series saves less time than it takes to compile.
const FEWEST_FOR_SERIES: usize = 1 << 16;

pub(super) struct Series {
    /// Of cells, and of stations.
    groups: [Arc<[Group]>; 2],
    station_count: usize,
}

impl Far for Series {
    fn add(
        &self,
        stream: &mut Stream<'_>,
        sides: Sides<'_>,
        direction: Direction,
        [weights, sums]: [&Buffer; 2],
    ) -> Result<()> {
        let Sides { frame, cells, stations } = sides;
        let records =
            stream.scratch(Scratch::Records, frame.room(cells.count) * size_of::<BodyRecord>())?;
        let buffers = [("slots", &cells.slots), ("planes", &cells.planes), ("records", &records)];
        stream.launch(
            &frame.program(Shader::Unpack),
            &buffers,
            &cells.shape,
            0..cells.padded(),
            60.0 * cost::WORD,
        )?;

        let [sources, targets] = direction.orient([&records, stations]);
        let counts = direction.orient([cells.count, self.station_count]);
        let tasks = Tasks::new(
            frame,
            &frame.regimes.tiers,
            direction,
            Operands { sources, targets, weights, sums },
            counts,
        );
        add_series(
            stream,
            tasks,
            direction.orient(self.groups.each_ref().map(|groups| &groups[..])),
        )
    }

    fn operations(&self, frame: &Frame) -> f64 {
        let pairs: f64 = self.groups.iter().map(|groups| (groups.len() * GROUP) as f64).product();
        pairs * frame.costs.pair(frame.regimes.tiers[0], frame.components.len())
    }
}

pub(super) fn frame(gpu: &Gpu, all: &Interactions) -> Result<Arc<Frame>> {
    let Interactions { geometry, stations, fields, tolerance, .. } = all;
    let count = geometry.cell_count();
    ensure!(count.max(stations.len()) < 1 << 32, "a GPU takes fewer than 2³² cells and stations");
    let unit = unit_for(count, |cell| geometry.prism(cell), Station::extent(stations));
    Frame::new(gpu, unit, fields, *tolerance, &[])
}

/// Every pair of so many cells and stations.
pub(super) fn whole_block(cells: usize, stations: usize) -> Vec<Block> {
    vec![Block { cells: 0..cells, stations: std::iter::once(0..stations).collect() }]
}

/// With `stored_bytes` for entries, every pair counts as near.
pub(super) fn prepare(
    gpu: &Gpu,
    all: Interactions,
    stored_bytes: f64,
    monitor: &dyn Monitor,
) -> Result<Sum<Pairs<Series>>> {
    let frame = frame(gpu, &all)?;
    let Interactions { geometry, stations, blocks, .. } = all;
    let count = geometry.cell_count();
    let has_series =
        blocks.is_none() && stored_bytes == 0.0 && count * stations.len() >= FEWEST_FOR_SERIES;
    let mut cells: Vec<_> = (0..count as u32).collect();
    let mut order: Vec<_> = (0..stations.len()).collect();
    if blocks.is_none() && !stations.is_empty() {
        let origin = stations[0].position();
        cells = cells
            .into_par_iter()
            .filter(|&cell| geometry.prism(cell as usize).volume() > 0.0)
            .collect();
        let centres = cells.par_iter().map(|&cell| geometry.prism(cell as usize).centre());
        cells = grouped_order(centres, origin).into_iter().map(|at| cells[at as usize]).collect();
        let positions = stations.par_iter().map(Station::position);
        order = grouped_order(positions, origin).into_iter().map(|at| at as usize).collect();
    }
    let blocks = blocks.unwrap_or_else(|| whole_block(cells.len(), stations.len()));
    let layout = Layout { geometry: &geometry, cells: &cells, stations: &stations, order: &order };
    let mut pages = layout.pages(&frame, (!has_series).then_some(&blocks))?;
    store(&frame, &mut pages, stored_bytes, monitor)?;
    Ok(Sum::new(frame, gpu.precision, pages))
}

/// Cells and stations in the order of their slots.
pub(super) struct Layout<'a> {
    pub geometry: &'a Geometry,
    pub cells: &'a [u32],
    pub stations: &'a [Station],
    pub order: &'a [usize],
}

impl Layout<'_> {
    /// Of the pairs in `blocks`, or without those of all pairs, with a series where it serves.
    pub(super) fn pages(
        &self,
        frame: &Arc<Frame>,
        blocks: Option<&[Block]>,
    ) -> Result<Vec<Page<Pairs<Series>>>> {
        let mut sources = Vec::new();
        for (_, range) in pieces(0..self.cells.len(), frame.cell_page()) {
            let cells = &self.cells[range.clone()];
            // A list is then read out of order only once.
            let prism = |&cell: &u32| self.geometry.prism(cell as usize);
            let listed = (!self.geometry.is_joined())
                .then(|| cells.par_iter().map(prism).collect::<Vec<_>>());
            let members = Members { geometry: self.geometry, cells, pieces: listed.as_deref() };
            let groups =
                if blocks.is_none() { Group::of_cells(frame, members) } else { Vec::new() };
            sources.push((range, Sources::new(frame, members)?, Arc::<[Group]>::from(groups)));
        }
        let page = |(_, range): (usize, std::ops::Range<usize>)| {
            let members = self.order[range.clone()].to_vec();
            let positions: Vec<_> = members.iter().map(|&station| self.stations[station]).collect();
            let (stations, targets) =
                (frame.stations(&positions)?, Arc::<[Group]>::from(Group::of_stations(&positions)));
            let mut parts = Vec::new();
            for (cells, sources, groups) in &sources {
                let near = match blocks {
                    Some(blocks) => within(blocks, cells, &range),
                    None => near_blocks([groups, &targets], [cells.len(), range.len()]),
                };
                let series = || Series {
                    groups: [groups, &targets].map(Arc::clone),
                    station_count: range.len(),
                };
                if blocks.is_none() || !near.is_empty() {
                    parts.push(Pairs {
                        frame: Arc::clone(frame),
                        sources: Arc::clone(sources),
                        stations: stations.clone(),
                        near: Near::new(frame, near)?,
                        far: blocks.is_none().then(series),
                    });
                }
            }
            Ok(Page { members, parts })
        };
        pieces(0..self.order.len(), frame.station_page()).map(page).collect()
    }
}
