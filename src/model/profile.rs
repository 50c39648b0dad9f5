//! Density that varies with depth.

/// How density varies with depth inside cells.
#[derive(Clone, Debug)]
pub struct DensityProfile {}
