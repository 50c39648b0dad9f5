//! The direct sum's coarse choice of regime: by groups of cells and of stations, and by whole
//! stretches of groups where it can.
//!
//! The regime depends on the two groups alone, so the adjoint is the transpose of the forward product.

use std::ops::Range;

use rayon::prelude::*;

use super::cells::Members;
use super::frame::{Frame, GROUP};
use super::regime::MAX_TIERS;
use super::stream::Stream;
use super::tasks::{Task, Tasks};
use crate::backend::Block;
use crate::{Prism, Result, Station};

/// Neighbouring prisms or stations.
#[derive(Clone, Copy)]
pub(super) struct Group {
    /// The box around the centres.
    extent: Prism,
    /// The squared distance from it at which each series serves. Zero for stations.
    reach: [f64; MAX_TIERS],
}

impl Group {
    const EMPTY: Self = Self { extent: Prism::EMPTY, reach: [0.0; MAX_TIERS] };

    fn around(groups: impl IntoIterator<Item = Self>) -> Self {
        groups.into_iter().fold(Self::EMPTY, |all, one| Self {
            extent: all.extent.union(one.extent),
            reach: std::array::from_fn(|tier| all.reach[tier].max(one.reach[tier])),
        })
    }

    pub(super) fn of_stations(stations: &[Station]) -> Vec<Self> {
        stations
            .chunks(GROUP)
            .map(|some| Self { extent: Station::extent(some), ..Self::EMPTY })
            .collect()
    }

    pub(super) fn of_cells(frame: &Frame, members: Members<'_>) -> Vec<Self> {
        let one = |slot| {
            let prism = members.prism(slot);
            Self { extent: Prism::point(prism.centre()), reach: frame.regimes.series_reach(&prism) }
        };
        let count = members.cells.len();
        let group = |first: usize| Self::around((first..count.min(first + GROUP)).map(one));
        (0..count).into_par_iter().step_by(GROUP).map(group).collect()
    }

    /// The cheapest series that serves every pair, or `MAX_TIERS`. One group is of stations.
    #[inline]
    fn tier(&self, other: &Self) -> usize {
        let square = self.extent.squared_gap(&other.extent, 3);
        (0..MAX_TIERS).take_while(|&tier| square < self.reach[tier] + other.reach[tier]).count()
    }
}

/// The pairs of groups that no series serves, for pages of so many cells and stations.
pub(super) fn near_blocks([cells, stations]: [&[Group]; 2], counts: [usize; 2]) -> Vec<Block> {
    /// The groups of cells that first try each group of stations together.
    const STRETCH: usize = 16;
    let slots = |group: usize, side: usize| group * GROUP..counts[side].min((group + 1) * GROUP);
    let of_stretch = |(number, groups): (usize, &[Group])| {
        let whole = Group::around(groups.iter().copied());
        let close: Vec<_> =
            (0..stations.len()).filter(|&at| whole.tier(&stations[at]) == MAX_TIERS).collect();
        let block = |(group, index): (&Group, usize)| {
            let mut runs: Vec<Range<usize>> = Vec::new();
            for run in close
                .iter()
                .filter(|&&at| group.tier(&stations[at]) == MAX_TIERS)
                .map(|&at| slots(at, 1))
            {
                match runs.last_mut() {
                    Some(last) if last.end == run.start => last.end = run.end,
                    _ => runs.push(run),
                }
            }
            (!runs.is_empty()).then(|| Block { cells: slots(index, 0), stations: runs })
        };
        groups.iter().zip(number * STRETCH..).filter_map(block).collect::<Vec<_>>()
    };
    cells.par_chunks(STRETCH).enumerate().flat_map_iter(of_stretch).collect()
}

/// Runs the series on all the other pairs. The lists are made on all threads while the device works.
pub(super) fn add_series(
    stream: &mut Stream<'_>,
    mut tasks: Tasks<'_>,
    [sources, targets]: [&[Group]; 2],
) -> Result<()> {
    /// About the tasks that are listed at a time.
    const WAVE: usize = 1 << 16;
    let length = tasks.stretch / GROUP;
    let of_stretch = |first: usize| {
        let groups = &sources[first..sources.len().min(first + length)];
        let whole = Group::around(groups.iter().copied());
        let (mut wholes, mut list) = (Vec::with_capacity(targets.len()), Vec::<Task>::new());
        for (target, group) in (0..).step_by(GROUP).zip(targets) {
            if whole.tier(group) == 0 {
                wholes.push(Task {
                    rule: 0,
                    target,
                    sources: first * GROUP..(first + groups.len()) * GROUP,
                });
                continue;
            }
            for (start, source) in (first * GROUP..).step_by(GROUP).zip(groups) {
                match (source.tier(group), list.last_mut()) {
                    (MAX_TIERS, _) => {}
                    (rule, Some(last))
                        if (last.rule, last.target, last.sources.end) == (rule, target, start) =>
                    {
                        last.sources.end += GROUP;
                    }
                    (rule, _) => list.push(Task { rule, target, sources: start..start + GROUP }),
                }
            }
        }
        // Neighbouring invocations then take equally long.
        list.sort_unstable_by_key(|task| (task.rule, task.sources.len()));
        wholes.extend(list);
        wholes
    };
    let starts: Vec<_> = (0..sources.len()).step_by(length).collect();
    for wave in starts.chunks(WAVE.div_ceil(targets.len()).max(rayon::current_num_threads())) {
        let lists: Vec<_> = wave.par_iter().map(|&first| of_stretch(first)).collect();
        lists.into_iter().flatten().try_for_each(|task| tasks.push(stream, task))?;
    }
    tasks.flush(stream)
}

/// The numbers of `points`, in an order that makes each group of them compact.
pub(super) fn grouped_order(
    points: impl IndexedParallelIterator<Item = [f64; 3]>,
    origin: [f64; 3],
) -> Vec<u32> {
    // Only speed depends on the order, so f32 will do, and halves what is moved.
    let local = |(index, point): (usize, [f64; 3])| {
        (std::array::from_fn(|axis| (point[axis] - origin[axis]) as f32), index as u32)
    };
    let mut points: Vec<_> = points.enumerate().map(local).collect();
    halve(&mut points);
    points.into_iter().map(|(_, index)| index).collect()
}

fn halve(points: &mut [([f32; 3], u32)]) {
    if points.len() <= GROUP {
        return;
    }
    let (mut low, mut high) = (points[0].0, points[0].0);
    // A sample tells the longest side well enough, and an odd step keeps it off a mesh's rows.
    for (point, _) in points.iter().step_by((points.len() / 128) | 1) {
        (0..3).for_each(|axis| {
            (low[axis], high[axis]) = (low[axis].min(point[axis]), high[axis].max(point[axis]))
        });
    }
    let axis = Prism { low: low.map(f64::from), high: high.map(f64::from) }.longest_axis();
    let middle = points.len().div_ceil(GROUP).div_ceil(2) * GROUP;
    points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = points.split_at_mut(middle);
    if middle > 1 << 12 {
        rayon::join(|| halve(first), || halve(second));
    } else {
        [first, second].into_iter().for_each(halve);
    }
}
