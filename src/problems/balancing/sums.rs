//! The times that subsets of a list of tasks add up to.

use crate::model::Cost;

/// The most words that a table may take. Beyond it, only the totals are kept.
const TABLE_WORDS: usize = 1 << 15;

/// For each suffix of a list, the subset sums up to the cycle time as a set of bits.
#[derive(Default)]
pub(super) struct SubsetSums {
    /// Row k is for the last k tasks.
    rows: Vec<u64>,
    totals: Vec<Cost>,
    /// Zero if there is no table.
    stride: usize,
}

impl SubsetSums {
    pub fn bytes(tasks: usize, cycle: Cost) -> usize {
        16 * (tasks + 1) + 8 * (tasks + 1).saturating_mul(cycle as usize / 64 + 1).min(TABLE_WORDS)
    }

    /// `times` goes through the list from its end.
    pub fn rebuild(&mut self, times: impl ExactSizeIterator<Item = Cost>, cycle: Cost) {
        let stride = cycle as usize / 64 + 1;
        let words = stride.saturating_mul(times.len() + 1);
        self.stride = if words <= TABLE_WORDS { stride } else { 0 };
        self.totals.clear();
        self.totals.push(0);
        if self.stride > 0 {
            self.rows.reserve_exact(words.saturating_sub(self.rows.len()));
            self.rows.resize(words.max(self.rows.len()), 0);
            self.rows[..stride].fill(0);
            self.rows[0] = 1;
        }
        for (row, time) in times.enumerate() {
            self.totals.push(self.totals[row] + time);
            if self.stride > 0 {
                let (old, new) = self.rows[row * stride..][..2 * stride].split_at_mut(stride);
                let (skip, shift) = (time as usize / 64, time as u32 % 64);
                new[..skip].copy_from_slice(&old[..skip]);
                new[skip] = old[skip] | old[0] << shift;
                let sources = old[skip + 1..].iter().zip(old.iter().zip(&old[1..]));
                for (new, (same, (low, high))) in new[skip + 1..].iter_mut().zip(sources) {
                    *new = same | high << shift | low >> 1 >> (63 - shift);
                }
            }
        }
    }

    /// False only if no subset of the last `count` tasks takes from `least` to `most`, which is
    /// from 0 to the cycle time.
    #[inline]
    pub fn may_reach(&self, count: usize, least: Cost, most: Cost) -> bool {
        if least > most.min(self.totals[count]) {
            return false;
        } else if least <= 0 || self.stride == 0 {
            return true;
        }
        let row = &self.rows[count * self.stride..];
        let (mut index, last) = (least as usize / 64, most as usize / 64);
        let mut word = row[index] & u64::MAX << (least % 64);
        while word == 0 && index < last {
            index += 1;
            word = row[index];
        }
        word != 0 && 64 * index + word.trailing_zeros() as usize <= most as usize
    }
}
