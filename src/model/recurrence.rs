//! The trait through which users state their own ordering problems.

use super::inlined::{ArcLoop, TileLoop};
use super::{Cost, Subset};

/// A problem of the form u(X) = min over j in X of `extend(u(X - j), X - j, j)`, with u(∅) = 0.
/// The optimum is u of all the items, and a solution is the order in which they were placed.
///
/// Labels and bounds must stay below 2^60 in magnitude; a run that meets a larger one fails.
///
/// ```
/// use cubepath::{Cost, Recurrence, Solver, Status, Subset};
///
/// /// Files on a tape: reading one costs the length of the tape up to its end.
/// struct Tape {
///     lengths: Vec<Cost>,
///     reads: Vec<Cost>,
/// }
///
/// impl Recurrence for Tape {
///     fn items(&self) -> usize {
///         self.lengths.len()
///     }
///
///     fn extend(&self, label: Cost, placed: Subset<'_>, file: usize) -> Option<Cost> {
///         let start: Cost = placed.iter().map(|other| self.lengths[other]).sum();
///         Some(label + self.reads[file] * (start + self.lengths[file]))
///     }
/// }
///
/// let tape = Tape { lengths: vec![8, 1, 4, 2], reads: vec![2, 3, 4, 1] };
/// let outcome = Solver::new().mem_limit(32 << 20).solve(&tape)?;
/// assert_eq!((outcome.status, outcome.objective), (Status::Optimal, Some(60)));
/// assert_eq!(outcome.solution, Some(vec![1, 2, 3, 0]));
/// # Ok::<(), cubepath::Error>(())
/// ```
pub trait Recurrence: Sync {
    /// The number of items, at most 4,096.
    fn items(&self) -> usize;

    /// The label after `item` is placed behind the items `placed`, whose label is `label`, or
    /// `None` if `item` may not come next. A larger `label` must never give a smaller result, and
    /// whether the result is `None` must not depend on `label`: see [`Recurrence::deadline`].
    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost>;

    /// How `extend` depends on the label. Declaring it opens the backward and two-sided searches.
    fn shape(&self) -> Shape {
        Shape::General
    }

    /// Whether `extend` never returns less than `label`. Declaring it opens `Dijkstra` and
    /// `Bidirectional`, and lets every search prune by the label alone.
    fn labels_rise(&self) -> bool {
        false
    }

    /// Lawler's h: a lower bound on the cost of placing the other items behind `placed`. For
    /// [`Shape::Bottleneck`] it bounds the largest arc to come, otherwise the growth of the label.
    fn cost_after(&self, _placed: Subset<'_>) -> Option<Cost> {
        None
    }

    /// Lawler's g: a lower bound on u(`placed`). Only backward searches use it.
    fn cost_before(&self, _placed: Subset<'_>) -> Option<Cost> {
        None
    }

    /// The largest label allowed right after `item`. An order that exceeds it is infeasible.
    ///
    /// Only the front of an order knows its labels, so a recurrence with a deadline is searched
    /// forward, whatever its shape.
    fn deadline(&self, _item: usize) -> Option<Cost> {
        None
    }

    /// A dominance rule: whether forward searches may skip placing `item` behind `placed`, whose
    /// label is `label`. At least one optimal order must have none of its steps skipped, and a step
    /// that is skipped for one label must be skipped for every larger one.
    ///
    /// Only [`Bounds::Strong`](crate::Bounds::Strong) uses it, and an enumeration still lists
    /// every order.
    fn is_dominated(&self, _label: Cost, _placed: Subset<'_>, _item: usize) -> bool {
        false
    }

    /// Whether an order ties with its mirror image, step by step: `extend` gives the same for an
    /// item behind `placed` as behind all the other items. One side's labels then serve for both,
    /// which halves the dense sweep. It has no effect with [`Shape::General`] or a deadline.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// All the arcs out of `placed` in one call, where they share work. Call `arc(item, next, rest)`
    /// once for each item for which `extend` gives `Some(next)`. `rest` is a bound such as
    /// `cost_after` for the subset with `item`, or `None` to have that method asked.
    ///
    /// The default gives no arc, and the searches then call `extend` for each.
    fn extend_all(
        &self,
        _label: Cost,
        _placed: Subset<'_>,
        _arc: &mut dyn FnMut(usize, Cost, Option<Cost>),
    ) {
    }

    #[doc(hidden)]
    fn run_tile_loop(&self, work: TileLoop<'_>) -> Option<Cost> {
        work.run(
            #[inline(always)]
            |label, placed, item| self.extend(label, placed, item),
            #[inline(always)]
            |is_backward, prefix| other_side(self, is_backward, prefix),
        )
    }

    #[doc(hidden)]
    fn run_arc_loop(&self, work: ArcLoop<'_>) {
        work.run(
            #[inline(always)]
            |label, placed, item| self.extend(label, placed, item),
            #[inline(always)]
            |is_backward, prefix| other_side(self, is_backward, prefix),
            #[inline(always)]
            |label, placed, item| self.is_dominated(label, placed, item),
        );
    }
}

/// The estimate of what a search has yet to place when it has reached the end of `prefix`.
#[inline(always)]
fn other_side<R: Recurrence + ?Sized>(
    of: &R,
    is_backward: bool,
    prefix: Subset<'_>,
) -> Option<Cost> {
    if is_backward { of.cost_before(prefix) } else { of.cost_after(prefix) }
}

/// How a [`Recurrence`] combines a label with the length c(X, j) of the next arc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// `extend` is `label + c(X, j)`.
    Sum,
    /// `extend` is `max(label, c(X, j))`.
    Bottleneck,
    /// `extend` depends on the label in some other way.
    General,
}
