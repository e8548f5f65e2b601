//! Big counts by level and key, in RAM and then in sorted runs.
//!
//! A count is a row for each of its digits, so that rows have one width and their sums no carry.
//! Keys come out in the order of wide integers, which keeps the look-ups of distances local.

use std::collections::BTreeMap;

use crate::error::Step;
use crate::model::Layout;
use crate::run::Run;
use crate::search::external::{RunSet, Waves, for_rows};
use crate::store::Lease;
use crate::store::runs::{Reducer, RowSort};

/// More rows could not be sorted or dropped quickly on a stop.
const MOST_BYTES: usize = 96 << 20;
/// The words by which a level may grow, beyond doubling, before its duplicates are added up.
const LEAST_GROWTH: usize = 1 << 16;

/// Takes a key and its count, as digits from the lowest up. It may add to higher levels.
type Visit<'v, 'a> = dyn FnMut(&mut Counts<'a>, &[u64], &[u64]) -> Step + 'v;

#[derive(Default)]
struct Level {
    /// A digit's place, the key, and the digit as a number of 128 bits.
    rows: Vec<u64>,
    /// The length of `rows` when they were last added up.
    reduced: usize,
    runs: RunSet,
}

pub(super) struct Counts<'a> {
    run: &'a Run,
    layout: Layout,
    levels: BTreeMap<usize, Level>,
    /// The words of all their rows, and the most that may be held.
    words: usize,
    most_words: usize,
    waves: Option<Waves<'a>>,
    _lease: Lease,
}

impl<'a> Counts<'a> {
    pub fn new(run: &'a Run, key_words: usize) -> Step<Self> {
        // Vectors that double, the level being read, and the room to sort one.
        let share = (run.budget().available() / 12).min(MOST_BYTES);
        Ok(Self {
            run,
            layout: Layout::new(1 + key_words, 1),
            levels: BTreeMap::new(),
            words: 0,
            most_words: run.sized(share / size_of::<u64>(), 128),
            waves: None,
            _lease: run.budget().reserve(5 * share, "counting")?,
        })
    }

    pub fn add(&mut self, level: usize, key: &[u64], digits: &[u64]) -> Step {
        let level = self.levels.entry(level).or_default();
        self.words -= level.rows.len();
        for (place, &digit) in (0..).zip(digits).filter(|&(_, &digit)| digit != 0) {
            level.rows.push(place);
            level.rows.extend_from_slice(key);
            level.rows.extend([digit, 0]);
        }
        if level.rows.len() > 4 * level.reduced + LEAST_GROWTH {
            level.reduce(self.run, self.layout);
        }
        self.words += level.rows.len();
        if self.words > self.most_words {
            let mut levels = std::mem::take(&mut self.levels);
            levels.values_mut().try_for_each(|level| self.spill(level))?;
            (self.levels, self.words) = (levels, 0);
        }
        Ok(())
    }

    fn waves(&mut self) -> Step<&mut Waves<'a>> {
        let waves = match self.waves.take() {
            Some(waves) => waves,
            None => Waves::new(self.run, "counts", self.layout, Reducer::Sum)?,
        };
        Ok(self.waves.insert(waves))
    }

    fn spill(&mut self, level: &mut Level) -> Step {
        let (rows, stride, waves) =
            (std::mem::take(&mut level.rows), self.layout.stride(), self.waves()?);
        level.reduced = 0;
        level
            .runs
            .add(waves.sort((rows.len() / stride) as u64, |sorter| sorter.add(&rows, stride))?);
        while level.runs.tidy(waves, waves.sizing.fan_in)? {}
        waves.delete_garbage()
    }

    /// Visits each key of the lowest level once, in order, and says whether there was a level.
    pub fn drain_lowest(&mut self, visit: &mut Visit<'_, 'a>) -> Step<bool> {
        let Some((_, mut level)) = self.levels.pop_first() else { return Ok(false) };
        self.words -= level.rows.len();
        let (run, layout, mut key, mut digits) = (self.run, self.layout, Vec::new(), Vec::new());
        let mut take = |counts: &mut Self, rows: &[u64]| {
            for row in rows.chunks_exact(layout.stride()) {
                if key != row[1..layout.key] {
                    if !digits.is_empty() {
                        visit(counts, &key, &digits)?;
                    }
                    row[1..layout.key].clone_into(&mut key);
                    digits.clear();
                }
                add_at(&mut digits, row[0] as usize, row[layout.key]);
                add_at(&mut digits, row[0] as usize + 1, row[layout.key + 1]);
            }
            run.check()
        };
        if level.runs.is_empty() {
            level.reduce(run, layout);
            level.rows.chunks(16 * layout.stride()).try_for_each(|rows| take(self, rows))?;
        } else {
            self.spill(&mut level)?;
            let waves = self.waves()?;
            let all = loop {
                if let Some(settled) = level.runs.settle(waves, None)? {
                    break settled.states;
                }
            };
            let sizes = waves.sizing.sizes;
            for_rows(run, sizes, &all, 0..all.len(), &mut |rows| take(self, rows).map(|()| true))?;
            self.waves()?.discard(all.shards);
        }
        if !digits.is_empty() {
            visit(self, &key, &digits)?;
        }
        Ok(true)
    }
}

impl Level {
    fn reduce(&mut self, run: &Run, layout: Layout) {
        let mut scratch =
            vec![0; self.rows.len() / layout.stride() * RowSort::scratch_words(layout)];
        let rows = RowSort::new(run, layout, Reducer::Sum, false)
            .sort(&mut self.rows, &mut scratch)
            .to_vec();
        (self.reduced, self.rows) = (rows.len(), rows);
    }
}

/// Adds one digit to a count, which grows as needed.
fn add_at(digits: &mut Vec<u64>, mut place: usize, mut digit: u64) {
    while digit != 0 {
        digits.resize(digits.len().max(place + 1), 0);
        let (sum, carry) = digits[place].overflowing_add(digit);
        (digits[place], digit, place) = (sum, carry.into(), place + 1);
    }
}
