//! One direction of an ordering problem, as the searches see it.

use super::{Bits, Cost, INFINITY, NO_BOUND, Subset, SubsetBuf, Tile};

/// An arc that survived the bounds and rules of a [`Lattice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Successor {
    pub item: usize,
    /// What `extend` gives for this arc.
    pub label: Cost,
    /// A lower bound on the objective of the protected orders that use this arc.
    pub bound: Cost,
}

/// The network of subsets in one direction, with bounds of some strength.
///
/// All of a problem's lattices for one side agree on `extend` and `objective`, and differ only in
/// what they prune. Pruning spares the *protected* orders: every order, or with
/// [`Rules::Dominance`](super::Rules) one optimal order that depends on the instance and the side
/// alone (never on effort, memory or the incumbent, since a resumed run mixes them), and whose
/// prefixes all have least labels.
pub(crate) trait Lattice: Sync {
    fn items(&self) -> usize;

    /// As [`Recurrence::extend`](super::Recurrence::extend). The empty set has the label 0.
    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost>;

    /// The objective of a complete order with this label. Never decreases in `label`.
    fn objective(&self, label: Cost) -> Cost {
        label
    }

    /// A lower bound on the objective of the protected orders that reach `placed` with `label`.
    fn bound(&self, _label: Cost, _placed: Subset<'_>) -> Cost {
        NO_BOUND
    }

    /// Appends the arcs out of `placed` whose bound is below `cutoff` and that no rule drops.
    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let mut next = placed.to_buf();
        for item in placed.missing() {
            let Some(label) = self.extend(label, placed, item) else { continue };
            next.insert(item);
            let bound = self.bound(label, next.view());
            next.remove(item);
            if bound < cutoff {
                out.push(Successor { item, label, bound });
            }
        }
    }

    /// As `expand`, with no estimate of the cost to come: an arc's bound is the objective of its
    /// label if `labels_rise`, which must be the problem's, and else `NO_BOUND`.
    fn expand_unbounded(
        &self,
        label: Cost,
        placed: Subset<'_>,
        labels_rise: bool,
        cutoff: Cost,
        out: &mut Vec<Successor>,
    ) {
        // `expand` shares work among the arcs of a node, which single calls of `extend` cannot.
        let first = out.len();
        self.expand(label, placed, INFINITY, out);
        let mut kept = first;
        for at in first..out.len() {
            let bound = if labels_rise { self.objective(out[at].label) } else { NO_BOUND };
            out[kept] = Successor { bound, ..out[at] };
            kept += usize::from(bound < cutoff);
        }
        out.truncate(kept);
    }

    /// The largest label that `extend` gives for `item`, if it forbids larger ones. Nothing else
    /// makes an arc's existence depend on the label, and such a problem has no backward side.
    fn deadline(&self, _item: usize) -> Option<Cost> {
        None
    }

    /// Computes a tile of the dense sweep, as [`Tile::fill`] does.
    fn fill_tile(&self, tile: Tile<'_>) -> Option<Cost> {
        let items = self.items();
        fill_tile_by(
            tile,
            &|label, set, item| self.extend(label, Bits([set]).without(item).view(items), item),
            &|label, set| self.bound(label, Bits([set]).view(items)),
        )
    }

    /// Which of the subsets with equal bounds a beam search keeps: those for which this is least.
    fn tie_break(&self, label: Cost, _placed: Subset<'_>) -> Cost {
        label
    }

    /// Appends `tie_break` for the end of each of the `arcs` out of `placed`.
    fn tie_breaks(&self, placed: Subset<'_>, arcs: &[Successor], out: &mut Vec<Cost>) {
        let mut next = placed.to_buf();
        for arc in arcs {
            next.insert(arc.item);
            out.push(self.tie_break(arc.label, next.view()));
            next.remove(arc.item);
        }
    }

    /// What scanning a node takes on average, in plain arcs of about ten nanoseconds. Searches use it
    /// to balance their work against that of building bounds.
    fn scan_work(&self) -> u64 {
        self.items() as u64 / 2
    }

    /// Whether `bound` never falls along an arc, and equals the objective at the full set.
    fn is_consistent(&self) -> bool {
        false
    }

    /// The memory that its tables hold.
    fn bytes(&self) -> usize {
        0
    }
}

/// One copy of the loop serves all the lattices that have none of their own.
#[inline(never)]
fn fill_tile_by(
    tile: Tile<'_>,
    arc: &dyn Fn(Cost, u64, usize) -> Option<Cost>,
    bound: &dyn Fn(Cost, u64) -> Cost,
) -> Option<Cost> {
    tile.fill(|item| move |label, set| arc(label, set, item), bound)
}

/// The label at the end of `order`, or `None` if one of its arcs is forbidden.
pub(crate) fn walk(lattice: &dyn Lattice, order: &[usize]) -> Option<Cost> {
    let mut placed = SubsetBuf::empty(lattice.items());
    order.iter().try_fold(0, |label, &item| {
        let label = lattice.extend(label, placed.view(), item);
        placed.insert(item);
        label
    })
}

/// A lattice stripped of its bounds.
pub(crate) struct Unbounded<'a> {
    pub lattice: Box<dyn Lattice + 'a>,
    /// No arc lowers a label, so the label so far is itself a consistent bound.
    pub labels_rise: bool,
}

impl Lattice for Unbounded<'_> {
    fn items(&self) -> usize {
        self.lattice.items()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        self.lattice.extend(label, placed, item)
    }

    fn objective(&self, label: Cost) -> Cost {
        self.lattice.objective(label)
    }

    fn bound(&self, label: Cost, _placed: Subset<'_>) -> Cost {
        if self.labels_rise { self.objective(label) } else { NO_BOUND }
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        self.lattice.expand_unbounded(label, placed, self.labels_rise, cutoff, out);
    }

    fn deadline(&self, item: usize) -> Option<Cost> {
        self.lattice.deadline(item)
    }

    fn is_consistent(&self) -> bool {
        self.labels_rise
    }

    fn bytes(&self) -> usize {
        self.lattice.bytes()
    }
}
