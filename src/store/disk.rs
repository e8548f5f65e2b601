//! The account of disk space, and the choice of a place for scratch files.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::lock;
use crate::error::{Halt, Step, StopReason};

/// File systems allocate in blocks of about this size.
pub(super) const BLOCK: u64 = 4096;

#[derive(Debug)]
pub(crate) struct DiskMeter(Mutex<Account>);

#[derive(Debug, Default)]
struct Account {
    limit: u64,
    used: u64,
    peak: u64,
    written: u64,
    /// On a cluster: `used` when the ranks last compared notes, and the room left to the others.
    settled: u64,
    withheld: u64,
}

/// One rank's view of the job's disk space.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct DiskShare {
    limit: u64,
    growth: i64,
}

impl Account {
    fn set_used(&mut self, used: u64) {
        self.used = used;
        self.peak = self.peak.max(used);
    }
}

impl DiskMeter {
    pub fn new(limit: u64) -> Self {
        Self(Mutex::new(Account { limit, ..Account::default() }))
    }

    pub fn limit(&self) -> u64 {
        lock(&self.0).limit
    }

    pub fn used(&self) -> u64 {
        lock(&self.0).used
    }

    pub fn peak(&self) -> u64 {
        lock(&self.0).peak
    }

    /// The bytes of all the shards that this process wrote.
    pub fn written(&self) -> u64 {
        lock(&self.0).written
    }

    pub fn share(&self) -> DiskShare {
        let account = lock(&self.0);
        DiskShare { limit: account.limit, growth: account.used as i64 - account.settled as i64 }
    }

    /// Adds up all the ranks' use under the leader's limit. Until the next time, each may fill an
    /// equal part of what is left, so that together they cannot pass the limit.
    pub fn settle(&self, shares: &[DiskShare]) {
        let mut account = lock(&self.0);
        let used =
            account.settled.saturating_add_signed(shares.iter().map(|share| share.growth).sum());
        let room = shares[0].limit.saturating_sub(used);
        account.set_used(used);
        (account.limit, account.settled) = (shares[0].limit, used);
        account.withheld = room - room / shares.len() as u64;
    }

    /// Counts files that exist already. With `raise_limit` they come on top of the limit.
    pub(super) fn adopt(&self, bytes: u64, raise_limit: bool) {
        let account = &mut *lock(&self.0);
        account.set_used(account.used + bytes);
        account.limit = account.limit.saturating_add(if raise_limit { bytes } else { 0 });
    }

    pub(super) fn charge(&self, bytes: u64) -> Step {
        let account = &mut *lock(&self.0);
        if account.used + bytes > account.limit - account.withheld {
            return Err(Halt::Stopped(StopReason::Disk));
        }
        account.set_used(account.used + bytes);
        Ok(())
    }

    pub(super) fn release(&self, bytes: u64) {
        let mut account = lock(&self.0);
        account.used = account.used.saturating_sub(bytes);
    }

    pub(super) fn count_write(&self, bytes: u64) {
        lock(&self.0).written += bytes;
    }
}

/// The nearest directory at or above `path` that exists.
pub(crate) fn existing_dir(path: &Path) -> &Path {
    path.ancestors().find(|dir| dir.exists()).unwrap_or(Path::new("."))
}

/// The free space of the file system that holds `dir`, less a margin for everybody else.
pub(crate) fn usable_space(dir: &Path) -> u64 {
    let free = rustix::fs::statvfs(existing_dir(dir))
        .map_or(0, |stats| stats.f_bavail.saturating_mul(stats.f_frsize));
    free - (free / 20).clamp(32 << 20, 4 << 30).min(free)
}

/// Whether files in `dir` take RAM, where a job's memory limit counts them.
pub(crate) fn is_in_ram(dir: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    cfg!(target_os = "linux")
        && rustix::fs::statfs(existing_dir(dir))
            .is_ok_and(|stats| matches!(stats.f_type as u32, TMPFS | RAMFS))
}

/// The first of the usual places that is writable and on a real disk.
pub(crate) fn default_scratch_dir() -> Option<PathBuf> {
    let home = std::env::var_os("HOME").map(PathBuf::from);
    [Some(std::env::temp_dir()), Some("/var/tmp".into()), Some(".".into()), home]
        .into_iter()
        .flatten()
        .find(|dir| {
            rustix::fs::access(dir, rustix::fs::Access::WRITE_OK).is_ok() && !is_in_ram(dir)
        })
}
