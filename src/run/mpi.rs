//! MPI as a [`Transport`].

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::cluster::{Cluster, Transport};
use crate::error::Error;

/// This process's membership of the job. Dropping it waits for all the ranks.
pub(crate) struct Membership(Universe);

impl Drop for Membership {
    fn drop(&mut self) {
        // A rank that panics sends no last message, so the others would wait for ever.
        if std::thread::panicking() {
            self.0.world().abort(1);
        }
    }
}

impl Membership {
    /// Joins the job. Only the calling thread may use its clusters.
    pub fn join() -> Result<Self, Error> {
        // MPI sets some of these variables itself.
        let launched = launched_tasks(&|name| std::env::var(name).ok()?.parse().ok());
        let (universe, level) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::Failed("MPI has been started before".to_owned()))?;
        if level < mpi::Threading::Funneled {
            let cause = "this MPI library allows no threads beside the one that calls it, and cubepath needs \
                         MPI_THREAD_FUNNELED; use a build of MPI with thread support";
            return Err(Error::Refused(cause.to_owned()));
        }
        if universe.world().size() == 1 && launched > 1 {
            return Err(Error::Refused(format!(
                "the job has {launched} tasks, but MPI has started this one alone; launch it by `srun \
                 --mpi=pmix`, or by another type that `srun --mpi=list` shows and the MPI library has"
            )));
        }
        Ok(Self(universe))
    }

    /// The ranks, for one run.
    pub fn cluster(&self) -> Cluster {
        let world = self.0.world();
        let transport = World { rank: world.rank() as usize, ranks: world.size() as usize };
        Cluster::new(Box::new(transport))
    }
}

/// How many processes the launcher says that it has started. `mpirun` knows better than Slurm.
fn launched_tasks(variable: &dyn Fn(&str) -> Option<u64>) -> u64 {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"]
        .into_iter()
        .find_map(variable)
        .unwrap_or(1)
}

struct World {
    rank: usize,
    ranks: usize,
}

impl Transport for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let world = SimpleCommunicator::world();
        let mut lengths = vec![0; self.ranks];
        world.all_gather_into(&(bytes.len() as i32), &mut lengths[..]);
        let starts: Vec<i32> =
            lengths.iter().scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect();
        let mut all = vec![0u8; lengths.iter().sum::<i32>() as usize];
        world.all_gather_varcount_into(
            bytes,
            &mut PartitionMut::new(&mut all[..], &lengths[..], &starts[..]),
        );
        starts
            .iter()
            .zip(&lengths)
            .map(|(&start, &len)| all[start as usize..][..len as usize].to_vec())
            .collect()
    }
}
