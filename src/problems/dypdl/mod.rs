//! Dynamic programs in YAML-DyPDL, the language of DIDP.
//!
//! `read` makes a `definition` of two files, and `compile` a model of that, which `instance` hands to
//! the searches as `searched`. `replay` checks solutions with the plain evaluator of `evaluate`.

mod compile;
mod definition;
mod evaluate;
mod expression;
mod instance;
mod problem;
mod read;
mod replay;
mod searched;
#[cfg(test)]
mod tests;

pub(crate) use problem::DYPDL;
