//! The GPU backends: WGSL compute shaders in f32 and in double-double.
//!
//! Open one with [`Backend::open`]. This module lists the adapters that it can choose from.
//!
//! ```
//! for adapter in prismgrav::gpu::adapters() {
//!     println!("{}: {adapter}", adapter.number());
//! }
//! ```

mod adapter;
mod bodies;
mod device;
#[doc(hidden)]
pub mod diagnostics;
mod dispatch;
mod pairs;
mod plan;
mod product;
mod records;
mod regime;
mod self_test;
mod series;
mod shader;

use std::sync::Arc;

use super::{Bodies, Engine, Interactions, PairSum};
use crate::{Backend, BackendKind, Field, Monitor, Result, Station};
pub use adapter::{Adapter, adapters};
pub(crate) use adapter::{NO_ADAPTER, best_adapters};
use device::Device;
use self_test::{Arithmetic, SelfTest};
use shader::Precision;

struct Gpu {
    device: Arc<Device>,
    precision: Precision,
}

pub(super) fn open(kind: BackendKind, adapter: Option<&str>) -> Result<Backend> {
    Ok(diagnostics::Probe::open(adapter, &diagnostics::Settings::default())?.backend(kind))
}

impl Engine for Gpu {
    fn kind(&self) -> BackendKind {
        match self.precision {
            Precision::Single => BackendKind::GpuF32,
            Precision::Double => BackendKind::GpuDd,
        }
    }

    fn device(&self) -> String {
        match self.device.arithmetic {
            Arithmetic::Fenced => self.device.name.clone(),
            Arithmetic::Integer => format!("{}, in integer arithmetic", self.device.name),
        }
    }

    fn pair_rate(&self) -> f64 {
        let farthest = regime::series_tiers(self.precision, 1)[0];
        self.device.limits.operations_a_second / farthest.cost(1, self.device.arithmetic) as f64
    }

    fn prepare(&self, interactions: Interactions) -> Result<Box<dyn PairSum>> {
        Ok(Box::new(pairs::Pairs::new(self, interactions)?))
    }

    fn sum(
        &self,
        bodies: Bodies<'_>,
        stations: &[Station],
        fields: &[Field],
        monitor: &dyn Monitor,
    ) -> Result<Vec<f64>> {
        bodies::sum(self, bodies, stations, fields, monitor)
    }
}
