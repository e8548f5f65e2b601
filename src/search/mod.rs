//! The search procedures. None knows any one problem.
//!
//! [`solve`] and [`plan`] are the way in for ordering problems; `policy` decides what `auto` does.

pub(crate) mod branch_and_bound;
mod choice;
pub(crate) mod context;
pub(crate) mod dense;
pub(crate) mod enumerate;
pub(crate) mod layered;
pub(crate) mod network;
mod plan;
mod policy;
mod staged;

pub use plan::Plan;
pub(crate) use policy::{plan, solve};
