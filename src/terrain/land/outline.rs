//! Where the ground of a grid ends, and how far from a station that of all grids does.

use rayon::prelude::*;

use super::axis::Kind;
use super::sheet::Sheet;
use crate::terrain::map::{Point, distance, dot, minus};

/// A straight stretch of a sheet's outline, along the border between two rows or columns of nodes.
pub(super) struct Run {
    /// The axis that it runs along.
    axis: usize,
    /// Which of the other axis's borders it lies on.
    border: usize,
    nodes: std::ops::Range<usize>,
    /// +1 if the ground ends toward rising coordinates, and −1 otherwise.
    outward: f64,
}

impl Run {
    pub fn ends(&self, sheet: &Sheet) -> [[f64; 2]; 2] {
        [self.nodes.start, self.nodes.end].map(|node| self.point(sheet, node))
    }

    fn point(&self, sheet: &Sheet, node: usize) -> [f64; 2] {
        let mut point = [sheet.axes[1 - self.axis].borders[self.border]; 2];
        point[self.axis] = sheet.axes[self.axis].borders[node];
        point
    }
}

/// The sheet's outer edge and the rims of its holes.
pub(super) fn runs(sheet: &Sheet) -> Vec<Run> {
    let on_border = |axis: usize, border: usize| {
        let (along, across) = (&sheet.axes[axis], &sheet.axes[1 - axis]);
        let is_pole = across.kind == Kind::Latitude && across.borders[border].abs() == 90.0;
        let is_repeat = across.is_round() && border == across.nodes.len();
        let lines = [across.neighbour(border, -1), across.neighbour(border, 0)];
        let mut runs: Vec<Run> = Vec::new();
        for node in 0..if is_pole || is_repeat { 0 } else { along.nodes.len() } {
            let index =
                |line| if axis == 0 { sheet.node(node, line) } else { sheet.node(line, node) };
            let [before, after] =
                lines.map(|line| line.is_some_and(|line| !sheet.ground.at(index(line)).is_nan()));
            let outward = if before { 1.0 } else { -1.0 };
            match runs.last_mut() {
                _ if before == after => {}
                Some(run) if run.nodes.end == node && run.outward == outward => run.nodes.end += 1,
                _ => runs.push(Run { axis, border, nodes: node..node + 1, outward }),
            }
        }
        runs
    };
    let along = |axis: usize| {
        let borders = (0..sheet.axes[1 - axis].borders.len()).into_par_iter();
        borders.flat_map_iter(move |border| on_border(axis, border))
    };
    along(0).chain(along(1)).collect()
}

/// The edge of all the ground that is known, as sides of cells.
pub(in crate::terrain) struct Brink {
    sides: Vec<[Point; 2]>,
    /// The centre and radius of a ball around each batch of sides.
    balls: Vec<(Point, f64)>,
}

impl Brink {
    const BATCH: usize = 64;

    pub fn of(sheets: &[Sheet]) -> Self {
        let mut sides = Vec::new();
        for (index, sheet) in sheets.iter().enumerate() {
            let open_side = |run: &Run, node: usize| {
                let [from, to] = [node, node + 1].map(|node| run.point(sheet, node));
                let mut beyond = [0, 1].map(|axis| 0.5 * (from[axis] + to[axis]));
                beyond[1 - run.axis] += run.outward * 1e-3 * sheet.spacing / sheet.frame.unit();
                let mut others = sheets.iter().enumerate().filter(|&(other, _)| other != index);
                if others.any(|(_, other)| other.covers(&sheet.frame, beyond)) {
                    return None;
                }
                Some([sheet.frame.foot(from)?, sheet.frame.foot(to)?])
            };
            let (runs, open_side) = (runs(sheet), &open_side);
            sides.par_extend(runs.par_iter().flat_map_iter(|run| {
                run.nodes.clone().filter_map(move |node| open_side(run, node))
            }));
        }
        let ball = |batch: &[[Point; 2]]| {
            let centre = batch[batch.len() / 2][0];
            (centre, batch.iter().flatten().map(|&end| distance(end, centre)).fold(0.0, f64::max))
        };
        Self { balls: sides.chunks(Self::BATCH).map(ball).collect(), sides }
    }

    /// The straight distance from a foot to the nearest side, or `limit` if that is less.
    pub fn distance(&self, foot: Point, limit: f64) -> f64 {
        let to_centres = self.balls.iter().map(|&(centre, _)| distance(foot, centre));
        let mut nearest = to_centres.fold(limit, f64::min);
        for (&(centre, radius), batch) in self.balls.iter().zip(self.sides.chunks(Self::BATCH)) {
            if distance(foot, centre) - radius < nearest {
                nearest = batch.iter().map(|side| to_side(foot, side)).fold(nearest, f64::min);
            }
        }
        nearest
    }
}

fn to_side(point: Point, &[from, to]: &[Point; 2]) -> f64 {
    let (side, offset) = (minus(to, from), minus(point, from));
    let share = (dot(side, offset) / dot(side, side).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    distance(offset, side.map(|along| share * along))
}
