//! A table of discrete observations, with equal rows merged.

use crate::model::bits_of;

/// A state's number is a byte.
pub(super) const MOST_STATES: usize = 255;
/// This times the states fits in 32 bits.
pub(super) const MOST_ROWS: usize = 10_000_000;

#[derive(Debug)]
pub(super) struct Data {
    /// How often each distinct row occurs.
    pub weights: Vec<u32>,
    pub columns: Vec<Column>,
    /// The sum of the weights.
    pub rows: usize,
}

#[derive(Debug)]
pub(super) struct Column {
    /// The state in each distinct row. The commonest is 0.
    pub values: Vec<u8>,
    /// Those that are seen come first. A file may declare more.
    pub states: usize,
    /// The distinct rows that are in another state than 0. Counting those is enough.
    pub unusual: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub row: u32,
    pub weight: u32,
    pub state: u8,
}

impl Data {
    /// `cells` holds row after row, and the states of each column are numbered without a gap.
    /// `charge` is asked for the memory.
    pub fn new<E>(
        cells: &[u8],
        variables: usize,
        charge: impl Fn(usize) -> Result<(), E>,
    ) -> Result<Self, E> {
        let rows = cells.len() / variables;
        // That leaves room for a tally later.
        charge(rows * (size_of::<&[u8]>() + 8))?;
        let mut distinct: Vec<&[u8]> = cells.chunks_exact(variables).collect();
        distinct.sort_unstable();
        let weights: Vec<_> =
            distinct.chunk_by(|one, other| one == other).map(|run| run.len() as u32).collect();
        distinct.dedup();
        let column = |variable: usize| {
            let mut counts = [0; MOST_STATES];
            distinct.iter().for_each(|row| counts[usize::from(row[variable])] += 1);
            let states = counts.iter().filter(|&&count| count > 0).count();
            let usual = (0..states).max_by_key(|&state| counts[state]).unwrap_or(0);
            charge(distinct.len() + (distinct.len() - counts[usual]) * size_of::<Entry>())?;
            let renumbered =
                |row: &&[u8]| ((usize::from(row[variable]) + states - usual) % states) as u8;
            let values: Vec<_> = distinct.iter().map(renumbered).collect();
            let mut unusual = Vec::with_capacity(distinct.len() - counts[usual]);
            let entries = (0..).zip(&values).zip(&weights).map(|((row, &state), &weight)| Entry {
                row,
                weight,
                state,
            });
            unusual.extend(entries.filter(|entry| entry.state != 0));
            Ok(Column { values, states, unusual })
        };
        let columns = (0..variables).map(column).collect::<Result<_, E>>()?;
        Ok(Self { weights, columns, rows })
    }

    /// The combinations of the states of some variables, seen or not.
    #[inline]
    pub fn configurations(&self, variables: u64) -> f64 {
        bits_of(variables).map(|variable| self.columns[variable].states as f64).product()
    }

    /// How often each combination that was seen occurs, by the plainest means.
    pub fn tally(&self, variables: u64) -> Vec<u32> {
        let state = |row: u32| {
            bits_of(variables).map(move |variable| self.columns[variable].values[row as usize])
        };
        let mut rows: Vec<_> = (0..self.weights.len() as u32).collect();
        rows.sort_unstable_by(|&one, &other| state(one).cmp(state(other)));
        let runs = rows.chunk_by(|&one, &other| state(one).eq(state(other)));
        runs.map(|run| run.iter().map(|&row| self.weights[row as usize]).sum()).collect()
    }
}
