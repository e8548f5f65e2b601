//! Sets of sorted tapes, and the merge that removes their duplicates.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::tape::{Cursor, Medium, Tape, Writer};
use super::{Host, Record};
use crate::error::Step;
use crate::model::Bits;

/// Tapes that are each sorted by node, longest first.
#[derive(Default)]
pub(super) struct Shelf<const W: usize> {
    pub tapes: Vec<Tape>,
}

impl<const W: usize> Shelf<W> {
    /// Adds a tape. Whenever `fan_in` tapes are of one order of magnitude they become one, so a
    /// record is rewritten a logarithmic number of times.
    pub fn add(&mut self, medium: Medium<'_>, tape: Tape, fan_in: usize) -> Step {
        if tape.records == 0 {
            return Ok(());
        }
        let magnitude = |tape: &Tape| tape.records.ilog(fan_in as u64);
        let own = magnitude(&tape);
        self.insert(tape);
        let first = self.tapes.partition_point(|tape| magnitude(tape) > own);
        let end = self.tapes.partition_point(|tape| magnitude(tape) >= own);
        if end - first < fan_in {
            return Ok(());
        }
        let merged = Self::merged(medium, self.tapes.drain(end - fan_in..end).collect())?;
        self.add(medium, merged, fan_in)
    }

    pub fn absorb(&mut self, other: Self) {
        other.tapes.into_iter().for_each(|tape| self.insert(tape));
    }

    /// Merges the shortest tapes until at most `most` are left, which is 2 or more.
    pub fn reduce(&mut self, medium: Medium<'_>, most: usize) -> Step {
        while self.tapes.len() > most {
            let count = most.min(self.tapes.len() - most + 1);
            let merged = Self::merged(medium, self.tapes.split_off(self.tapes.len() - count))?;
            self.insert(merged);
        }
        Ok(())
    }

    fn insert(&mut self, tape: Tape) {
        self.tapes.insert(self.tapes.partition_point(|other| other.records > tape.records), tape);
    }

    fn merged(medium: Medium<'_>, tapes: Vec<Tape>) -> Step<Tape> {
        let (mut merge, mut writer) = (Merge::<W>::new(medium.host, tapes)?, Writer::new(medium));
        while let Some(record) = merge.next()? {
            writer.push(&record)?;
        }
        writer.finish()
    }
}

/// The best record of each node on some tapes, in ascending order of node.
pub(super) struct Merge<'a, const W: usize> {
    inputs: Vec<(Record<W>, Cursor<'a, W>)>,
    heads: BinaryHeap<Reverse<(Bits<W>, usize)>>,
}

impl<'a, const W: usize> Merge<'a, W> {
    pub fn new(host: &'a dyn Host, tapes: Vec<Tape>) -> Step<Self> {
        let mut merge = Self { inputs: Vec::new(), heads: BinaryHeap::new() };
        for tape in tapes {
            let mut cursor = tape.consume(host);
            if let Some(record) = cursor.next()? {
                merge.heads.push(Reverse((record.node(), merge.inputs.len())));
                merge.inputs.push((record, cursor));
            }
        }
        Ok(merge)
    }

    #[inline]
    pub fn next(&mut self) -> Step<Option<Record<W>>> {
        let Some(&Reverse((node, input))) = self.heads.peek() else { return Ok(None) };
        let mut best = self.inputs[input].0;
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == node) {
            let (record, cursor) = &mut self.inputs[head.0.1];
            if record.beats(&best) {
                best = *record;
            }
            match cursor.next()? {
                Some(next) => (*record, head.0.0) = (next, next.node()),
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(Some(best))
    }
}
