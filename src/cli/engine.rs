//! The options that say how fields are computed.

use std::sync::Arc;

use super::values::byte_count;
use super::{Console, choice, launch, positive};
use crate::{Backend, BackendKind, Error, Method, Options, Result};

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Engine")]
pub(super) struct EngineArgs {
    /// Where the arithmetic runs; error/scale is at most 1e-12 (cpu), 1e-10 (gpu-dd) or 1e-5 (gpu-f32)
    #[arg(long, default_value = "cpu", ignore_case = true)]
    #[arg(value_parser = choice(BackendKind::ALL, BackendKind::name))]
    pub backend: BackendKind,

    /// The GPU, by its number or part of its name in `prismgrav devices`
    #[arg(long, value_name = "NAME")]
    pub adapter: Option<String>,

    /// How the sum is organised; auto picks the quickest that meets the tolerance
    #[arg(long, default_value = "auto", ignore_case = true)]
    #[arg(value_parser = choice(Method::ALL, Method::name))]
    pub method: Method,

    /// The bound on error/scale; a looser one is faster
    #[arg(long, value_name = "T", value_parser = positive)]
    pub tolerance: Option<f64>,

    /// The memory that the method may use, such as 500MB or 8GB [default: 1.5GB, or half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = byte_count)]
    pub memory: Option<u64>,

    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

impl EngineArgs {
    /// Starts the threads and opens the backend. Call it once, before any parallel work or reading.
    pub(super) fn options(&self) -> Result<Options> {
        let place = launch::local_place();
        if let Some(threads) =
            self.threads.map(usize::from).or_else(|| share_of_cores(place.on_same_cores))
        {
            let started = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
            started.map_err(|cause| Error::invalid(format!("--threads {threads}: {cause}")))?;
        }
        let defaults = Options::default();
        // The other half is for the inputs and results.
        let half_of_free = crate::io::memory::available().map_or(u64::MAX, |free| free / 2);
        Ok(Options {
            backend: Backend::open(self.backend, self.adapter().as_deref())?,
            method: self.method,
            tolerance: self.tolerance,
            memory: self.memory.unwrap_or(defaults.memory.min(half_of_free) / place.size as u64),
            monitor: Arc::new(Console::default()),
            ..defaults
        })
    }

    /// The one named; or, for several MPI ranks on one machine, each GPU in turn.
    fn adapter(&self) -> Option<String> {
        #[cfg(feature = "gpu")]
        if let (None, launch::LocalPlace { rank, size: 2.., .. }) =
            (&self.adapter, launch::local_place())
            && self.backend != BackendKind::Cpu
        {
            let best = crate::gpu::best_adapters();
            return best.iter().cycle().nth(rank).map(|adapter| adapter.number().to_string());
        }
        self.adapter.clone()
    }
}

/// The threads for each of several MPI ranks that may run on the same cores.
fn share_of_cores(ranks: usize) -> Option<usize> {
    let allowed = std::thread::available_parallelism().ok().filter(|_| ranks > 1)?;
    Some((allowed.get() / ranks).max(1))
}
