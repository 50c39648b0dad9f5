//! Telling dry land below sea level from the sea.

use rayon::prelude::*;

use super::sample::Sampler;
use super::sheet::Sheet;
use crate::Station;
use crate::terrain::MappedGrid;

/// No dry land is deeper: the Dead Sea's shore is the lowest, at about 440 m below sea level.
const DEEPEST_LAND: f64 = 450.0;
/// A basin that leaves the grids may be the sea, behind a dyke too narrow for them. It is dry only
/// if stations stand at this share of its greatest depth.
const SURVEYED_DEPTH: f64 = 0.25;
/// A station is on the floor if it lies deeper than this share of the basin's depth there. Above
/// that it is afloat, if the basin there is deeper than a coarse grid's error near a shore.
const FLOOR_SHARE: f64 = 0.5;
const SHALLOWS: f64 = 30.0;

/// What is known of a connected area below the sea's level.
#[derive(Clone, Default)]
struct Basin {
    depth: f64,
    is_open: bool,
    deepest_station: f64,
    on_floor: usize,
    afloat: usize,
    /// Sampled nodes that a coarser grid has as wet, and as dry.
    votes: [usize; 2],
}

impl Basin {
    fn is_dry(&self) -> bool {
        let is_surveyed =
            self.depth <= DEEPEST_LAND && self.deepest_station >= SURVEYED_DEPTH * self.depth;
        let is_land = self.on_floor > self.afloat && self.deepest_station <= DEEPEST_LAND;
        match self.votes {
            [0, 0] => is_land && (!self.is_open || is_surveyed),
            [wet, dry] => dry > wet || (is_land && !self.is_open),
        }
    }
}

/// Marks as dry the nodes where `mask` is over a half.
pub(in crate::terrain) fn drain_masked(sheet: &mut Sheet, mask: &MappedGrid) {
    let sampler = Sampler::new(mask, sheet.frame.earth);
    let is_dry = |node: usize| {
        sheet.depth(node) > 0.0
            && sampler.at(&sheet.frame, sheet.node_point(node)).is_some_and(|value| value > 0.5)
    };
    sheet.is_dry = (0..sheet.node_count()).into_par_iter().map(is_dry).collect();
}

/// Marks as dry the basins on whose floor stations stand. Their heights include the geoid's.
pub(in crate::terrain) fn drain_surveyed(sheets: &mut [Sheet], stations: &[Station]) {
    // A coarser grid sees more of a basin, so it decides first.
    for index in (0..sheets.len()).rev() {
        let (sheet, coarser) = (&sheets[index], &sheets[index + 1..]);
        let sounding = |station: &Station| {
            let point = sheet.frame.locate([station.easting, station.northing])?;
            let node = sheet.node_at(point).filter(|&node| sheet.depth(node) > 0.0)?;
            Some((node, sheet.ground.at(node) + sheet.depth(node) - station.upward))
        };
        let soundings: Vec<_> = stations.iter().filter_map(sounding).collect();
        let is_on_floor = |&(node, depth): &(usize, f64)| depth > FLOOR_SHARE * sheet.depth(node);
        if !soundings.iter().any(is_on_floor) && coarser.iter().all(|sheet| sheet.is_dry.is_empty())
        {
            continue;
        }
        let (labels, mut basins) = label(sheet, coarser);
        for sounding @ &(node, depth) in &soundings {
            let basin = &mut basins[labels[node] as usize];
            if is_on_floor(sounding) {
                basin.on_floor += 1;
                basin.deepest_station = basin.deepest_station.max(depth);
            } else if sheet.depth(node) > SHALLOWS && depth > -SHALLOWS {
                basin.afloat += 1;
            }
        }
        let is_dry: Vec<bool> = basins.iter().map(Basin::is_dry).collect();
        if is_dry.contains(&true) {
            sheets[index].is_dry = labels.iter().map(|&label| is_dry[label as usize]).collect();
        }
    }
}

/// The basin of each node. Number 0 stands for the ground above the sea.
fn label(sheet: &Sheet, coarser: &[Sheet]) -> (Vec<u32>, Vec<Basin>) {
    /// Changing maps is slow, and a basin is all wet or all dry.
    const VOTE_EVERY: usize = 16;
    let (mut labels, mut basins) = (vec![0; sheet.node_count()], vec![Basin::default()]);
    let mut front = std::collections::VecDeque::new();
    for seed in 0..labels.len() {
        if labels[seed] != 0 || sheet.depth(seed) <= 0.0 || sheet.depth(seed).is_nan() {
            continue;
        }
        let (mut basin, mut size) = (Basin::default(), 0);
        labels[seed] = basins.len() as u32;
        front.push_back(seed);
        while let Some(node) = front.pop_front() {
            basin.depth = basin.depth.max(sheet.depth(node));
            let mut known = 0;
            for next in sheet.around(node, 1).filter(|&next| !sheet.depth(next).is_nan()) {
                known += 1;
                if labels[next] == 0 && sheet.depth(next) > 0.0 {
                    labels[next] = labels[seed];
                    front.push_back(next);
                }
            }
            basin.is_open |= known < 9;
            let verdict = |other: &Sheet| {
                let there =
                    other.node_at(other.frame.take_from(&sheet.frame, sheet.node_point(node))?)?;
                (other.depth(there) > 0.0).then(|| other.is_dry.get(there) == Some(&true))
            };
            if size % VOTE_EVERY == 0
                && let Some(is_dry) = coarser.iter().find_map(verdict)
            {
                basin.votes[usize::from(is_dry)] += 1;
            }
            size += 1;
        }
        basins.push(basin);
    }
    (labels, basins)
}
