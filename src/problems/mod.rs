//! Each problem's arc lengths, bounds, dominance rules and plain evaluator. Nothing here knows of
//! files, threads or budgets: [`data`] holds what the parsers produce.

pub(crate) mod acyclic;
pub(crate) mod alignment;
pub(crate) mod balancing;
pub(crate) mod bandwidth;
pub(crate) mod cuts;
pub(crate) mod data;
pub(crate) mod route;
pub(crate) mod sequencing;
pub(crate) mod tiles;
