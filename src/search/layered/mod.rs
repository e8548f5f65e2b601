//! The layered search: the states at one depth at a time, keeping those that survive the bounds.
//!
//! `driver` alternates heuristics, bounds and searches of growing effort. A `beam` is a search of
//! capped width in RAM: `beam_rounds` sizes those of the rounds, and `heuristic_beams` has the others.
//! A `pass` is a complete one through the store: it builds the layers of a `front`, or of two that
//! `join`, and finds its solution by a `trace`. `docs/internals/layered.md` has the whole story.

mod back_pointers;
mod beam;
mod beam_rounds;
mod driver;
mod format_1;
mod front;
mod heuristic_beams;
mod join;
mod layer;
mod layers;
mod pass;
mod pass_rounds;
mod position;
mod sample;
mod shares;
mod shortlist;
mod stripes;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use driver::{Beams, End, is_started, solve, solve_from};
pub(crate) use format_1::{BeamOfFormat1, adopt_beams};
pub(crate) use heuristic_beams::{TrailingBeams, quick_beam};
pub(crate) use layers::Layers;
pub(crate) use sample::forecast;
