//! The threads of a command that runs several searches side by side.

use super::process;
use crate::error::Error;
use crate::run::Settings;

const STACK_BYTES: usize = 8 << 20;
/// The open files of a worker, and the addresses of its stacks and those of its reader and its watcher.
const WORKER_FILES: usize = 12;
const WORKER_ADDRESSES: u64 = 20 << 20;

/// As many as `ulimit` has room for. The stacks get an eighth of the addresses.
pub(super) fn most(whole: &Settings) -> usize {
    let stacks = process::spare_addresses().map_or(u64::MAX, |spare| spare / 8 / WORKER_ADDRESSES);
    (whole.open_files / WORKER_FILES).min(stacks as usize)
}

/// Runs `work` on `workers` threads, of which this is one.
pub(super) fn run(workers: usize, work: impl Fn() + Sync) -> Result<(), Error> {
    std::thread::scope(|scope| {
        for _ in 1..workers {
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &work)?;
        }
        work();
        Ok(())
    })
    .map_err(process::no_thread)
}
