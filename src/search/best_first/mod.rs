//! Lawler's four best-first procedures and Pijls's label-correcting search.
//!
//! A `rule` tells them apart. They start `in_memory`, and the one-sided ones go on from disk in
//! `bands`, on the bucketed `open_list`, with a `burst` in RAM wherever that is thin. `rounds` gives
//! them ever better bounds.

mod bands;
mod burst;
mod in_memory;
mod open_list;
mod queue;
mod rounds;
mod rule;
mod tree;

pub(crate) use bands::KEY;
#[cfg(test)]
pub(crate) use in_memory::{BestFirst, Ending};
pub(crate) use rounds::{refusal, solve};
#[cfg(test)]
pub(crate) use rule::Rule;
pub(crate) use rule::{is_two_sided, needs_rising_labels};
pub(crate) use tree::{Tree, is_closed};
