//! The orders of an ordering problem as paths through its subsets.

use super::distances::cutoff_above;
use super::{Branch, Distances, Enumerable, Paths, Point, Window};
use crate::error::{Error, Step};
use crate::model::{
    COST_LIMIT, Cost, Custom, Lattice, OrderingProblem, Shape, Side, Subset, SubsetBuf, Successor,
};
use crate::run::{Direction, Run};
use crate::store::Lease;

/// The largest label. A step that may end there may start anywhere, and is not probed that high.
const ANY_LABEL: Cost = COST_LIMIT - 1;

/// The orders of an ordering problem.
pub(crate) fn orders(problem: &dyn OrderingProblem) -> Option<Box<dyn Enumerable + '_>> {
    Some(Box::new(Orders(problem)))
}

struct Orders<'a>(&'a dyn OrderingProblem);

impl Enumerable for Orders<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        OrderPaths::boxed(self.0, run, window)
    }

    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(self.0)
    }
}

impl Enumerable for Custom<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        OrderPaths::boxed(self, run, window)
    }

    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(self)
    }
}

/// How the walk, which starts at the far end from the distances, values its own steps.
#[derive(Clone, Copy)]
enum Walk {
    /// It has a lattice and labels of its own, which join the distances.
    Joining,
    /// Only the measured side has a lattice. A list runs its steps forward from the distance; a
    /// count carries, as its label, the largest label from which its steps end within the ceiling.
    Retracing,
}

/// A node is the set of items that the walk has yet to place.
struct OrderPaths<'a> {
    problem: &'a dyn OrderingProblem,
    lattice: Box<dyn Lattice + 'a>,
    walk: Walk,
    measured: Side,
    distances: Distances<'a>,
    root_label: Cost,
    arcs: Vec<Successor>,
    _tables: Lease,
}

impl<'a> OrderPaths<'a> {
    fn boxed(
        problem: &'a dyn OrderingProblem,
        run: &'a Run,
        window: Window,
    ) -> Step<Box<dyn Paths + 'a>> {
        let sides: &[Side] = match run.settings().direction {
            _ if problem.is_symmetric() || problem.lattice(Side::Backward).is_none() => {
                &[Side::Forward]
            }
            Direction::Forward => &[Side::Forward],
            Direction::Backward => &[Side::Backward],
            Direction::Auto | Direction::Both => &[Side::Forward, Side::Backward],
        };
        let distances = Distances::of_easiest(problem, run, sides, window)?;
        let measured = distances.side();
        let (lattice, walk) = match problem.lattice(measured.opposite()) {
            Some(lattice) => (Some(lattice), Walk::Joining),
            None => (problem.lattice(measured), Walk::Retracing),
        };
        let lattice = lattice.ok_or_else(|| Error::Failed("the problem has no lattice".into()))?;
        let root_label = match walk {
            Walk::Retracing => {
                largest_within(0, window.ceiling, |end| Some(lattice.objective(end)))
            }
            // No order stays below the optimum, so smaller labels need not be told apart.
            Walk::Joining if problem.shape() == Shape::Bottleneck => {
                window.optimum - lattice.objective(0)
            }
            Walk::Joining => 0,
        };
        let tables = run.budget().reserve(lattice.bytes(), "bounds")?;
        Ok(Box::new(Self {
            problem,
            lattice,
            walk,
            measured,
            distances,
            root_label,
            arcs: Vec::new(),
            _tables: tables,
        }))
    }

    fn joined_branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let left = Subset::new(from.node, self.problem.items());
        let (mut rest, mut walked) = (left.to_buf(), left.complement());
        self.lattice.expand(from.label, walked.view(), cutoff_above(ceiling), &mut self.arcs);
        for Successor { item, label, .. } in self.arcs.drain(..) {
            rest.remove(item);
            walked.insert(item);
            let least = self.distances.label(rest.view())?.map(|distance| match self.measured {
                Side::Forward => self.problem.join(rest.view(), distance, label),
                Side::Backward => self.problem.join(walked.view(), label, distance),
            });
            if let Some(least) = least.filter(|&least| least <= ceiling) {
                out.push(Branch { step: item, label, least });
            }
            rest.insert(item);
            walked.remove(item);
        }
        Ok(())
    }

    fn retraced_branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let left = Subset::new(from.node, self.problem.items());
        let mut rest = left.to_buf();
        for step in left.iter() {
            rest.remove(step);
            let onward = |label| self.lattice.extend(label, rest.view(), step);
            out.extend(self.distances.label(rest.view())?.and_then(|distance| {
                let reached = onward(distance)?;
                if let Some(path) = from.path {
                    let least = self.retrace(left, reached, path)?;
                    return (least <= ceiling).then_some(Branch { step, label: 0, least });
                }
                let due = self.lattice.deadline(step).unwrap_or(ANY_LABEL);
                let label = match from.label.min(due) {
                    ANY_LABEL => ANY_LABEL,
                    most if reached <= most => largest_within(distance, most, onward),
                    _ => return None,
                };
                Some(Branch { step, label, least: ceiling })
            }));
            rest.insert(step);
        }
        Ok(())
    }

    /// The objective of the order that reaches `rest` with `label`, and then retraces `path`.
    fn retrace(&self, rest: Subset<'_>, label: Cost, path: &[usize]) -> Option<Cost> {
        let mut placed = rest.to_buf();
        let end = path.iter().rev().try_fold(label, |label, &item| {
            let label = self.lattice.extend(label, placed.view(), item);
            placed.insert(item);
            label
        });
        end.map(|label| self.lattice.objective(label))
    }
}

impl Paths for OrderPaths<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        let items = self.problem.items();
        let all = SubsetBuf::of(items, 0..items);
        (all.view().words().to_vec(), self.root_label)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        node.iter().all(|&word| word == 0)
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        match self.walk {
            Walk::Joining => self.joined_branches(from, ceiling, out),
            Walk::Retracing => self.retraced_branches(from, ceiling, out),
        }
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        node[step / 64] &= !(1 << (step % 64));
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        Some(self.problem.items() - Subset::new(node, self.problem.items()).len())
    }

    fn solution(&self, path: &[usize]) -> Vec<usize> {
        self.measured.opposite().to_solution(path.to_vec())
    }

    fn serves_any_ceiling(&self) -> bool {
        self.distances.is_complete()
    }
}

/// The largest label that the nondecreasing `map` takes to at most `most`. The search gallops from
/// `start`, so that `map` sees no label far beyond those that matter.
fn largest_within(start: Cost, most: Cost, map: impl Fn(Cost) -> Option<Cost>) -> Cost {
    let fits = |label: Cost| {
        label <= -COST_LIMIT || label < COST_LIMIT && map(label).is_some_and(|to| to <= most)
    };
    let (mut low, mut high, mut stride) = (start, start + 1, 1);
    while !fits(low) {
        (low, high, stride) = (low - stride, low, 2 * stride);
    }
    while fits(high) {
        (low, high, stride) = (high, high + stride, 2 * stride);
    }
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if fits(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}
