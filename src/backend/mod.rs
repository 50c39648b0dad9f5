//! Where the arithmetic runs: sums over pairs, multipole expansions and Fourier transforms.

mod convolution;
pub(crate) mod cpu;
#[cfg(feature = "gpu")]
pub mod gpu;
mod prices;
mod trees;
mod work;

use std::sync::Arc;

use crate::model::named;
use crate::space::{Host, Space, Vector};
use crate::{Field, Geometry, Monitor, Result, Station};
pub(crate) use convolution::{Axis, Convolution};
pub(crate) use prices::{ConvolutionPrices, OrderPrices, Prices};
pub(crate) use trees::{Cluster, Link, Trees, difference, norm};
pub(crate) use work::{Block, Bodies, Interactions, PairSum, Squares, StandIns, Weighted};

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

    fn prices(&self, geometry: &Geometry, fields: &[Field], tolerance: f64) -> Prices;

    /// The price of computing every pair once, to add it up or else to store it.
    fn direct_price(
        &self,
        geometry: &Geometry,
        stations: &[Station],
        fields: &[Field],
        tolerance: f64,
        stored: bool,
    ) -> f64;

    /// For so many columns and rows of offsets, and so many layers and cells in use.
    fn convolution_prices(
        &self,
        offsets: [usize; 2],
        layers: usize,
        cells: usize,
        fields: &[Field],
    ) -> ConvolutionPrices;

    /// Does the set-up for a sum with the `stable` kernel.
    fn prepare(&self, interactions: Interactions) -> Result<Box<dyn PairSum>>;

    /// The same, with every entry computed once and kept.
    fn store(&self, interactions: Interactions, monitor: &dyn Monitor) -> Result<Box<dyn PairSum>>;

    /// Does the set-up for the fast multipole method.
    fn expand(&self, trees: Trees, monitor: &dyn Monitor) -> Result<Box<dyn PairSum>>;

    /// Does the set-up for the FFT method.
    fn convolve(&self, convolution: Convolution, monitor: &dyn Monitor)
    -> Result<Box<dyn PairSum>>;

    /// Overwrites `cells`. There must be a cell and a station.
    fn squares(
        &self,
        squares: &Squares<'_>,
        cells: &mut [f64],
        monitor: &dyn Monitor,
    ) -> Result<()>;

    /// The same into a vector of its own space. `None` for any other.
    fn squares_in_place(
        &self,
        _squares: &Squares<'_>,
        _cells: &mut Vector,
        _monitor: &dyn Monitor,
    ) -> Option<Result<()>> {
        None
    }

    /// Its own place for vectors of up to `longest` elements, unless that is main memory.
    fn space(&self, _longest: usize) -> Option<Arc<dyn Space>> {
        None
    }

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

    /// Where a solver keeps its vectors, of which the longest has `longest` elements. That is main
    /// memory for the CPU, and for an adapter whose buffers are too small.
    pub(crate) fn space(&self, longest: usize) -> Arc<dyn Space> {
        self.0.space(longest).unwrap_or_else(|| Arc::new(Host))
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
