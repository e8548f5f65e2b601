//! Every solution near the optimum, after Byers and Waterman.
//!
//! An [`Enumerable`] problem presents its solutions as [`Paths`] from a root, and knows for each
//! branch the best objective that lies beyond it. An [`Enumeration`] follows an ordinary solve, and
//! lists those paths with a depth-first stack or counts them with a sweep over their slack.

#[cfg(test)]
mod checks;
mod count;
mod counts;
mod distances;
mod listing;
mod orders;
mod pages;
mod paths;
mod plateau;
mod stack;
mod states;
#[cfg(test)]
mod tests;
mod tolerance;

use std::time::Duration;

use num_bigint::BigUint;

#[cfg(test)]
pub(crate) use checks::assert_enumerates;
pub(crate) use distances::Distances;
#[cfg(test)]
pub(crate) use listing::Listed;
pub(crate) use listing::Listing;
pub(crate) use orders::orders;
pub(crate) use pages::{PageWriter, Pages};
use paths::fresh_paths;
pub(crate) use paths::{Branch, Enumerable, Paths, Point, Window};
pub(crate) use states::{Owned, States, state_paths};
pub use tolerance::Tolerance;

use crate::error::{Halt, Step};
use crate::model::{COST_LIMIT, Scale};
use crate::run::{Outcome, Run, Settings};

/// The solution of an [`Outcome`]: its steps, alone or with what was made of them.
pub(crate) trait Steps {
    fn steps(&self) -> &[usize];
}

impl Steps for Vec<usize> {
    fn steps(&self) -> &[usize] {
        self
    }
}

impl<T> Steps for (Vec<usize>, T) {
    fn steps(&self) -> &[usize] {
        &self.0
    }
}

/// The solutions within a tolerance of a proven optimum. Its store serves one list or count at a time.
pub(crate) struct Enumeration {
    run: Run,
    /// `None` if the problem is infeasible.
    window: Option<Window>,
    /// The solution that the solve found.
    best: Vec<usize>,
}

impl Enumeration {
    /// Follows a solve under the same settings, with what is left of their time limit. If the solve
    /// stopped before its proof, so does this.
    pub fn after<S: Steps>(
        solved: &Outcome<S>,
        settings: &Settings,
        tolerance: &Tolerance,
        scale: Scale,
    ) -> Step<Self> {
        if let Some(reason) = solved.stop_reason {
            return Err(Halt::Stopped(reason));
        }
        let spent = Duration::from_secs_f64(solved.stats.seconds);
        let time_limit = settings.time_limit.map(|limit| limit.saturating_sub(spent));
        let window = solved.objective.map(|optimum| {
            let ceiling = optimum.saturating_add(tolerance.slack(optimum, scale)).min(COST_LIMIT);
            Window { optimum, ceiling, widest: ceiling }
        });
        let run = Run::transient(&Settings { time_limit, ..settings.clone() })?;
        Ok(Self { run, window, best: solved.solution.as_ref().map_or(&[][..], S::steps).to_vec() })
    }

    /// Each solution once, lazily; in order of objective if `sorted`. A stop or an error is the last
    /// item, so the list is complete exactly if it ends without one.
    pub fn list<'a>(&'a self, problem: &'a dyn Enumerable, sorted: bool) -> Listing<'a> {
        Listing::new(problem, &self.run, self.window, &self.best, sorted)
    }

    /// The number of solutions.
    pub fn count(&self, problem: &dyn Enumerable) -> Step<BigUint> {
        let Some(window) = self.window else { return Ok(BigUint::ZERO) };
        self.watch(|| {
            count::count(&mut *fresh_paths(problem, &self.run, window)?, &self.run, window)
        })
    }

    /// Reports progress while `work` runs.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        self.run.watch(work)
    }
}
