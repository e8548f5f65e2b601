//! Big counts by key: a hash table that spills sorted runs to the store and merges them back.
//!
//! Keys come out in the order of wide integers, which keeps the look-ups of distances local.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashTable};
use num_bigint::BigUint;

use crate::error::Step;
use crate::run::Run;
use crate::store::{Lease, Reader, Stash};

const FRAME_WORDS: usize = 4 << 10;
/// The most runs that a tally keeps, and so the most that are read at once.
const MOST_RUNS: usize = 32;
/// What the allocator adds to the digits of a count, at worst.
const COUNT_OVERHEAD: usize = 32;

type Visit<'a> = dyn FnMut(&[u64], &BigUint) -> Step + 'a;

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
                shards.push(self.run.store().stash(&frames)?);
            }
            words.clear();
            frame_ends.truncate(1);
            Ok(())
        };
        fill(&mut |key, count| {
            records += 1;
            words.extend_from_slice(key);
            words.push(count.iter_u64_digits().len() as u64);
            words.extend(count.iter_u64_digits());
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
        let (mut current, mut sum) = (vec![0; words], BigUint::ZERO);
        while let Some(Reverse((mut key, index))) = heads.pop() {
            current.copy_from_slice(&key);
            sum += &cursors[index].count;
            if cursors[index].read(self.run, &mut key)? {
                heads.push(Reverse((key, index)));
            }
            if heads.peek().is_none_or(|Reverse((next, _))| *next != current) {
                current.reverse();
                self.run.check()?;
                visit(&current, &sum)?;
                sum.assign_from_slice(&[]);
            }
        }
        Ok(())
    }
}

struct SortedRun {
    shards: Vec<Stash>,
    records: usize,
}

struct Cursor {
    shards: std::vec::IntoIter<Stash>,
    reader: Option<Reader>,
    frame: usize,
    at: usize,
    count: BigUint,
}

impl Cursor {
    fn new(run: SortedRun) -> Self {
        Self { shards: run.shards.into_iter(), reader: None, frame: 0, at: 0, count: BigUint::ZERO }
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
        self.count.assign_from_slice(bytemuck::cast_slice(digits));
        self.at += key.len() + 1 + digits.len();
        if self.at == frame.len() {
            (self.frame, self.at) = (self.frame + 1, 0);
        }
        Ok(true)
    }
}

pub(super) struct Tally {
    words: usize,
    hasher: DefaultHashBuilder,
    index: HashTable<u32>,
    keys: Vec<u64>,
    counts: Vec<BigUint>,
    digits: usize,
    runs: Vec<SortedRun>,
}

impl Tally {
    /// For keys of `words` words.
    pub fn new(words: usize) -> Self {
        Self {
            words,
            hasher: DefaultHashBuilder::default(),
            index: HashTable::new(),
            keys: Vec::new(),
            counts: Vec::new(),
            digits: 0,
            runs: Vec::new(),
        }
    }

    /// The memory that it holds, allowing for every vector to double.
    pub fn bytes(&self) -> usize {
        let entry = 2 * (8 * self.words + size_of::<BigUint>() + 12) + COUNT_OVERHEAD;
        self.counts.len() * entry + 16 * self.digits
    }

    pub fn add(&mut self, key: &[u64], ways: &BigUint) {
        let stored = |&entry: &u32| &self.keys[entry as usize * self.words..][..self.words];
        let hash = |key: &[u64]| self.hasher.hash_one(key);
        let digits = |count: &BigUint| count.iter_u64_digits().len();
        let is_key = |entry: &u32| stored(entry).iter().eq(key);
        match self.index.entry(hash(key), is_key, |entry| hash(stored(entry))) {
            Entry::Occupied(entry) => {
                let count = &mut self.counts[*entry.get() as usize];
                self.digits -= digits(count);
                *count += ways;
                self.digits += digits(count);
            }
            Entry::Vacant(entry) => {
                entry.insert(self.counts.len() as u32);
                self.keys.extend_from_slice(key);
                self.counts.push(ways.clone());
                self.digits += digits(ways);
            }
        }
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
        let key = |entry: u32| &self.keys[entry as usize * self.words..][..self.words];
        let mut entries: Vec<u32> = (0..self.counts.len() as u32).collect();
        entries.sort_unstable_by(|&one, &other| wide_order(key(one), key(other)));
        entries.into_iter().try_for_each(|entry| {
            run.check()?;
            visit(key(entry), &self.counts[entry as usize])
        })
    }
}

fn wide_order(one: &[u64], other: &[u64]) -> Ordering {
    one.iter().rev().cmp(other.iter().rev())
}
