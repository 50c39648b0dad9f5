//! The linear map from densities to data, its adjoint, and the choice of method.

mod cells;
mod clusters;
mod contact;
mod direct;
mod fft;
mod forward;
pub(crate) mod mpi;
mod options;
mod planned;
mod planner;
mod problem;
mod sensitivity;
mod tree;

use crate::Result;
use crate::space::{Space, Vector};
pub use forward::{Response, Source, forward};
pub use options::{Method, Options};
pub use planned::operator;

/// An operator's products from and to the vectors of a space, which stay where they are if that is
/// the operator's device. Only their first `cell_count` elements count.
pub(crate) trait InSpace {
    fn forward_from(&self, space: &dyn Space, density: &Vector, data: &mut [f64]) -> Result<()>;

    fn adjoint_into(&self, space: &dyn Space, data: &[f64], cells: &mut Vector) -> Result<()>;

    /// In the working precision.
    fn squared_sensitivity_in(&self, space: &dyn Space, weights: &[f64]) -> Result<Vector>;
}

/// A linear map from cell densities in kg/m³ to data in SI.
///
/// Data are laid out field by field: `data[field * stations + station]`.
///
/// Only this crate implements the trait, so that it can gain methods.
#[expect(private_bounds, reason = "it seals the trait")]
pub trait Operator: InSpace + Send + Sync {
    /// The number of cells.
    fn cell_count(&self) -> usize;

    /// The number of data: stations times fields.
    fn data_count(&self) -> usize;

    /// Overwrites `data` with the field of `density`.
    fn forward(&self, density: &[f64], data: &mut [f64]) -> Result<()>;

    /// Overwrites `cells` with the transpose of the map applied to `data`.
    fn adjoint(&self, data: &[f64], cells: &mut [f64]) -> Result<()>;

    /// For each cell, Σ (weight × matrix entry)² over the data: the diagonal of AᵀW²A.
    ///
    /// The matrix is not formed. For large problems the result is approximate, to a few percent.
    fn squared_sensitivity(&self, weights: &[f64]) -> Result<Vec<f64>>;

    /// The method that does the work, for reports. Never [`Method::Auto`].
    fn method(&self) -> Method;
}
