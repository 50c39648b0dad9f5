//! The CPU backend.

mod bodies;

use super::{BackendKind, Bodies, Engine, Interactions, PairSum};
use crate::{Error, Field, Monitor, Result, Station};

#[derive(Default)]
pub(crate) struct Cpu {}

impl Engine for Cpu {
    fn kind(&self) -> BackendKind {
        BackendKind::Cpu
    }
    fn device(&self) -> String {
        "scalar".into()
    }
    fn pair_rate(&self) -> f64 {
        1.0
    }
    fn prepare(&self, _: Interactions) -> Result<Box<dyn PairSum>> {
        Err(Error::invalid("the prism kernel is not built yet"))
    }
    fn sum(
        &self,
        bodies: Bodies<'_>,
        stations: &[Station],
        fields: &[Field],
        monitor: &dyn Monitor,
    ) -> Result<Vec<f64>> {
        bodies::sum(bodies, stations, fields, monitor)
    }
}
