//! Values on the nodes of a horizontal grid.

use super::check_coordinate;
use crate::Result;
use crate::error::ensure;

/// Values on a horizontal grid, east running fastest and rows from the south. NaN is a hole.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub(crate) easting: Vec<f64>,
    pub(crate) northing: Vec<f64>,
    pub(crate) values: Vec<f64>,
}

impl Grid {
    /// From the rising coordinates of the columns and rows, and a value for each node.
    pub fn new(easting: Vec<f64>, northing: Vec<f64>, values: Vec<f64>) -> Result<Self> {
        for (nodes, axis) in [(&easting, "easting"), (&northing, "northing")] {
            ensure!(!nodes.is_empty(), "the grid has no nodes along {axis}");
            nodes.iter().try_for_each(|&node| check_coordinate(axis, node))?;
            ensure!(nodes.is_sorted_by(|a, b| a < b), "the grid's {axis} must rise");
        }
        let (columns, rows) = (easting.len(), northing.len());
        ensure!(
            columns.checked_mul(rows) == Some(values.len()),
            "a {columns} × {rows} grid cannot hold {} values",
            values.len()
        );
        ensure!(!values.iter().any(|value| value.is_infinite()), "the grid has an infinite value");
        Ok(Self { easting, northing, values })
    }

    /// The columns' coordinates.
    pub fn easting(&self) -> &[f64] {
        &self.easting
    }

    /// The rows' coordinates.
    pub fn northing(&self) -> &[f64] {
        &self.northing
    }

    /// The values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}
