//! A misfit with heavy tails, so that a few blunders cannot steer a model.
//!
//! A residual costs its square up to a knee, and grows only as a logarithm beyond it, as under
//! Student's t distribution. It is minimised by reweighting (Farquharson and Oldenburg, 1998).

use std::sync::Arc;

use rayon::prelude::*;

use super::station_boxes::StationBoxes;
use super::statistics::median;
use crate::Station;

/// In standard deviations. One good datum in eighty lies beyond it, so little efficiency is lost.
const KNEE: f64 = 2.5;
/// In standard deviations. One good datum in 16,000 lies beyond it.
pub(crate) const OUTLIER: f64 = 4.0;

/// What a datum's weight is multiplied by, for a residual of this many standard deviations.
pub(crate) fn trust(residual: f64) -> f64 {
    (KNEE / residual.abs()).min(1.0)
}

/// Each station's neighbours, who tell a blunder from an anomaly that is not yet fitted: they share
/// the anomaly's residual, and not the blunder's.
#[derive(Clone)]
pub(crate) struct Jury(Arc<Vec<Vec<u32>>>);

impl Jury {
    /// Their median survives a run of three bad readings along a line.
    const SIZE: usize = 7;

    pub(crate) fn new(stations: &[Station]) -> Self {
        let boxes = StationBoxes::new(stations);
        let of_station = |(index, station): (usize, &Station)| {
            let nearest = boxes.neighbours(station.position(), Self::SIZE, |other| other != index);
            nearest.into_iter().map(|(other, _)| other as u32).collect()
        };
        Self(Arc::new(stations.par_iter().enumerate().map(of_station).collect()))
    }

    /// For each residual, field after field, the part of its size that its neighbours do not share.
    pub(crate) fn unshared(&self, residuals: &[f64]) -> Vec<f64> {
        let stations = self.0.len();
        let of_datum = |(datum, residual): (usize, &f64)| {
            if residual.abs() < KNEE {
                return residual.abs();
            }
            let field = &residuals[datum - datum % stations..];
            let others = self.0[datum % stations].iter().map(|&other| field[other as usize]);
            (residual - median(others.collect()).unwrap_or(0.0)).abs().min(residual.abs())
        };
        residuals.iter().enumerate().map(of_datum).collect()
    }
}

/// The standard deviation of the good residuals, from their median size.
pub(crate) fn spread(residuals: &[f64]) -> f64 {
    /// The median size of a standard normal value.
    const QUARTILE: f64 = 0.6745;
    median(residuals.iter().map(|residual| residual.abs()).collect()).unwrap_or(0.0) / QUARTILE
}
