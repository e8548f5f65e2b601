//! The lossy table of states, or transposition table: forgetting costs time and nothing else.

use super::{Buffer, TableHost};
use crate::error::Step;
use crate::model::{Cost, Layout, copy_row, prefetch};

/// Entries in a set. With a key of one word and no resources they fill a cache line.
const WAYS: usize = 4;
/// The table starts small and doubles within its buffer, so that a search touches only the pages that it
/// needs. The buffer grows by this factor, so that the old one takes little room beside the new one.
const GROWTH: usize = 8;
const FIRST_BYTES: usize = 256 << 10;
/// By how many states a load is started ahead of its use.
const LOOKAHEAD: usize = 8;

/// An entry is a state whose cost stands above these flags. An empty one has 0 there.
const OCCUPIED: u64 = 1;
/// The state has been admitted since the visits were last forgotten.
const VISITED: u64 = 2;
const FLAG_BITS: u32 = 2;

/// The commonest layout, which gets code of its own.
const PLAIN: Layout = Layout::new(1, 0);

pub(crate) struct LossyTable<'a> {
    host: &'a dyn TableHost,
    layout: Layout,
    /// Beyond the `sets` that are in use it is zero.
    entries: Buffer<u64>,
    sets: usize,
    occupied: usize,
    most_sets: usize,
    /// The table has `most_sets` divided by this many sets.
    divisor: usize,
}

/// Whether the entry dominates the state, and whether the state dominates the entry.
#[inline(always)]
fn compare(layout: Layout, entry: &[u64], state: &[u64]) -> (bool, bool) {
    let cost = (layout.cost_of(entry) >> FLAG_BITS, layout.cost_of(state));
    let resources = layout.labels_of(entry).iter().zip(layout.labels_of(state)).skip(1);
    resources.fold((cost.0 <= cost.1, cost.1 <= cost.0), |(below, above), (known, new)| {
        (below && known <= new, above && new <= known)
    })
}

impl<'a> LossyTable<'a> {
    /// Holds at most `memory` bytes, while it grows too. Rows may have a payload, which it ignores.
    pub fn new(host: &'a dyn TableHost, layout: Layout, memory: usize) -> Step<Self> {
        let layout = layout.with_payload(0);
        let set_bytes = WAYS * layout.row_bytes();
        let usable = memory.saturating_sub(2 * Buffer::<u8>::footprint(1));
        let most_sets = (usable / (GROWTH + 1) * GROWTH / set_bytes).max(1);
        let mut divisor = 1;
        while most_sets / divisor * set_bytes > FIRST_BYTES.max(GROWTH * set_bytes) {
            divisor *= GROWTH;
        }
        let sets = most_sets / divisor;
        let entries = Self::allocate(host, layout, sets)?;
        Ok(Self { host, layout, entries, sets, occupied: 0, most_sets, divisor })
    }

    fn allocate(host: &dyn TableHost, layout: Layout, sets: usize) -> Step<Buffer<u64>> {
        Ok(Buffer::new(host.budget(), sets * WAYS * layout.stride(), "the transposition table")?)
    }

    /// Records a state unless it is known: dominated by another, or admitted since the visits were
    /// last forgotten. Says whether it was new.
    #[inline]
    pub fn admit(&mut self, state: &[u64]) -> Step<bool> {
        if self.divisor > 1 && self.occupied > self.sets * WAYS / 2 {
            self.grow()?;
        }
        Ok(match self.layout {
            PLAIN => self.keep(PLAIN, state, VISITED),
            layout => self.keep(layout, state, VISITED),
        })
    }

    /// Admits many states, and loads meanwhile the sets of the later ones.
    pub fn admit_all<'s>(&mut self, states: impl Iterator<Item = &'s [u64]> + Clone) -> Step {
        let mut ahead = states.clone().skip(LOOKAHEAD);
        for state in states {
            ahead.next().inspect(|later| self.prefetch(self.layout, later));
            self.admit(state)?;
        }
        Ok(())
    }

    /// Starts loading the set of a state. The caller's `layout` may be a constant.
    #[inline(always)]
    pub fn prefetch(&self, layout: Layout, state: &[u64]) {
        prefetch(self.set_of(layout.with_payload(0), state).as_ptr());
    }

    /// Whether [`LossyTable::admit`] would turn a state away.
    #[inline(always)]
    pub fn knows(&self, layout: Layout, state: &[u64]) -> bool {
        self.entries_of(layout.with_payload(0), state).any(|entry| {
            let (dominates, is_dominated) = compare(layout, entry, state);
            dominates && (!is_dominated || entry[layout.key] & VISITED != 0)
        })
    }

    fn words_in_use(&self) -> usize {
        self.sets * WAYS * self.layout.stride()
    }

    pub fn clear(&mut self) {
        let words = self.words_in_use();
        self.entries[..words].fill(0);
        self.occupied = 0;
    }

    #[inline(always)]
    fn keep(&mut self, layout: Layout, state: &[u64], visited: u64) -> bool {
        let stride = layout.stride();
        let set = &mut self.entries[layout.slot_of(state, self.sets) * WAYS * stride..];
        // The largest cost makes way: it tends to lie deepest, above the smallest subtree.
        let mut victim = 0;
        for way in 0..WAYS {
            let entry = &set[way * stride..][..stride];
            if entry[layout.key] == 0 {
                self.occupied += 1;
                victim = way;
                break;
            } else if layout.same_key(entry, state) {
                let (dominates, is_dominated) = compare(layout, entry, state);
                if dominates && (!is_dominated || entry[layout.key] & VISITED != 0) {
                    return false;
                } else if is_dominated {
                    victim = way;
                    break;
                }
            }
            if layout.cost_of(entry) > layout.cost_of(&set[victim * stride..]) {
                victim = way;
            }
        }
        let entry = &mut set[victim * stride..][..stride];
        copy_row(entry, state);
        entry[layout.key] = state[layout.key] << FLAG_BITS | visited | OCCUPIED;
        true
    }

    #[inline(always)]
    fn set_of(&self, layout: Layout, key: &[u64]) -> &[u64] {
        &self.entries[layout.slot_of(key, self.sets) * WAYS * layout.stride()..]
            [..WAYS * layout.stride()]
    }

    #[inline(always)]
    fn entries_of(&self, layout: Layout, key: &[u64]) -> impl Iterator<Item = &[u64]> {
        let has_key = move |entry: &&[u64]| entry[layout.key] != 0 && layout.same_key(entry, key);
        self.set_of(layout, key).chunks_exact(layout.stride()).filter(has_key)
    }

    /// A cost that was admitted with this key.
    pub fn cost(&self, key: &[u64]) -> Option<Cost> {
        self.entries_of(self.layout, key)
            .next()
            .map(|entry| self.layout.cost_of(entry) >> FLAG_BITS)
    }

    /// Whether a known state dominates this one, which may be that state itself.
    pub fn covers(&self, state: &[u64]) -> bool {
        self.entries_of(self.layout, state).any(|entry| compare(self.layout, entry, state).0)
    }

    /// Doubles the sets. An entry's new set is at least twice its old one, so going through the sets from
    /// the last to the first, no entry lands among those that have yet to move.
    #[cold]
    fn grow(&mut self) -> Step {
        let (layout, words, old_sets) = (self.layout, self.words_in_use(), self.sets);
        let (sets, set_words) = (self.most_sets / (self.divisor / 2), WAYS * layout.stride());
        if sets * set_words > self.entries.len() {
            let capacity = self.most_sets / (self.divisor / GROWTH);
            // Others may have taken the memory meanwhile.
            let Ok(mut larger) = Self::allocate(self.host, layout, capacity) else {
                self.divisor = 1;
                return Ok(());
            };
            larger[..words].copy_from_slice(&self.entries);
            self.entries = larger;
        }
        (self.sets, self.divisor, self.occupied) = (sets, self.divisor / 2, 0);
        let mut moving = vec![0; set_words];
        for set in (0..old_sets).rev() {
            if set.is_multiple_of(1 << 12) {
                self.host.check()?;
            }
            moving.fill(0);
            moving.swap_with_slice(&mut self.entries[set * set_words..][..set_words]);
            match layout {
                PLAIN => self.keep_entries(PLAIN, &mut moving),
                layout => self.keep_entries(layout, &mut moving),
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn keep_entries(&mut self, layout: Layout, entries: &mut [u64]) {
        for entry in entries.chunks_exact_mut(layout.stride()) {
            let word = entry[layout.key];
            if word != 0 {
                entry[layout.key] = (word as Cost >> FLAG_BITS) as u64;
                self.keep(layout, entry, word & VISITED);
            }
        }
    }

    /// Lets each state be admitted once more. It still turns away those that it dominates.
    pub fn forget_visits(&mut self) -> Step {
        let (key, words) = (self.layout.key, self.words_in_use());
        for entries in self.entries[..words].chunks_mut(self.layout.stride() << 18) {
            self.host.check()?;
            entries.chunks_exact_mut(self.layout.stride()).for_each(|entry| entry[key] &= !VISITED);
        }
        Ok(())
    }
}

#[test]
fn growing_loses_only_the_few_states_that_find_their_set_full() {
    let budget = super::Budget::new(16 << 20);
    for layout in [PLAIN, Layout::new(2, 1)] {
        let mut table = LossyTable::new(&budget, layout, budget.limit()).unwrap();
        let state = |number: u64| {
            let mut rng = fastrand::Rng::with_seed(number);
            Vec::from_iter((0..layout.stride()).map(|_| rng.u64(..1 << 40)))
        };
        let (first_sets, states) = (table.sets, 100_000);
        (0..states).for_each(|number| assert!(table.admit(&state(number)).unwrap()));
        assert!(table.sets >= 16 * first_sets);
        let known = (0..states).filter(|&number| table.knows(layout, &state(number))).count();
        assert!(known > 90_000, "{known}");
        assert_eq!(known, table.occupied);
        table.forget_visits().unwrap();
        assert!(!(0..states).any(|number| table.knows(layout, &state(number))));
    }
}
