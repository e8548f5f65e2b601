//! A Lagrangian state-space relaxation, which is refined as effort grows.
//!
//! A problem maps its states to *cells* by forgetting their large parts, and says what each arc uses of
//! the forgotten *stocks*: elements of a set, and amounts such as a capacity. Every solution is then a
//! *walk* through the `network` of cells. With a multiplier for each stock, the worth of a state's stocks
//! plus the distance from its cell is a bound, whatever the multipliers are.
//!
//! | files | their job |
//! |---|---|
//! | `cells`, `usage` | what a problem says of itself |
//! | `ladder`, `explore`, `unroll` | choosing a cell, finding the network, and breaking its cycles |
//! | `multipliers`, `ascent`, `climb` | good multipliers, under which the arcs on no short walk are deleted |
//! | `implied`, `detours` | more deletions, by what the required elements demand |
//! | `refinement` | what is added next: the `exchange` rule, `cuts` that `separation` finds, or what the `abuses` show should be remembered, for which nodes are `split` |
//! | `lanes`, `sampling` | multipliers for the states far from the root |
//! | `member`, `growth` | one network on that way, and all of them from call to call |
//! | `table` | what a search reads |
//!
//! `docs/internals/relaxation.md` has the whole story.

mod abuses;
mod ascent;
mod cells;
mod climb;
mod constants;
mod cuts;
mod detours;
mod exchange;
mod explore;
mod growth;
mod implied;
mod ladder;
mod lanes;
mod member;
mod multipliers;
mod network;
mod refinement;
mod relaxable;
mod rows;
mod sampling;
mod separation;
mod split;
mod table;
#[cfg(test)]
pub(crate) mod testing;
mod unroll;
mod usage;

pub(crate) use cells::{CellArcs, Cells, Choice, Stocks};
pub(crate) use growth::{Growth, Summary};
pub(crate) use relaxable::Relaxable;
pub(crate) use table::{Reader, Rest, Table};
pub(crate) use usage::Shape;
