//! The search for the narrowest layout, as a partition for branch-and-bound.
//!
//! The layouts are parted by width, and each width is decided component by component. Heuristics
//! run in between, on the component that is widest so far.

use fastrand::Rng;

use super::decision::{Branch, Decision, Split};
use super::graph::Graph;
use super::heuristics::{Annealing, reverse_cuthill_mckee, smooth};
use super::seen::Seen;
use super::windows::Failure;
use super::{Tactics, bounds};
use crate::model::{Context, Cost};
use crate::store::Budget;

/// The swaps for each vertex after which the first annealing gives up on a width.
const FIRST_SWAPS: u64 = 100;
/// The exact search gets the work of the heuristics once more for each so many fruitless attempts.
const ATTEMPTS_PER_SHARE: u64 = 8;
const LARGEST_SHARE: u64 = 6;

/// A set of layouts. A part must not be refined while one of a smaller width is open.
#[derive(Clone)]
pub(crate) enum Part {
    /// Those of this width or more.
    From(u32),
    /// Those of this width.
    Exactly(u32),
    /// Those of this width, with one component as the branch has it.
    Within { width: u32, component: usize, branch: Branch },
}

impl Part {
    pub const ALL: Self = Self::From(0);

    pub fn width(&self) -> u32 {
        match *self {
            Self::From(width) | Self::Exactly(width) | Self::Within { width, .. } => width,
        }
    }
}

/// It offers each better layout to the context, as the order that [`Graph`] defines.
pub(crate) struct Partition<'a> {
    graph: &'a Graph,
    tactics: Tactics,
    context: &'a dyn Context,
    /// The part of the context's allowance that the table of subproblems may take.
    for_seen: &'a Budget,
    /// The best layout of each component, and its width.
    positions: Vec<u32>,
    widths: Vec<u32>,
    /// The component that is being decided, and its tree.
    decision: Option<(usize, Decision<'a>)>,
    rng: Rng,
    /// The attempts of the heuristics that found nothing: in all, and since the last that did.
    failures: u64,
    recent_failures: u64,
    /// The work that the exact search may do before the heuristics have their turn.
    credit: u64,
}

impl<'a> Partition<'a> {
    /// Starts from the context's order or the matrix's own, and offers a first layout and bound.
    pub fn new(
        graph: &'a Graph,
        tactics: Tactics,
        context: &'a dyn Context,
        for_seen: &'a Budget,
    ) -> Self {
        let order = context.best().unwrap_or_else(|| (0..graph.vertices()).collect());
        let positions = graph.positions(&order);
        let width = |component| graph.component(component).width(&positions[graph.span(component)]);
        let widths = (0..graph.components()).map(width).collect();
        let mut this = Self {
            graph,
            tactics,
            context,
            for_seen,
            positions,
            widths,
            decision: None,
            rng: Rng::with_seed(0),
            failures: 0,
            recent_failures: 0,
            credit: 0,
        };
        for component in (0..graph.components()).filter(|_| tactics.heuristics) {
            this.keep(component, &reverse_cuthill_mckee(graph.component(component), 0, 2));
        }
        this.offer();
        let patterns = (0..graph.components()).map(|component| graph.component(component));
        context.prove(patterns.map(bounds::by_degree).max().unwrap_or(0).into());
        for component in (0..graph.components()).filter(|_| tactics.density) {
            if Cost::from(this.widths[component]) > context.lower() {
                context.prove(bounds::by_density(graph.component(component), context).into());
            }
        }
        this
    }

    /// Appends parts that cover what may beat the best layout in `part`.
    pub fn refine(&mut self, part: &Part, pieces: &mut Vec<Part>) {
        if self.credit == 0 && self.tactics.heuristics {
            self.attempt();
        }
        let ending = match *part {
            Part::From(width) => {
                let width = width.max(self.context.lower() as u32);
                return pieces.extend([Part::Exactly(width), Part::From(width + 1)]);
            }
            Part::Exactly(width) => self.decide_next(width, pieces),
            Part::Within { width, component, ref branch } => {
                self.split(width, component, branch, pieces)
            }
        };
        if let Some((_, decision)) = &mut self.decision {
            self.credit = self.credit.saturating_sub(decision.take_work());
        }
        if ending == Err(Failure::Stopped) {
            pieces.push(part.clone());
        }
    }

    /// Turns to a component that is not yet within `width`.
    fn decide_next(&mut self, width: u32, pieces: &mut Vec<Part>) -> Result<(), Failure> {
        self.decision = None;
        let Some(component) = self.widest().filter(|&widest| self.widths[widest] > width) else {
            return Ok(());
        };
        // The branches of decided components linger, so each component keeps to its share.
        let for_paths = self.context.allowance() / 4;
        let seen = Seen::new(self.for_seen);
        let (pattern, share) = (self.graph.component(component), for_paths / self.graph.vertices());
        let decision = Decision::new(pattern, width, self.tactics, share, seen);
        let branch =
            self.decision.insert((component, decision)).1.root(&|| self.context.should_stop())?;
        pieces.push(Part::Within { width, component, branch });
        Ok(())
    }

    fn split(
        &mut self,
        width: u32,
        component: usize,
        branch: &Branch,
        pieces: &mut Vec<Part>,
    ) -> Result<(), Failure> {
        let Some((_, decision)) = self.decision.as_mut().filter(|current| current.0 == component)
        else {
            debug_assert!(self.widths[component] <= width, "an undecided branch is dropped");
            return Ok(());
        };
        if self.widths[component] > width {
            match decision.split(branch, &|| self.context.should_stop())? {
                Split::Into(branches) => {
                    let part = |branch| Part::Within { width, component, branch };
                    pieces.extend(branches.into_iter().flatten().map(part));
                    return Ok(());
                }
                Split::Found(positions) => self.keep(component, &positions),
            };
            self.offer();
        }
        self.decide_next(width, pieces)
    }

    /// Anneals the widest component, in turn from its best layout and from a fresh one, for longer
    /// as the attempts go on.
    fn attempt(&mut self) {
        let Some(component) = self.widest() else { return };
        let (pattern, before) = (self.graph.component(component), self.widths[component]);
        let mut positions = match self.failures % 2 {
            0 => self.positions[self.graph.span(component)].to_vec(),
            _ => {
                let (seed, hops) = (self.rng.usize(..pattern.vertices()), self.rng.usize(..2));
                reverse_cuthill_mckee(pattern, seed, hops)
            }
        };
        let smoothing = smooth(pattern, &mut positions, self.context);
        let swaps = FIRST_SWAPS * (1 + self.failures / 2) * pattern.vertices() as u64;
        let mut annealing = Annealing::new(pattern, positions);
        loop {
            let width = pattern.width(&annealing.positions);
            if self.keep(component, &annealing.positions) {
                self.offer();
            }
            let is_least = Cost::from(width) <= self.context.lower().max(0);
            if is_least || !annealing.narrow(width - 1, swaps, &mut self.rng, self.context) {
                break;
            }
        }
        if self.widths[component] < before {
            self.recent_failures = 0;
        } else {
            self.recent_failures += 1;
            self.failures += 1;
        }
        let share = (1 + self.recent_failures / ATTEMPTS_PER_SHARE).min(LARGEST_SHARE);
        self.credit = share * (smoothing + annealing.work);
    }

    fn widest(&self) -> Option<usize> {
        (0..self.widths.len()).max_by_key(|&component| self.widths[component])
    }

    /// Keeps a layout of a component if it is the narrowest so far, and says whether it was.
    fn keep(&mut self, component: usize, positions: &[u32]) -> bool {
        let width = self.graph.component(component).width(positions);
        let is_better = width < self.widths[component];
        if is_better {
            self.widths[component] = width;
            self.positions[self.graph.span(component)].copy_from_slice(positions);
        }
        is_better
    }

    fn offer(&self) {
        let width = self.widths.iter().copied().max().unwrap_or(0);
        if Cost::from(width) < self.context.upper() {
            self.context.offer(&self.graph.order(&self.positions));
        }
    }
}
