//! Level, evenly spaced points.

use crate::error::ensure;
use crate::{Result, Station};

/// The nodes of a grid at one height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StationGrid([f64; 6]);

impl StationGrid {
    /// From west, east, south, north, spacing and upward, in metres.
    pub fn new(grid: [f64; 6]) -> Result<Self> {
        let [west, east, south, north, spacing, _] = grid;
        ensure!(grid.iter().all(|value| value.is_finite()), "a grid takes finite numbers");
        ensure!(west <= east, "W ({west}) is greater than E ({east})");
        ensure!(south <= north, "S ({south}) is greater than N ({north})");
        ensure!(spacing > 0.0, "SPACING must be above 0");
        Ok(Self(grid))
    }

    /// The numbers of columns and rows.
    pub(crate) fn shape(&self) -> [f64; 2] {
        let [west, east, south, north, spacing, _] = self.0;
        // Rounding must not lose the last node.
        [east - west, north - south].map(|span| (span / spacing + 1e-6).floor() + 1.0)
    }

    /// From the south-west corner, as far as whole steps reach.
    pub(crate) fn stations(&self) -> Vec<Station> {
        let ([west, _, south, _, spacing, upward], [columns, rows]) = (self.0, self.shape());
        let mut stations = Vec::with_capacity((columns * rows) as usize);
        for row in 0..rows as usize {
            let northing = south + row as f64 * spacing;
            let eastings = (0..columns as usize).map(|column| west + column as f64 * spacing);
            stations.extend(eastings.map(|easting| Station::new(easting, northing, upward)));
        }
        stations
    }
}
