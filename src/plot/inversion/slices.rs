//! Level slices and upright sections through either kind of mesh.

use rayon::prelude::*;

use crate::plot::{Map, number};
use crate::{Mesh, Prism, Station};

/// The part of a mesh that is worth showing: under the survey, and down to where it can see.
pub(super) struct Window<'a> {
    mesh: &'a Mesh,
    pub bounds: Prism,
}

impl<'a> Window<'a> {
    const MOST_PIXELS: usize = 600;

    /// `density` tells where the air is.
    pub(super) fn new(mesh: &'a Mesh, stations: &[Station], density: &[f64]) -> Self {
        let (survey, whole) = (Station::extent(stations), mesh.extent());
        let rock = (0..density.len()).into_par_iter().filter(|&cell| !density[cell].is_nan());
        let top = rock.map(|cell| mesh.prism(cell).high[2]).reduce(|| whole.low[2], f64::max);
        let span = survey.sides()[survey.longest_axis()];
        let mut bounds = whole;
        for axis in 0..2 {
            let margin = (0.1 * span).max(0.25 * span - 0.5 * survey.sides()[axis]);
            let low = whole.low[axis].max(survey.low[axis] - margin);
            let high = whole.high[axis].min(survey.high[axis] + margin);
            if low < high {
                (bounds.low[axis], bounds.high[axis]) = (low, high);
            }
        }
        bounds.high[2] = top;
        if span > 0.0 {
            bounds.low[2] = whole.low[2].max(survey.low[2].min(top) - 0.6 * span);
        }
        Self { mesh, bounds }
    }

    /// The cells that reach into the window, with their bounds.
    pub(super) fn cells(&self) -> impl ParallelIterator<Item = (usize, Prism)> {
        let Prism { low, high } = self.bounds;
        let cells = (0..self.mesh.cell_count()).into_par_iter().map(|c| (c, self.mesh.prism(c)));
        cells
            .filter(move |(_, cell)| (0..3).all(|k| cell.low[k] < high[k] && cell.high[k] > low[k]))
    }

    /// The plane across `axis` at the coordinate `at`.
    pub(super) fn cut(&self, values: &[f64], axis: usize, at: f64) -> Map {
        const NAMES: [&str; 3] = ["Easting", "Northing", "Upward"];
        let shown = [[1, 2], [0, 2], [0, 1]][axis];
        let is_cut = |(_, cell): &(usize, Prism)| (cell.low[axis]..cell.high[axis]).contains(&at);
        let cells: Vec<_> = self.cells().filter(is_cut).collect();
        let [x, y] = shown.map(|axis| self.edges(&cells, axis));
        let middles =
            [&x, &y].map(|e| e.windows(2).map(|e| 0.5 * (e[0] + e[1])).collect::<Vec<_>>());
        let mut pixels = vec![f64::NAN; middles[0].len() * middles[1].len()];
        for (cell, prism) in cells {
            let [columns, rows] = [0, 1].map(|k| {
                let before = |edge: f64| middles[k].partition_point(|&middle| middle < edge);
                before(prism.low[shown[k]])..before(prism.high[shown[k]])
            });
            rows.for_each(|row| {
                pixels[row * middles[0].len()..][columns.clone()].fill(values[cell])
            });
        }
        let [across, up] = shown.map(|axis| format!("{} (m)", NAMES[axis]));
        let place = if at.abs() < 100.0 { number(at, 3) } else { format!("{at:.0}") };
        Map::cells(&x, &y, pixels).axes(&across, &up).title(&format!("{} {place} m", NAMES[axis]))
    }

    /// The cells' own edges within the window, or even ones if those are too many.
    fn edges(&self, cells: &[(usize, Prism)], axis: usize) -> Vec<f64> {
        let (low, high) = (self.bounds.low[axis], self.bounds.high[axis]);
        let inner = cells.iter().map(|(_, cell)| cell.low[axis]).filter(|&edge| edge > low);
        let mut edges: Vec<f64> = inner.chain([low, high]).collect();
        edges.sort_unstable_by(f64::total_cmp);
        edges.dedup();
        if edges.len() <= Self::MOST_PIXELS {
            return edges;
        }
        let even = |index: usize| low + (high - low) * index as f64 / Self::MOST_PIXELS as f64;
        (0..=Self::MOST_PIXELS).map(even).collect()
    }
}
