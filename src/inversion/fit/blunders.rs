//! Finding the readings that a robust fit leaves out.

use super::Fit;
use super::observations::Observations;
use crate::inversion::robust::{OUTLIER, spread, trust};
use crate::inversion::station_boxes::StationBoxes;
use crate::inversion::statistics::median;
use crate::{Result, Survey};

/// The weights settle in two or three.
const MOST_ROUNDS: usize = 8;

impl Observations {
    /// The survey's data. If `robust`, those that `fit` cannot explain are left out.
    pub fn screened(
        survey: &Survey,
        robust: bool,
        fit: impl Fn(&Self) -> Result<Fit>,
    ) -> Result<Self> {
        let all = Self::new(survey)?;
        if !robust {
            return Ok(all);
        }
        // A small body under a blunder would fit it well, so the first judges are the neighbours.
        let mut deviations = all.deviations(&all.neighbourhood_medians());
        let mut rejected = None;
        for _ in 0..MOST_ROUNDS {
            let trusted = all.reweighted(deviations.iter().map(|&deviation| trust(deviation)));
            deviations = all.deviations(&fit(&trusted)?.predicted);
            let found: Vec<usize> =
                (0..all.len()).filter(|&datum| deviations[datum].abs() > OUTLIER).collect();
            if rejected.replace(found.clone()) == Some(found) {
                break;
            }
        }
        Ok(all.without(rejected.unwrap_or_default(), survey))
    }

    /// Each residual over the spread of its field's, or over its uncertainty if that is more.
    fn deviations(&self, predicted: &[f64]) -> Vec<f64> {
        let (mut residuals, count) =
            (self.residual(predicted).as_slice().to_vec(), self.stations.len());
        for residuals in residuals.chunks_mut(count) {
            let scale = spread(residuals).max(self.least_noise());
            residuals.iter_mut().for_each(|residual| *residual /= scale);
        }
        residuals
    }

    /// For each datum, the median at its station and the nearest four.
    fn neighbourhood_medians(&self) -> Vec<f64> {
        let boxes = StationBoxes::new(&self.stations);
        let near: Vec<_> =
            self.stations.iter().map(|at| boxes.neighbours(at.position(), 5, |_| true)).collect();
        let of_field = |values: &[f64]| -> Vec<f64> {
            near.iter()
                .filter_map(|near| median(near.iter().map(|&(other, _)| values[other]).collect()))
                .collect()
        };
        self.values.chunks(near.len()).flat_map(of_field).collect()
    }
}
