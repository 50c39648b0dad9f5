//! A sheet's cells in nested blocks, each with the range of its heights.

use rayon::prelude::*;

use crate::terrain::land::sheet::Sheet;
use crate::terrain::land::slab::{Cutting, Horizon};
use crate::terrain::map::sin_cos;
use crate::terrain::shape::{Interval, both, greater};

/// The cells along each side of a leaf. Smaller leaves save each station some quadrature, but there
/// are more blocks to set up.
const LEAF: usize = 8;

/// A leaf spans at most this many degrees, unless it is one cell.
const WIDEST_LEAF: f64 = 20.0;

/// Blocks of fewer cells are not worth another thread's while.
pub(super) const SERIAL_CELLS: usize = 1024;

pub(in crate::terrain) struct Block {
    pub(super) start: [usize; 2],
    pub(super) end: [usize; 2],
    /// The heights of each [`Horizon`], where it bounds some mass.
    pub(super) horizons: [Interval; 3],
    /// The most that any of them rises over half a cell.
    pub(super) rise: f64,
    /// Only those that show some ground.
    pub(super) children: Box<[Block]>,
}

impl Block {
    /// `None` if nothing of the sheet shows.
    pub fn root(sheet: &Sheet) -> Option<Self> {
        Self::new(sheet, [0; 2], sheet.cell_counts())
    }

    fn new(sheet: &Sheet, start: [usize; 2], end: [usize; 2]) -> Option<Self> {
        let mut block = Self {
            start,
            end,
            horizons: [Interval::EMPTY; 3],
            rise: 0.0,
            children: Box::default(),
        };
        let parts = block.parts(sheet);
        if parts.is_empty() {
            return block.measure(sheet).then_some(block);
        }
        let child = |&(start, end): &([usize; 2], [usize; 2])| Self::new(sheet, start, end);
        let children: Vec<Self> = match block.cell_count() {
            ..=SERIAL_CELLS => parts.iter().filter_map(child).collect(),
            _ => parts.par_iter().filter_map(child).collect(),
        };
        for child in &children {
            block.horizons = [0, 1, 2].map(|k| block.horizons[k].union(child.horizons[k]));
            block.rise = block.rise.max(child.rise);
        }
        block.children = children.into();
        (!block.children.is_empty()).then_some(block)
    }

    /// Halves the sides that are too long, unless that would make the block narrower on the ground.
    fn parts(&self, sheet: &Sheet) -> Vec<([usize; 2], [usize; 2])> {
        let (rectangle, in_degrees) =
            (sheet.rectangle(self.start, self.end), sheet.frame.is_in_degrees());
        let counts = [0, 1].map(|axis| self.end[axis] - self.start[axis]);
        let is_wide = rectangle.half().map(|half| in_degrees && 2.0 * half > WIDEST_LEAF);
        let is_long = [0, 1].map(|axis| counts[axis] > LEAF || (is_wide[axis] && counts[axis] > 1));
        let mut sides = rectangle.half();
        if in_degrees {
            sides[0] *= sin_cos(rectangle.side(1).distance(0.0)).1;
        }
        let stops = [0, 1].map(|axis| {
            let is_due = is_wide[axis] || !is_long[1 - axis] || sides[axis] > 0.6 * sides[1 - axis];
            let middle = match counts[axis] {
                ..=LEAF => counts[axis] / 2,
                count => count.div_ceil(LEAF) / 2 * LEAF,
            };
            let middle = if is_long[axis] && is_due { middle } else { 0 };
            [self.start[axis], self.start[axis] + middle, self.end[axis]]
        });
        let part = |part: usize| {
            let corner = |step: usize| [stops[0][part % 2 + step], stops[1][part / 2 + step]];
            (corner(0), corner(1))
        };
        let has_cells =
            |(start, end): &([usize; 2], [usize; 2])| start[0] < end[0] && start[1] < end[1];
        (0..4).map(part).filter(has_cells).filter(|_| is_long.contains(&true)).collect()
    }

    /// Finds a leaf's heights, and tells whether any of its ground shows.
    fn measure(&mut self, sheet: &Sheet) -> bool {
        let mut shows = false;
        // Offsets keep their precision, where coordinates of millions of metres would not.
        let origin = sheet.rectangle(self.start, self.end).centre();
        for cell in self.cells() {
            sheet.for_each_slab(cell, Cutting { origin, ..Cutting::default() }, |slab| {
                shows = true;
                if slab.has_mass() {
                    self.take_in(Horizon::Ground, slab.ground.survey(&slab.rectangle));
                    self.take_in(slab.horizon, slab.datum.survey(&slab.rectangle));
                }
            });
        }
        shows
    }

    #[inline]
    fn take_in(&mut self, horizon: Horizon, (range, rise): (Interval, [f64; 2])) {
        self.horizons[horizon as usize] = self.horizons[horizon as usize].union(range);
        self.rise = greater(self.rise, greater(rise[0], rise[1]));
    }

    pub(super) fn cell_count(&self) -> usize {
        (self.end[0] - self.start[0]) * (self.end[1] - self.start[1])
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (start, end) = (self.start, self.end);
        (start[1]..end[1]).flat_map(move |j| (start[0]..end[0]).map(move |i| [i, j]))
    }

    /// The largest half-side of a cell along each axis.
    pub(super) fn widest_cell(&self, sheet: &Sheet) -> [f64; 2] {
        both(|axis| {
            let edges = &sheet.axes[axis].edges[self.start[axis]..=self.end[axis]];
            edges.windows(2).map(|cell| 0.5 * (cell[1] - cell[0])).fold(0.0, greater)
        })
    }

    /// Empty if it has no mass.
    pub(super) fn heights(&self) -> Interval {
        self.horizons.into_iter().fold(Interval::EMPTY, Interval::union)
    }

    /// The heights over which each horizon is expanded. The ground and the base share theirs if
    /// they overlap, so that the errors of a thin layer's two faces cancel as their fields do.
    pub(super) fn bands(&self) -> [Interval; 3] {
        let [ground, base, sea] = self.horizons;
        if base.half() > 0.0 && ground.low <= base.high && base.low <= ground.high {
            return [ground.union(base), ground.union(base), sea];
        }
        self.horizons
    }
}
