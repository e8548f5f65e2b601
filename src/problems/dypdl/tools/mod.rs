//! What a modeller can ask of a model: `advice` on its speed, the `dead_end` of one without a solution, and a `check` of
//! its claims. The first two look at the states of a small `beam`.

mod advice;
mod beam;
mod bound_advice;
mod check;
mod dead_end;

pub(super) use advice::advice;
pub(super) use check::check;
pub(super) use dead_end::dead_end;
