//! The search for the narrowest layout, in rounds that give the heuristics and the proof a turn each.
//!
//! The proof decides each width from the bound upward, component by component. The heuristics work on
//! the component that is widest so far.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::cast_slice;
use serde::{Deserialize, Serialize};

use super::decision::Decision;
use super::graph::Graph;
use super::heuristics::{self, reverse_cuthill_mckee};
use super::layouts::Layouts;
use super::tree::{Tree, Verdict};
use super::{Tactics, bounds};
use crate::model::{
    Context, Cost, Pieces, read_values, read_within, save_with_head, saved_with_head,
};
use crate::store::Budget;

const SAVED_NAME: &str = "bandwidth";
/// The swaps for each vertex that the first round's annealing spends on a width before it gives up.
const FIRST_SWAPS: u64 = 100;
/// The factor from one round's swaps to the next. It is small, so that neither turn waits long.
const GROWTH: f64 = 1.25;
/// A round's swaps are shared among pieces once each gets this many times the first round's, or, in
/// a large matrix, the swaps of some hundredths of a second.
const LEAST_PIECE_ROUNDS: u64 = 16;
const LEAST_PIECE_SWAPS: u64 = 1 << 18;
/// The proof gets the work of the heuristics once more for each so many fruitless rounds in a row.
const ROUNDS_PER_SHARE: u64 = 4;
const LARGEST_SHARE: u64 = 6;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Progress {
    /// The turns that the heuristics have had: in all, and since they last found something.
    rounds: u64,
    fruitless_rounds: u64,
    /// The work that the proof may do before the next round.
    credit: u64,
}

/// The head of the saved state. An order follows it, and then the tree's paths and subproblems.
#[derive(Serialize, Deserialize)]
struct Saved {
    tactics: Tactics,
    progress: Progress,
    tree: Option<SavedTree>,
}

#[derive(Serialize, Deserialize)]
struct SavedTree {
    component: usize,
    width: u32,
    work: u64,
    path_words: u64,
}

/// It offers each better layout to the context, as the order that [`Graph`] defines.
pub(super) struct Rounds<'a> {
    graph: &'a Graph,
    tactics: Tactics,
    /// Half of its allowance is for the tree's pieces, and half for those of the heuristics.
    context: &'a dyn Context,
    /// For the table of subproblems.
    for_seen: &'a Budget,
    layouts: Layouts<'a>,
    /// The component that is being decided, and its tree.
    decision: Option<(usize, Tree<'a>)>,
    progress: Progress,
}

impl<'a> Rounds<'a> {
    /// Goes on from the saved state, or else offers a first layout and bound.
    pub fn new(
        graph: &'a Graph,
        tactics: Tactics,
        context: &'a dyn Context,
        for_seen: &'a Budget,
    ) -> Self {
        let order = context.best().unwrap_or_else(|| (0..graph.vertices()).collect());
        let layouts = Layouts::new(graph, &order);
        drop(order);
        let progress = Progress::default();
        let mut this =
            Self { graph, tactics, context, for_seen, layouts, decision: None, progress };
        if this.restore().is_none() {
            this.start();
        }
        this.layouts.offer(context);
        this
    }

    fn start(&mut self) {
        let Self { graph, tactics, context, .. } = *self;
        for component in (0..graph.components()).filter(|_| tactics.heuristics) {
            self.layouts.keep(component, &reverse_cuthill_mckee(graph.component(component), 0, 2));
        }
        self.layouts.offer(context);
        let patterns = (0..graph.components()).map(|component| graph.component(component));
        context.prove(patterns.map(bounds::by_degree).max().unwrap_or(0).into());
        if tactics.density {
            bounds::prove_by_density(graph, &self.layouts.widths, context);
        }
    }

    /// Works until there is a proof or a stop. `count` hears of the nodes that are tried.
    pub fn run(&mut self, count: &dyn Fn(u64)) {
        while !self.context.should_stop() {
            if self.progress.credit == 0 && self.tactics.heuristics {
                self.improve();
            } else {
                self.decide(count);
            }
            if self.context.is_save_due() {
                self.save();
            }
        }
    }

    fn lower(&self) -> u32 {
        self.context.lower().max(0) as u32
    }

    /// The turn of the heuristics.
    fn improve(&mut self) {
        let (graph, context, lower) = (self.graph, self.context, self.lower());
        let Some(widest) = self.layouts.widest_above(lower) else { return };
        let round = self.progress.rounds;
        let first_swaps = FIRST_SWAPS * graph.span(widest).len() as u64;
        let swaps = (first_swaps as f64 * GROWTH.powf(round as f64)) as u64;
        let least = LEAST_PIECE_SWAPS.clamp(first_swaps, LEAST_PIECE_ROUNDS * first_swaps);
        let bytes = 2 * Graph::VERTEX_BYTES * graph.vertices();
        let (own, work) = (&self.layouts, AtomicU64::new(0));
        context.search_locally(Pieces::new(round as u32, swaps, least, bytes), &|piece| {
            let mut layouts = own.clone();
            piece.start.inspect(|start| layouts.keep_from(start));
            let before = layouts.widths.clone();
            // From round to round and from piece to piece, every other start is a fresh one.
            let is_fresh = (round + piece.seed) % 2 == 1;
            let done =
                heuristics::narrow_widest(graph, &mut layouts, lower, is_fresh, piece, context);
            work.fetch_add(done, Relaxed);
            (layouts.widths != before).then(|| layouts.order())
        });
        let before = self.layouts.widths[widest];
        context.best().inspect(|best| self.layouts.keep_from(best));
        self.layouts.offer(context);
        if !context.should_stop() {
            let is_fruitless = self.layouts.widths[widest] == before;
            let fruitless_rounds =
                if is_fruitless { self.progress.fruitless_rounds + 1 } else { 0 };
            let share = (1 + fruitless_rounds / ROUNDS_PER_SHARE).min(LARGEST_SHARE);
            let credit = share * work.into_inner().max(swaps);
            self.progress = Progress { rounds: round + 1, fruitless_rounds, credit };
        }
    }

    /// One wave of the proof, on a component that is not yet within the proven bound.
    fn decide(&mut self, count: &dyn Fn(u64)) {
        let width = self.lower();
        self.decision.take_if(|(component, tree)| {
            tree.width < width || self.layouts.widths[*component] <= width
        });
        if self.decision.is_none() {
            let widest = self.layouts.widest_above(width);
            self.decision = widest.map(|component| (component, self.tree(component, width)));
        }
        let Some((component, tree)) = &mut self.decision else { return };
        let before = tree.work;
        let most_work = if self.tactics.heuristics { self.progress.credit } else { u64::MAX };
        let verdict = tree.wave(most_work, self.context);
        self.progress.credit = self.progress.credit.saturating_sub(tree.work - before);
        count(std::mem::take(&mut tree.nodes));
        match verdict {
            Verdict::Open => return,
            Verdict::Refuted => self.context.prove(Cost::from(tree.width) + 1),
            Verdict::Found(positions) => {
                self.layouts.keep(*component, &positions);
                self.layouts.offer(self.context);
            }
        }
        self.decision = None;
    }

    fn tree(&self, component: usize, width: u32) -> Tree<'a> {
        let (pattern, memory) = (self.graph.component(component), self.context.allowance() / 2);
        Tree::new(pattern, width, self.tactics, memory, self.for_seen)
    }

    /// The state says that the first bounds are done, so there is none before they are.
    pub fn save(&self) {
        if self.progress.rounds == 0 && self.decision.is_none() {
            return;
        }
        let (paths, seen) = match &self.decision {
            Some((_, tree)) => (tree.words(), tree.seen.latest()),
            None => (Vec::new(), &[][..]),
        };
        let tree = self.decision.as_ref().map(|(component, tree)| SavedTree {
            component: *component,
            width: tree.width,
            work: tree.work,
            path_words: paths.len() as u64,
        });
        let head = Saved { tactics: self.tactics, progress: self.progress, tree };
        let order = Vec::from_iter(self.layouts.order().into_iter().map(|vertex| vertex as u32));
        let tables = [cast_slice(&order), cast_slice(&paths), cast_slice(seen)];
        save_with_head(self.context, SAVED_NAME, &head, &tables);
    }

    /// Other tactics make another tree, so their state is of no use.
    fn restore(&mut self) -> Option<()> {
        let saved = saved_with_head::<Saved>(self.context, SAVED_NAME);
        let (head, mut state) = saved.filter(|(head, _)| head.tactics == self.tactics)?;
        let state = &mut *state;
        let order: Vec<u32> = read_values(state, self.graph.vertices())?;
        let mut sorted = order.clone();
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..order.len() as u32) {
            return None;
        }
        self.layouts.keep_from(&Vec::from_iter(order.into_iter().map(|vertex| vertex as usize)));
        self.progress = head.progress;
        let Some(SavedTree { component, width, work, path_words }) = head.tree else {
            return Some(());
        };
        let paths: Vec<u32> = read_within(state, path_words, &mut self.context.allowance())?;
        if component < self.graph.components()
            && width == self.lower()
            && let Some(mut tree) = self.tree(component, width).restored(&paths, work)
        {
            tree.seen.restore(state, Decision::row_words(self.graph.component(component)));
            self.decision = Some((component, tree));
        }
        Some(())
    }
}
