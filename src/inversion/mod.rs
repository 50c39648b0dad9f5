//! From data to densities and bodies.

pub mod density;
pub mod fit;
pub(crate) mod solver;
