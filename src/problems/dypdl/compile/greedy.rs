//! The two operators that sort: the minimum spanning tree and the fractional knapsack.

use super::graph::ListKind;
use super::operand::Operand;
use super::scalar::{self, Fault};
use crate::model::bits_of;
use crate::model::double::{from_ordinal, ordinal};
use crate::problems::dypdl::expression::Arithmetic;

pub(super) struct Greedy {
    kind: ListKind,
    entries: Vec<([usize; 2], [Operand; 2])>,
    /// Whether the entries are constants, and so could be sorted beforehand.
    is_sorted: bool,
    words: usize,
}

#[derive(Default)]
pub(super) struct GreedySpace {
    /// Each entry's priority and index.
    order: Vec<(i64, usize)>,
    parents: Vec<usize>,
}

impl Greedy {
    pub fn new(
        kind: ListKind,
        mut entries: Vec<([usize; 2], [Operand; 2])>,
        are_constant: bool,
        words: usize,
    ) -> Self {
        if are_constant {
            entries.sort_by_key(|(_, parts)| priority(kind, parts.map(|part| part.offset)));
        }
        Self { kind, entries, is_sorted: are_constant, words }
    }

    pub fn space_bytes(&self) -> usize {
        self.entries.len() * size_of::<(i64, usize)>() + self.words * size_of::<[usize; 65]>()
    }

    /// `arguments` has the words of the set, and then a knapsack's capacity.
    #[inline(never)]
    pub fn solve(
        &self,
        arguments: &[i64],
        registers: &[i64],
        space: &mut GreedySpace,
    ) -> Result<i64, Fault> {
        let (set, GreedySpace { order, parents }) = (&arguments[..self.words], space);
        let contains =
            |end: usize| set.get(end / 64).is_some_and(|word| word >> (end % 64) & 1 == 1);
        let is_chosen = |&index: &usize| self.entries[index].0.into_iter().all(contains);
        let parts = |index: usize| {
            let [first, second] = self.entries[index].1;
            Ok::<_, Fault>([first.get(registers)?, second.get(registers)?])
        };
        order.clear();
        if !self.is_sorted {
            for index in (0..self.entries.len()).filter(is_chosen) {
                order.push((priority(self.kind, parts(index)?), index));
            }
            order.sort_unstable();
        }
        let presorted = (0..usize::from(self.is_sorted) * self.entries.len()).filter(is_chosen);
        let chosen = presorted.chain(order.iter().map(|entry| entry.1));
        let chosen = chosen.map(|index| Ok((self.entries[index].0, parts(index)?)));
        match self.kind {
            ListKind::Knapsack => knapsack(from_ordinal(arguments[self.words]), chosen),
            kind => spanning_tree(kind, set, parents, chosen),
        }
    }
}

/// An edge's weight, or an item's weight for its value. Less comes first.
fn priority(kind: ListKind, [first, second]: [i64; 2]) -> i64 {
    if kind != ListKind::Knapsack {
        return first;
    }
    scalar::defined(from_ordinal(second) / from_ordinal(first)).unwrap_or(i64::MAX)
}

type Entry = Result<([usize; 2], [i64; 2]), Fault>;

fn knapsack(mut room: f64, items: impl Iterator<Item = Entry>) -> Result<i64, Fault> {
    let mut total = 0.0;
    for item in items {
        let [value, weight] = item?.1.map(from_ordinal);
        if room <= 0.0 || room.is_nan() {
            break;
        }
        total += if weight <= room { value } else { value * (room / weight) };
        room -= weight;
    }
    scalar::defined(total)
}

fn spanning_tree(
    kind: ListKind,
    nodes: &[i64],
    parents: &mut Vec<usize>,
    mut edges: impl Iterator<Item = Entry>,
) -> Result<i64, Fault> {
    parents.resize(64 * nodes.len(), 0);
    let (mut trees, mut total) = (0, ordinal(0.0));
    for (index, &word) in nodes.iter().enumerate() {
        bits_of(word as u64).for_each(|bit| parents[64 * index + bit] = 64 * index + bit);
        trees += word.count_ones();
    }
    while trees > 1 {
        let (ends, [weight, exists]) = edges.next().ok_or(Fault::Disconnected)??;
        let [one, other] = ends.map(|mut node| {
            while parents[node] != node {
                parents[node] = parents[parents[node]];
                node = parents[node];
            }
            node
        });
        if exists != 0 && one != other {
            (parents[one], trees) = (other, trees - 1);
            let add = if kind == ListKind::RealTree { scalar::real } else { scalar::integer };
            total = add(Arithmetic::Add, total, weight)?;
        }
    }
    Ok(total)
}
