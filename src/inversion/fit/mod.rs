//! Fits of simple bodies, polynomials and layers, and the difference of two surveys.
//!
//! Each [`Fit`] says how well the data determine every parameter, and names those that they do not.

mod apparent;
mod appraisal;
mod baseline;
mod blunders;
mod body;
mod layered;
mod observations;
mod plume;
mod polynomial;
mod result;

pub use apparent::{ApparentDensity, ApparentOptions, apparent_density};
pub use baseline::{TimeLapse, time_lapse};
pub use body::{BodyOptions, Shape, body};
pub use layered::{LayeredOptions, layered_sphere};
pub use plume::{Plume, plume};
pub use polynomial::{Polynomial, Solver, polynomial};
pub use result::{Fit, Parameter, Status};
