//! Each problem's arc lengths, bounds, dominance rules and plain evaluator. Nothing here knows of
//! files, threads or budgets: [`data`] holds what the parsers produce.

pub(crate) mod acyclic;
pub(crate) mod alignment;
pub(crate) mod balancing;
pub(crate) mod bandwidth;
pub(crate) mod cuts;
pub(crate) mod data;
mod instance;
mod load;
mod options;
mod ordering;
mod picture;
pub(crate) mod route;
pub(crate) mod sequencing;
pub(crate) mod tiles;

pub(crate) use instance::{Fields, Instance, solve};
pub(crate) use load::{count_instances, load, load_queries};
pub(crate) use options::{Problem, ProblemOptions};
pub(crate) use picture::{Bar, Picture};
