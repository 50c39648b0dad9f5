//! Up to a thousand stations, laid out for vectors and small enough to stay in cache.

use std::ops::Range;

use crate::kernel::number::{LANES, Lanes};
use crate::{Prism, Station};

/// Stations in groups of one vector, and a box around each group.
#[derive(Default)]
pub(super) struct Tile {
    pub groups: Vec<[Lanes; 3]>,
    /// The low and high corners of the boxes, a vector of groups at a time.
    pub boxes: Vec<[[Lanes; 3]; 2]>,
    /// The diagonal of each group's box.
    pub widths: Vec<f64>,
}

impl Tile {
    /// The most groups in a tile.
    pub(super) const GROUPS: usize = 128;

    /// Takes these groups of `stations`. The last station repeats to fill the last group.
    pub(super) fn fill(&mut self, stations: &[Station], runs: &[Range<usize>]) {
        self.groups.clear();
        self.boxes.clear();
        self.widths.clear();
        for (index, group) in runs.iter().cloned().flatten().enumerate() {
            let (mut lanes, mut extent) = ([Lanes::default(); 3], Prism::EMPTY);
            for lane in 0..LANES {
                let position = stations[(group * LANES + lane).min(stations.len() - 1)].position();
                (0..3).for_each(|axis| lanes[axis].0[lane] = position[axis]);
                extent = extent.union(Prism::point(position));
            }
            self.groups.push(lanes);
            self.widths.push(extent.sides().iter().map(|side| side * side).sum::<f64>().sqrt());
            if index % LANES == 0 {
                self.boxes.push(Default::default());
            }
            for (corner, bound) in
                self.boxes[index / LANES].iter_mut().zip([extent.low, extent.high])
            {
                (0..3).for_each(|axis| corner[axis].0[index % LANES] = bound[axis]);
            }
        }
    }
}
