//! A [`Network`] as a [`Model`]. A key is a node, and a solution is the words of its nodes.

use super::{
    Arcs, COST_LIMIT, Cost, Depth, Expander, Guide, INFINITY, Model, NO_BOUND, Network, Reverse,
    Selection, Side, State,
};

pub(crate) struct ShortestPaths<'a, const W: usize, N: ?Sized> {
    network: &'a N,
    name: &'a (dyn Fn([u64; W]) -> String + Sync),
    side: Side,
    /// This side's root and goal.
    ends: [[u64; W]; 2],
    uses_estimates: bool,
    pub negative_arcs: bool,
}

/// The nodes of a solution.
pub(crate) fn nodes_of<const W: usize>(steps: &[usize]) -> Vec<[u64; W]> {
    steps.as_chunks::<W>().0.iter().map(|node| node.map(|word| word as u64)).collect()
}

/// An estimate within `COST_LIMIT`, or `INFINITY` at a dead end, or `NO_BOUND`.
pub(crate) fn estimate_or_default(estimate: Option<Cost>, negative_arcs: bool) -> Cost {
    match estimate {
        Some(COST_LIMIT..) => INFINITY,
        Some(estimate) => estimate.max(-COST_LIMIT),
        None if negative_arcs => NO_BOUND,
        None => 0,
    }
}

/// Only a closure that is an argument can have an attribute.
fn always_inlined<F>(closure: F) -> F {
    closure
}

#[inline]
fn node<const W: usize>(key: &[u64]) -> [u64; W] {
    std::array::from_fn(|word| key[word])
}

impl<'a, const W: usize, N: Network<W> + ?Sized> ShortestPaths<'a, W, N> {
    /// `name` gives a node as messages show it.
    pub fn new(
        network: &'a N,
        name: &'a (dyn Fn([u64; W]) -> String + Sync),
        uses_estimates: bool,
    ) -> Self {
        let (ends, negative_arcs) =
            ([network.source(), network.target()], network.has_negative_arcs());
        Self { network, name, side: Side::Forward, ends, uses_estimates, negative_arcs }
    }

    #[inline(always)]
    fn estimate(&self, side: Side, node: [u64; W]) -> Option<Cost> {
        let estimate = match side {
            _ if !self.uses_estimates => None,
            Side::Forward => self.network.cost_after(node),
            Side::Backward => self.network.cost_before(node),
        };
        let floor = if self.negative_arcs { -COST_LIMIT } else { 0 };
        estimate.map(|estimate| estimate.clamp(floor, COST_LIMIT))
    }

    fn has_estimates(&self) -> bool {
        let [source, target] = [self.network.source(), self.network.target()];
        self.estimate(Side::Forward, source).or(self.estimate(Side::Backward, target)).is_some()
    }

    fn has_consistent_estimates(&self) -> bool {
        self.has_estimates() && self.network.is_consistent()
    }

    #[inline(always)]
    fn push(&self, step: usize, node: [u64; W], cost: Cost, out: &mut Arcs<'_>) {
        let bound = match estimate_or_default(self.estimate(self.side, node), self.negative_arcs) {
            extreme @ (INFINITY | NO_BOUND) => extreme,
            estimate => cost + estimate,
        };
        out.push(step, State { key: &node, cost, resources: &[] }, Some(bound));
    }

    #[cold]
    fn blame(&self, mut ends: [[u64; W]; 2], cause: &str, out: &mut Arcs<'_>) {
        if self.side == Side::Backward {
            ends.reverse();
        }
        let [tail, head] = ends.map(self.name);
        out.fail(format!("the arc {tail} -> {head} {cause}"));
    }
}

impl<const W: usize, N: Network<W> + ?Sized> Model for ShortestPaths<'_, W, N> {
    fn key_words(&self) -> usize {
        W
    }

    fn depth(&self) -> Depth {
        Depth::Unbounded
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        self.push(0, self.ends[0], 0, out);
    }

    #[inline(always)]
    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let (from, mut step) = (node(state.key), 0);
        let mut visit = always_inlined(
            #[inline(always)]
            |to, length: Cost| {
                let cost = state.cost.saturating_add(length);
                if length < 0 && !self.negative_arcs {
                    let cause = "has a negative length, which the network does not declare";
                    self.blame([from, to], cause, out);
                } else if cost.unsigned_abs() >= COST_LIMIT.unsigned_abs() {
                    self.blame([from, to], "takes the length of a path to 2^60 in magnitude", out);
                } else {
                    self.push(step, to, cost, out);
                }
                step += 1;
            },
        );
        match self.side {
            Side::Forward => self.network.arcs_from(from, &mut visit),
            Side::Backward => self.network.arcs_into(from, &mut visit),
        }
    }

    fn expander(&self) -> Expander<'_> {
        Box::new(|state, out| self.expand(state, out))
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (node(state.key) == self.ends[1]).then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        !self.negative_arcs
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        let path = nodes_of::<W>(steps);
        if [path.first(), path.last()] != [&self.ends[0], &self.ends[1]].map(Some) {
            return Err("the path does not lead from the source to the target".to_owned());
        }
        path.windows(2).try_fold(0, |total: Cost, arc| {
            let mut least = None;
            self.network.arcs_from(arc[0], &mut |to, length| {
                if to == arc[1] && least.is_none_or(|least| length < least) {
                    least = Some(length);
                }
            });
            least.map(|length| total.saturating_add(length)).ok_or_else(|| {
                let [tail, head] = [arc[0], arc[1]].map(self.name);
                format!("{tail} -> {head} is no forward arc")
            })
        })
    }

    fn reverse(&self) -> Option<Box<dyn Reverse + '_>> {
        let reverse = Self { side: Side::Backward, ends: [self.ends[1], self.ends[0]], ..*self };
        self.network.is_reversible().then(|| Box::new(reverse) as _)
    }

    /// Cuts out the cycles, which paths that were found separately can form when they are joined.
    fn solution(&self, keys: &[u64]) -> Option<Vec<usize>> {
        let walk = keys.as_chunks::<W>().0;
        let mut visits = Vec::from_iter(0..walk.len());
        visits.sort_unstable_by_key(|&at| (&walk[at], at));
        let last_visit = |node| visits[visits.partition_point(|&at| &walk[at] <= node) - 1];
        let path = std::iter::successors(walk.first(), |&node| walk.get(last_visit(node) + 1));
        Some(path.flatten().map(|&word| word as usize).collect())
    }
}

impl<const W: usize, N: Network<W> + ?Sized> Reverse for ShortestPaths<'_, W, N> {
    fn join(&self, forward: State<'_>, backward: State<'_>) -> Option<Cost> {
        Some(forward.cost + backward.cost)
    }
}

impl<const W: usize, N: Network<W> + ?Sized> Guide for ShortestPaths<'_, W, N> {
    fn labels_rise(&self) -> bool {
        !self.negative_arcs
    }

    fn has_plain_labels(&self) -> bool {
        true
    }

    fn key_count(&self) -> Option<usize> {
        self.network.node_count()
    }

    fn is_additive(&self) -> bool {
        true
    }

    /// Without estimates, 0 is a potential if no arc is negative.
    fn has_potentials(&self) -> bool {
        self.network.is_consistent() || !self.has_estimates()
    }

    /// Where one estimate is missing and 0 will not do, the negative of the other is consistent.
    fn potential(&self, side: Side, key: &[u64]) -> Cost {
        let other = || self.estimate(side.opposite(), node(key));
        let stand_in = || if self.negative_arcs { -other().unwrap_or(0) } else { 0 };
        self.estimate(side, node(key)).unwrap_or_else(stand_in)
    }

    fn selection(&self) -> Selection {
        self.network.selection()
    }

    fn priority(&self, state: State<'_>) -> Cost {
        self.network.priority(node(state.key), state.cost)
    }

    fn may_have_negative_cycles(&self) -> bool {
        self.negative_arcs && !self.has_consistent_estimates()
    }

    fn name(&self, key: &[u64], _resources: &[Cost]) -> String {
        (self.name)(node(key))
    }
}
