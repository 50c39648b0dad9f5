//! How far a prediction is from the data.

use crate::Station;
use crate::inversion::robust::{Jury, OUTLIER, trust};
use crate::inversion::solver::dual::Weighted;
use crate::inversion::solver::vector::dot;
use crate::inversion::statistics::root_mean_square;
use crate::inversion::trend::Trend;

/// Data are in SI, field after field.
#[derive(Clone)]
pub(crate) struct Misfit<'a> {
    pub stations: &'a [Station],
    /// What the operator is to explain: less the field of any reference model.
    pub data: Vec<f64>,
    /// One over each standard deviation.
    pub weights: Vec<f64>,
    /// The degree of a trend whose coefficients are free, and are solved for with the model.
    pub trend: Option<usize>,
    /// Makes it robust.
    pub jury: Option<Jury>,
    /// Noise to add to the data, in standard deviations, for a member of an ensemble.
    pub perturbation: Option<Vec<f64>>,
}

impl Misfit<'_> {
    /// A member's added noise is partly fitted, and that part then counts against the true data.
    /// Giving back this much of its product with the residual keeps members about 5% above the
    /// target; all of it, 2, would ask for a fit that no member can reach.
    const FITTED_NOISE: f64 = 1.5;

    /// `trust` multiplies each weight, if it is not empty.
    fn trusted_weights(&self, trust: &[f64]) -> Vec<f64> {
        let trust = trust.iter().chain(std::iter::repeat(&1.0));
        self.weights.iter().zip(trust).map(|(weight, trust)| weight * trust).collect()
    }

    pub(super) fn weighted(&self, trust: &[f64]) -> Weighted {
        let weights = self.trusted_weights(trust);
        let added = |datum: usize| self.perturbation.as_ref().map_or(0.0, |noise| noise[datum]);
        let datum = |k: usize| weights[k] * (self.data[k] + added(k) / self.weights[k]);
        let trend = self.trend.map(|degree| Trend::new(self.stations, degree, &weights));
        Weighted {
            data: (0..weights.len()).map(datum).collect(),
            trend: trend.unwrap_or_default(),
            weights,
        }
    }

    /// The trend that goes with a prediction; zeros if there is none.
    pub(crate) fn trend(&self, predicted: &[f64], trust: &[f64]) -> Vec<f64> {
        let rest: Vec<f64> = self.data.iter().zip(predicted).map(|(d, p)| d - p).collect();
        match self.trend {
            Some(degree) => Trend::fit(self.stations, degree, &rest, &self.trusted_weights(trust)),
            None => vec![0.0; rest.len()],
        }
    }

    /// The data less the prediction and its trend, in standard deviations.
    pub(crate) fn residuals(&self, predicted: &[f64], trust: &[f64]) -> Vec<f64> {
        let trend = self.trend(predicted, trust);
        (0..trend.len())
            .map(|k| (self.data[k] - predicted[k] - trend[k]) * self.weights[k])
            .collect()
    }

    /// Whether each datum is an outlier among residuals of this `scale`, if the misfit is robust.
    pub(crate) fn outliers(&self, residuals: &[f64], scale: f64) -> Option<Vec<bool>> {
        let unshared = self.jury.as_ref()?.unshared(residuals);
        Some(unshared.into_iter().map(|size| size > OUTLIER * scale).collect())
    }

    /// χ² for each datum that is no outlier at this `scale`.
    pub(crate) fn chi2_per_datum(&self, residuals: &[f64], scale: f64) -> f64 {
        let outliers = self.outliers(residuals, scale);
        let is_kept =
            |&(datum, _): &(usize, &f64)| outliers.as_ref().is_none_or(|flags| !flags[datum]);
        root_mean_square(
            residuals.iter().enumerate().filter(is_kept).map(|(_, &residual)| residual),
        )
        .powi(2)
    }

    /// The scale that residuals are judged by next, after `last`, and the trust in each datum.
    ///
    /// It comes down step by step, so that an anomaly not yet fitted does not pass for a blunder.
    pub(super) fn judge(&self, residuals: &[f64], last: Option<f64>, goal: f64) -> (f64, Vec<f64>) {
        let Some(jury) = &self.jury else { return (goal.sqrt(), Vec::new()) };
        let scale = self.chi2_per_datum(residuals, last.unwrap_or(f64::INFINITY)).max(goal).sqrt();
        (scale, jury.unshared(residuals).into_iter().map(|size| trust(size / scale)).collect())
    }

    /// The length of the weighted residual at which the true data, less outliers, meet the `goal`.
    pub(super) fn target(&self, goal: f64, residuals: &[f64], trust: &[f64], scale: f64) -> f64 {
        let plain = goal * residuals.len() as f64;
        let mut squares = plain;
        let outliers = self.outliers(residuals, scale).unwrap_or_default();
        for ((residual, trust), is_outlier) in residuals.iter().zip(trust).zip(outliers) {
            let counted = if is_outlier { goal } else { residual * residual };
            squares += (trust * residual).powi(2) - counted;
        }
        if let Some(noise) = &self.perturbation {
            let trust = trust.iter().chain(std::iter::repeat(&1.0));
            let twice_trusted: Vec<f64> = noise.iter().zip(trust).map(|(n, t)| n * t * t).collect();
            squares +=
                dot(&twice_trusted, noise) + Self::FITTED_NOISE * dot(&twice_trusted, residuals);
        }
        // Far from the goal these corrections are rough, and must not cancel it.
        squares.max(0.5 * plain).sqrt()
    }
}
