//! What `ulimit` allows this process.

use rustix::process::{Resource, getrlimit};

/// Standard streams, outputs, the lock, the manifest, and what a library holds.
const OTHER_FILES: u64 = 20;

/// How many shards may be open at once.
pub(crate) fn open_files() -> usize {
    let allowed = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    allowed.saturating_sub(OTHER_FILES).min(1 << 30) as usize
}

/// The limits on the address space and on its writable part, as `ulimit -v` and `-d` set them.
pub(crate) fn address_limits() -> [Option<u64>; 2] {
    [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current)
}
