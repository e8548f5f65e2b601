//! A loaded instance of any built-in problem.

use std::io::{self, Write};

use super::Picture;
use super::fields::Fields;
use super::ordering::{order_fields, permutation};
use super::user_model::UserModel;
use crate::error::{Error, Step};
use crate::model::{Cost, OrderingProblem, Scale};
use crate::run::{
    Bounds, Claims, Identity, Outcome, Proof, Run, Settings, Solution, Status, execute,
};
use crate::search::enumerate::{self, Enumerable};
use crate::search::{self, Plan};

const NO_ORDERING: &str = "only an ordering problem may leave this method to its default";

/// The instances of a command: one, or one for each query.
pub(crate) type Instances = Box<dyn ExactSizeIterator<Item = Box<dyn Instance>> + Send>;

/// The bytes that the queries of one command take.
#[derive(Clone, Copy)]
pub(crate) struct QueryMemory {
    /// What they all use, and what each charges to its budget.
    pub shared: usize,
    /// What one search needs besides in order to stay in RAM.
    pub own: usize,
}

/// Inside a run a solution is a list of `steps`, whose meaning is private to the instance.
pub(crate) trait Instance: Send + Sync {
    /// The problem, if its solutions are orders of items. The defaults below then search it. Any other
    /// instance must define `size`, `plan`, `search`, `fields` and `solution`.
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        None
    }

    /// The result's `n`.
    fn size(&self) -> usize {
        self.ordering().expect(NO_ORDERING).items()
    }

    fn scale(&self) -> Scale;

    fn names(&self) -> Option<&[String]> {
        None
    }

    /// Covers all that decides which solutions exist and what they cost, and nothing else.
    fn fingerprint(&self) -> u128;

    /// What the user should know of how it was read.
    fn notices(&self) -> &[String] {
        &[]
    }

    /// The most by which the optimum can move if the file's numbers move by `change` in all. Both are in
    /// the user's units. The default holds for a sum of those numbers.
    fn sensitivity(&self, change: f64, _steps: Option<&[usize]>) -> f64 {
        change
    }

    /// If it has rounded numbers that it computed, the most by which that can change the optimum.
    fn rounding_error(&self) -> Option<f64> {
        None
    }

    /// The limit that a solution keeps in the rounded numbers, and breaks in the file's own.
    fn broken_unrounded(&self, _fields: &Fields) -> Option<String> {
        None
    }

    /// What the user has claimed of it, and a proof takes on trust.
    fn claims(&self) -> Claims {
        Claims::None
    }

    /// Whether costs or states are doubles, whose rounding a proof does not cover.
    fn is_floating(&self) -> bool {
        false
    }

    /// The bounds that its last search has derived from it, or why there were none, if it is of that kind.
    fn derived(&self, _bounds: Bounds) -> Option<String> {
        None
    }

    fn user_model(&self) -> Option<&dyn UserModel> {
        None
    }

    /// What `search` would do, or why these settings do not fit the problem.
    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan(self.ordering().expect(NO_ORDERING), settings)
    }

    /// As `plan`, but it may take a second for better figures.
    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        match self.ordering() {
            Some(problem) => search::forecast(problem, settings),
            None => self.plan(settings),
        }
    }

    /// For any one of several queries: builds what they share, within the limits of `run`.
    fn prepare_queries(&self, _run: &Run) -> Step<QueryMemory> {
        Ok(QueryMemory { shared: 0, own: usize::MAX })
    }

    /// Searches as [`execute`] asks. Settings that do not fit are refused before any work.
    fn search(&self, run: &Run) -> Step<Proof> {
        search::solve(self.ordering().expect(NO_ORDERING), run)
    }

    /// A solution as the user sees it, numbered from 1.
    fn fields(&self, steps: &[usize]) -> Fields {
        order_fields(&steps[..self.ordering().expect(NO_ORDERING).items()], self.names())
    }

    /// As `fields`, without any that only illustrate the solution and may be far larger.
    fn bare_fields(&self, steps: &[usize]) -> Fields {
        self.fields(steps)
    }

    /// A solution that came from anywhere, with its objective by the problem's definition and with no
    /// search code, or what is wrong with it. It reads only the fields that state the solution.
    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let problem = self.ordering().expect(NO_ORDERING);
        let order = permutation(fields, "order", problem.items())?;
        Ok(Solution::new(problem.evaluate(&order)?, order))
    }

    /// As `solution`, for a run to begin from. It may leave out steps that come after the end.
    fn start(&self, fields: &Fields) -> Result<Solution, String> {
        self.solution(fields)
    }

    /// The objective of a solution, if the fields that follow from it are right too.
    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        self.solution(fields).map(|solution| solution.objective)
    }

    /// Why there is no solution, where that is plain without a search.
    fn infeasibility(&self) -> Option<String> {
        self.ordering()?.infeasibility()
    }

    /// Whether it has a solution unless [`Instance::infeasibility`] says otherwise.
    fn is_infeasibility_plain(&self) -> bool {
        true
    }

    fn picture(&self, _steps: &[usize]) -> Option<Picture> {
        None
    }

    /// Its near-optimal solutions, if they can be listed.
    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        enumerate::orders(self.ordering()?)
    }

    /// Writes the file that one of its problem's `outputs` asks for.
    fn write(&self, _output: &str, _steps: &[usize], _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}

/// Solves an instance, and checks the solution with the plain evaluator.
pub(crate) fn solve(
    problem: &str,
    name: &str,
    instance: &dyn Instance,
    settings: &Settings,
) -> Result<Outcome<(Vec<usize>, Fields)>, Error> {
    let settings = &search::check_choices(settings, || instance.plan(settings))?;
    let identity = Identity {
        problem: problem.to_owned(),
        instance: name.to_owned(),
        items: instance.size(),
        scale: instance.scale(),
        fingerprint: instance.fingerprint(),
        claims: instance.claims(),
    };
    let outcome = execute(settings, &identity, |run| instance.search(run))?.map(|steps| {
        let fields = instance.fields(&steps);
        (steps, fields)
    });
    match outcome.solution.as_ref().map(|(_, fields)| instance.evaluate(fields)) {
        Some(checked) if checked.as_ref().ok() != outcome.objective.as_ref() => {
            Err(Error::Failed(format!(
                "internal error: the search claims {:?} for a solution that evaluates to {checked:?}",
                outcome.objective
            )))
        }
        _ => Ok(outcome),
    }
}

/// The cause to report, if a run has proven that there is no solution.
pub(crate) fn why_infeasible(
    instance: &dyn Instance,
    status: Status,
    memory: usize,
) -> Option<String> {
    (status == Status::Infeasible).then(|| {
        let cause = instance.infeasibility().or_else(|| instance.user_model()?.dead_end(memory));
        cause.unwrap_or_else(|| "the search ruled out every candidate".to_owned())
    })
}
