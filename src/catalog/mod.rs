//! The built-in problems: where a file format, a problem and its searches are tied together.
//!
//! [`load`] gives an [`Instance`], behind which the command line need not know which problem it has.
//! A new problem takes a file here, a variant of [`Problem`], and a line in `load.rs`.

mod acyclic;
mod alignment;
mod balancing;
mod bandwidth;
mod cuts;
mod instance;
mod load;
mod options;
mod ordering;
mod picture;
mod route;
mod sequencing;
mod tiles;

pub(crate) use instance::{Fields, Instance, solve};
pub(crate) use load::{count_instances, load, load_queries};
pub(crate) use options::{Problem, ProblemOptions};
pub(crate) use picture::{Bar, Picture};
