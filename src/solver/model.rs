//! The library's way to search a [`Model`], and to test one.

use super::Solver;
use crate::error::Error;
use crate::model::{Fingerprint, Model};
use crate::run::{Outcome, Settings, execute_checked};
use crate::search::job::Job;
use crate::search::network::checks::Flaw;
use crate::search::{self, Plan};

impl Solver {
    /// Finds a best solution of a model, as its steps, and proves it. [`Model`] has an example.
    ///
    /// `Auto` is the layered search, or beams and then A* where there may be cycles. Every
    /// algorithm but `Dense` fits some model.
    ///
    /// # Errors
    ///
    /// If the choices do not fit the model, it breaks one of its declarations, a work directory is
    /// set and nothing gives an identity, or the search's files cannot be used. Reaching the time or
    /// disk limit is no error: see [`Outcome::status`].
    pub fn solve_model(&self, model: &dyn Model) -> Result<Outcome, Error> {
        self.as_one_rank(|settings| self.solve_model_under(model, settings))
    }

    fn solve_model_under(&self, model: &dyn Model, settings: &Settings) -> Result<Outcome, Error> {
        search::check_model_fit(model, settings)?;
        let text = settings.work_dir.as_ref().map(|_| model.identity());
        if text == Some(None) && self.identity.is_none() {
            let cause = "a work directory must tell instances apart: implement `Model::identity`, \
                         or call `Solver::identity`";
            return Err(Error::Refused(cause.to_owned()));
        }
        let identity = self.identify("model", model.depth().most().unwrap_or(0), || {
            let widths = [model.key_words(), model.resources()].map(|words| words as i64);
            let text = text.flatten().unwrap_or_default();
            Fingerprint::new("model").numbers(widths).bytes(text.as_bytes()).finish()
        });
        let evaluate = |steps: &[usize]| model.evaluate(steps);
        execute_checked(settings, &identity, Some(&evaluate), |run| search::solve_model(model, run))
    }

    /// Forecasts [`Solver::solve_model`]. A layered search is sampled for about a second.
    ///
    /// # Errors
    ///
    /// If the search would be refused, or the model fails in the sample.
    pub fn plan_model(&self, model: &dyn Model) -> Result<Plan, Error> {
        search::forecast_model(model, &self.settings)
    }

    /// Follows every path of a small instance, and returns the first of the model's claims that
    /// fails: its bounds at each effort, dominance among states, its dominance rules, its depth,
    /// `costs_rise`, `evaluate`, and the reverse model with its `join`. The flaw lies between the
    /// ends of two lists of steps.
    ///
    /// Where there may be cycles it follows no dominated state, and does not test dominance rules.
    ///
    /// # Errors
    ///
    /// If the states do not fit the memory limit, the model fails, or the test is stopped.
    pub fn check_model(&self, model: &dyn Model) -> Result<Option<Flaw<Vec<usize>>>, Error> {
        let solver = Self::new().mem_limit(self.settings.memory);
        search::check_model_fit(model, &solver.settings)?;
        self.clone()
            .bounds(solver.settings.bounds)
            .check(|run| search::check_model(&Job::new(run, model)?))
    }
}
