//! What a linear, or linearised, least-squares problem determines, and how well.

use nalgebra::{DMatrix, DVector};

use super::{Parameter, Status};
use crate::error::ensure;
use crate::{Error, Result};

/// A weighted design matrix and data, reduced to the combinations of unknowns that the data see.
///
/// The unknowns must be scaled alike: a combination is unseen if its singular value is small.
pub(super) struct Decomposition {
    /// One orthonormal column for each combination.
    pub directions: DMatrix<f64>,
    pub singular_values: DVector<f64>,
    /// The part of the data that each combination can explain.
    pub projected: DVector<f64>,
}

impl Decomposition {
    /// Keeps the singular values above `cutoff` times the largest.
    pub fn new(design: DMatrix<f64>, data: &DVector<f64>, cutoff: f64) -> Result<Self> {
        ensure!(
            design.iter().chain(data).all(|value| value.abs() < 1e150),
            "the fit overflows: check the data's units and the values given"
        );
        let (rows, unknowns) = design.shape();
        // Householder reflections of the matrix with the data beside it leave a small triangle.
        let mut joined = design.insert_column(unknowns, 0.0);
        joined.set_column(unknowns, data);
        let triangle = joined.qr().unpack_r().resize_vertically(rows.min(unknowns).max(1), 0.0);
        let square = triangle.clone().resize_horizontally(unknowns, 0.0);
        let square = square.resize_horizontally(unknowns.max(1), 0.0);
        let failed = || Error::invalid("the singular value decomposition did not converge");
        let svd = square.try_svd(true, true, f64::EPSILON, 10_000).ok_or_else(failed)?;
        let rank = svd.rank(cutoff * svd.singular_values.max());
        let (u, v_t) = svd.u.zip(svd.v_t).ok_or_else(failed)?;
        Ok(Self {
            directions: v_t.view((0, 0), (rank, unknowns)).transpose(),
            singular_values: svd.singular_values.rows(0, rank).into_owned(),
            projected: u.columns(0, rank).tr_mul(&triangle.column(unknowns)),
        })
    }

    pub fn rank(&self) -> usize {
        self.singular_values.len()
    }

    /// The shortest x that minimises |Ax − b|² + damping·|x|².
    pub fn solve(&self, damping: f64) -> DVector<f64> {
        &self.directions
            * self.projected.zip_map(&self.singular_values, |b, s| b * s / (s * s + damping))
    }

    /// How a quantity with this gradient responds to each independent unit of noise, or `None` if it
    /// also changes along a combination that the data do not see.
    fn response(&self, gradient: &DVector<f64>) -> Option<DVector<f64>> {
        let seen = self.directions.tr_mul(gradient);
        let unseen = (gradient - &self.directions * &seen).norm();
        (unseen <= 1e-4 * gradient.norm()).then(|| seen.component_div(&self.singular_values))
    }

    /// A quantity with this gradient by the unknowns, given the weighted data's standard deviation.
    pub fn estimate(
        &self,
        name: &str,
        value: f64,
        gradient: &DVector<f64>,
        noise: Option<f64>,
    ) -> Parameter {
        let unknown = Parameter::undetermined(name, value);
        self.response(gradient).map_or(unknown.clone(), |response| Parameter {
            std: noise.map(|noise| noise * response.norm()),
            status: Status::Fitted,
            ..unknown
        })
    }

    /// The correlations of the parameters, each with its gradient.
    pub fn correlations(
        &self,
        parameters: &[Parameter],
        gradients: &[DVector<f64>],
    ) -> Vec<Vec<f64>> {
        let unit = |(parameter, gradient): (&Parameter, _)| {
            self.response(gradient)
                .filter(|_| parameter.status == Status::Fitted)
                .map(|r| r.normalize())
        };
        let units: Vec<_> = parameters.iter().zip(gradients).map(unit).collect();
        let between = |a: &Option<DVector<f64>>, b: &Option<DVector<f64>>| {
            a.as_ref().zip(b.as_ref()).map_or(f64::NAN, |(a, b)| a.dot(b).clamp(-1.0, 1.0))
        };
        units.iter().map(|a| units.iter().map(|b| between(a, b)).collect()).collect()
    }
}
