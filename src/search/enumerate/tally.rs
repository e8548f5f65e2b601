//! Big counts by key: a hash table that spills sorted runs to the store and merges them back.
//!
//! Keys come out in the order of wide integers, which keeps the look-ups of distances local.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::error::Step;
use crate::run::Run;
use crate::store::{Lease, Reader, TempShard};

const FRAME_WORDS: usize = 4 << 10;
/// The most runs that a tally keeps, and so the most that are read at once.
const MOST_RUNS: usize = 32;

/// Takes a key and its count, as digits from the lowest up.
type Visit<'a> = dyn FnMut(&[u64], &[u64]) -> Step + 'a;

/// How tallies go to the store.
pub(super) struct Spool<'a> {
    run: &'a Run,
    shard_words: usize,
    most_runs: usize,
    _buffer: Lease,
}

impl<'a> Spool<'a> {
    /// Takes half of `bytes` for writing, and leaves the other half to its readers.
    pub fn new(run: &'a Run, bytes: usize) -> Step<Self> {
        let buffer = run.budget().reserve((bytes / 2).min(16 << 20), "counting")?;
        let readers = bytes / 2 / Reader::footprint(8 * FRAME_WORDS);
        let most_runs = (readers / 2).clamp(4, MOST_RUNS);
        Ok(Self { run, shard_words: buffer.bytes() / 32, most_runs, _buffer: buffer })
    }

    /// Stores what `fill` passes on as records: the key, the number of digits, the digits.
    fn write(&self, fill: impl FnOnce(&mut Visit) -> Step) -> Step<SortedRun> {
        let (mut shards, mut records) = (Vec::new(), 0);
        let (mut words, mut frame_ends) = (Vec::<u64>::new(), vec![0]);
        let mut flush = |words: &mut Vec<u64>, frame_ends: &mut Vec<usize>| -> Step {
            frame_ends.push(words.len());
            frame_ends.dedup();
            let frame = |ends: &[usize]| bytemuck::cast_slice(&words[ends[0]..ends[1]]);
            let frames: Vec<&[u8]> = frame_ends.windows(2).map(frame).collect();
            if !frames.is_empty() {
                shards.push(self.run.store().put_temp(&frames)?);
            }
            words.clear();
            frame_ends.truncate(1);
            Ok(())
        };
        fill(&mut |key, count| {
            records += 1;
            words.extend_from_slice(key);
            words.push(count.len() as u64);
            words.extend_from_slice(count);
            if words.len() >= self.shard_words {
                flush(&mut words, &mut frame_ends)?;
            } else if words.len() - frame_ends[frame_ends.len() - 1] >= FRAME_WORDS {
                frame_ends.push(words.len());
            }
            Ok(())
        })?;
        flush(&mut words, &mut frame_ends)?;
        Ok(SortedRun { shards, records })
    }

    /// Visits each key of the runs once, with the sum of its counts.
    fn merge(&self, runs: Vec<SortedRun>, words: usize, visit: &mut Visit) -> Step {
        let mut cursors: Vec<Cursor> = runs.into_iter().map(Cursor::new).collect();
        // The heap holds keys with their words reversed, so that they compare as lists.
        let mut heads = BinaryHeap::new();
        for (index, cursor) in cursors.iter_mut().enumerate() {
            let mut key = vec![0; words];
            if cursor.read(self.run, &mut key)? {
                heads.push(Reverse((key, index)));
            }
        }
        let (mut current, mut sum) = (vec![0; words], Vec::new());
        while let Some(Reverse((mut key, index))) = heads.pop() {
            current.copy_from_slice(&key);
            add_to(&mut sum, &cursors[index].count);
            if cursors[index].read(self.run, &mut key)? {
                heads.push(Reverse((key, index)));
            }
            if heads.peek().is_none_or(|Reverse((next, _))| *next != current) {
                current.reverse();
                self.run.check()?;
                visit(&current, &sum)?;
                sum.clear();
            }
        }
        Ok(())
    }
}

struct SortedRun {
    shards: Vec<TempShard>,
    records: usize,
}

struct Cursor {
    shards: std::vec::IntoIter<TempShard>,
    reader: Option<Reader>,
    frame: usize,
    at: usize,
    count: Vec<u64>,
}

impl Cursor {
    fn new(run: SortedRun) -> Self {
        Self { shards: run.shards.into_iter(), reader: None, frame: 0, at: 0, count: Vec::new() }
    }

    /// Reads the next record, if there is one: its key reversed, and `self.count`.
    fn read(&mut self, run: &Run, key: &mut [u64]) -> Step<bool> {
        let reader = match self.reader.take().filter(|reader| self.frame < reader.frames()) {
            Some(reader) => reader,
            None => {
                let Some(shard) = self.shards.next() else { return Ok(false) };
                self.frame = 0;
                run.store().read(&shard, 8 * FRAME_WORDS)?
            }
        };
        let frame: &[u64] = bytemuck::cast_slice(self.reader.insert(reader).frame(self.frame)?);
        let (stored, rest) = frame[self.at..].split_at(key.len());
        key.copy_from_slice(stored);
        key.reverse();
        let digits = &rest[1..=rest[0] as usize];
        digits.clone_into(&mut self.count);
        self.at += key.len() + 1 + digits.len();
        if self.at == frame.len() {
            (self.frame, self.at) = (self.frame + 1, 0);
        }
        Ok(true)
    }
}

pub(super) struct Tally {
    words: usize,
    digits: usize,
    hasher: DefaultHashBuilder,
    index: HashTable<u32>,
    /// Keys of `words` words, each followed by a count of `digits` words. Counts on the heap would
    /// take four times the memory.
    records: Vec<u64>,
    runs: Vec<SortedRun>,
}

impl Tally {
    /// For keys of `words` words.
    pub fn new(words: usize) -> Self {
        Self {
            words,
            digits: 1,
            hasher: DefaultHashBuilder::default(),
            index: HashTable::new(),
            records: Vec::new(),
            runs: Vec::new(),
        }
    }

    /// The memory that it holds, allowing for a copy of everything while it grows.
    pub fn bytes(&self) -> usize {
        2 * (8 * self.records.len() + 12 * self.index.len())
    }

    pub fn add(&mut self, key: &[u64], ways: &[u64]) {
        while self.digits < ways.len() {
            self.widen();
        }
        let (entries, size) = (self.index.len(), self.words + self.digits);
        let stored = |&entry: &u32| &self.records[entry as usize * size..][..self.words];
        let hash = |key: &[u64]| self.hasher.hash_one(key);
        let is_key = |entry: &u32| stored(entry).iter().zip(key).all(|(one, other)| one == other);
        let entry = self.index.entry(hash(key), is_key, |entry| hash(stored(entry)));
        let entry = *entry.or_insert(entries as u32).get() as usize;
        if entry == entries {
            self.records.extend_from_slice(key);
            self.records.resize((entry + 1) * size, 0);
        }
        if add_digits(&mut self.records[entry * size..][self.words..size], ways) {
            self.widen();
            self.records[entry * (size + 1) + size] = 1;
        }
    }

    /// Gives every count one more digit.
    fn widen(&mut self) {
        let (entries, size) = (self.index.len(), self.words + self.digits);
        self.records.resize(entries * (size + 1), 0);
        for entry in (0..entries).rev() {
            self.records.copy_within(entry * size..(entry + 1) * size, entry * (size + 1));
            self.records[entry * (size + 1) + size] = 0;
        }
        self.digits += 1;
    }

    /// Moves what it holds in memory to the store.
    pub fn spill(&mut self, spool: &Spool) -> Step {
        let mut runs = std::mem::take(&mut self.runs);
        let table = std::mem::replace(self, Self::new(self.words));
        runs.push(spool.write(|write| table.visit_table(spool.run, write))?);
        if runs.len() > spool.most_runs {
            runs.sort_by_key(|run| Reverse(run.records));
            let small = runs.split_off(spool.most_runs / 2);
            runs.push(spool.write(|write| spool.merge(small, self.words, write))?);
        }
        self.runs = runs;
        Ok(())
    }

    /// Visits each key once, in order, with its count.
    pub fn drain(mut self, spool: &Spool, visit: &mut Visit) -> Step {
        if self.runs.is_empty() {
            return self.visit_table(spool.run, visit);
        }
        self.spill(spool)?;
        spool.merge(self.runs, self.words, visit)
    }

    fn visit_table(self, run: &Run, visit: &mut Visit) -> Step {
        let size = self.words + self.digits;
        let record =
            |entry: u32| self.records[entry as usize * size..][..size].split_at(self.words);
        let wide = |entry: u32| record(entry).0.iter().rev();
        let mut entries: Vec<u32> = (0..self.index.len() as u32).collect();
        entries.sort_unstable_by(|&one, &other| wide(one).cmp(wide(other)));
        entries.into_iter().map(record).try_for_each(|(key, count)| {
            run.check()?;
            visit(key, count)
        })
    }
}

/// Adds a count of at most as many digits to `sum`, and says whether that overflows.
fn add_digits(sum: &mut [u64], count: &[u64]) -> bool {
    let mut carry = 0;
    for (at, digit) in sum.iter_mut().enumerate() {
        carry += u128::from(*digit) + u128::from(count.get(at).copied().unwrap_or(0));
        (*digit, carry) = (carry as u64, carry >> 64);
    }
    carry != 0
}

/// Adds a count to `sum`, which grows as needed.
pub(super) fn add_to(sum: &mut Vec<u64>, count: &[u64]) {
    sum.resize(sum.len().max(count.len()), 0);
    if add_digits(sum, count) {
        sum.push(1);
    }
}
