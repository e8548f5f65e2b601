//! The layered search: the states at one depth at a time, keeping those that survive the bounds.
//!
//! The `executor` carries out what the schedule asks for. A `beam` is a search of capped width in RAM:
//! `round_beam` runs those of the schedule, and `heuristic_beams` has the others.
//! A `pass` is a complete one through the store: it builds the layers of a `front`, or of two that
//! `join`, and finds its solution by a `trace`. `docs/internals/layered.md` has the whole story.

mod back_pointers;
mod beam;
mod executor;
mod format_1;
mod front;
mod heuristic_beams;
mod join;
mod layer;
mod layers;
mod pass;
mod round_beam;
mod sample;
mod stripes;
#[cfg(test)]
mod tests;
mod trace;
mod work;

pub(crate) use executor::{End, KEY, STAGES_KEY, is_started, solve, solve_by_stages};
pub(crate) use format_1::{BeamOfFormat1, adopt_beams};
pub(crate) use heuristic_beams::{TrailingBeams, quick_beam};
pub(crate) use layers::Layers;
pub(crate) use sample::forecast;
