//! The exact table of states: rows in RAM, in the order of their arrival, found by key.

use super::{Buffer, LeasedVec, TableHost};
use crate::error::Step;
use crate::model::{Layout, copy_row, prefetch};

const PURPOSE: &str = "the index of states";
/// Rows indexed between two looks at the stop switch.
const ROWS_PER_CHECK: usize = 1 << 18;

/// A key may have several rows, as it does when none of its states dominates the others.
pub(crate) struct StateTable<'a> {
    host: &'a dyn TableHost,
    layout: Layout,
    words: LeasedVec<'a, u64>,
    len: usize,
    /// Linear probing, at most half full. A slot holds a position plus 1, or 0.
    index: Buffer<u32>,
    /// Whether a key may have several rows.
    has_fronts: bool,
    /// The rows of a key beyond this many are not in the index, and so are never found.
    most_indexed: usize,
}

/// How a state compares with the rows of its key.
pub(crate) enum Probe {
    /// The row at this position dominates it.
    Dominated(usize),
    /// It dominates the row at this position, and perhaps others.
    Dominates(usize),
    New(Vacancy),
}

/// Where a new row belongs, until the table next changes.
pub(crate) struct Vacancy {
    /// `None` if the row is not to be indexed.
    slot: Option<usize>,
    /// The rows that its key has already in the index.
    pub front: usize,
}

impl Vacancy {
    /// For a row that nobody will look for in the index.
    const UNINDEXED: Self = Self { slot: None, front: 0 };

    pub fn is_indexed(&self) -> bool {
        self.slot.is_some()
    }
}

impl<'a> StateTable<'a> {
    /// The memory for each row of its capacity.
    pub fn row_bytes(layout: Layout) -> usize {
        layout.row_bytes() + 2 * size_of::<u32>()
    }

    pub fn with_capacity(host: &'a dyn TableHost, layout: Layout, rows: usize) -> Step<Self> {
        let index = Buffer::new(host.budget(), 2 * rows.max(1), PURPOSE)?;
        let words = LeasedVec::with_capacity(host, rows.max(1) * layout.stride())?;
        let has_fronts = layout.resources > 0;
        Ok(Self { host, layout, words, len: 0, index, has_fronts, most_indexed: usize::MAX })
    }

    /// Lets a key have several rows even without resources.
    pub fn with_fronts(self) -> Self {
        Self { has_fronts: true, ..self }
    }

    /// Bounds the time of a probe, for a caller that compares the rest of a large front otherwise.
    pub fn indexing_at_most(self, most_indexed: usize) -> Self {
        Self { most_indexed, ..self }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn row(&self, position: usize) -> &[u64] {
        &self.words[position * self.layout.stride()..][..self.layout.stride()]
    }

    /// The key must stay as it is.
    #[inline]
    pub fn row_mut(&mut self, position: usize) -> &mut [u64] {
        &mut self.words[position * self.layout.stride()..][..self.layout.stride()]
    }

    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    pub fn into_words(self) -> LeasedVec<'a, u64> {
        self.words
    }

    /// Makes room for `extra` more rows, and says whether the budget had it.
    #[inline(always)]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        let slots = 2 * (self.len + extra);
        Ok(self.words.make_room(extra * self.layout.stride())?
            && (slots <= self.index.len() || self.grow_index(2 * slots)?))
    }

    #[cold]
    fn grow_index(&mut self, slots: usize) -> Step<bool> {
        let budget = self.host.budget();
        if slots > u32::MAX as usize || Buffer::<u32>::footprint(slots) > budget.available() {
            return Ok(false);
        }
        self.index = Buffer::new(budget, slots, PURPOSE)?;
        self.fill_index().map(|()| true)
    }

    fn fill_index(&mut self) -> Step {
        for position in 0..self.len {
            if (position + 1).is_multiple_of(ROWS_PER_CHECK) {
                self.host.check()?;
            }
            if let Some(slot) = self.vacancy(self.row(position)).slot {
                self.index[slot] = position as u32 + 1;
            }
        }
        Ok(())
    }

    /// Where a row belongs, whatever rows its key has. It counts those only if their number is limited.
    #[inline]
    fn vacancy(&self, row: &[u64]) -> Vacancy {
        let (index, mut front) = (&*self.index, 0);
        let is_limited = self.has_fronts && self.most_indexed < usize::MAX;
        let mut slot = self.layout.slot_of(row, index.len());
        while let Some(position) = (index[slot] as usize).checked_sub(1) {
            front += usize::from(is_limited && self.layout.same_key(self.row(position), row));
            slot = following(slot, index.len());
        }
        Vacancy { slot: (front < self.most_indexed).then_some(slot), front }
    }

    /// The positions of the rows that have the key of `row`.
    #[inline]
    pub fn with_key(&self, row: &[u64]) -> impl Iterator<Item = usize> {
        let index = &*self.index;
        let first = self.layout.slot_of(row, index.len());
        std::iter::successors(Some(first), |&slot| Some(following(slot, index.len())))
            .map_while(|slot| (index[slot] as usize).checked_sub(1))
            .filter(move |&position| self.layout.same_key(self.row(position), row))
    }

    /// Starts loading the part of the index in which a key is looked for.
    #[inline]
    pub fn prefetch_slot(&self, row: &[u64]) {
        prefetch(&self.index[self.layout.slot_of(row, self.index.len())]);
    }

    /// Starts loading the first row that a key is compared with.
    #[inline]
    pub fn prefetch_row(&self, row: &[u64]) {
        let position = self.index[self.layout.slot_of(row, self.index.len())].saturating_sub(1);
        prefetch(self.words.as_ptr().wrapping_add(position as usize * self.layout.stride()));
    }

    #[inline]
    pub fn probe(&self, row: &[u64]) -> Probe {
        let (layout, index, words) = (self.layout, &*self.index, &*self.words);
        let (mut slot, mut beaten, mut front) = (layout.slot_of(row, index.len()), None, 0);
        while let Some(position) = (index[slot] as usize).checked_sub(1) {
            let known = &words[position * layout.stride()..];
            if layout.same_key(known, row) {
                if layout.dominates(known, row) {
                    return Probe::Dominated(position);
                } else if !self.has_fronts {
                    return Probe::Dominates(position);
                } else if layout.dominates(row, known) {
                    beaten = beaten.or(Some(position));
                }
                front += 1;
            }
            slot = following(slot, index.len());
        }
        let slot = (front < self.most_indexed).then_some(slot);
        beaten.map_or(Probe::New(Vacancy { slot, front }), Probe::Dominates)
    }

    /// Adds a row and returns its position. There must be room.
    #[inline(always)]
    pub fn insert(&mut self, vacancy: Vacancy, row: &[u64]) -> usize {
        copy_row(self.words.append(self.layout.stride()), row);
        self.len += 1;
        if let Some(slot) = vacancy.slot {
            self.index[slot] = self.len as u32;
        }
        self.len - 1
    }

    /// As [`StateTable::insert`], whatever rows its key has.
    #[inline]
    pub fn push(&mut self, row: &[u64]) -> usize {
        self.insert(self.vacancy(row), row)
    }

    /// As [`StateTable::push`], for a row that nobody will look for.
    #[inline(always)]
    pub fn push_unindexed(&mut self, row: &[u64]) -> usize {
        // A row of just the table's width is copied as wide as the caller's compiler knows it to be.
        if row.len() == self.layout.stride() {
            self.words.append(row.len()).copy_from_slice(row);
            self.len += 1;
            return self.len - 1;
        }
        self.insert(Vacancy::UNINDEXED, row)
    }

    /// Keeps just the rows at these ascending positions. If any row is in the index,
    /// [`StateTable::reindex`] must follow.
    pub fn keep(&mut self, positions: impl Iterator<Item = usize>) {
        let stride = self.layout.stride();
        self.len = 0;
        for position in positions {
            self.words.copy_within(position * stride..(position + 1) * stride, self.len * stride);
            self.len += 1;
        }
        self.words.truncate(self.len * stride);
    }

    /// Indexes all the rows afresh.
    pub fn reindex(&mut self) -> Step {
        self.index.fill(0);
        self.fill_index()
    }

    /// Empties the table in time proportional to its contents.
    pub fn clear(&mut self) {
        let index = &mut *self.index;
        if self.len > index.len() / 32 {
            index.fill(0);
        } else {
            for row in self.words.chunks_exact(self.layout.stride()) {
                let mut slot = self.layout.slot_of(row, index.len());
                while std::mem::take(&mut index[slot]) != 0 {
                    slot = following(slot, index.len());
                }
            }
        }
        self.words.truncate(0);
        self.len = 0;
    }
}

#[inline]
fn following(slot: usize, slots: usize) -> usize {
    if slot + 1 == slots { 0 } else { slot + 1 }
}
