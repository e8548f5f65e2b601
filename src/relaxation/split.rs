//! Refines a network by splitting each node into copies that remember more of the way ahead.
//!
//! A copy's memory holds elements that all its walks go on to use. An arc that excludes one of them cannot
//! lead to that copy, so such walks vanish. No solution is among them. The memories are those of the
//! ng-routes of Baldacci, Mingozzi and Roberti, and the tracked elements are Ibaraki's sublimation.

use super::constants::{SPLIT_WORK, WORK_PER_CHECK};
use super::exchange::Exchange;
use super::multipliers::Multipliers;
use super::network::{Arc, Limits, Network, Outline, Shortfall};
use super::rows::Rows;
use super::usage::overlap;
use crate::model::Context;

/// What the copies of a node differ in.
pub(super) struct Refinement<'a> {
    /// For each site, the elements that its nodes remember.
    pub remembered: &'a [u64],
    /// The elements that all nodes remember. They must be required, and include those tracked so far.
    pub tracked: &'a [u64],
    /// With this, they also differ in their next step.
    pub exchange: Option<&'a Exchange>,
}

/// The refined network, without the arcs that `multipliers` show to lie on no walk below the ceiling. Adds
/// what that took to `work`, also if it fails.
pub(super) fn split(
    old: &Network,
    refinement: &Refinement<'_>,
    multipliers: &Multipliers,
    limits: Limits,
    work: &mut u64,
    context: &dyn Context,
) -> Result<Network, Shortfall> {
    let lengths = multipliers.lengths(old);
    let outline = Outline { tracked: refinement.tracked.to_vec(), ..old.outline.clone() };
    let mut splitter = Splitter {
        old,
        refinement,
        longest: multipliers.longest_below(outline.ceiling),
        from_source: old.distances_from_source(&lengths),
        lengths,
        excluded: excluded_earlier(old),
        new: Network::new(outline, old.usages.clone(), old.kinds.clone()),
        to_sink: vec![0],
        first_copy: vec![0, 1],
        steps: Rows::new(1),
        copies: Rows::new(old.outline.shape.words + 1),
        pending: Vec::new(),
        work: 8 * old.pass_work(),
    };
    let mut checked_at = 0;
    let ending = (1..old.nodes.len()).try_for_each(|node| {
        splitter.split_node(node);
        if splitter.work - checked_at > WORK_PER_CHECK {
            checked_at = splitter.work;
            if context.should_stop() {
                return Err(Shortfall::Stopped);
            }
        }
        let bytes = splitter.new.bytes() + size_of_val(&splitter.pending[..]);
        limits.check(splitter.new.arcs.len(), bytes, splitter.work)
    });
    *work += splitter.work;
    ending.map(|()| splitter.finish(context))
}

struct Splitter<'a> {
    old: &'a Network,
    refinement: &'a Refinement<'a>,
    lengths: Vec<i64>,
    longest: i64,
    /// For each old node.
    from_source: Vec<i64>,
    excluded: Vec<u64>,
    /// Where the copies of each old node start among the new nodes.
    first_copy: Vec<u32>,
    new: Network,
    /// For each new node.
    to_sink: Vec<i64>,
    /// The new sites, under the exchange rule.
    steps: Rows,
    /// The copies of the node that is being split, each as its memory and its site, and their arcs.
    copies: Rows,
    pending: Vec<(u32, Arc)>,
    work: u64,
}

impl Splitter<'_> {
    /// Its heads have been split already.
    fn split_node(&mut self, node: usize) {
        let Self { old, refinement: Refinement { remembered, tracked, exchange }, .. } = *self;
        let (words, own) = (old.outline.shape.words, old.nodes[node]);
        let remembered = &remembered[own.site as usize * words..][..words];
        let (excluded, known) = (&self.excluded[node * words..][..words], old.memory(node));
        let mut copy = smallvec::SmallVec::<[u64; 8]>::from_elem(own.site.into(), words + 1);
        self.copies.clear();
        self.pending.clear();
        for &Arc { head, kind } in old.arcs_of(node) {
            let (usage, step) = (old.usage(kind), old.kinds[kind as usize].step);
            let slack = self.longest - self.from_source[node] - self.lengths[kind as usize];
            let first_step = exchange.and_then(|exchange| exchange.first_step(own.cell, step));
            if exchange.is_some() {
                copy[words] = self.steps.number(&[step.into()]).into();
            }
            let carried = if usage.is_fresh_start { 0 } else { u64::MAX };
            let heads = self.first_copy[head as usize]..self.first_copy[head as usize + 1];
            self.work += 2 * heads.len() as u64;
            for head in heads.filter(|&head| self.to_sink[head as usize] <= slack) {
                self.work += SPLIT_WORK;
                let ahead = self.new.memory(head as usize);
                let next_step =
                    || self.steps.words[self.new.nodes[head as usize].site as usize] as u32;
                if overlap(ahead, usage.excludes)
                    || first_step.is_some_and(|first| first.forbids(next_step()))
                {
                    continue;
                }
                // A tracked element that is not still to come must have been used before.
                let mut missed = 0;
                for word in 0..words {
                    let kept = tracked[word] | remembered[word] & excluded[word] & carried;
                    let to_come = ahead[word] | usage.uses[word];
                    copy[word] = to_come & kept | known[word];
                    missed |= tracked[word] & (!to_come & !excluded[word] | !to_come & known[word]);
                }
                if missed == 0 {
                    self.pending.push((self.copies.number(&copy), Arc { head, kind }));
                }
            }
        }
        if self.copies.len() > 1 {
            self.pending.sort_by_key(|&(copy, _)| copy);
        }
        for arcs in self.pending.chunk_by(|one, other| one.0 == other.0) {
            let through = |(_, arc): &(u32, Arc)| {
                self.lengths[arc.kind as usize] + self.to_sink[arc.head as usize]
            };
            self.to_sink.push(arcs.iter().map(through).min().unwrap_or(0));
            self.new.arcs.extend(arcs.iter().map(|&(_, arc)| arc));
            let copy = self.copies.row(arcs[0].0 as usize);
            self.new.push_node(own.cell, copy[words] as u32, &copy[..words]);
        }
        self.first_copy.push(self.new.nodes.len() as u32);
    }

    fn finish(self, context: &dyn Context) -> Network {
        let Self { old, mut new, steps, first_copy, .. } = self;
        drop((self.from_source, self.excluded, self.to_sink));
        // The source has one copy, unless no walk is left.
        if first_copy[old.source()] as usize == new.nodes.len() {
            new.push_node(old.nodes[old.source()].cell, 0, old.memory(old.source()));
        }
        if self.refinement.exchange.is_some() {
            new.outline.sites = steps.len().max(1);
            new.outline.has_exchange_rule = true;
        }
        new.retain_short_walks(&self.lengths, self.longest, context);
        new
    }
}

/// For each node, the elements that some arc on the way there excludes. No other is worth remembering.
fn excluded_earlier(network: &Network) -> Vec<u64> {
    let words = network.outline.shape.words;
    let mut excluded = vec![0; network.memories.len()];
    for tail in (1..network.nodes.len()).rev() {
        for arc in network.arcs_of(tail) {
            for (word, own) in network.usage(arc.kind).excludes.iter().enumerate() {
                excluded[arc.head as usize * words + word] |= excluded[tail * words + word] | own;
            }
        }
    }
    excluded
}
