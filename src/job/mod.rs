//! Whole jobs, from files or values in memory to results and their files.
//!
//! The command and the Python package only turn their arguments into these requests. Notes,
//! warnings and progress go to the [`Monitor`](crate::Monitor) of the [`Options`](crate::Options).

pub(crate) mod baseline;
pub(crate) mod folder;
pub mod grid;
mod input;
pub mod invert;
mod station_grid;
pub(crate) mod uncertainty;

pub use baseline::Baseline;
pub(crate) use input::warn_if_reordered;
pub use input::{Data, Input};
pub use station_grid::StationGrid;
pub use uncertainty::Uncertainty;
