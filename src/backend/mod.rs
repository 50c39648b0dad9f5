//! Many pairs of body and station at once.

pub(crate) mod cpu;
#[cfg(feature = "gpu")]
pub mod gpu;
mod work;

use std::sync::Arc;

use crate::model::named;
use crate::{Field, Monitor, Result, Station};
pub(crate) use work::{Block, Bodies, Interactions, PairSum};

/// Where the arithmetic runs, and in what precision.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BackendKind {
    /// Double precision on all cores, with the widest vectors that they have.
    #[default]
    Cpu,
    /// Single precision on a GPU.
    GpuF32,
    /// Pairs of single-precision numbers on a GPU.
    GpuDd,
}

named!(BackendKind, "backend", { Cpu => "cpu", GpuF32 => "gpu-f32", GpuDd => "gpu-dd" });

impl BackendKind {
    /// The bound on error/scale that this backend keeps.
    pub const fn accuracy(self) -> f64 {
        match self {
            Self::Cpu => 1e-12,
            Self::GpuF32 => 1e-5,
            Self::GpuDd => 1e-10,
        }
    }
}

/// What every backend can do.
pub(crate) trait Engine: Send + Sync {
    fn kind(&self) -> BackendKind;

    /// The instruction set or adapter. A software adapter is named as such.
    fn device(&self) -> String;

    /// About how many distant pairs a second it sums for one field, for the planner.
    fn pair_rate(&self) -> f64;

    /// Does the set-up for a sum with the `stable` kernel.
    fn prepare(&self, interactions: Interactions) -> Result<Box<dyn PairSum>>;

    /// The summed field of `bodies` in SI, as `values[field * stations + station]`.
    fn sum(
        &self,
        bodies: Bodies<'_>,
        stations: &[Station],
        fields: &[Field],
        monitor: &dyn Monitor,
    ) -> Result<Vec<f64>>;
}

/// An opened backend. The default is the CPU. Cloning is cheap and shares the device.
#[derive(Clone)]
pub struct Backend(pub(crate) Arc<dyn Engine>);

impl Backend {
    /// Opens a backend. `adapter` picks a GPU by its number or part of its name.
    pub fn open(kind: BackendKind, adapter: Option<&str>) -> Result<Self> {
        if kind == BackendKind::Cpu {
            crate::error::ensure!(
                adapter.is_none(),
                "an adapter applies only to gpu-f32 and gpu-dd"
            );
            return Ok(Self::default());
        }
        #[cfg(feature = "gpu")]
        return gpu::open(kind, adapter);
        #[cfg(not(feature = "gpu"))]
        Err(crate::Error::Device(format!("{kind} needs a build with the `gpu` feature")))
    }

    /// Which backend this is.
    pub fn kind(&self) -> BackendKind {
        self.0.kind()
    }

    /// The instruction set or adapter that does the work.
    pub fn device(&self) -> String {
        self.0.device()
    }
}

impl Default for Backend {
    fn default() -> Self {
        Self(Arc::new(cpu::Cpu::default()))
    }
}

impl std::fmt::Debug for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} ({})", self.kind(), self.device())
    }
}
