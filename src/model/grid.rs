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

    /// The easting and northing of each node, in the order of the values.
    pub(crate) fn nodes(&self) -> impl Iterator<Item = [f64; 2]> {
        self.northing.iter().flat_map(|&y| self.easting.iter().map(move |&x| [x, y]))
    }

    /// The bilinear value at a point. Each node stands for the cell around it, so the result is
    /// NaN in a hole's cell, and `None` beyond the outer cells.
    pub(crate) fn value_at(&self, easting: f64, northing: f64) -> Option<f64> {
        let (columns, rows) =
            (weights(&self.easting, easting)?, weights(&self.northing, northing)?);
        let value = |i: usize, j: usize| self.values[j * self.easting.len() + i];
        let nearest = value(columns[0].0, rows[0].0);
        let (mut sum, mut total) = (0.0, 0.0);
        for ((i, across), (j, along)) in
            rows.iter().flat_map(|&row| columns.map(|column| (column, row)))
        {
            if !value(i, j).is_nan() {
                sum += across * along * (value(i, j) - nearest);
                total += across * along;
            }
        }
        Some(nearest + sum / total)
    }
}

/// The two nodes around `at` with their linear weights, the nearer first.
fn weights(nodes: &[f64], at: f64) -> Option<[(usize, f64); 2]> {
    let high = nodes.partition_point(|&node| node < at).max(1).min(nodes.len() - 1);
    let low = high.saturating_sub(1);
    let part = if at == nodes[low] { 0.0 } else { (at - nodes[low]) / (nodes[high] - nodes[low]) };
    let weight = (-0.5..=1.5).contains(&part).then(|| part.clamp(0.0, 1.0))?;
    let (low, high) = ((low, 1.0 - weight), (high, weight));
    Some(if weight <= 0.5 { [low, high] } else { [high, low] })
}
