//! IDA*'s memory of the least labels that it has seen. Forgetting costs time and nothing else.

use crate::error::Step;
use crate::model::{Bits, Cost};
use crate::run::Run;
use crate::store::Buffer;
use crate::store::open_list::{Record, slot_of};

/// Entries in a set. With nodes of one word they fill a cache line.
const WAYS: usize = 4;
/// The table starts small and grows by this factor, so that a short search touches few pages.
const GROWTH: usize = 8;
const FIRST_BYTES: usize = 256 << 10;

const OCCUPIED: Cost = 1;
/// The node has been scanned with this label under the present threshold.
const VISITED: Cost = 2;
const FLAG_BITS: u32 = 2;

/// Packed only because `Pod` cannot be derived for a generic struct otherwise.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Entry<const W: usize> {
    node: Bits<W>,
    /// The label, above the flags. 0 in an empty entry.
    state: Cost,
}

pub(super) struct Transpositions<'a, const W: usize> {
    run: &'a Run,
    entries: Buffer<Entry<W>>,
    occupied: usize,
    most_sets: usize,
    /// The table has `most_sets` divided by this many sets.
    divisor: usize,
}

impl<'a, const W: usize> Transpositions<'a, W> {
    /// Holds at most `memory` bytes, while it grows too.
    pub fn new(run: &'a Run, memory: usize) -> Step<Self> {
        let set_bytes = WAYS * size_of::<Entry<W>>();
        let usable = memory.saturating_sub(2 * Buffer::<u8>::footprint(1));
        let most_sets = (usable / (GROWTH + 1) * GROWTH / set_bytes).max(1);
        let mut divisor = 1;
        while most_sets / divisor * set_bytes > FIRST_BYTES {
            divisor *= GROWTH;
        }
        let entries = Self::allocate(run, most_sets / divisor)?;
        Ok(Self { run, entries, occupied: 0, most_sets, divisor })
    }

    fn allocate(run: &Run, sets: usize) -> Step<Buffer<Entry<W>>> {
        Ok(Buffer::new(run.budget(), sets.max(1) * WAYS, "the transposition table")?)
    }

    /// Whether a node is worth a scan: no smaller label is known for it, and it has not had one
    /// with this label under the present threshold.
    #[inline]
    pub fn admit(&mut self, record: &Record<W>) -> Step<bool> {
        if self.divisor > 1 && self.occupied > self.entries.len() / 2 {
            self.grow()?;
        }
        Ok(self.keep(Entry {
            node: record.node(),
            state: record.label << FLAG_BITS | VISITED | OCCUPIED,
        }))
    }

    #[inline]
    fn keep(&mut self, entry: Entry<W>) -> bool {
        let first = slot_of(entry.node, self.entries.len() / WAYS) * WAYS;
        let set = &mut self.entries[first..first + WAYS];
        // The largest label makes way: it tends to lie deepest, above the smallest subtree.
        let mut victim = 0;
        for way in 0..WAYS {
            let known = set[way];
            if known.state == 0 {
                self.occupied += 1;
                victim = way;
                break;
            } else if { known.node } == { entry.node } {
                let is_better = entry.state >> FLAG_BITS < known.state >> FLAG_BITS;
                if !is_better && known.state != entry.state - VISITED {
                    return false;
                }
                victim = way;
                break;
            } else if known.state > set[victim].state {
                victim = way;
            }
        }
        set[victim] = entry;
        true
    }

    #[cold]
    fn grow(&mut self) -> Step {
        self.divisor /= GROWTH;
        let larger = Self::allocate(self.run, self.most_sets / self.divisor)?;
        let smaller = std::mem::replace(&mut self.entries, larger);
        self.occupied = 0;
        for entries in smaller.chunks(1 << 14) {
            self.run.check()?;
            for &entry in entries.iter().filter(|entry| entry.state != 0) {
                self.keep(entry);
            }
        }
        Ok(())
    }

    /// Starts a new threshold. The labels stay, and spare it the worse paths to their nodes.
    pub fn forget_visits(&mut self) -> Step {
        for entries in self.entries.chunks_mut(1 << 18) {
            self.run.check()?;
            entries.iter_mut().for_each(|entry| entry.state &= !VISITED);
        }
        Ok(())
    }
}
