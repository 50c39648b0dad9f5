//! The CPU backend: vectors across stations, threads across panels.

mod bodies;
mod column;
pub(crate) mod cost;
mod far;
mod matrix;
mod near;
mod panel;
mod sum;
mod tile;

use fearless_simd::Level;

use super::{BackendKind, Bodies, Engine, Interactions, PairSum};
use crate::{Field, Monitor, Result, Station};
pub(crate) use sum::CpuSum;

pub(crate) struct Cpu {
    pub level: Level,
}

impl Default for Cpu {
    /// The widest instruction set that this processor has. `PRISMGRAV_SIMD=avx2` leaves AVX-512
    /// out, and `baseline` takes the set that every processor of the family has.
    fn default() -> Self {
        let widest = Level::new();
        let level = match std::env::var("PRISMGRAV_SIMD").as_deref() {
            Ok("baseline") => Level::baseline(),
            #[cfg(target_arch = "x86_64")]
            Ok("avx2") => widest.as_avx2().map_or(widest, Level::Avx2),
            _ => widest,
        };
        Self { level }
    }
}

impl Cpu {
    pub(crate) fn pair_sum(&self, interactions: Interactions) -> CpuSum {
        CpuSum::new(self.level, interactions)
    }

    /// The instruction set's name, and its speed beside AVX2.
    fn instructions(&self) -> (&'static str, f64) {
        #[cfg(target_arch = "x86_64")]
        return match (self.level.as_avx512(), self.level.as_avx2()) {
            (Some(_), _) => ("AVX-512", 1.0),
            (None, Some(_)) => ("AVX2", 1.0),
            (None, None) => ("SSE2", 0.3),
        };
        #[cfg(not(target_arch = "x86_64"))]
        if cfg!(target_arch = "aarch64") { ("NEON", 1.0) } else { ("portable vectors", 0.3) }
    }
}

impl Engine for Cpu {
    fn kind(&self) -> BackendKind {
        BackendKind::Cpu
    }

    fn device(&self) -> String {
        let threads = rayon::current_num_threads();
        format!(
            "{}, {threads} thread{}",
            self.instructions().0,
            if threads == 1 { "" } else { "s" }
        )
    }

    fn pair_rate(&self) -> f64 {
        cost::cycle_rate() * self.instructions().1 / cost::FAR_PAIR
    }

    fn prepare(&self, interactions: Interactions) -> Result<Box<dyn PairSum>> {
        Ok(Box::new(self.pair_sum(interactions)))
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
