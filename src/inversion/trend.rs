//! Regional fields: polynomials in easting and northing, one for each field.

use super::solver::vector::{add_scaled, dot, norm};
use crate::error::ensure;
use crate::{Result, Station};

/// Beyond this, terms are too alike to be told apart.
const HIGHEST_DEGREE: usize = 20;

/// An orthonormal basis of the trends that weighted data can hold. The default has none.
#[derive(Clone, Default)]
pub(crate) struct Trend {
    /// Each is the first datum of its field, and a value for each station.
    pub vectors: Vec<(usize, Vec<f64>)>,
}

impl Trend {
    pub(crate) fn check(degree: usize, stations: usize) -> Result<()> {
        ensure!(degree <= HIGHEST_DEGREE, "degree {degree} is above the limit of {HIGHEST_DEGREE}");
        let terms = (degree + 1) * (degree + 2) / 2;
        ensure!(
            stations >= terms,
            "a trend of degree {degree} has {terms} coefficients, but there are only {stations} stations"
        );
        Ok(())
    }

    /// `weights` has one value for each datum, field after field.
    pub(crate) fn new(stations: &[Station], degree: usize, weights: &[f64]) -> Self {
        let extent = Station::extent(stations);
        // Chebyshev's polynomials stay distinct at degrees where plain powers do not.
        let angles = [0, 1].map(|axis| {
            let reach = (0.5 * extent.sides()[axis]).max(f64::MIN_POSITIVE);
            let scaled = |at: &Station| (at.position()[axis] - extent.centre()[axis]) / reach;
            stations.iter().map(|at| scaled(at).clamp(-1.0, 1.0).acos()).collect::<Vec<_>>()
        });
        let degrees = (0..=degree).flat_map(|total| (0..=total).map(move |y| [total - y, y]));
        let mut vectors = Vec::new();
        for (field, weights) in weights.chunks(stations.len()).enumerate() {
            let mut basis = Self::default();
            for degrees in degrees.clone() {
                let along =
                    |axis: usize, at: usize| (degrees[axis] as f64 * angles[axis][at]).cos();
                let term = |at: usize| weights[at] * along(0, at) * along(1, at);
                let mut vector: Vec<f64> = (0..weights.len()).map(term).collect();
                // A second pass removes what rounding left of the first.
                (0..2).for_each(|_| basis.remove_from(&mut vector));
                let length = norm(&vector);
                // Stations on a line cannot tell every term apart.
                if length > 1e-7 * norm(weights) {
                    vector.iter_mut().for_each(|value| *value /= length);
                    basis.vectors.push((0, vector));
                }
            }
            vectors.extend(basis.vectors.into_iter().map(|(_, v)| (field * stations.len(), v)));
        }
        Self { vectors }
    }

    /// Subtracts the trend that fits `data` best.
    pub(crate) fn remove_from(&self, data: &mut [f64]) {
        for (first, vector) in &self.vectors {
            let data = &mut data[*first..first + vector.len()];
            add_scaled(data, -dot(vector, data), vector);
        }
    }

    /// The trend of this `degree` that fits `values` best under `weights`, at each datum.
    pub(crate) fn fit(
        stations: &[Station],
        degree: usize,
        values: &[f64],
        weights: &[f64],
    ) -> Vec<f64> {
        let mut rest: Vec<f64> = values.iter().zip(weights).map(|(v, weight)| v * weight).collect();
        Self::new(stations, degree, weights).remove_from(&mut rest);
        values.iter().zip(rest).zip(weights).map(|((v, rest), weight)| v - rest / weight).collect()
    }
}
