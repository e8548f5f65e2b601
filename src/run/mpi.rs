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
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)
            .ok_or_else(|| Error::Failed("MPI has been started before".to_owned()))?;
        Ok(Self(universe))
    }

    /// The ranks, for one run.
    pub fn cluster(&self) -> Cluster {
        let world = self.0.world();
        let transport = World { rank: world.rank() as usize, ranks: world.size() as usize };
        Cluster::new(Box::new(transport))
    }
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
