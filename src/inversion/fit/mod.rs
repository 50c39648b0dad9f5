//! Fits of simple bodies and polynomials, and the difference of two surveys.

mod appraisal;
mod baseline;
mod polynomial;
mod result;

pub use baseline::{TimeLapse, time_lapse};
pub use polynomial::{Polynomial, Solver, polynomial};
pub use result::{Fit, Parameter, Status};
