//! Problems that ask for the fewest stages, where a stage takes a whole set of items.

use super::{Cost, Side, Subset};

/// What is left once some stages have been taken from either end of the order.
#[derive(Clone, Copy)]
pub(crate) struct Remainder<'a> {
    pub left: Subset<'a>,
    /// The end at which the next stage is taken.
    pub side: Side,
    /// The stages that have been taken at the other end.
    pub opposite: Cost,
    /// Only ways to finish in this many stages or fewer are of interest. Positive.
    pub allowed: Cost,
}

/// A [`Remainder`] less one stage.
#[derive(Clone, Copy)]
pub(crate) struct Child<'a> {
    pub left: Subset<'a>,
    /// A lower bound on the stages that `left` needs.
    pub needs: Cost,
    /// Lower is more promising, and the empty set has 0.
    pub rank: u64,
}

/// An ordering problem whose objective is its number of stages.
pub(crate) trait Stages: Sync {
    /// A lower bound on the optimum.
    fn bound(&self) -> Cost;

    fn brancher(&self) -> Box<dyn Brancher + '_>;

    /// Puts the items of one stage in a feasible order.
    fn arrange(&self, stage: &mut [usize]);

    /// The memory that its tables hold.
    fn bytes(&self) -> usize;

    /// The most memory that one brancher holds.
    fn brancher_bytes(&self) -> usize;
}

/// One worker's means of taking stages.
pub(crate) trait Brancher: Send {
    /// Forgets the earlier calls, which may speed up and sway the later ones.
    fn reset(&mut self);

    /// Whether `is_rival` holds for some set that needs no more stages than what is left. For one
    /// side, this relation between sets has no cycle.
    fn is_dominated(&mut self, from: Remainder<'_>, is_rival: &dyn Fn(Subset<'_>) -> bool) -> bool;

    /// Emits children. If the remainder can be finished as allowed, one of them needs a stage less.
    ///
    /// It may give up after about `quota` children, or when `should_stop` says so. Then it returns
    /// a lower bound on the stages that the remainder needs.
    fn branch(
        &mut self,
        from: Remainder<'_>,
        quota: usize,
        should_stop: &dyn Fn() -> bool,
        emit: &mut dyn FnMut(Child<'_>),
    ) -> Option<Cost>;
}
