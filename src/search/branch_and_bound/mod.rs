//! Hall's branch-and-bound.
//!
//! `refine` is the one loop: it refines several partitions of the solutions side by side, and a
//! `single` one is the special case. Each partition is a `Frontier`, which picks the part to refine
//! and keeps the memory limit.

mod frontier;
mod multiple;
mod refine;
mod single;
#[cfg(test)]
mod tests;

pub use multiple::{Coverage, MultipleBranching};
pub(crate) use refine::{Aim, refine, search, search_multiple};
pub use single::Branching;
