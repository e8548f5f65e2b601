//! What `ulimit` allows this process.

use std::fs::File;
use std::os::fd::AsRawFd;

use rustix::process::{Resource, getrlimit};

/// Standard streams, outputs, the lock, the manifest, and what a library holds.
const OTHER_FILES: u64 = 20;

/// How many files the searches of this process may have open at once.
pub(crate) fn open_files() -> usize {
    let allowed = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    allowed.saturating_sub(OTHER_FILES).min(1 << 30) as usize
}

/// Whether a reader may keep `file` open between two reads. The system gives out the lowest free
/// descriptor, so readers never keep more than half of the [`open_files`].
pub(super) fn may_stay_open(file: &File) -> bool {
    (file.as_raw_fd() as usize) < open_files() / 2
}

/// How many threads may use a work directory at once. Each opens one file at a time, from the half
/// of `open_files` that readers do not keep.
pub(crate) fn most_file_users(open_files: usize) -> usize {
    (open_files / 2).max(1)
}

/// The limits on the address space and on its writable part, as `ulimit -v` and `-d` set them.
pub(crate) fn address_limits() -> [Option<u64>; 2] {
    [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
}
