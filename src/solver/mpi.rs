//! One search across the ranks of an MPI job.

use std::sync::Arc;

use super::Solver;
use crate::error::Error;
use crate::run::mpi::Membership;

/// This process's place in an MPI job. MPI ends when the last clone, and the last [`Solver`] that
/// was given one, are dropped.
#[derive(Clone)]
pub struct MpiJob(Arc<Membership>);

impl MpiJob {
    /// Starts MPI. Only the calling thread may then start searches on the job.
    ///
    /// # Errors
    ///
    /// If MPI has been started before, allows no threads, or has started alone a task of a larger job.
    pub fn join() -> Result<Self, Error> {
        Membership::join().map(Arc::new).map(Self)
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.cluster().rank()
    }
}

impl Solver {
    /// Shares [`Solver::solve`] and [`Solver::solve_model`] among the ranks of `job`. All must make
    /// the same calls, with a work directory that all can reach, and all get the same outcome.
    pub fn on_ranks(mut self, job: &MpiJob) -> Self {
        self.job = Some(job.0.clone());
        self
    }
}
