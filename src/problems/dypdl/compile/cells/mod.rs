//! From a model to the cells of a relaxed network. It goes by what the expressions do, and by nothing else.
//!
//! `elements` finds the sets that only shrink or only grow, and `sums` the numbers that follow from those.
//! With the graph they make the `grounding`. A `region` is a set of states, in which each node has an
//! interval; `narrowing` shrinks it by a condition, and `change` says how far an effect moves a number there.
//! `moves` is what that shows of each transition in any state, `choices` picks the numbers that make a cell,
//! and `analysis` holds it all. `arcs` evaluates the transitions in each cell, and `locator` finds the
//! cell of a real state. An `audit` checks both along a solution.

mod analysis;
mod arcs;
mod audit;
mod change;
mod choices;
mod elements;
mod grounding;
mod locator;
mod moves;
mod narrowing;
mod region;
mod sums;

pub(in crate::problems::dypdl) use analysis::Analysis;
pub(in crate::problems::dypdl) use locator::{Locator, Map};
