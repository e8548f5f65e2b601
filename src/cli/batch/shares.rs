//! One set of limits, shared out among the instances that run at once.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use hashbrown::HashMap;

use crate::run::{Manifest, Settings};
use crate::store::{WorkDir, lock};

/// About what `--mem-limit 32M` leaves a search, and so the least that every search can work in.
const LEAST_SHARE: usize = 20 << 20;

/// The memory and the threads of each worker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share {
    pub workers: usize,
    pub threads: usize,
    /// For the instance. The kernel cannot tell which worker holds what, so this is set aside.
    pub reading: usize,
    pub searching: usize,
}

impl Share {
    /// For up to `wanted` workers: fewer if the memory is too little for so many.
    pub fn of(memory: usize, threads: usize, wanted: usize) -> Self {
        let workers = wanted.min(memory / LEAST_SHARE).max(1);
        let (threads, each) = ((threads / workers).max(1), memory / workers);
        Self { workers, threads, reading: each / 4, searching: each - each / 4 }
    }
}

/// The disk limit, less what stopped instances have left in their work directories.
pub(super) struct DiskShares(Mutex<Account>);

struct Account {
    limit: u64,
    idle_workers: u64,
    /// What each instance's files take, or may take while it runs.
    held: HashMap<PathBuf, u64>,
}

impl DiskShares {
    pub fn new(settings: &Settings, workers: usize) -> Self {
        let entries = settings.work_dir.iter().filter_map(|dir| fs::read_dir(dir).ok()).flatten();
        let is_run = |dir: &PathBuf| matches!(WorkDir::read_manifest::<Manifest>(dir), Ok(Some(_)));
        let runs = entries.flatten().map(|entry| entry.path()).filter(is_run);
        let held: HashMap<_, _> = runs.map(|dir| (dir.clone(), bytes_under(&dir))).collect();
        // The free space leaves out the files that exist.
        let limit = (settings.disk_limit)
            .unwrap_or_else(|| settings.disk_allowance() + held.values().sum::<u64>());
        Self(Mutex::new(Account { limit, idle_workers: workers as u64, held }))
    }

    /// Runs `work` with the disk limit of the instance whose work directory is `dir`, if any.
    pub fn with_share<T>(&self, dir: Option<&Path>, work: impl FnOnce(u64) -> T) -> T {
        let Some(dir) = dir else {
            let account = lock(&self.0);
            let share = account.limit / account.idle_workers;
            drop(account);
            return work(share);
        };
        let share = {
            let mut account = lock(&self.0);
            let free = account.limit.saturating_sub(account.held.values().sum());
            let extra = free / account.idle_workers;
            account.idle_workers -= 1;
            let held = account.held.entry(dir.to_owned()).or_default();
            *held += extra;
            *held
        };
        let result = work(share);
        let left = bytes_under(dir);
        let mut account = lock(&self.0);
        account.idle_workers += 1;
        account.held.insert(dir.to_owned(), left);
        result
    }
}

fn bytes_under(dir: &Path) -> u64 {
    let bytes = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => bytes_under(&entry.path()),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    };
    fs::read_dir(dir).into_iter().flatten().flatten().map(bytes).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn workers_are_as_many_as_the_memory_allows() {
        let share = Share::of(50 << 20, 8, 4);
        assert_eq!((share.workers, share.threads), (2, 4));
        assert_eq!(share.reading + share.searching, 25 << 20);
        assert_eq!(Share::of(1 << 20, 1, 4).workers, 1);
        assert_eq!(Share::of(1 << 30, 2, 4).threads, 1);
    }

    #[test]
    fn what_an_instance_leaves_on_disk_is_kept_from_the_others() {
        let root = tempfile::tempdir().unwrap();
        let settings = Settings { disk_limit: Some(1000), ..Settings::new(0) };
        let disk = DiskShares::new(&settings, 2);
        let [first, second] = ["first", "second"].map(|name| root.path().join(name));
        disk.with_share(Some(&first), |share| {
            assert_eq!(share, 500);
            assert_eq!(disk.with_share(Some(&second), |share| share), 500);
            fs::create_dir(&first).unwrap();
            fs::write(first.join("layer"), [0; 400]).unwrap();
        });
        assert_eq!(disk.with_share(Some(&second), |share| share), 300);
        assert_eq!(disk.with_share(Some(&first), |share| share), 700);
    }
}
