//! The processes of an MPI job.

use std::sync::atomic::{AtomicBool, Ordering};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Source};

use super::Communicator;
use crate::{Error, Result};

/// `MPI_COMM_WORLD`.
pub(crate) struct World {
    rank: usize,
    size: usize,
    has_failed: AtomicBool,
    /// This process's rank among those of its machine.
    pub local_rank: usize,
    /// The number of ranks on this machine.
    pub local_size: usize,
    /// The number of them that may run on the same cores as this one.
    pub on_same_cores: usize,
}

impl World {
    /// MPI counts elements in an `int`.
    const LONGEST_MESSAGE: usize = 1 << 27;

    /// Joins the job. Dropping the `Universe` leaves it, and waits for the other ranks to do so.
    pub(crate) fn join() -> Result<(Universe, Self)> {
        // The solver calls MPI from one thread at a time, but not from the main one.
        let joined = mpi::initialize_with_threading(Threading::Serialized);
        let Some((universe, Threading::Serialized | Threading::Multiple)) = joined else {
            return Err(Error::invalid("this MPI library lacks MPI_THREAD_SERIALIZED"));
        };
        let world = universe.world();
        let machine = world.split_shared(world.rank());
        let (own_cores, mut all_cores) = (allowed_cores(), vec![0; machine.size() as usize]);
        machine.all_gather_into(&own_cores, &mut all_cores[..]);
        let joined = Self {
            rank: world.rank() as usize,
            size: world.size() as usize,
            has_failed: AtomicBool::new(false),
            local_rank: machine.rank() as usize,
            local_size: machine.size() as usize,
            on_same_cores: all_cores.iter().filter(|&&cores| cores == own_cores).count(),
        };
        Ok((universe, joined))
    }

    fn reduce(values: &mut [f64], operation: SystemOperation) {
        for part in values.chunks_mut(Self::LONGEST_MESSAGE) {
            let own = part.to_vec();
            SimpleCommunicator::world().all_reduce_into(&own[..], part, operation);
        }
    }
}

/// A digest of the cores that this process is bound to. Off Linux, all processes look unbound.
fn allowed_cores() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    xxhash_rust::xxh3::xxh3_64(mask.unwrap_or_default().as_bytes())
}

impl Communicator for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) {
        Self::reduce(values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [f64]) {
        Self::reduce(values, SystemOperation::max());
    }

    fn first_failure(&self, failed: bool) -> Option<usize> {
        if self.has_failed.load(Ordering::Relaxed) {
            return None;
        }
        let mut from_the_end = [if failed { (self.size - self.rank) as f64 } else { 0.0 }];
        self.max(&mut from_the_end);
        self.has_failed.store(from_the_end[0] > 0.0, Ordering::Relaxed);
        (from_the_end[0] > 0.0).then(|| self.size - from_the_end[0] as usize)
    }

    fn exchange(&self, outgoing: &[(usize, &[f64])], incoming: &mut [(usize, &mut [f64])]) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, values) in outgoing {
                let peer = world.process_at_rank(*rank as i32);
                let parts = values.chunks(Self::LONGEST_MESSAGE);
                requests.extend(parts.map(|part| peer.immediate_send(scope, part)));
            }
            for (rank, values) in incoming {
                let peer = world.process_at_rank(*rank as i32);
                for part in values.chunks_mut(Self::LONGEST_MESSAGE) {
                    peer.receive_into(part);
                }
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}
