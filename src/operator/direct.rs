//! The sum over every pair, computed each time or stored.

use super::problem::{Estimate, Problem};
use crate::backend::cpu::{Cpu, CpuSum, cost};
use crate::backend::{Interactions, PairSum};
use crate::{Monitor, Result};

/// How long the backend takes over a pair, beside the CPU.
pub(super) fn slowness(problem: &Problem<'_>) -> f64 {
    if problem.on_cpu() {
        1.0
    } else {
        cost::cycle_rate() / cost::FAR_PAIR / problem.backend.0.pair_rate()
    }
}

pub(super) fn estimate(problem: &Problem<'_>) -> Estimate {
    let cycles =
        cost::direct(&problem.geometry, problem.stations, problem.fields, problem.tolerance);
    Estimate { set_up: 0.0, product: cycles * slowness(problem), memory: 0.0 }
}

/// For keeping the entries of this many pairs, which take `cycles` to compute.
pub(super) fn estimate_stored(problem: &Problem<'_>, pairs: f64, cycles: f64) -> Estimate {
    let memory =
        pairs * (problem.fields.len() as u64 * CpuSum::entry_bytes(problem.tolerance)) as f64;
    Estimate { set_up: cycles + memory, product: 0.22 * memory, memory }
}

pub(super) fn prepare(
    problem: &Problem<'_>,
    interactions: Interactions,
    stored: bool,
    monitor: &dyn Monitor,
) -> Result<Box<dyn PairSum>> {
    if stored {
        Ok(Box::new(Cpu::default().pair_sum(interactions).store(monitor)?))
    } else {
        problem.backend.0.prepare(interactions)
    }
}
