//! One body at one station.

pub mod classic;
pub(crate) mod cylinder;
pub(crate) mod sphere;
