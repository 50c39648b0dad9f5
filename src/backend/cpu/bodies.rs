//! Sums over spheres, cylinders and the classical formulas.

use crate::backend::Bodies;
use crate::{Error, Field, Monitor, Result, Station};

pub(super) fn sum(_: Bodies<'_>, _: &[Station], _: &[Field], _: &dyn Monitor) -> Result<Vec<f64>> {
    Err(Error::invalid("these bodies are not built yet"))
}
