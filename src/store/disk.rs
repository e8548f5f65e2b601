//! The account of disk space, and the choice of a place for scratch files.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Halt, Step, StopReason};

/// File systems allocate in blocks of about this size.
pub(super) const BLOCK: u64 = 4096;

#[derive(Debug)]
pub(crate) struct DiskMeter {
    limit: AtomicU64,
    used: AtomicU64,
    peak: AtomicU64,
    written: AtomicU64,
}

impl DiskMeter {
    pub fn new(limit: u64) -> Self {
        let zero = || AtomicU64::new(0);
        Self { limit: AtomicU64::new(limit), used: zero(), peak: zero(), written: zero() }
    }

    pub fn limit(&self) -> u64 {
        self.limit.load(Relaxed)
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }

    /// The bytes of all the shards that went to disk.
    pub fn written(&self) -> u64 {
        self.written.load(Relaxed)
    }

    pub(super) fn raise_limit(&self, bytes: u64) {
        self.limit.store(self.limit().saturating_add(bytes), Relaxed);
    }

    /// Counts files that exist already, whatever the limit.
    pub(super) fn adopt(&self, bytes: u64) {
        self.peak.fetch_max(self.used.fetch_add(bytes, Relaxed) + bytes, Relaxed);
    }

    pub(super) fn charge(&self, bytes: u64) -> Step {
        let within = |used: u64| used.checked_add(bytes).filter(|&total| total <= self.limit());
        let before = (self.used.fetch_update(Relaxed, Relaxed, within))
            .map_err(|_| Halt::Stopped(StopReason::Disk))?;
        self.peak.fetch_max(before + bytes, Relaxed);
        Ok(())
    }

    pub(super) fn release(&self, bytes: u64) {
        let _ = self.used.fetch_update(Relaxed, Relaxed, |used| Some(used.saturating_sub(bytes)));
    }

    pub(super) fn count_write(&self, bytes: u64) {
        self.written.fetch_add(bytes, Relaxed);
    }
}

/// The nearest directory at or above `path` that exists.
fn existing(path: &Path) -> &Path {
    path.ancestors().find(|dir| dir.exists()).unwrap_or(Path::new("."))
}

/// The free space of the file system that holds `dir`, less a margin for everybody else.
pub(crate) fn usable_space(dir: &Path) -> u64 {
    let free = rustix::fs::statvfs(existing(dir))
        .map_or(0, |stats| stats.f_bavail.saturating_mul(stats.f_frsize));
    free - (free / 20).clamp(32 << 20, 4 << 30).min(free)
}

/// Whether files in `dir` take RAM, where a job's memory limit counts them.
pub(crate) fn is_in_ram(dir: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    cfg!(target_os = "linux")
        && rustix::fs::statfs(existing(dir))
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
