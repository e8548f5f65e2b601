//! Jobs whose ranks are threads of the test, so that they run without MPI.

use std::path::Path;
use std::sync::{Arc, Barrier, Mutex};

use crate::error::{Error, Step};
use crate::run::{Cluster, Identity, Outcome, Proof, Run, Settings, Transport, execute};
use crate::store::lock;

struct Threads {
    rank: usize,
    slots: Arc<(Mutex<Vec<Vec<u8>>>, Barrier)>,
}

impl Transport for Threads {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        lock(&self.slots.0).len()
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        lock(&self.slots.0)[self.rank] = bytes.to_vec();
        self.slots.1.wait();
        let all = lock(&self.slots.0).clone();
        self.slots.1.wait();
        all
    }
}

pub(crate) fn on_ranks(
    ranks: usize,
    dir: &Path,
    base: &Settings,
    search: impl Fn(usize, &Run) -> Step<Proof> + Sync,
) -> Vec<Result<Outcome, Error>> {
    let slots = Arc::new((Mutex::new(vec![Vec::new(); ranks]), Barrier::new(ranks)));
    let run_rank = |rank| {
        let cluster =
            Some(Arc::new(Cluster::new(Box::new(Threads { rank, slots: slots.clone() }))));
        let settings = Settings { cluster, work_dir: Some(dir.into()), ..base.clone() };
        execute(&settings, &Identity::unnamed("test", 0, 0), |run| search(rank, run))
    };
    std::thread::scope(|scope| {
        let run_rank = &run_rank;
        let handles: Vec<_> = (0..ranks).map(|rank| scope.spawn(move || run_rank(rank))).collect();
        handles.into_iter().map(|handle| handle.join().unwrap()).collect()
    })
}
