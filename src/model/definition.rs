//! The trait through which any dynamic program is stated, and on which the searches work.

use std::cell::RefCell;

use super::{Arcs, Context, Cost, Layout, Pruning, State, with_bit_instructions};
use crate::error::Step;

/// A dynamic program as a network of states: a best solution is a path from a root to a goal with
/// the least objective. `docs/modelling/models.md` is the guide.
///
/// The searches keep, of the states with one key, only those that no other dominates. So a state
/// that dominates another must be able to follow each of its arcs, to a state that again dominates,
/// and must be as good a goal. Costs and objectives must stay below 2^60 in magnitude.
/// [`Solver::check_model`](crate::Solver::check_model) tests all of a model's claims.
///
/// ```
/// use cubepath::{Arcs, Cost, Depth, Model, Solver, State};
///
/// /// Takes or leaves each item in turn. The key is the next item, and the resource is the weight.
/// struct Knapsack {
///     values_and_weights: Vec<(Cost, Cost)>,
///     capacity: Cost,
/// }
///
/// impl Model for Knapsack {
///     fn resources(&self) -> usize {
///         1
///     }
///
///     fn depth(&self) -> Depth {
///         Depth::Exactly(self.values_and_weights.len())
///     }
///
///     fn roots(&self, out: &mut Arcs<'_>) {
///         out.push(0, State { key: &[0], cost: 0, resources: &[0] }, None);
///     }
///
///     fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
///         let Some((value, weight)) = self.values_and_weights.get(state.key[0] as usize) else {
///             return;
///         };
///         let (key, load) = (&[state.key[0] + 1], state.resources[0] + weight);
///         out.push(0, State { key, ..state }, None);
///         if load <= self.capacity {
///             out.push(1, State { key, cost: state.cost - value, resources: &[load] }, None);
///         }
///     }
///
///     fn goal(&self, state: State<'_>) -> Option<Cost> {
///         (state.key[0] as usize == self.values_and_weights.len()).then_some(state.cost)
///     }
/// }
///
/// let model = Knapsack { values_and_weights: vec![(6, 4), (5, 3), (5, 3)], capacity: 6 };
/// assert_eq!(Solver::new().check_model(&model)?, None);
/// let outcome = Solver::new().mem_limit(32 << 20).solve_model(&model)?;
/// assert_eq!((outcome.objective, outcome.solution), (Some(-10), Some(vec![0, 0, 1, 1])));
/// # Ok::<(), cubepath::Error>(())
/// ```
pub trait Model: Sync {
    /// The words of every key, at least one. Layers are sorted by key, the last word's high bits
    /// first, so states that share successors should differ in low bits.
    fn key_words(&self) -> usize {
        1
    }

    /// The number of resources of every state.
    fn resources(&self) -> usize {
        0
    }

    /// How many arcs a path has.
    fn depth(&self) -> Depth;

    /// Gives the states at which paths start. A root's step is the first of its solutions.
    fn roots(&self, out: &mut Arcs<'_>);

    /// Gives the arcs out of `state`, the same ones every time. Goals are expanded too.
    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>);

    /// The objective of a path that ends in `state`, if that is a solution.
    fn goal(&self, state: State<'_>) -> Option<Cost>;

    /// Whether no arc lowers the cost, and no goal's objective is below its cost. Declaring it
    /// opens `Dijkstra`, and lets every search prune by the cost alone.
    fn costs_rise(&self) -> bool {
        false
    }

    /// The objective of a solution, or the constraint that it breaks. Every solution passes through
    /// here before it counts. The default follows the arcs; code that shares nothing with `expand`
    /// catches more.
    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        let last = follow_steps(self, steps, &mut |_| {})?;
        let objective = self.goal(Arcs::layout(self).state(&last));
        objective.ok_or_else(|| "the steps end in no goal".to_owned())
    }

    /// Text that differs whenever the instance or the meaning of its states does. A work directory
    /// needs it, and records its hash.
    fn identity(&self) -> Option<String> {
        None
    }

    /// The same network from its other end, which opens the backward and two-sided searches.
    fn reverse(&self) -> Option<Box<dyn Reverse + '_>> {
        None
    }

    /// Looks for good solutions and offers them to `context`. Effort 0 comes before any search and
    /// should take milliseconds; each step up may take four times as long.
    fn improve(&self, _effort: u32, _context: &dyn Context) {}

    /// This model with the best bounds that `effort` buys: the same states, and of its arcs at
    /// least those on the solutions below `context.upper()`.
    fn strengthen(&self, _effort: u32, _context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        None
    }

    /// The effort beyond which [`Model::strengthen`] gets no stronger, unless it
    /// [saves](Context::save) its state.
    fn max_effort(&self) -> u32 {
        0
    }

    /// The memory that its tables hold, which counts against the limit.
    fn bytes(&self) -> usize {
        0
    }

    /// What expanding a state takes on average, in units of about ten nanoseconds. The searches
    /// balance their work by it, and never by the clock.
    fn scan_work(&self) -> u64 {
        16
    }

    /// What one thread calls in place of [`Model::expand`], for a stretch of states. It can own
    /// buffers.
    fn expander(&self) -> Expander<'_> {
        Box::new(|state, out| {
            with_bit_instructions(
                #[inline(always)]
                || self.expand(state, out),
            );
        })
    }

    /// The memory that each expander holds.
    fn expander_bytes(&self) -> usize {
        0
    }

    /// Chooses, from a few states of a layer, what all of that layer's arcs decide: the end to
    /// build on, say. [`Arcs::variable`] has the choice. It counts as a dominance rule. A model that
    /// chooses must do so for an empty sample too.
    fn choose_variable(&self, _sample: &[State<'_>], _out: &mut Arcs<'_>) -> Option<usize> {
        None
    }

    /// False only if no arc leads from the one key to the other. Layers on disk hold no parents,
    /// and this shortens the search for them.
    fn may_lead_to(&self, _from: &[u64], _to: &[u64]) -> bool {
        true
    }

    /// The solution that passes these keys, one after the other, for a model that states its
    /// solutions otherwise than as steps. It must then implement [`Model::evaluate`] too.
    fn solution(&self, _keys: &[u64]) -> Option<Vec<usize>> {
        None
    }
}

/// Expands states as [`Model::expand`] does.
pub type Expander<'a> = Box<dyn FnMut(State<'_>, &mut Arcs<'_>) + 'a>;

/// How many arcs the paths of a [`Model`] have, from a root on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// Every solution has this many, and no path has more. Two-sided layers need that.
    Exactly(usize),
    /// No path has more.
    AtMost(usize),
    /// There may be cycles, so each state is compared with all that were expanded before. No cycle
    /// may lead to a state that is better than the one that it left.
    Unbounded,
}

impl Depth {
    pub(crate) fn most(self) -> Option<usize> {
        match self {
            Self::Exactly(arcs) | Self::AtMost(arcs) => Some(arcs.min(usize::MAX / 4)),
            Self::Unbounded => None,
        }
    }
}

/// A [`Model`] from its other end: its roots are the forward model's goals, and its paths pass the
/// same keys in reverse. It has as many resources, whose meaning is its own, and the same objectives.
pub trait Reverse: Model {
    /// The objective of the solution that reaches a key as `forward` and goes on as this model came
    /// to it as `backward`, if the two fit together. Dominating states must fit as well.
    fn join(&self, forward: State<'_>, backward: State<'_>) -> Option<Cost>;

    /// Turns either model's key into the other's, where they differ.
    fn counterpart(&self, _key: &mut [u64]) {}

    /// Whether it has just the states and arcs of the forward model, because a solution and its
    /// mirror image tie. One half of the layers then serves for both.
    fn is_mirror(&self) -> bool {
        false
    }
}

impl Arcs<'_> {
    /// An empty list for `model`, with no cutoff and with dominance rules allowed.
    pub fn new(model: &(impl Model + ?Sized)) -> Self {
        Self::of_layout(Self::layout(model), model.costs_rise())
    }

    /// One that asks for every arc.
    pub(crate) fn unpruned(model: &(impl Model + ?Sized)) -> Self {
        let mut arcs = Self::new(model);
        arcs.pruning = Pruning { bounds: false, dominance: false };
        arcs
    }

    /// The layout of a model's arcs.
    pub(crate) fn layout(model: &(impl Model + ?Sized)) -> Layout {
        Layout::new(model.key_words(), model.resources()).with_payload(Layout::ARC_PAYLOAD)
    }
}

/// Shows `taken` the arc of each of `steps`, and gives the last.
pub(crate) fn follow_steps(
    model: &(impl Model + ?Sized),
    steps: &[usize],
    taken: &mut dyn FnMut(&[u64]),
) -> Result<Vec<u64>, String> {
    let mut place = 0;
    let misfit = |&&step: &&usize, arc: &[u64]| (Arcs::step_of(arc) == step).then_some(0);
    let count_and_show = &mut |arc: &[u64]| {
        place += 1;
        taken(arc);
    };
    let last = follow(model, steps.iter(), misfit, count_and_show, &|| Ok(()));
    last.map_err(|halt| halt.into_error().to_string())?.ok_or_else(|| match steps.get(place) {
        Some(step) => format!("no arc has the step {step} at place {place}"),
        None => "the steps end in no goal".to_owned(),
    })
}

/// Takes an arc for each target in turn, the first among the roots: the first of those with the
/// least `misfit`. Shows `taken` each. Gives the last, or `None` if some target has no arc that fits.
pub(super) fn follow<T>(
    model: &(impl Model + ?Sized),
    targets: impl Iterator<Item = T>,
    misfit: impl Fn(&T, &[u64]) -> Option<Cost>,
    taken: &mut dyn FnMut(&[u64]),
    check: &dyn Fn() -> Step,
) -> Step<Option<Vec<u64>>> {
    let layout = Arcs::layout(model);
    let target = RefCell::new(None);
    // The least misfit so far, and the arc that has it. A state's arcs are never all held at once.
    let best = RefCell::new((None, Vec::new()));
    let mut drain = |arcs: &[u64], _: &[u64]| {
        let (least, chosen) = &mut *best.borrow_mut();
        for arc in arcs.chunks_exact(layout.stride()) {
            if let Some(misfit) = target.borrow().as_ref().and_then(|target| misfit(target, arc))
                && least.is_none_or(|least| misfit < least)
            {
                *least = Some(misfit);
                arc.clone_into(chosen);
            }
        }
        Ok(())
    };
    let mut arcs = Arcs::unpruned(model);
    arcs.drain = Some(&mut drain);
    arcs.check = Some(check);
    let mut last = Vec::new();
    for next in targets {
        check()?;
        target.replace(Some(next));
        if last.is_empty() {
            model.roots(&mut arcs);
        } else {
            model.expand(layout.state(&last), &mut arcs);
        }
        arcs.flush()?;
        let (least, chosen) = &mut *best.borrow_mut();
        if least.take().is_none() {
            return Ok(None);
        }
        std::mem::swap(&mut last, chosen);
        taken(&last);
    }
    Ok(Some(last).filter(|last| !last.is_empty()))
}
