//! The built-in problems, read from their files.

use std::fmt;
use std::path::Path;

use serde_json::{Map, Number, Value};

use super::Solver;
use crate::error::{Error, StopReason};
use crate::problems::{self, Flags, Problem};
use crate::run::{Outcome, Phase, Settings, Stats, Status};

/// An instance of a built-in problem, made by [`Solver::load`].
pub struct Instance {
    problem: &'static str,
    name: String,
    pub(super) inner: problems::Loaded,
}

impl Instance {
    /// The number of its items, nodes or letters: the `n` of the command's results.
    pub fn size(&self) -> usize {
        self.inner.size()
    }

    /// How its files were read: the `input` of the command's results.
    pub fn input(&self) -> Value {
        self.inner.reading.json()
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}, n = {}", self.problem, self.name, self.size())
    }
}

/// The end of a run on an [`Instance`], as the command's JSON has it. Numbers are in the units of the
/// instance's files. They print exactly, and `as_f64` and `as_i64` convert them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// What was proven.
    pub status: Status,
    /// Why the run stopped, if it did.
    pub stop_reason: Option<StopReason>,
    /// The objective of `solution`.
    pub objective: Option<Number>,
    /// A proven bound on the optimum: from below, or from above where the problem maximises.
    pub bound: Option<Number>,
    /// If the input was rounded, the most by which `objective` can differ from the unrounded optimum.
    pub rounding_error: Option<f64>,
    /// Whether what is proven holds only to floating-point accuracy.
    pub is_floating: bool,
    /// The fields that state the best solution found, such as `order`. Items count from 1.
    /// It is the caller's memory, outside the limit: about 100 bytes for each number.
    pub solution: Option<Map<String, Value>>,
    /// Why there is no solution, if that was proven.
    pub cause: Option<String>,
    /// For a DyPDL model: the bounds that were derived from it, or why none were.
    pub derived: Option<String>,
    /// What ran, in order.
    pub phases: Vec<Phase>,
    /// What it took.
    pub stats: Stats,
}

impl Solver {
    /// Reads an instance of a built-in problem, holding at most about the memory limit meanwhile.
    ///
    /// The problem, its files and its flags are those of `cubepath solve`. A flag is named without
    /// its dashes, and a switch takes `"true"` or `"false"`.
    ///
    /// ```
    /// # let dir = tempfile::tempdir()?;
    /// # let file = dir.path().join("jobs.csv");
    /// std::fs::write(&file, "name,p,w,d\ncut,3,2,4\nweld,4,1,5\npaint,2,0.5,2")?;
    /// let solver = cubepath::Solver::new();
    /// let jobs = solver.load("sequencing", &[file], &[("penalty", "tardy-jobs")])?;
    /// let answer = solver.solve_instance(&jobs)?;
    /// assert_eq!(answer.objective.and_then(|cost| cost.as_f64()), Some(1.5));
    /// assert_eq!(answer.solution.unwrap()["names"][0], "cut");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Input`] for a file that is missing, malformed or too large, and [`Error::Refused`]
    /// for a name, a flag or a number of files that does not fit.
    pub fn load(
        &self,
        problem: &str,
        files: &[impl AsRef<Path>],
        flags: &[(&str, &str)],
    ) -> Result<Instance, Error> {
        let (problem, mut given) = (Problem::named(problem)?, Flags::default());
        for (name, value) in flags {
            given.set(problem.flag(name)?, value.as_ref())?;
        }
        let files: Vec<_> = files.iter().map(|file| file.as_ref().to_owned()).collect();
        Ok(Instance {
            inner: problem.load(&files, &given, self.settings.memory)?,
            problem: problem.name,
            name: problems::instance_name(&files, &given),
        })
    }

    /// Finds a best solution and proves it. The command can continue its work directory, and the
    /// other way round.
    ///
    /// # Errors
    ///
    /// If the choices do not fit the instance, or the search's files cannot be used. Reaching the
    /// time or disk limit is no error: see [`Answer::status`].
    pub fn solve_instance(&self, instance: &Instance) -> Result<Answer, Error> {
        let Instance { problem, name, inner } = instance;
        if let Some(tell) = self.settings.on_notice.as_ref().filter(|_| self.settings.rank() == 0) {
            inner.reading.warnings.iter().for_each(|warning| tell(warning));
        }
        let cutoff = self.settings.cutoff.and_then(|it| inner.scale().cutoff(&it.to_string()));
        let settings = Settings { cutoff, ..self.settings.clone() };
        let Outcome { status, stop_reason, objective, bound, solution, phases, stats, .. } =
            inner.solve(problem, name, &settings)?;
        let in_user_units = |cost| inner.scale().show(cost).parse().ok();
        Ok(Answer {
            status,
            stop_reason,
            objective: objective.and_then(in_user_units),
            bound: bound.and_then(in_user_units),
            rounding_error: inner.rounding_error(solution.as_ref().map(|(steps, _)| &steps[..])),
            is_floating: inner.is_floating(),
            solution: solution.map(|(_, fields)| fields.to_map()),
            cause: problems::why_infeasible(&**inner, status, settings.memory),
            derived: inner.derived(self.settings.bounds),
            phases,
            stats,
        })
    }
}
