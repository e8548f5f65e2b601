//! The built-in problems. A folder holds all of one: its model, bounds, heuristics and plain
//! evaluator, its reader, flags and generator, and its picture.
//!
//! A folder declares a [`Problem`], which loads an [`Instance`]. Through those two the command and
//! the library use a problem without knowing which it is.

pub(crate) mod acyclic;
mod alignment;
pub(crate) mod balancing;
mod bandwidth;
mod bayes;
pub(crate) mod cuts;
mod dypdl;
mod route;
pub(crate) mod sequencing;
mod tiles;
mod tour;
mod user_model;

mod fields;
mod flags;
mod generate;
mod input;
mod instance;
mod load;
mod loaded;
mod ordering;
mod picture;
mod problem;
mod rounding;
#[cfg(test)]
mod tests;

pub(crate) use fields::Fields;
pub(crate) use flags::{Flag, Flags, Kind};
#[cfg(test)]
pub(crate) use instance::solve;
pub(crate) use instance::{Instance, Instances, QueryMemory, why_infeasible};
pub(crate) use load::{instance_name, owners};
pub(crate) use loaded::{AllLoaded, Loaded, NAMED_FIELDS};
pub(crate) use picture::{Bar, Picture};
pub(crate) use problem::Problem;
pub(crate) use user_model::{Checked, Counterexample, Finding, StateVariable, UserModel, Witness};

/// In the order in which the help lists them.
pub(crate) const ALL: &[&Problem] = &[
    &sequencing::SEQUENCING,
    &cuts::ARRANGEMENT,
    &cuts::LAYOUT,
    &cuts::CUTWIDTH,
    &acyclic::ACYCLIC,
    &acyclic::KEMENY,
    &balancing::BALANCING,
    &bandwidth::BANDWIDTH,
    &tour::TOUR,
    &bayes::BAYES,
    &route::ROUTE,
    &tiles::TILES,
    &alignment::ALIGNMENT,
    &dypdl::DYPDL,
];
