//! A large neighbourhood search for any model: it keeps parts of a solution, and searches the rest with a beam.
//!
//! It only ever proposes solutions, so nothing here bears on a proof.
//!
//! | file | its job |
//! |---|---|
//! | `scanner` | expands states, and counts the work |
//! | `survey` | learns from the arcs along the best solution which *elements* a path uses up, and which are related |
//! | `trail` | a solution as a path, with the *price* that it pays for each element |
//! | `blocks`, `places` | the neighbourhoods of a model with elements, and of any other |
//! | `repair` | the beam within one neighbourhood |
//! | `tactics` | which neighbourhood, ranking and width come next |
//! | `walk` | one piece of the search, from solution to solution |
//! | `turn`, `share` | the pieces of one turn, and when a turn is due |
//!
//! `docs/internals/neighbourhoods.md` has the whole story.

mod blocks;
mod constants;
mod places;
mod repair;
mod scanner;
mod share;
mod survey;
mod tactics;
#[cfg(test)]
mod tests;
mod trail;
mod turn;
mod walk;

pub(super) use turn::Improver;
