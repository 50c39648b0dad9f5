//! The division of a sum into panels: a run of cells by a tile of stations.
//!
//! It depends on the problem alone, and panels are added in order, so no result depends on the
//! number of threads.

use std::ops::Range;

use super::tile::Tile;
use crate::backend::Block;
use crate::kernel::number::LANES;

const _: () = assert!(Block::STATION_STEP.is_multiple_of(LANES));

/// Some cells, and the groups of stations that they act on.
#[derive(Clone)]
pub(super) struct Panel {
    pub cells: Range<usize>,
    pub groups: Vec<Range<usize>>,
}

impl Panel {
    pub(super) fn group_count(&self) -> usize {
        self.groups.iter().map(Range::len).sum()
    }

    pub(super) fn pairs(&self) -> u64 {
        (self.cells.len() * self.group_count() * LANES) as u64
    }
}

pub(super) enum Panels {
    /// Every pair. There can be very many panels, so they are not listed.
    All {
        cells: usize,
        groups: usize,
        run: usize,
    },
    Listed(Vec<Panel>),
}

/// The most cells in a panel: short sums keep rounding small and the threads level.
const LONGEST_RUN: usize = 2048;

impl Panels {
    pub(super) fn all(cells: usize, stations: usize) -> Self {
        let groups = stations.div_ceil(LANES);
        let run =
            (cells.saturating_mul(groups.div_ceil(Tile::GROUPS)) / 128).clamp(32, LONGEST_RUN);
        Self::All { cells, groups, run }
    }

    pub(super) fn of_blocks(blocks: Vec<Block>) -> Self {
        let mut panels = Vec::with_capacity(blocks.len());
        for block in blocks {
            let (mut tiles, mut room): (Vec<Vec<Range<usize>>>, _) = (Vec::new(), 0);
            for stations in block.stations {
                let mut groups = stations.start / LANES..stations.end.div_ceil(LANES);
                while !groups.is_empty() {
                    if room == 0 {
                        tiles.push(Vec::new());
                        room = Tile::GROUPS;
                    }
                    let taken = room.min(groups.len());
                    tiles.last_mut().expect("just pushed").push(groups.start..groups.start + taken);
                    (groups.start, room) = (groups.start + taken, room - taken);
                }
            }
            for start in block.cells.clone().step_by(LONGEST_RUN) {
                let cells = start..block.cells.end.min(start + LONGEST_RUN);
                panels.extend(
                    tiles
                        .iter()
                        .map(|groups| Panel { cells: cells.clone(), groups: groups.clone() }),
                );
            }
        }
        Self::Listed(panels)
    }

    pub(super) fn count(&self) -> usize {
        match self {
            Self::All { cells, groups, run } => {
                cells.div_ceil(*run) * groups.div_ceil(Tile::GROUPS)
            }
            Self::Listed(panels) => panels.len(),
        }
    }

    pub(super) fn pairs(&self) -> u64 {
        match self {
            Self::All { cells, groups, .. } => {
                (*cells as u64).saturating_mul((groups * LANES) as u64)
            }
            Self::Listed(panels) => panels.iter().map(Panel::pairs).sum(),
        }
    }

    pub(super) fn get(&self, index: usize) -> std::borrow::Cow<'_, Panel> {
        match *self {
            Self::All { cells, groups, run } => {
                let tiles = groups.div_ceil(Tile::GROUPS);
                let (cell, group) = (index / tiles * run, index % tiles * Tile::GROUPS);
                let tile = group..groups.min(group + Tile::GROUPS);
                std::borrow::Cow::Owned(Panel {
                    cells: cell..cells.min(cell + run),
                    groups: vec![tile],
                })
            }
            Self::Listed(ref panels) => std::borrow::Cow::Borrowed(&panels[index]),
        }
    }
}
