//! This process as the kernel sees it.

use std::sync::LazyLock;
use std::time::Instant;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::system;
use crate::error::Error;

static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Call first, before any thread starts.
pub(super) fn prepare() {
    LazyLock::force(&STARTED);
    system::tune_allocator();
    // A file that outgrows `ulimit -f` is then a failed write, which is a clean stop.
    system::ignore(libc::SIGXFSZ);
    system::explain_bus_errors();
    // A merge holds many shards open. Where this is not allowed, the usual limit has to do.
    let maximum = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}

pub(super) fn started() -> Instant {
    *STARTED
}

/// The bytes that are resident once all that has been freed has left.
pub(super) fn settled_resident() -> u64 {
    crate::store::trim_heap();
    resident()
}

pub(super) fn resident() -> u64 {
    status_bytes("VmRSS:").or_else(system::resident).unwrap_or_else(system::max_resident)
}

/// What `ulimit -v` and `ulimit -d` leave, if either is set.
pub(super) fn spare_addresses() -> Option<u64> {
    let limits = crate::store::address_limits().into_iter().zip(["VmSize:", "VmData:"]);
    limits
        .filter_map(|(limit, key)| Some(limit?.saturating_sub(status_bytes(key).unwrap_or(0))))
        .min()
}

pub(super) fn peak_resident() -> u64 {
    status_bytes("VmHWM:").unwrap_or_else(system::max_resident)
}

fn status_bytes(key: &str) -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// Whether a process is our parent, or else has yet to end. A script may stand between it and us.
pub(super) fn is_running(id: u32) -> bool {
    let is_live = |status: String| !status.lines().any(|line| line.starts_with("State:\tZ"));
    std::os::unix::process::parent_id() == id
        || std::fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(is_live)
}

pub(super) fn no_thread(error: std::io::Error) -> Error {
    Error::Failed(format!("cannot start a thread: {error}"))
}
