//! Terrain as a layer of columns.

use super::{Grid, Prism, check_coordinate};
use crate::Result;
use crate::error::ensure;

/// One column for each node of a grid, between a reference level and the grid's surface.
///
/// Each node is the centre of its column. A hole gives a column of no volume.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub(crate) edges: [Vec<f64>; 2],
    pub(crate) surface: Vec<f64>,
    pub(crate) reference: f64,
}

impl Layer {
    /// From heights in metres on a grid of at least 2 × 2 nodes.
    pub fn new(surface: Grid, reference: f64) -> Result<Self> {
        check_coordinate("the reference level", reference)?;
        let mut heights = surface.values.iter().filter(|height| !height.is_nan());
        heights.try_for_each(|&height| check_coordinate("a height", height))?;
        let edges = [midway(&surface.easting)?, midway(&surface.northing)?];
        Ok(Self { edges, surface: surface.values, reference })
    }

    /// Each column's density contrast: `rock(column)` above the reference, `water` minus it below.
    pub fn contrast(&self, rock: impl Fn(usize) -> f64, water: f64) -> Vec<f64> {
        let contrast = |(column, &height): (usize, &f64)| match height {
            _ if height.is_nan() => 0.0,
            _ if height < self.reference => water - rock(column),
            _ => rock(column),
        };
        self.surface.iter().enumerate().map(contrast).collect()
    }

    /// The top of the column under a point: the highest, where columns meet. `None` off the
    /// terrain and over a hole.
    pub fn surface_at(&self, easting: f64, northing: f64) -> Option<f64> {
        let touching = |edges: &[f64], at: f64| {
            let first = edges.partition_point(|&edge| edge < at).saturating_sub(1);
            first..edges.partition_point(|&edge| edge <= at).min(edges.len() - 1)
        };
        let [east, north] = &self.edges;
        let row = |j: usize| &self.surface[j * (east.len() - 1)..][touching(east, easting)];
        let heights = touching(north, northing).flat_map(row).copied();
        heights.filter(|height| !height.is_nan()).reduce(f64::max)
    }

    #[inline]
    pub(crate) fn prism(&self, column: usize) -> Prism {
        let [east, north] = &self.edges;
        let (i, j) = (column % (east.len() - 1), column / (east.len() - 1));
        // `min` and `max` ignore NaN, so a hole collapses onto the reference.
        let height = self.surface[column];
        Prism {
            low: [east[i], north[j], height.min(self.reference)],
            high: [east[i + 1], north[j + 1], height.max(self.reference)],
        }
    }
}

/// The boundaries of cells centred on `nodes`.
fn midway(nodes: &[f64]) -> Result<Vec<f64>> {
    let count = nodes.len();
    ensure!(count >= 2, "a terrain grid needs at least 2 × 2 nodes");
    let first = nodes[0] - 0.5 * (nodes[1] - nodes[0]);
    let last = nodes[count - 1] + 0.5 * (nodes[count - 1] - nodes[count - 2]);
    let inner = nodes.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    Ok([first].into_iter().chain(inner).chain([last]).collect())
}
