//! Injected write failures, for the tests that run the real binary. Release builds have none.
//!
//! `CUBEPATH_FAULT=POINT:N:KIND` fails the Nth operation at `POINT`, counting from 1, and every
//! later one. `KIND` is `full` (no space left) or `io`.

use std::io;

use super::change::Change;

/// Makes a change to a `file` of a work directory: a shard, or the manifest.
pub(super) fn attempt<T>(
    file: &str,
    change: Change<'_>,
    make: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    let operation = match change {
        Change::Create(_) => "create",
        Change::Write(_) => "write",
        Change::Sync(_) => "sync",
        Change::Rename(..) => "rename",
        Change::SyncDirectory(_) | Change::Delete => "tidy",
    };
    inject(file, operation)?;
    #[cfg(debug_assertions)]
    let make = || super::power_cut::record(change, make);
    make()
}

/// Call before each operation that writes.
#[cfg(debug_assertions)]
pub(super) fn inject(file: &str, operation: &str) -> io::Result<()> {
    use std::sync::LazyLock;
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

    static SEEN: AtomicU64 = AtomicU64::new(0);
    static PLAN: LazyLock<Option<(String, u64, i32)>> = LazyLock::new(|| {
        let plan = std::env::var("CUBEPATH_FAULT").ok()?;
        let [point, nth, kind] = plan.split(':').collect::<Vec<_>>()[..] else { return None };
        let code = if kind == "full" { libc::ENOSPC } else { libc::EIO };
        Some((point.to_owned(), nth.parse().ok()?, code))
    });
    match &*PLAN {
        Some((point, nth, code))
            if point.split_once('-') == Some((file, operation))
                && SEEN.fetch_add(1, Relaxed) + 1 >= *nth =>
        {
            Err(io::Error::from_raw_os_error(*code))
        }
        _ => Ok(()),
    }
}

#[cfg(not(debug_assertions))]
pub(super) fn inject(_file: &str, _operation: &str) -> io::Result<()> {
    Ok(())
}
