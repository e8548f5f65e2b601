//! Merging sorted runs: a narrow range of keys is gathered from all of them, and sorted in the cache.
//!
//! That is several times as quick as a heap, whose comparisons cannot be predicted.

use super::sort::RowSort;
use super::{Cursor, Decoder, Frames, Reducer, Sizes, SortedRun};
use crate::error::Step;
use crate::model::Layout;
use crate::store::{Buffer, Host, Lease, Workspace};

/// A batch is sorted once it has this many frames' worth of rows.
const BATCH_FRAMES: usize = 6;

pub(crate) struct Merge<'a> {
    host: &'a dyn Host,
    sizes: Sizes,
    cursors: Vec<Cursor<'a>>,
    /// The last key to be merged.
    last: Vec<u64>,
    decoder: Decoder,
    batch: Workspace<u64>,
    scratch: Workspace<u64>,
    sort: RowSort<'a>,
    _lease: Lease,
}

impl<'a> Merge<'a> {
    /// All that a merge of this many runs takes from the budget.
    pub fn bytes(sizes: Sizes, runs: usize) -> usize {
        let Sizes { layout, is_roomy, .. } = sizes;
        let row_words = RowSort::row_words(layout);
        Buffer::<u64>::footprint(Self::batch_rows(sizes, runs) * row_words)
            + runs * sizes.cursor_bytes()
            + sizes.decoder_bytes()
            + RowSort::bytes(layout, is_roomy)
            + (8 << 10)
    }

    /// A step takes up to a frame of each run. A key whose rows span frames makes the batch grow.
    fn batch_rows(sizes: Sizes, runs: usize) -> usize {
        (BATCH_FRAMES + runs + 1) * sizes.frame_rows
    }

    /// With room for up to `runs` runs.
    pub fn new(host: &'a dyn Host, sizes: Sizes, reducer: Reducer, runs: usize) -> Step<Self> {
        let (Sizes { layout, is_roomy, .. }, purpose) = (sizes, "merging a layer");
        let (budget, rows) = (host.budget(), Self::batch_rows(sizes, runs));
        let heap = runs * sizes.cursor_heap_bytes() + sizes.decoder_bytes();
        Ok(Self {
            host,
            sizes,
            cursors: Vec::new(),
            last: Vec::new(),
            decoder: Decoder::default(),
            batch: Workspace::new(budget, rows * layout.stride(), purpose)?,
            scratch: Workspace::new(budget, rows * RowSort::scratch_words(layout), purpose)?,
            sort: RowSort::new(host, layout, reducer, is_roomy),
            _lease: budget.reserve(heap + RowSort::bytes(layout, is_roomy), purpose)?,
        })
    }

    /// Starts on the keys of `runs` from `first` on, and below `end` if there is one.
    pub fn open(&mut self, runs: &'a [SortedRun], first: &[u64], end: Option<&[u64]>) -> Step {
        let layout = self.sizes.layout;
        self.last = end.map_or(vec![u64::MAX; layout.key], <[u64]>::to_vec);
        for word in self.last.iter_mut().filter(|_| end.is_some()) {
            *word = word.wrapping_sub(1);
            if *word != u64::MAX {
                break;
            }
        }
        self.cursors.clear();
        for run in runs {
            let is_reached =
                |shard: &super::Shard| layout.compare_keys(&shard.first, &self.last).is_le();
            if run.shards.first().is_some_and(is_reached) {
                let frames = Frames::new(self.host.store(), self.sizes, run);
                let cursor = Cursor::at_key(frames, first, &mut self.decoder)?;
                // Most runs of a scan have no key in a narrow range. The next takes over their memory.
                self.cursors
                    .extend(has_rows_through(layout, &cursor, &self.last).then_some(cursor));
            }
        }
        Ok(())
    }

    /// The next rows, reduced, or none at the end. The rows of a key come together.
    pub fn next_batch(&mut self) -> Step<&mut [u64]> {
        let Self { cursors, last, decoder, batch, scratch, sort, .. } = self;
        let (layout, mut len, mut through) = (self.sizes.layout, 0, Vec::new());
        self.host.check()?;
        while len < BATCH_FRAMES * self.sizes.frame_words() {
            cursors.retain(|cursor| has_rows_through(layout, cursor, last));
            let ends = cursors.iter().filter_map(Cursor::last).chain([&last[..]]);
            let nearest = ends.min_by(|one, other| layout.compare_keys(one, other));
            let Some(nearest) = nearest.filter(|_| !cursors.is_empty()) else { break };
            layout.key_of(nearest).clone_into(&mut through);
            for cursor in cursors.iter_mut() {
                cursor.take_through(&through, decoder, |rows| {
                    if len + rows.len() > batch.len() {
                        let (budget, purpose) = (self.host.budget(), "the states of one key");
                        let mut larger = Workspace::new(budget, 2 * (len + rows.len()), purpose)?;
                        larger[..len].copy_from_slice(&batch[..len]);
                        *batch = larger;
                        let words = batch.len() / layout.stride() * RowSort::scratch_words(layout);
                        *scratch = Workspace::new(budget, words, purpose)?;
                    }
                    batch[len..len + rows.len()].copy_from_slice(rows);
                    len += rows.len();
                    Ok(())
                })?;
            }
        }
        Ok(sort.sort(&mut batch[..len], scratch))
    }
}

#[inline]
fn has_rows_through(layout: Layout, cursor: &Cursor<'_>, last: &[u64]) -> bool {
    !cursor.rows().is_empty() && layout.compare_keys(cursor.rows(), last).is_le()
}
