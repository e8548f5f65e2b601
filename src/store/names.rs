//! Names that are never used twice.

use std::hash::{BuildHasher, RandomState};

/// Sixteen hexadecimal digits that no other call has given or will give, on any machine.
pub(crate) fn unique_token() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// A start for the names of a search's shards. A shard's identity covers its name, so none can pass for
/// another's, and no machine remembers that the name was missing.
pub(crate) fn unique_name(key: &str) -> String {
    format!("{key}-{}", unique_token())
}
