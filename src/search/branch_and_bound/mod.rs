//! Hall's branch-and-bound.
//!
//! `refine` is the one loop: it refines several partitions of the solutions side by side, and a
//! `single` one is the special case. Each partition is a `Frontier`, which picks the part to refine
//! and keeps the memory limit. [`solve`] runs it on the `prefixes` of a model's paths.

mod frontier;
mod multiple;
mod prefixes;
mod refine;
mod single;
#[cfg(test)]
mod tests;

pub use multiple::{Coverage, MultipleBranching};
pub(crate) use prefixes::solve;
pub(crate) use refine::{Aim, refine, search, search_multiple};
pub use single::Branching;
