//! Global alignment of two sequences with a linear gap score.
//!
//! An alignment is a path through the grid of cells (i, j): i letters of the first sequence and j of
//! the second are used up. Every letter is first scored as if it faced a gap. A gap is then free,
//! and a pair of letters *gains* its score less two gaps. The cost to minimise is the negated score.
//!
//! A `band` of the grid undergoes `halving`, by a `sweep` from each end. That gives its `best`
//! alignment, or the `corridor` of all the good ones.

mod band;
mod best;
mod corridor;
mod fasta;
mod halving;
mod instance;
mod problem;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use band::Band;
use fasta::SequencePair;
pub(super) use problem::ALIGNMENT;

use crate::model::{COST_LIMIT, Cost};

const GAP: u8 = b'-';

/// What a column of an alignment holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Pair,
    FirstOnly,
    SecondOnly,
}

impl Column {
    pub const ALL: [Self; 3] = [Self::Pair, Self::FirstOnly, Self::SecondOnly];

    /// The step of a solution that stands for `repeats` such columns in a row, at least one.
    pub fn step(self, repeats: usize) -> usize {
        self as usize + 3 * (repeats - 1)
    }

    /// The inverse of `step`.
    pub fn of_step(step: usize) -> (Self, usize) {
        (Self::ALL[step % 3], step / 3 + 1)
    }

    /// The letters that it takes from each sequence.
    pub fn letters(self) -> [usize; 2] {
        [usize::from(self != Self::SecondOnly), usize::from(self != Self::FirstOnly)]
    }
}

/// Adds columns to the steps of a solution.
fn append(steps: &mut Vec<usize>, column: Column, repeats: usize) {
    match steps.last_mut().map(|last| (Column::of_step(*last), last)) {
        _ if repeats == 0 => {}
        Some(((same, before), last)) if same == column => *last = column.step(before + repeats),
        _ => steps.push(column.step(repeats)),
    }
}

/// The steps of two gapped sequences.
fn steps_of([first, second]: [&str; 2]) -> Vec<usize> {
    let mut steps = Vec::new();
    for letters in first.bytes().zip(second.bytes()) {
        let column = match letters {
            (GAP, _) => Column::SecondOnly,
            (_, GAP) => Column::FirstOnly,
            _ => Column::Pair,
        };
        append(&mut steps, column, 1);
    }
    steps
}

pub(crate) struct Alignment {
    data: SequencePair,
}

impl Alignment {
    pub fn new(data: SequencePair) -> Result<Self, String> {
        for (name, sequence) in data.names.iter().zip(&data.sequences) {
            if let Some(at) = sequence.iter().position(|&c| c == GAP || !c.is_ascii_graphic()) {
                return Err(format!("position {} of sequence {name} is no letter", at + 1));
            }
        }
        let letters = data.sequences.iter().map(Vec::len).sum::<usize>() as u128;
        let scores = [data.matched, data.mismatched, data.gap];
        let too_large = |score: &Cost| {
            3 * (letters + 1) * u128::from(score.unsigned_abs()) >= COST_LIMIT as u128
        };
        if scores.iter().any(too_large) {
            return Err("the scores are too large: an alignment's score could overflow".to_owned());
        }
        Ok(Self { data })
    }

    pub fn data(&self) -> &SequencePair {
        &self.data
    }

    /// The last cell.
    pub fn lengths(&self) -> [usize; 2] {
        self.data.sequences.each_ref().map(Vec::len)
    }

    /// The gain of the pair that leaves this cell.
    pub fn gain(&self, [i, j]: [usize; 2]) -> Cost {
        self.gains()[usize::from(self.data.sequences[0][i] == self.data.sequences[1][j])]
    }

    /// The gains of a mismatch and of a match.
    fn gains(&self) -> [Cost; 2] {
        [self.data.mismatched, self.data.matched].map(|score| score - 2 * self.data.gap)
    }

    /// The cost of an alignment with this gain, and equally the gain of one with this cost.
    pub fn cost(&self, gain: Cost) -> Cost {
        let [rows, columns] = self.lengths();
        -(gain + self.data.gap * (rows + columns) as Cost)
    }

    /// A gain that no alignment with at most this many pairs exceeds.
    pub fn most_gain(&self, pairs: usize) -> Cost {
        let [mismatch, matched] = self.gains();
        mismatch.max(matched).max(0) * pairs as Cost
    }

    /// The gain and the steps of an alignment that takes no search: letter by letter, or no pairs.
    pub fn plain(&self) -> (Cost, Vec<usize>) {
        let [rows, columns] = self.lengths();
        let gain: Cost = (0..rows.min(columns)).map(|at| self.gain([at, at])).sum();
        let pairs = if gain > 0 { rows.min(columns) } else { 0 };
        let mut steps = Vec::new();
        append(&mut steps, Column::Pair, pairs);
        append(&mut steps, Column::FirstOnly, rows - pairs);
        append(&mut steps, Column::SecondOnly, columns - pairs);
        (gain.max(0), steps)
    }

    /// One of the two sequences, with its gaps.
    pub fn gapped(&self, steps: &[usize], which: usize) -> String {
        let (mut letters, mut text) = (self.data.sequences[which].iter(), String::new());
        for (column, repeats) in steps.iter().copied().map(Column::of_step) {
            match column.letters()[which] {
                0 => text.extend(std::iter::repeat_n(char::from(GAP), repeats)),
                _ => text.extend(letters.by_ref().take(repeats).copied().map(char::from)),
            }
        }
        text
    }

    /// The cost of two gapped sequences, by the definition, or what is wrong with them.
    pub fn evaluate(&self, aligned: [&str; 2]) -> Result<Cost, String> {
        let [first, second] = aligned.map(|text| text.bytes().map(|c| c.to_ascii_uppercase()));
        if first.len() != second.len() {
            return Err(format!("the rows have {} and {} columns", first.len(), second.len()));
        }
        for (which, row) in [first.clone(), second.clone()].into_iter().enumerate() {
            if !row.filter(|&c| c != GAP).eq(self.data.sequences[which].iter().copied()) {
                return Err(format!("without its gaps, row {0} is not sequence {0}", which + 1));
            }
        }
        let score = |(at, column): (usize, (u8, u8))| match column {
            (GAP, GAP) => Err(format!("column {} has two gaps", at + 1)),
            (GAP, _) | (_, GAP) => Ok(self.data.gap),
            (one, other) if one == other => Ok(self.data.matched),
            _ => Ok(self.data.mismatched),
        };
        first.zip(second).enumerate().map(score).sum::<Result<Cost, _>>().map(|score| -score)
    }
}
