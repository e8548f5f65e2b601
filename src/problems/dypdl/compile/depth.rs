//! A proof that no path is longer than some number of arcs, which lets the search go by layers.
//!
//! A slot that no arc moves backward limits how often the arcs that move it forward are taken. Between
//! two of those, the same argument applies to the other arcs. A few arcs that move no such slot, such
//! as the return to a depot, are still fine if they cannot follow each other in a circle.

use super::graph::Id;
use super::movement::{Move, Slot};
use super::network::{Arc, Network};
use super::ranges::Interval;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::Type;

/// A greater depth is as good as none.
const DEEPEST: u64 = 1 << 32;
const MOST_ROUNDS: usize = 8;
const MOST_LEFT_OVER: usize = 256;

/// A slot that moves one way only.
struct Ranking {
    /// How often it can move for certain.
    moves: u64,
    /// The arcs that do so.
    arcs: Vec<usize>,
}

pub(super) struct Prover<'a> {
    pub network: &'a Network,
    pub definition: &'a Definition,
    pub slots: &'a [Slot],
    pub intervals: &'a [Interval],
    pub moves: &'a [Vec<(usize, Move)>],
}

impl Prover<'_> {
    /// It takes for granted that an arc is dropped where it leaves the state as it is.
    pub fn depth(&self) -> Option<usize> {
        let arcs = &self.network.arcs;
        let mut is_left: Vec<_> = arcs.iter().map(|arc| !self.is_final(arc)).collect();
        let has_final = is_left.contains(&false);
        let states = self.rank(&mut is_left, |_| true);
        let left: Vec<_> = arcs.iter().zip(is_left).filter(|arc| arc.1).map(|arc| arc.0).collect();
        let states = states.saturating_mul(1 + self.longest_chain(&left)?);
        (states < DEEPEST).then(|| (states - 1) as usize + usize::from(has_final))
    }

    /// Whether no path of the arcs that are `left` comes back to the same values of the `usable` slots.
    pub fn never_returns(&self, mut is_left: Vec<bool>, is_usable: impl Fn(usize) -> bool) -> bool {
        self.rank(&mut is_left, is_usable);
        !is_left.contains(&true)
    }

    /// Takes out the arcs that move a usable slot one way, and gives one more than the most of them
    /// that a path can have.
    fn rank(&self, is_left: &mut [bool], is_usable: impl Fn(usize) -> bool) -> u64 {
        let arcs = &self.network.arcs;
        let mut effects = vec![Vec::new(); self.slots.len() + 2];
        for (index, arc) in arcs.iter().enumerate() {
            arc.effects.iter().for_each(|&(slot, effect)| effects[slot].push((index, effect)));
        }
        let mut states = 1u64;
        for round in 0..MOST_ROUNDS {
            let usable = (0..self.slots.len()).filter(|&slot| is_usable(slot));
            let ways = usable.flat_map(|slot| [(slot, false), (slot, true)]);
            let ranking = |(slot, rises): (usize, bool)| match self.slots[slot].ty {
                Type::Set(_) => self.set_ranking(slot, &effects[slot], rises, is_left, round == 0),
                _ => self.number_ranking(slot, rises, is_left),
            };
            let mut rankings: Vec<_> = ways.filter_map(ranking).collect();
            rankings.sort_by_key(|ranking| ranking.moves);
            let (mut moves, mut has_gained) = (0, false);
            for ranking in rankings {
                if ranking.arcs.iter().any(|&arc| is_left[arc]) {
                    ranking.arcs.iter().for_each(|&arc| is_left[arc] = false);
                    (moves, has_gained) = (moves + ranking.moves, true);
                }
            }
            states = states.saturating_mul(moves + 1);
            if !has_gained {
                break;
            }
        }
        states
    }

    fn set_ranking(
        &self,
        slot: usize,
        effects: &[(usize, Id)],
        grows: bool,
        is_left: &[bool],
        starts_at_target: bool,
    ) -> Option<Ranking> {
        let (mut arcs, mut bits) = (Vec::new(), 0);
        for &(arc, effect) in effects.iter().filter(|effect| is_left[effect.0]) {
            let flipped =
                self.network.flipped_bits(&self.network.arcs[arc], slot, effect, grows)?;
            arcs.extend((flipped != 0).then_some(arc));
            bits |= flipped;
        }
        let target = self.slots[slot].target as u64;
        let open = if !starts_at_target {
            bits
        } else if grows {
            bits & !target
        } else {
            bits & target
        };
        Some(Ranking { moves: open.count_ones().into(), arcs })
    }

    fn number_ranking(&self, slot: usize, rises: bool, is_left: &[bool]) -> Option<Ranking> {
        let (mut arcs, mut least) = (Vec::new(), u64::MAX);
        for &(arc, own) in self.moves[slot].iter().filter(|own| is_left[own.0]) {
            let change = if own.from.is_empty() { Interval::EMPTY } else { own.change() };
            let gain = u64::try_from(if rises { change.low } else { change.high.saturating_neg() })
                .ok()?;
            if gain > 0 {
                arcs.push(arc);
                least = least.min(gain);
            }
        }
        let moves = self.intervals[slot].high.abs_diff(self.intervals[slot].low) / least;
        (moves < DEEPEST).then_some(Ranking { moves, arcs })
    }

    /// The value that a slot has after an arc, if that is a constant.
    fn after(&self, arc: &Arc, slot: usize) -> Option<i64> {
        self.network.graph.value(arc.effects.iter().find(|effect| effect.0 == slot)?.1)
    }

    /// Whether an arc always leads to a base state.
    fn is_final(&self, arc: &Arc) -> bool {
        let graph = &self.network.graph;
        let stays = |slot| arc.effects.iter().all(|effect| effect.0 != slot);
        let holds = |&condition: &Id| {
            let args = &graph[condition].args;
            graph.value_given(condition, &self.definition.cells, &|slot| self.after(arc, slot))
                == Some(1)
                || graph.conjuncts(arc.precondition).contains(&condition)
                    && !args.is_empty()
                    && args
                        .iter()
                        .all(|&arg| graph.slot(arg).map_or(graph.value(arg).is_some(), stays))
        };
        self.network
            .base_cases
            .iter()
            .take(MOST_ROUNDS)
            .any(|&case| graph.conjuncts(case).iter().all(holds))
    }

    /// Whether `next` can be taken right after `arc`, and then change the state.
    fn may_follow(&self, arc: &Arc, next: &Arc) -> bool {
        let (graph, known) = (&self.network.graph, |slot| self.after(arc, slot));
        let repeats = |&(slot, effect): &(usize, Id)| {
            graph.value(effect).is_some_and(|it| known(slot) == Some(it))
        };
        let is_false = |&condition: &Id| {
            graph.value_given(condition, &self.definition.cells, &known) == Some(0)
        };
        // Where the best term counts, even an arc that changes nothing else is of use.
        let objective = self.definition.objective;
        let is_idle = next.effects.iter().all(repeats)
            && (objective.adds || objective.extreme.is_none() || objective.is_bottleneck());
        !is_idle && !graph.conjuncts(next.precondition).iter().any(is_false)
    }

    /// The most of these arcs that can come in a row.
    fn longest_chain(&self, arcs: &[&Arc]) -> Option<u64> {
        if arcs.len() > MOST_LEFT_OVER {
            return None;
        }
        let follows = |arc: &&Arc| arcs.iter().map(|next| self.may_follow(arc, next)).collect();
        let follows: Vec<Vec<bool>> = arcs.iter().map(follows).collect();
        let (mut left, mut length): (Vec<_>, _) = ((0..arcs.len()).collect(), 0);
        while !left.is_empty() {
            let before = left.clone();
            left.retain(|&arc| before.iter().any(|&next| follows[arc][next]));
            length += (left.len() < before.len()).then_some(1)?;
        }
        Some(length)
    }
}
