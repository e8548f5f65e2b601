//! The trait through which users state a shortest-path problem on a graph of their own.

use super::Cost;

/// A directed graph that is generated on demand, with a source and a target. A node is `W` words.
///
/// Lengths and estimates must stay below 2^60 in magnitude, as must the length of any path that
/// the search meets. Several threads may call its methods at once.
///
/// ```
/// use cubepath::{Cost, Network, Solver};
///
/// /// From 1 to a number, by adding one at a cost of 1 or by doubling at a cost of 2.
/// struct Reach(u64);
///
/// impl Network for Reach {
///     fn source(&self) -> [u64; 1] {
///         [1]
///     }
///
///     fn target(&self) -> [u64; 1] {
///         [self.0]
///     }
///
///     fn arcs_from(&self, [number]: [u64; 1], arc: &mut dyn FnMut([u64; 1], Cost)) {
///         if number < self.0 {
///             arc([number + 1], 1);
///             arc([number * 2], 2);
///         }
///     }
/// }
///
/// let outcome = Solver::new().mem_limit(32 << 20).solve_network(&Reach(25))?;
/// assert_eq!(outcome.objective, Some(9));
/// assert_eq!(outcome.solution, Some(vec![[1], [2], [3], [6], [12], [24], [25]]));
/// # Ok::<(), cubepath::Error>(())
/// ```
pub trait Network<const W: usize = 1>: Sync {
    /// The node at which paths start.
    fn source(&self) -> [u64; W];

    /// The node at which paths end.
    fn target(&self) -> [u64; W];

    /// Calls `arc` with the head and the length of each arc out of `node`.
    fn arcs_from(&self, node: [u64; W], arc: &mut dyn FnMut([u64; W], Cost));

    /// How many nodes there are, if each is one word below that number. The searches in memory then find a node in an
    /// array, and need no hash table. It changes only their speed.
    fn node_count(&self) -> Option<usize> {
        None
    }

    /// Whether [`Network::arcs_into`] is implemented. That opens the backward and two-sided
    /// searches.
    fn is_reversible(&self) -> bool {
        false
    }

    /// Calls `arc` with the tail and the length of each arc into `node`.
    fn arcs_into(&self, _node: [u64; W], _arc: &mut dyn FnMut([u64; W], Cost)) {}

    /// Whether a length may be negative. A search that meets one undeclared fails.
    fn has_negative_arcs(&self) -> bool {
        false
    }

    /// Lawler's h: a lower bound on the distance from `node` to the target. `Cost::MAX` says that
    /// there is no path.
    fn cost_after(&self, _node: [u64; W]) -> Option<Cost> {
        None
    }

    /// Lawler's g: a lower bound on the distance from the source to `node`, likewise.
    fn cost_before(&self, _node: [u64; W]) -> Option<Cost> {
        None
    }

    /// Whether h(i) ≤ c(i, j) + h(j) and g(j) ≤ g(i) + c(i, j) on every arc, each estimate being
    /// given for all nodes or for none. `BidirectionalBounds` then stops sooner.
    /// [`Solver::check_network`](crate::Solver::check_network) tests the claim.
    fn is_consistent(&self) -> bool {
        false
    }

    /// The order in which [`Algorithm::LabelCorrecting`](crate::Algorithm) scans.
    fn selection(&self) -> Selection {
        Selection::Oldest
    }

    /// What [`Selection::Priority`] minimises.
    fn priority(&self, _node: [u64; W], label: Cost) -> Cost {
        label
    }
}

/// Which node a label-correcting search scans next. Every rule gives the optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The one that has waited longest. This is Bellman-Ford, and takes polynomial time.
    Oldest,
    /// The one with the least [`Network::priority`].
    Priority,
    /// Pijls's F-algorithm. F is the largest label plus estimate selected so far, and rises only
    /// when no node is within it; of those that are, the least label goes first. Without negative
    /// arcs that takes quadratically many scans at worst, where inconsistent estimates can cost A*
    /// exponentially many.
    Threshold,
}
