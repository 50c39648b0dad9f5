//! Reading one grid at the nodes of another.

use super::axis::full_turn;
use crate::Grid;
use crate::terrain::map::{Frame, longitude_near};
use crate::terrain::{Earth, MappedGrid};

pub(in crate::terrain) struct Sampler<'a> {
    grid: &'a Grid,
    frame: Frame,
    is_round: bool,
}

impl<'a> Sampler<'a> {
    pub fn new(source: &'a MappedGrid, earth: Earth) -> Self {
        let (grid, frame) = (&source.grid, source.frame(earth));
        let is_round =
            frame.is_in_degrees() && grid.easting.len() > 1 && full_turn(&grid.easting).is_some();
        Self { grid, frame, is_round }
    }

    /// The bilinear value at a point of `frame`: NaN in a hole, and `None` beyond the grid.
    pub fn at(&self, frame: &Frame, point: [f64; 2]) -> Option<f64> {
        self.value(self.locate(frame, point)?)
    }

    /// As [`at`](Self::at), but beyond the grid its edge's values go on.
    pub fn nearest(&self, frame: &Frame, point: [f64; 2]) -> Option<f64> {
        let [x, y] = self.locate(frame, point)?;
        let within = |nodes: &[f64], at: f64| at.clamp(nodes[0], nodes[nodes.len() - 1]);
        let x = if self.is_round { x } else { within(&self.grid.easting, x) };
        self.value([x, within(&self.grid.northing, y)])
    }

    fn sides(&self) -> (f64, f64) {
        (self.grid.easting[0], self.grid.easting[self.grid.easting.len() - 1])
    }

    fn locate(&self, frame: &Frame, point: [f64; 2]) -> Option<[f64; 2]> {
        let ([x, y], (west, east)) = (self.frame.take_from(frame, point)?, self.sides());
        Some([
            if self.frame.is_in_degrees() { longitude_near(x, 0.5 * (west + east)) } else { x },
            y,
        ])
    }

    fn value(&self, [x, y]: [f64; 2]) -> Option<f64> {
        let (west, east) = self.sides();
        if self.is_round && !(west..=east).contains(&x) {
            let share = (x - east).rem_euclid(360.0) / (west + 360.0 - east);
            let (before, after) = (self.grid.value_at(east, y)?, self.grid.value_at(west, y)?);
            return Some(before + share * (after - before));
        }
        self.grid.value_at(x, y)
    }
}
