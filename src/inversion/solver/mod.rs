//! Matrix-free least-squares solvers, shared by the density inversion and the fits.

mod bounded;
pub(crate) mod dual;
mod lsqr;
pub(crate) mod vector;

use nalgebra::{DMatrix, DVectorView, DVectorViewMut};

use crate::Result;
pub(crate) use bounded::bounded_least_squares;
pub(crate) use lsqr::lsqr;

/// A matrix known by its products.
pub(crate) trait LinearMap {
    /// The numbers of rows and of columns.
    fn shape(&self) -> (usize, usize);

    /// Overwrites `data` with the product.
    fn forward(&self, model: &[f64], data: &mut [f64]) -> Result<()>;

    /// Overwrites `model` with the transposed product.
    fn adjoint(&self, data: &[f64], model: &mut [f64]) -> Result<()>;
}

impl LinearMap for DMatrix<f64> {
    fn shape(&self) -> (usize, usize) {
        (self.nrows(), self.ncols())
    }

    fn forward(&self, model: &[f64], data: &mut [f64]) -> Result<()> {
        DVectorViewMut::from(data).gemv(1.0, self, &DVectorView::from(model), 0.0);
        Ok(())
    }

    fn adjoint(&self, data: &[f64], model: &mut [f64]) -> Result<()> {
        DVectorViewMut::from(model).gemv_tr(1.0, self, &DVectorView::from(data), 0.0);
        Ok(())
    }
}

/// The outcome of [`lsqr`] or [`bounded_least_squares`].
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub model: Vec<f64>,
    pub iterations: usize,
    pub converged: bool,
}
