//! The account of disk space, and the choice of a place for scratch files.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::lock;
use crate::error::{Halt, Step, StopReason};

/// File systems allocate in blocks of about this size.
pub(super) const BLOCK: u64 = 4096;
/// A run looks at the free space this often while it writes as much as the margin. So this many
/// jobs can fill a disk at once, and the margin still holds what they write unawares.
const LOOKS_PER_MARGIN: u64 = 64;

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
    file_system: Option<FileSystem>,
}

/// The free space of the disk, which other jobs take from too.
#[derive(Debug)]
struct FileSystem {
    dir: PathBuf,
    /// The space that is left to everybody else.
    margin: u64,
    /// The space beyond the margin at the last look, and the bytes charged since.
    spare: u64,
    charged: u64,
}

impl FileSystem {
    /// Counts `bytes` if they leave the margin free. `free_space` is asked only now and then.
    fn admit(&mut self, bytes: u64, free_space: impl FnOnce(&Path) -> Option<u64>) -> bool {
        if self.charged + bytes > self.spare.min(self.margin / LOOKS_PER_MARGIN) {
            let free = free_space(&self.dir).unwrap_or(u64::MAX);
            (self.spare, self.charged) = (free.saturating_sub(self.margin), 0);
        }
        let fits = self.charged + bytes <= self.spare;
        self.charged += if fits { bytes } else { 0 };
        fits
    }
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

    /// From now on also keeps the margin free on the file system of `dir`, whoever fills that. A limit
    /// that reaches into the margin lowers the margin.
    pub(super) fn watch(&self, dir: &Path) {
        let (free, account) = (free_space(dir).unwrap_or(0), &mut *lock(&self.0));
        let margin = margin_of(free).min(free.saturating_sub(account.limit));
        if margin > 0 {
            let dir = existing_dir(dir).to_owned();
            account.file_system =
                Some(FileSystem { dir, margin, spare: free - margin, charged: 0 });
        }
    }

    /// The most that the run's files can come to: the limit, or less if others have filled the disk.
    pub fn limit(&self) -> u64 {
        let account = lock(&self.0);
        let spare = account.file_system.as_ref().map_or(u64::MAX, |disk| disk.spare - disk.charged);
        account.limit.min(account.used.saturating_add(spare))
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
        if account.used + bytes > account.limit - account.withheld
            || account.file_system.as_mut().is_some_and(|disk| !disk.admit(bytes, free_space))
        {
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
    let free = free_space(dir).unwrap_or(0);
    free - margin_of(free)
}

fn free_space(dir: &Path) -> Option<u64> {
    let stats = rustix::fs::statvfs(existing_dir(dir)).ok()?;
    Some(stats.f_bavail.saturating_mul(stats.f_frsize))
}

fn margin_of(free: u64) -> u64 {
    (free / 20).clamp(32 << 20, 4 << 30).min(free)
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

#[test]
fn jobs_that_share_a_disk_stop_before_it_is_full_and_go_on_once_it_has_room() {
    let (size, margin, shard) = (100_000, 6400, 10);
    let job = |_| FileSystem { dir: PathBuf::new(), margin, spare: size - margin, charged: 0 };
    let (mut jobs, mut free) = (Vec::from_iter((0..20).map(job)), size);
    for _ in 0..size / shard {
        for job in &mut jobs {
            if job.admit(shard, |_| Some(free)) {
                free -= shard;
            }
        }
    }
    assert!((margin / 2..=margin).contains(&free), "{free}");
    assert!(jobs[0].admit(shard, |_| Some(size / 2)));
}
