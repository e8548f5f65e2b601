//! Sorting rows by key and reducing them, in RAM.
//!
//! Short rows with a key of one word are sorted by radix: split by their high bits until a part
//! fits the cache, and then by their low bits. Where such keys lie densely and have just a cost, a
//! table with a place for each key sorts and reduces at once. Other rows are sorted through an
//! index, so that each moves once.

use super::Reducer;
use crate::model::{Cost, Layout, copy_row, with_bit_instructions};

/// The places of the table, whose touched part stays in the second-level cache.
const TABLE_BITS: u32 = 16;
/// The table serves keys that fill at least one place in this many.
const LEAST_DENSITY: u64 = 48;
const CACHED_BYTES: usize = 256 << 10;
const DIGIT_BITS: u32 = 11;
/// More places to write to than this overwhelm the caches.
const SPLIT_BITS: u32 = 8;
/// Fewer rows are sorted by comparison.
const LEAST_RADIX_ROWS: usize = 64;

pub(crate) struct RowSort {
    layout: Layout,
    reducer: Reducer,
    has_table: bool,
    /// The least cost of each key, or `Cost::MAX`, and a bit for each that has one.
    costs: Vec<Cost>,
    present: Vec<u64>,
}

impl RowSort {
    pub fn new(layout: Layout, reducer: Reducer, is_roomy: bool) -> Self {
        let has_table = Self::bytes(layout, is_roomy) > 0;
        Self { layout, reducer, has_table, costs: Vec::new(), present: Vec::new() }
    }

    /// The memory that it holds.
    pub fn bytes(layout: Layout, is_roomy: bool) -> usize {
        if is_roomy && layout == Layout::new(1, 0) { 9 << TABLE_BITS } else { 0 }
    }

    /// The words of scratch space that each row needs.
    pub fn scratch_words(layout: Layout) -> usize {
        layout.stride() + if layout.key == 1 && layout.stride() <= 4 { 0 } else { 2 }
    }

    /// Sorts and reduces `rows`. The result lies in them or in `scratch`.
    pub fn sort<'r>(&mut self, rows: &'r mut [u64], scratch: &'r mut [u64]) -> &'r mut [u64] {
        let len = match (self.layout.key, self.layout.stride()) {
            (1, 2) => self.by_radix::<2>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            (1, 3) => self.by_radix::<3>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            (1, 4) => self.by_radix::<4>(rows.as_chunks_mut().0, scratch.as_chunks_mut().0),
            _ => return self.by_index(rows, scratch),
        };
        &mut rows[..len * self.layout.stride()]
    }

    /// Gives the number of rows that are left, at the front of `rows`.
    fn by_radix<const S: usize>(&mut self, rows: &mut [[u64; S]], spare: &mut [[u64; S]]) -> usize {
        let spare = &mut spare[..rows.len()];
        if rows.len() < LEAST_RADIX_ROWS {
            rows.sort_unstable_by_key(|row| row[0]);
            return self.reduce(rows);
        }
        let (least, most) = with_bit_instructions(
            #[inline(always)]
            || {
                rows.iter()
                    .fold((u64::MAX, 0), |(low, high), row| (low.min(row[0]), high.max(row[0])))
            },
        );
        let bits = u64::BITS - (most - least).leading_zeros();
        let is_dense = self.has_table && (most - least) / LEAST_DENSITY < rows.len() as u64;
        if is_dense && bits <= TABLE_BITS {
            return self.by_table(rows, least, most);
        }
        if !is_dense && bits <= 3 * DIGIT_BITS && size_of_val(rows) <= CACHED_BYTES || bits == 0 {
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
            return self.reduce(rows);
        }
        let wanted = if is_dense { bits - TABLE_BITS + 1 } else { rows.len().ilog2() - 3 };
        let width = wanted.min(SPLIT_BITS).min(bits);
        let (mut start, mut kept) = (0, 0);
        for end in scatter(rows, spare, least, bits - width, width) {
            let part = &mut spare[start..end as usize];
            let len = self.by_radix(part, &mut rows[kept..]);
            rows[kept..kept + len].copy_from_slice(&part[..len]);
            (start, kept) = (end as usize, kept + len);
        }
        kept
    }

    fn reduce<const S: usize>(&self, rows: &mut [[u64; S]]) -> usize {
        if S > 2 {
            let layout = Layout::new(1, self.layout.resources.min(S - 2));
            let layout = layout.with_payload(S - layout.stride());
            return self.reducer.reduce(layout, rows.as_flattened_mut()) / S;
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

    fn by_table<const S: usize>(&mut self, rows: &mut [[u64; S]], least: u64, most: u64) -> usize {
        let places = (most - least + 1).next_multiple_of(64) as usize;
        if self.costs.len() < places {
            self.costs.reserve_exact((1 << TABLE_BITS) - self.costs.len());
            self.costs.resize(places, Cost::MAX);
            self.present.resize(places / 64, 0);
        }
        let (costs, present) = (&mut self.costs[..places], &mut self.present[..places / 64]);
        with_bit_instructions(
            #[inline(always)]
            || {
                for row in rows.iter() {
                    let place = (row[0] - least) as usize;
                    costs[place] = costs[place].min(row[1] as Cost);
                    present[place / 64] |= 1 << (place % 64);
                }
                let mut len = 0;
                for (index, (word, costs)) in
                    present.iter_mut().zip(costs.as_chunks_mut::<64>().0).enumerate()
                {
                    let mut word = std::mem::take(word);
                    while word != 0 {
                        let bit = word.trailing_zeros() as usize % 64;
                        rows[len][0] = least + (64 * index + bit) as u64;
                        rows[len][1] = std::mem::replace(&mut costs[bit], Cost::MAX) as u64;
                        (len, word) = (len + 1, word & (word - 1));
                    }
                }
                len
            },
        )
    }

    fn by_index<'r>(&self, rows: &[u64], scratch: &'r mut [u64]) -> &'r mut [u64] {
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
        let len = self.reducer.reduce(layout, sorted);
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
    let mut next = vec![0u32; 1 << width];
    with_bit_instructions(
        #[inline(always)]
        || {
            let mask = next.len() - 1;
            let digit = |row: &[u64; S]| ((row[0] - least) >> shift) as usize & mask;
            from.iter().for_each(|row| next[digit(row)] += 1);
            next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
            for row in from {
                let next = &mut next[digit(row)];
                to[*next as usize] = *row;
                *next += 1;
            }
        },
    );
    next
}
