//! What surrounds every command: joining an MPI job, or declining to run as one.

use std::process::ExitCode;
use std::sync::OnceLock;

use super::note;
use crate::operator::mpi::{Alone, Communicator};

/// This process's place in its job.
struct Place {
    ranks: Box<dyn Communicator + Send>,
    /// The rank among those of this machine, and their number.
    local: (usize, usize),
}

static PLACE: OnceLock<Place> = OnceLock::new();

/// The processes that run this command together.
pub(super) fn ranks() -> &'static dyn Communicator {
    PLACE.get().map_or(&Alone, |place| &*place.ranks)
}

/// This process's rank among those on its machine, and their number.
pub(super) fn local_place() -> (usize, usize) {
    PLACE.get().map_or((0, 1), |place| place.local)
}

/// The rank and the number of ranks, if Open MPI, MPICH, MVAPICH or Slurm's `srun` started us.
fn launched_as() -> Option<(usize, usize)> {
    const VARIABLES: [[&str; 2]; 4] = [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
        ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ];
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    VARIABLES.into_iter().find_map(|[rank, size]| number(rank).zip(number(size)))
}

/// Runs `command`, whose arguments are already parsed and which prints its own errors.
///
/// A command that is not `shared` among the ranks runs on the first one alone.
pub(super) fn around(shared: bool, command: impl FnOnce() -> ExitCode) -> ExitCode {
    match launched_as() {
        Some((rank, size)) if size > 1 => as_rank(rank, size, shared, command),
        _ => command(),
    }
}

#[cfg(not(feature = "mpi"))]
fn as_rank(rank: usize, size: usize, _: bool, _: impl FnOnce() -> ExitCode) -> ExitCode {
    if rank == 0 {
        note(format_args!(
            "error: started as {size} MPI ranks, but this prismgrav was built without MPI; build it \
             with `--features mpi`, or run it without mpirun"
        ));
    } else {
        // The launcher ends the job at the first failure: give the first rank time to say why.
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    ExitCode::FAILURE
}

#[cfg(feature = "mpi")]
fn as_rank(_: usize, size: usize, shared: bool, command: impl FnOnce() -> ExitCode) -> ExitCode {
    let (universe, world) = match crate::operator::mpi::World::join() {
        Ok(joined) => joined,
        Err(error) => return super::report(error),
    };
    if world.size() != size {
        note(format_args!(
            "error: started as {size} ranks, but MPI sees {}; use the mpirun of the MPI library that \
             prismgrav was built with, or srun --mpi=pmix",
            world.size()
        ));
        return ExitCode::FAILURE;
    }
    if !shared {
        let is_first = world.rank() == 0;
        drop(universe);
        return if is_first { command() } else { ExitCode::SUCCESS };
    }
    // Unwinding would wait for the other ranks, which wait for this one.
    let describe = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        describe(panic);
        std::process::abort();
    }));
    let local = (world.local_rank, world.local_size);
    PLACE.get_or_init(|| Place { ranks: Box::new(world), local });
    let status = command();
    // No rank may end the job before the first has written its files and messages.
    ranks().any(false);
    drop(universe);
    status
}
