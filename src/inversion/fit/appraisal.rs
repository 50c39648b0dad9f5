//! What a linear, or linearised, least-squares problem determines, and how well.

use nalgebra::{DMatrix, DVector};

use super::{Parameter, Status};
use crate::Result;
use crate::error::ensure;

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
        let unknowns = design.ncols();
        // Householder reflections of the matrix with the data beside it leave a small triangle.
        let mut joined = design.insert_column(unknowns, 0.0);
        joined.set_column(unknowns, data);
        let triangle = joined.qr().unpack_r();
        let (images, directions) = orthogonalise(triangle.columns(0, unknowns).into_owned());
        let norms = DVector::from_fn(unknowns, |column, _| images.column(column).norm());
        let least = cutoff * norms.iter().copied().fold(0.0, f64::max);
        let seen: Vec<usize> = (0..unknowns).filter(|&column| norms[column] > least).collect();
        let singular_values = norms.select_rows(&seen);
        Ok(Self {
            directions: directions.select_columns(&seen),
            projected: images
                .select_columns(&seen)
                .tr_mul(&triangle.column(unknowns))
                .component_div(&singular_values),
            singular_values,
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

/// Rotates pairs of columns until all are orthogonal (one-sided Jacobi). Returns UΣ and V.
///
/// nalgebra's own SVD can be wrong by percents on a matrix of low rank, which is the usual case here.
fn orthogonalise(mut matrix: DMatrix<f64>) -> (DMatrix<f64>, DMatrix<f64>) {
    const MOST_SWEEPS: usize = 60;
    let count = matrix.ncols();
    let mut rotations = DMatrix::identity(count, count);
    let rounding = (f64::EPSILON * matrix.norm()).powi(2);
    for _ in 0..MOST_SWEEPS {
        let mut settled = true;
        for (a, b) in (0..count).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let [aa, bb, ab] =
                [(a, a), (b, b), (a, b)].map(|(i, j)| matrix.column(i).dot(&matrix.column(j)));
            if aa.min(bb) <= rounding || ab.abs() <= 4.0 * f64::EPSILON * aa.sqrt() * bb.sqrt() {
                continue;
            }
            settled = false;
            let (sine, cosine) = (0.5 * (2.0 * ab / (aa - bb)).atan()).sin_cos();
            for mut row in matrix.row_iter_mut().chain(rotations.row_iter_mut()) {
                (row[a], row[b]) =
                    (cosine * row[a] + sine * row[b], cosine * row[b] - sine * row[a]);
            }
        }
        if settled {
            break;
        }
    }
    (matrix, rotations)
}
