//! The search procedures. None knows any one problem.
//!
//! [`solve_model`] is the way in for a model, and [`solve`] for an ordering problem; `policy` decides
//! what `auto` does. Each search works on a `job`, and those on disk are made of the waves in `external`.

mod best_first;
pub(crate) mod branch_and_bound;
mod choices;
pub(crate) mod context;
pub(crate) mod dense;
mod depth_first;
pub(crate) mod enumerate;
mod external;
pub(crate) mod job;
pub(crate) mod layered;
mod local_search;
mod meter;
mod model_check;
mod neighbourhoods;
pub(crate) mod network;
mod outbox;
mod parts;
mod plan;
mod policy;
pub(crate) mod prepared;
mod schedule;
mod shortlist;
mod stages;
#[cfg(test)]
mod tests;

pub(crate) use choices::{check_choices, check_problem};
pub(crate) use external::Checkpoint;
pub(crate) use model_check::of_model as check_model;
pub use plan::Plan;
#[cfg(test)]
pub(crate) use policy::solve_part;
pub(crate) use policy::{
    check_model_fit, forecast, forecast_model, plan, plan_model, solve, solve_guided, solve_model,
};
