//! The layered search: the subsets of one size at a time, keeping those that survive the bounds.
//!
//! `driver` alternates heuristics, bounds and searches of growing effort. A `beam` is a search of
//! capped width in RAM; a `pass` is a complete one through the store. A pass is made of the layers
//! that a `sweep` builds, by waves of tasks that `expand` a layer into sorted runs and `merge`
//! them. Layers and runs are both `sequence`s of `frame`s. `docs/layered.md` has the whole story.

mod beam;
mod checkpoint;
mod driver;
mod expand;
mod frame;
mod ladder;
mod layers;
mod lookup;
mod merge;
mod pass;
mod sequence;
mod sizing;
mod sweep;
mod table;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use driver::solve;
pub(crate) use layers::Layers;
pub(crate) use lookup::Labels;
