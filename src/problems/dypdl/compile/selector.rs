//! Which arcs a state may have, for all at once. Each byte of a set, and each small number, looks up
//! the arcs whose preconditions it does not break.

use hashbrown::HashSet;

use super::graph::{Graph, Id, Op};
use super::ground::word_mask;
use super::network::Network;
use super::ranges::Interval;

/// The most values of a number that is looked up, and the most of those times the arcs.
const MOST_VALUES: u64 = 1 << 12;
const MOST_PAIRS: usize = 1 << 22;

/// The rows for `(slot - low) >> shift & mask`.
struct Chunk {
    slot: usize,
    low: i64,
    shift: u32,
    mask: u64,
    first_row: usize,
}

pub(super) struct Selector {
    chunks: Vec<Chunk>,
    /// Each has a bit for each arc. The first has all.
    rows: Vec<u64>,
    pub words: usize,
}

/// The slot on which alone a simple condition depends.
fn sole_slot(graph: &Graph, id: Id) -> Option<usize> {
    let node = &graph[id];
    match (node.op, &node.args[..]) {
        (Op::Slot(slot), _) => Some(slot),
        (Op::Not | Op::Offset(_) | Op::Lookup(_) | Op::Test { .. }, &[arg]) => {
            sole_slot(graph, arg)
        }
        (Op::AtMost | Op::Equal, &[arg, limit]) => {
            graph.value(limit).and_then(|_| sole_slot(graph, arg))
        }
        _ => None,
    }
}

impl Selector {
    /// Gives too, for each arc, the conditions that are left to be checked.
    pub fn new(
        network: &Network,
        cells: &[i64],
        intervals: &[Interval],
        memory: usize,
    ) -> (Self, Vec<Vec<Id>>) {
        let (graph, count) = (&network.graph, network.arcs.len());
        let all = (0..count.div_ceil(64)).map(|word| word_mask(count, word));
        let mut selector =
            Self { chunks: Vec::new(), rows: all.collect(), words: count.div_ceil(64) };
        let mut left: Vec<Vec<Id>> =
            network.arcs.iter().map(|arc| graph.conjuncts(arc.precondition).to_vec()).collect();
        let (mut by_slot, mut decided) = (vec![Vec::new(); intervals.len()], HashSet::new());
        for (arc, conditions) in left.iter().enumerate() {
            for &condition in conditions {
                sole_slot(graph, condition).inspect(|&slot| by_slot[slot].push((arc, condition)));
            }
        }
        for (slot, mut conditions) in by_slot.into_iter().enumerate() {
            let Interval { low, high } = intervals[slot];
            let room =
                memory.saturating_sub(selector.bytes()) / size_of::<u64>() / selector.words.max(1);
            if high.abs_diff(low) < MOST_VALUES {
                let values = (high - low + 1) as usize;
                if conditions.is_empty() || values > room || values * conditions.len() > MOST_PAIRS
                {
                    continue;
                }
                let first_row = selector
                    .add_chunk(Chunk { slot, low, shift: 0, mask: u64::MAX, first_row: 0 }, values);
                conditions.retain(|&(arc, condition)| {
                    let holds = |row: usize| {
                        graph.value_given(condition, cells, &|_| Some(low + row as i64))
                    };
                    (0..values)
                        .filter(|&row| holds(row) == Some(0))
                        .for_each(|row| selector.forbid(first_row + row, arc));
                    (0..values).all(|row| holds(row).is_some())
                });
            } else if room >= 8 * 256 {
                conditions.retain(|&(_, id)| {
                    matches!(graph[id].op, Op::Test { .. })
                        && graph.slot(graph[id].args[0]).is_some()
                });
                selector.add_bytes(graph, slot, &conditions);
            } else {
                continue;
            }
            decided.extend(conditions);
        }
        for (arc, conditions) in left.iter_mut().enumerate() {
            conditions.retain(|&condition| !decided.contains(&(arc, condition)));
        }
        (selector, left)
    }

    fn add_bytes(&mut self, graph: &Graph, slot: usize, tests: &[(usize, Id)]) {
        for shift in (0..64).step_by(8) {
            let bytes = tests.iter().filter_map(|&(arc, id)| match graph[id].op {
                Op::Test { mask, value } => {
                    Some((arc, (mask >> shift) as u8, (value >> shift) as u8))
                }
                _ => None,
            });
            let mut first_row = None;
            for (arc, mask, value) in bytes.filter(|test| test.1 != 0) {
                let chunk = Chunk { slot, low: 0, shift, mask: 0xff, first_row: 0 };
                let first_row = *first_row.get_or_insert_with(|| self.add_chunk(chunk, 256));
                for byte in (0..=u8::MAX).filter(|byte| byte & mask != value) {
                    self.forbid(first_row + usize::from(byte), arc);
                }
            }
        }
    }

    /// Gives its first row.
    fn add_chunk(&mut self, chunk: Chunk, rows: usize) -> usize {
        let first_row = self.rows.len() / self.words;
        self.chunks.push(Chunk { first_row, ..chunk });
        self.rows.reserve_exact(rows * self.words);
        self.rows.resize((first_row + rows) * self.words, u64::MAX);
        first_row
    }

    fn forbid(&mut self, row: usize, arc: usize) {
        self.rows[row * self.words + arc / 64] &= !(1 << (arc % 64));
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..])
    }

    /// Fills the empty `arcs` with the set of those that a state with these slots may have.
    #[inline(always)]
    pub fn select(&self, slots: &[i64], arcs: &mut Vec<u64>) {
        let starts = self.chunks.iter().map(|chunk| {
            let row = slots[chunk.slot].wrapping_sub(chunk.low) as u64 >> chunk.shift & chunk.mask;
            (chunk.first_row + row as usize) * self.words
        });
        if self.words == 1 {
            return arcs.push(starts.fold(self.rows[0], |all, start| all & self.rows[start]));
        }
        arcs.extend_from_slice(&self.rows[..self.words]);
        for start in starts {
            arcs.iter_mut().zip(&self.rows[start..]).for_each(|(word, row)| *word &= row);
        }
    }
}
