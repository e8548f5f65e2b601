//! The free stretches of a file or of a slab of memory.

use std::collections::BTreeMap;

/// The start and the length of each. No two touch.
#[derive(Default)]
pub(super) struct Holes(BTreeMap<u64, u64>);

impl Holes {
    /// The start of `size` bytes, from the first hole that has room.
    pub fn take(&mut self, size: u64) -> Option<u64> {
        let (&start, &len) = self.0.iter().find(|&(_, &len)| len >= size)?;
        self.0.remove(&start);
        self.0.extend((len > size).then_some((start + size, len - size)));
        Some(start)
    }

    /// Gives the length of the hole that the stretch is now part of.
    pub fn give(&mut self, mut start: u64, size: u64) -> u64 {
        let end = start + size + self.0.remove(&(start + size)).unwrap_or(0);
        if let Some((&before, &len)) = self.0.range(..start).next_back()
            && before + len == start
        {
            start = before;
        }
        self.0.insert(start, end - start);
        end - start
    }

    /// The length of the hole that reaches up to `end`.
    pub fn before(&self, end: u64) -> u64 {
        self.0
            .last_key_value()
            .filter(|&(start, len)| start + len == end)
            .map_or(0, |(_, &len)| len)
    }
}
