//! Dynamic programs in YAML-DyPDL, the language of DIDP.
//!
//! `read` makes a `definition` of two files, and `compile` a model of that, which `instance` hands to
//! the searches as `searched`. `replay` checks solutions with the plain evaluator of `evaluate`.
//! Beside the search, which counts its `work`, bounds are `derived`: the model is `relaxable`, and is searched as
//! `bounded` once those bounds have enough `merit`. `tools` has what a modeller can ask of a model.

mod bounded;
mod compile;
mod definition;
mod derived;
mod evaluate;
mod explain;
mod expression;
mod instance;
mod merit;
mod problem;
mod read;
mod relaxable;
mod replay;
mod searched;
#[cfg(test)]
mod tests;
mod tools;
mod work;

pub(crate) use problem::DYPDL;
