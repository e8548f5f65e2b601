//! What runs next: heuristics, bounds and searches, in rounds of growing effort.
//!
//! Nobody knows beforehand which of the three an instance needs. So they start with about the same work,
//! each round has four times the work of the last, and `shares` moves the work to the task that gains.
//!
//! [`next`] is a pure function of a stored [`Position`] and of what has happened. It reads no clock and
//! no file, so all ranks come to the same action, and runs are repeatable. `rounds` has its steps,
//! `beams` and `passes` those of the search's turn, and `constants` every number that they use. The one
//! executor is `layered::executor`.

mod action;
mod beams;
pub(crate) mod constants;
mod cutoffs;
mod passes;
mod position;
mod rounds;
mod shares;
mod step;
#[cfg(test)]
mod tests;
mod trial;
mod widths;

pub(crate) use action::{Action, BeamReport, Facts, Profile, Report, Strategy};
pub(crate) use cutoffs::Cutoffs;
pub(crate) use position::{Contender, Position};
pub(crate) use rounds::{adopt, next};
pub(crate) use shares::{Task, work_of};
pub(crate) use trial::Trial;
pub(crate) use widths::{DEEPEST_FORECAST, Projections, project_widths};
