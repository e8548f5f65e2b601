//! Numbers that are sums over the elements, however they are written: `(sum table S)`, `|S|`, or a term for
//! each member. Such a sum can then be a number of the cell, although the set is forgotten.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::elements::{Bits, ElementWord};
use crate::model::bits_of;
use crate::numeric::gcd;
use crate::problems::dypdl::compile::graph::{Graph, Id, Node, Op};
use crate::problems::dypdl::compile::ranges::Interval;
use crate::problems::dypdl::compile::scalar::Fold;
use crate::problems::dypdl::expression::Arithmetic;

/// A cell has room for few sums, so only this many are lifted: those that the model mentions the most.
const MOST_SUMS: usize = 8;
/// The nodes and elements that the search for sums may visit: some 10 ms.
const MOST_STEPS: usize = 1 << 21;
/// No weight and no constant reaches this, so that no sum overflows.
pub(super) const LARGEST: i64 = 1 << 40;

/// A constant, plus a weight for each element that is still there.
#[derive(Clone)]
pub(super) struct Sum {
    pub constant: i64,
    pub weights: Vec<i64>,
}

/// A node whose value is `offset + factor * sum`.
#[derive(Clone, Copy)]
pub(super) struct Lifted {
    pub sum: usize,
    pub factor: i64,
    pub offset: i64,
}

impl Sum {
    pub fn over(&self, word: usize, elements: u64) -> i64 {
        bits_of(elements).map(|bit| self.weights[64 * word + bit]).sum()
    }

    /// Its values, given each word of the elements.
    pub fn interval(&self, words: impl Iterator<Item = Bits>) -> Interval {
        let (mut low, mut high) = (self.constant, self.constant);
        for (word, bits) in words.enumerate() {
            let sure = self.over(word, bits.sure);
            let unknown = bits_of(bits.unknown()).map(|bit| self.weights[64 * word + bit]);
            low += sure + unknown.clone().map(|weight| weight.min(0)).sum::<i64>();
            high += sure + unknown.map(|weight| weight.max(0)).sum::<i64>();
        }
        Interval::new(low, high)
    }
}

/// The sums that `roots` need, and the nodes that stand for them. The first sum counts the elements.
pub(super) fn find(
    graph: &Graph,
    words: &[ElementWord],
    roots: impl IntoIterator<Item = Id>,
) -> (Vec<Sum>, HashMap<Id, Lifted>) {
    if words.is_empty() {
        return Default::default();
    }
    let mut finder = Finder { graph, words, is_linear: Vec::new(), steps: 0 };
    for node in &graph.nodes {
        finder.is_linear.push(finder.is_linear(node));
    }
    // How often each node is wanted as a whole, and not as a part of a larger sum.
    let mut mentions = vec![0usize; graph.nodes.len()];
    roots.into_iter().for_each(|root| mentions[root.index()] += 1);
    let count =
        (0..64 * words.len()).map(|at| (words[at / 64].root >> (at % 64)) as i64 & 1).collect();
    let mut found = vec![Candidate { weights: count, mentions: usize::MAX, nodes: Vec::new() }];
    for (id, node) in (0..graph.nodes.len() as u32).map(Id).zip(&graph.nodes).rev() {
        let own = mentions[id.index()];
        let is_scaled = matches!(node.op, Op::Offset(_) | Op::Integer(Arithmetic::Multiply));
        let is_candidate = own > 0 && finder.is_linear[id.index()] && !is_scaled;
        match is_candidate.then(|| finder.normal_form(id)).flatten() {
            Some((weights, factor, offset)) => {
                let known = found.iter().position(|known| known.weights == weights);
                finder.steps += found.len();
                let index = known.unwrap_or_else(|| {
                    found.push(Candidate { weights, mentions: 0, nodes: Vec::new() });
                    found.len() - 1
                });
                found[index].mentions = found[index].mentions.saturating_add(own);
                found[index].nodes.push((id, factor, offset));
            }
            None if own > 0 => node.args.iter().for_each(|arg| mentions[arg.index()] += 1),
            None => {}
        }
    }
    found.sort_by_key(|own| Reverse(own.mentions));
    let (mut sums, mut lifted) = (Vec::new(), HashMap::new());
    for (sum, Candidate { weights, nodes, .. }) in found.into_iter().take(1 + MOST_SUMS).enumerate()
    {
        sums.push(Sum { constant: 0, weights });
        lifted.extend(
            nodes.into_iter().map(|(id, factor, offset)| (id, Lifted { sum, factor, offset })),
        );
    }
    (sums, lifted)
}

/// A sum, how often the model wants it, and its nodes, each with its factor and its offset.
struct Candidate {
    weights: Vec<i64>,
    mentions: usize,
    nodes: Vec<(Id, i64, i64)>,
}

struct Finder<'a> {
    graph: &'a Graph,
    words: &'a [ElementWord],
    /// For each node, whether it is a constant plus a weight for each element.
    is_linear: Vec<bool>,
    steps: usize,
}

impl Finder<'_> {
    /// A word as one of the elements' slots, and the mask on that.
    fn element_word(&self, word: Id) -> Option<(usize, u64, u64)> {
        let (core, and, xor) = self.graph.unmask(word);
        let slot = self.graph.slot(core)?;
        Some((self.words.iter().position(|own| own.slot == slot)?, and, xor))
    }

    fn is_linear(&self, Node { op, args }: &Node) -> bool {
        let (graph, is_linear) = (self.graph, |arg: &Id| self.is_linear[arg.index()]);
        match (*op, &args[..]) {
            (Op::Constant(_), _) => true,
            (Op::Offset(_) | Op::Integer(Arithmetic::Add | Arithmetic::Subtract), _) => {
                args.iter().all(is_linear)
            }
            (Op::Integer(Arithmetic::Multiply), [sum, factor]) => {
                is_linear(sum) && graph.value(*factor).is_some()
            }
            (Op::Count | Op::Fold(Fold::Sum, _), &[word]) => self.element_word(word).is_some(),
            (Op::If, &[test, then, otherwise]) => {
                matches!(graph[test].op, Op::Test { mask, .. } if mask.is_power_of_two())
                    && self.element_word(graph[test].args[0]).is_some()
                    && graph.value(then).and(graph.value(otherwise)).is_some()
            }
            _ => false,
        }
    }

    /// A linear node as weights with no common divisor, the first of which is positive, with its factor and
    /// its offset. `None` unless several elements count.
    fn normal_form(&mut self, id: Id) -> Option<(Vec<i64>, i64, i64)> {
        let Sum { constant, mut weights } = self.sum(id)?;
        let mut counting = weights.iter().copied().filter(|&weight| weight != 0);
        let (first, second) = (counting.next()?, counting.next()?);
        let factor = first.signum() * counting.fold(gcd(first, second), gcd);
        weights.iter_mut().for_each(|weight| *weight /= factor);
        Some((weights, factor, constant))
    }

    fn sum(&mut self, id: Id) -> Option<Sum> {
        let (graph, small) =
            (self.graph, |number: i64| (number.unsigned_abs() < LARGEST as u64).then_some(number));
        let add = |total: &mut i64, factor: i64, value: i64| {
            *total = small(total.checked_add(factor.checked_mul(value)?)?)?;
            Some(())
        };
        self.steps += 64 * self.words.len();
        let mut sum = Sum { constant: 0, weights: vec![0; 64 * self.words.len()] };
        let mut terms = vec![(id, 1)];
        while let Some((id, factor)) = terms.pop() {
            self.steps += 64;
            if self.steps > MOST_STEPS {
                return None;
            }
            let (word, values) = match (graph[id].op, &graph[id].args[..]) {
                (Op::Constant(value) | Op::Offset(value), args) => {
                    terms.extend(args.iter().map(|&rest| (rest, factor)));
                    add(&mut sum.constant, factor, value)?;
                    continue;
                }
                (Op::Integer(Arithmetic::Multiply), &[rest, by]) => {
                    terms.push((rest, small(graph.value(by)?.checked_mul(factor)?)?));
                    continue;
                }
                (Op::Integer(op), &[one, other]) => {
                    terms.extend([
                        (one, factor),
                        (other, if op == Arithmetic::Add { factor } else { -factor }),
                    ]);
                    continue;
                }
                (Op::Count, &[word]) => (word, [1; 64]),
                (Op::Fold(_, values), &[word]) => (word, graph.values[values as usize]),
                (_, &[test, then, otherwise]) => {
                    let Op::Test { mask, value } = graph[test].op else { return None };
                    let [if_set, if_clear] =
                        if value == 0 { [otherwise, then] } else { [then, otherwise] };
                    let mut values = [0; 64];
                    values[mask.trailing_zeros() as usize] =
                        graph.value(if_set)?.checked_sub(graph.value(if_clear)?)?;
                    add(&mut sum.constant, factor, graph.value(if_clear)?)?;
                    (graph[test].args[0], values)
                }
                _ => return None,
            };
            let (index, and, xor) = self.element_word(word)?;
            let own = self.words[index];
            let at_root = own.untouched(graph.slot_bits[own.slot]);
            let [with, without] = [at_root, at_root ^ own.root].map(|slot| slot & and ^ xor);
            for bit in bits_of(with | without) {
                let is_in = |word: u64| (word >> bit) as i64 & 1;
                add(&mut sum.constant, factor * is_in(without), values[bit])?;
                add(
                    &mut sum.weights[64 * index + bit],
                    factor * (is_in(with) - is_in(without)),
                    values[bit],
                )?;
            }
        }
        Some(sum)
    }
}
