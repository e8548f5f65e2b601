//! Calls into a problem's heuristics and bounds, with the run's limits around them.

use std::ops::Deref;

use crate::error::{Error, Step};
use crate::model::{Context, Cost, Lattice, OrderingProblem, Rules, Side, SubsetBuf, Unbounded};
use crate::run::{Bounds, Run, Team};
use crate::store::Lease;

/// The objective of a solution, or why it is none.
type Evaluate<'a> = dyn Fn(&[usize]) -> Step<Cost> + Sync + 'a;

/// The [`Context`] of a run. It holds its allowance for as long as it lives.
pub(crate) struct RunContext<'a> {
    run: &'a Run,
    evaluate: Box<Evaluate<'a>>,
    lease: Lease,
}

impl<'a> RunContext<'a> {
    /// Takes half of the free memory, so that a search still fits beside the tables built here.
    pub fn new(problem: &'a dyn OrderingProblem, run: &'a Run) -> Step<Self> {
        // The threads' stacks count as free, so that the bounds are the same on any number.
        let free = run.budget().available();
        let half = (free + Team::stack_bytes(run.threads())) / 2;
        Self::with(run, half.min(free), move |order| evaluate(problem, order))
    }

    /// For solutions of any kind.
    pub fn with(
        run: &'a Run,
        allowance: usize,
        evaluate: impl Fn(&[usize]) -> Step<Cost> + Sync + 'a,
    ) -> Step<Self> {
        Ok(Self {
            run,
            evaluate: Box::new(evaluate),
            lease: run.budget().reserve(allowance, "bounds")?,
        })
    }
}

impl Context for RunContext<'_> {
    fn allowance(&self) -> usize {
        self.lease.bytes()
    }

    fn should_stop(&self) -> bool {
        self.run.check().is_err() || self.run.is_closed()
    }

    fn upper(&self) -> Cost {
        self.run.upper()
    }

    fn lower(&self) -> Cost {
        self.run.lower()
    }

    fn best(&self) -> Option<Vec<usize>> {
        self.run.best()
    }

    fn offer(&self, order: &[usize]) {
        let offered = (self.evaluate)(order).map(|objective| self.run.offer(objective, order));
        debug_assert!(offered.is_ok(), "a heuristic offered {order:?}: {offered:?}");
    }

    fn prove(&self, bound: Cost) {
        self.run.prove(bound);
    }
}

/// Evaluates an order from the problem's definition, offers it, and returns its objective.
pub(crate) fn offer(problem: &dyn OrderingProblem, run: &Run, order: &[usize]) -> Step<Cost> {
    evaluate(problem, order).inspect(|&objective| run.offer(objective, order))
}

fn evaluate(problem: &dyn OrderingProblem, order: &[usize]) -> Step<Cost> {
    let items = problem.items();
    let listed = SubsetBuf::of(items, order.iter().copied().filter(|&item| item < items));
    let objective = if order.len() == items && listed.view().len() == items {
        problem.evaluate(order)
    } else {
        Err("it is no permutation".to_owned())
    };
    let infeasible =
        |cause| Error::Failed(format!("the search found an infeasible order: {cause}"));
    Ok(objective.map_err(infeasible)?)
}

/// Lets the problem look for good orders.
pub(crate) fn improve(problem: &dyn OrderingProblem, run: &Run, effort: u32) -> Step {
    if !run.settings().skip_heuristics && !run.is_closed() {
        problem.improve(effort, &RunContext::new(problem, run)?);
        super::staged::improve(problem, run, effort)?;
    }
    run.check()
}

/// A lattice whose tables are charged to the budget.
pub(crate) struct Prepared<'a> {
    lattice: Box<dyn Lattice + 'a>,
    _lease: Lease,
}

impl<'a> Deref for Prepared<'a> {
    type Target = dyn Lattice + 'a;

    fn deref(&self) -> &Self::Target {
        &*self.lattice
    }
}

/// `strong` if the problem gave one, else its basic lattice, stripped for [`Bounds::None`].
pub(crate) fn strong_or_plain<'a>(
    problem: &'a dyn OrderingProblem,
    side: Side,
    bounds: Bounds,
    strong: Option<Box<dyn Lattice + 'a>>,
) -> Option<Box<dyn Lattice + 'a>> {
    let lattice = strong.or_else(|| problem.lattice(side))?;
    Some(match bounds {
        Bounds::None => Box::new(Unbounded { lattice, labels_rise: problem.labels_rise() }),
        _ => lattice,
    })
}

/// One side's lattice with exactly these bounds, or `None` if that side cannot be searched.
/// `rules` and `effort` matter to [`Bounds::Strong`] alone, which may spare only the orders below
/// the run's best. The bound at the root is recorded as proven.
pub(crate) fn prepare<'a>(
    problem: &'a dyn OrderingProblem,
    run: &Run,
    side: Side,
    bounds: Bounds,
    rules: Rules,
    effort: u32,
) -> Step<Option<Prepared<'a>>> {
    let context = (bounds == Bounds::Strong).then(|| RunContext::new(problem, run)).transpose()?;
    let strong = context.and_then(|context| problem.strong_lattice(side, rules, effort, &context));
    let Some(lattice) = strong_or_plain(problem, side, bounds, strong) else { return Ok(None) };
    run.prove(lattice.bound(0, SubsetBuf::empty(problem.items()).view()));
    run.check()?;
    let lease = run.budget().reserve(lattice.bytes(), "bounds")?;
    Ok(Some(Prepared { lattice, _lease: lease }))
}
