//! Sorting rows by key and reducing them, in RAM.
//!
//! Short rows with a key of one word are sorted by radix: split by their high bits until a part
//! fits the cache, and then by their low bits. Where such keys lie densely and have just a cost, a
//! `paged_table` does better. Other rows are sorted through an
//! index, so that each moves once.

use super::Reducer;
use super::paged_table::PagedTable;
use crate::model::{Cost, Layout, copy_row, with_bit_instructions};
use crate::store::TableHost;

const CACHED_BYTES: usize = 256 << 10;
const DIGIT_BITS: u32 = 11;
/// More places to write to than this overwhelm the caches.
const SPLIT_BITS: u32 = 8;
/// Fewer rows are sorted by comparison.
const LEAST_RADIX_ROWS: usize = 64;

pub(crate) struct RowSort<'a> {
    host: &'a dyn TableHost,
    layout: Layout,
    reducer: Reducer,
    pub(super) table: Option<PagedTable>,
}

impl<'a> RowSort<'a> {
    pub fn new(host: &'a dyn TableHost, layout: Layout, reducer: Reducer, is_roomy: bool) -> Self {
        Self {
            host,
            layout,
            reducer,
            table: (Self::bytes(layout, is_roomy) > 0).then(PagedTable::new),
        }
    }

    /// The memory that it holds.
    pub fn bytes(layout: Layout, is_roomy: bool) -> usize {
        if is_roomy && layout == Layout::new(1, 0) { PagedTable::BYTES } else { 0 }
    }

    /// The words of scratch space that each row needs.
    pub fn scratch_words(layout: Layout) -> usize {
        layout.stride() + if layout.key == 1 && layout.stride() <= 5 { 0 } else { 2 }
    }

    /// The words that a row takes while it is sorted.
    pub fn row_words(layout: Layout) -> usize {
        layout.stride() + Self::scratch_words(layout)
    }

    /// Sorts and reduces `rows`. The result lies in them or in `scratch`.
    pub fn sort<'r>(&mut self, rows: &'r mut [u64], scratch: &'r mut [u64]) -> &'r mut [u64] {
        let len = match (self.layout.key, self.layout.stride()) {
            (1, 2) => self.by_table(rows, scratch).unwrap_or_else(|| {
                self.by_radix::<2>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0)
            }),
            (1, 3) => self.by_radix::<3>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            (1, 4) => self.by_radix::<4>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            (1, 5) => self.by_radix::<5>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            _ => return self.by_index(rows, scratch),
        };
        &mut rows[..len * self.layout.stride()]
    }

    /// As `by_radix`, unless the rows do not suit the table.
    fn by_table(&mut self, rows: &mut [u64], scratch: &mut [u64]) -> Option<usize> {
        let len = Some(rows.len() / 2).filter(|&len| len >= LEAST_RADIX_ROWS)?;
        let sample = rows.iter().step_by(2 * (len / 32));
        let span = sample.clone().max()? - sample.min()?;
        let table = self.table.as_mut().filter(|_| PagedTable::suits(len as u64, span))?;
        let taken = with_bit_instructions(
            #[inline(always)]
            || table.add(scratch, rows, 2),
        );
        if taken < rows.len() {
            table.clear();
            return None;
        }
        let mut end = 0;
        let Ok(()) = table.drain(scratch, |sorted| {
            rows[end..end + sorted.len()].copy_from_slice(sorted);
            end += sorted.len();
            Ok::<_, std::convert::Infallible>(())
        });
        Some(end / 2)
    }

    /// Gives the number of rows that are left, at the front of `rows`.
    fn by_radix<const S: usize>(&self, rows: &mut [[u64; S]], spare: &mut [[u64; S]]) -> usize {
        let spare = &mut spare[..rows.len()];
        if rows.len() < LEAST_RADIX_ROWS {
            rows.sort_unstable_by_key(|row| row[0]);
            return self.reduce(rows, spare);
        }
        let (least, most) = with_bit_instructions(
            #[inline(always)]
            || {
                rows.iter()
                    .fold((u64::MAX, 0), |(low, high), row| (low.min(row[0]), high.max(row[0])))
            },
        );
        let bits = u64::BITS - (most - least).leading_zeros();
        if bits <= 3 * DIGIT_BITS && size_of_val(rows) <= CACHED_BYTES || bits == 0 {
            let passes = bits.div_ceil(DIGIT_BITS.min(rows.len().ilog2()));
            let (mut from, mut to) = (&mut *rows, &mut *spare);
            for pass in 0..passes {
                let width = bits.div_ceil(passes);
                scatter(from, to, least, pass * width, width);
                (from, to) = (to, from);
            }
            if passes % 2 == 1 {
                to.copy_from_slice(from);
            }
            return self.reduce(rows, spare);
        }
        let width = (rows.len().ilog2() - 3).min(SPLIT_BITS).min(bits);
        let (mut start, mut kept) = (0, 0);
        for end in scatter(rows, spare, least, bits - width, width) {
            let part = &mut spare[start..end as usize];
            let len = self.by_radix(part, &mut rows[kept..]);
            rows[kept..kept + len].copy_from_slice(&part[..len]);
            (start, kept) = (end as usize, kept + len);
        }
        kept
    }

    fn reduce<const S: usize>(&self, rows: &mut [[u64; S]], spare: &mut [[u64; S]]) -> usize {
        if S > 2 {
            let layout = Layout::new(1, self.layout.resources.min(S - 2));
            let layout = layout.with_payload(S - layout.stride());
            return self.reducer.reduce(
                self.host,
                layout,
                rows.as_flattened_mut(),
                spare.as_flattened_mut(),
            ) / S;
        }
        // Whether a key repeats cannot be predicted, so this does not branch on it.
        let Some(mut least) = rows.first().copied() else { return 0 };
        let mut last = 0;
        for index in 1..rows.len() {
            let row = rows[index];
            let is_new = row[0] != least[0];
            let before = std::hint::select_unpredictable(is_new, row[1], least[1]);
            (least[0], least[1]) = (row[0], (row[1] as Cost).min(before as Cost) as u64);
            last += usize::from(is_new);
            rows[last] = least;
        }
        last + 1
    }

    fn by_index<'r>(&self, rows: &mut [u64], scratch: &'r mut [u64]) -> &'r mut [u64] {
        let (layout, stride) = (self.layout, self.layout.stride());
        let (sorted, index) = scratch.split_at_mut(rows.len());
        let index = &mut index.as_chunks_mut::<2>().0[..rows.len() / stride];
        index.iter_mut().zip((0..).step_by(stride)).for_each(|(entry, start)| entry[1] = start);
        // Stretches of the index whose keys agree from some word on, and that word.
        let mut unsorted = vec![(0..index.len(), layout.key)];
        while let Some((range, word)) = unsorted.pop() {
            let (mut start, entries) = (range.start, &mut index[range]);
            entries.iter_mut().for_each(|entry| entry[0] = rows[entry[1] as usize + word - 1]);
            entries.sort_unstable_by_key(|entry| entry[0]);
            for tied in entries.chunk_by_mut(|one, other| one[0] == other[0]).filter(|_| word > 1) {
                if tied.len() > LEAST_RADIX_ROWS {
                    unsorted.push((start..start + tied.len(), word - 1));
                } else {
                    let rest =
                        |entry: &[u64; 2]| rows[entry[1] as usize..][..word - 1].iter().rev();
                    tied.sort_unstable_by(|one, other| rest(one).cmp(rest(other)));
                }
                start += tied.len();
            }
        }
        for (row, entry) in sorted.chunks_exact_mut(stride).zip(index) {
            copy_row(row, &rows[entry[1] as usize..]);
        }
        let len = self.reducer.reduce(self.host, layout, sorted, rows);
        &mut sorted[..len]
    }
}

/// Moves the rows into the order of one digit of their keys, and gives where each digit ends.
fn scatter<const S: usize>(
    from: &[[u64; S]],
    to: &mut [[u64; S]],
    least: u64,
    shift: u32,
    width: u32,
) -> Vec<u32> {
    let mut ends = vec![0u32; 1 << width];
    let next = &mut ends[..];
    with_bit_instructions(
        #[inline(always)]
        move || {
            let Some(mask) = next.len().checked_sub(1) else { return };
            for row in from {
                next[((row[0] - least) >> shift) as usize & mask] += 1;
            }
            next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
            for row in from {
                let next = &mut next[((row[0] - least) >> shift) as usize & mask];
                let place = std::mem::replace(next, *next + 1);
                to[place as usize] = *row;
            }
        },
    );
    ends
}
