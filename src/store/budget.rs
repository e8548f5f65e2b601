//! The one account of memory. Whatever is large holds a [`Lease`] for as long as it lives.
//!
//! Idle memory counts as available, and makes way for a lease: the two never pass the limit together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::idle::IdleMemory;
use crate::error::Error;

#[derive(Clone, Debug)]
pub(crate) struct Budget(Arc<Account>);

#[derive(Debug, Default)]
struct Account {
    limit: usize,
    used: AtomicUsize,
    peak: AtomicUsize,
    idle: IdleMemory,
}

/// Bytes taken from a [`Budget`], given back on drop.
#[derive(Debug)]
pub(crate) struct Lease {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Account { limit, ..Account::default() }))
    }

    pub fn limit(&self) -> usize {
        self.0.limit
    }

    pub fn used(&self) -> usize {
        self.0.used.load(SeqCst)
    }

    pub fn available(&self) -> usize {
        self.0.limit - self.used()
    }

    pub fn peak(&self) -> usize {
        self.0.peak.load(SeqCst)
    }

    pub(super) fn idle(&self) -> &IdleMemory {
        &self.0.idle
    }

    /// Lets the memory of up to `buffers` dropped [`Workspace`](super::Workspace)s stay for the next.
    pub fn keep_workspaces(&self, buffers: usize) {
        self.0.idle.set_most_mappings(buffers);
    }

    /// Gives all idle memory back to the system, and keeps no more workspaces.
    pub fn release_idle_memory(&self) {
        self.keep_workspaces(0);
        self.0.idle.shrink_to(0);
    }

    /// Records that many small blocks, of `bytes` in all, were freed and may still be resident.
    pub fn note_freed_heap(&self, bytes: usize) {
        self.0.idle.add_heap(bytes);
        self.0.idle.shrink_to(self.available());
    }

    pub fn empty_lease(&self) -> Lease {
        Lease { budget: self.clone(), bytes: 0 }
    }

    pub fn try_reserve(&self, bytes: usize) -> Option<Lease> {
        let mut lease = self.empty_lease();
        lease.try_resize(bytes).then_some(lease)
    }

    /// Reserves memory that the caller cannot do without; `purpose` completes the error message.
    pub fn reserve(&self, bytes: usize, purpose: &str) -> Result<Lease, Error> {
        let mut lease = self.empty_lease();
        lease.resize(bytes, purpose).map(|()| lease)
    }
}

impl Lease {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn budget(&self) -> &Budget {
        &self.budget
    }

    /// As [`Budget::reserve`], for a new size.
    pub fn resize(&mut self, bytes: usize, purpose: &str) -> Result<(), Error> {
        if self.try_resize(bytes) {
            return Ok(());
        }
        Err(Error::Refused(format!(
            "the memory limit is too small: {} needed for {purpose}, {} left",
            show_bytes(bytes as u64),
            show_bytes((self.budget.available() + self.bytes) as u64),
        )))
    }

    /// Changes the size, unless the budget lacks the room. Shrinking always succeeds.
    pub fn try_resize(&mut self, bytes: usize) -> bool {
        let account = &self.budget.0;
        let resized = |used: usize| (used - self.bytes).checked_add(bytes);
        let within = |used| resized(used).filter(|&total| total <= account.limit);
        let Ok(before) = account.used.fetch_update(SeqCst, SeqCst, within) else { return false };
        let used = before - self.bytes + bytes;
        account.idle.shrink_to(account.limit - used);
        account.peak.fetch_max((used + account.idle.bytes()).min(account.limit), SeqCst);
        self.bytes = bytes;
        true
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.budget.0.used.fetch_sub(self.bytes, SeqCst);
    }
}

/// A size for people, in powers of 1024.
pub(crate) fn show_bytes(bytes: u64) -> String {
    const UNITS: [&str; 6] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    match (bytes.max(1).ilog2() / 10) as usize {
        0 => format!("{bytes} B"),
        power => {
            format!("{:.1} {}", bytes as f64 / (1u64 << (10 * power)) as f64, UNITS[power - 1])
        }
    }
}
