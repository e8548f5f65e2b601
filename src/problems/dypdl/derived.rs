//! The bounds that are derived from a model, within one run: when they get work, and when a search uses them.
//!
//! They are worked on in *turns* beside the search, at first with a small share of its work. Once they are
//! much better than the model's own they are *adopted*. The search starts anew whenever they have become much
//! better than those that it has, and their share then follows what their last turn has gained.

use std::f64::consts::LN_2;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::bounded::Bounded;
use super::compile::Analysis;
use super::merit::{self, root_bound};
use super::relaxable::Problem;
use super::work::Counted;
use crate::model::{Arcs, COST_LIMIT, Context, Cost, Model, follow_steps, save_with_head};
use crate::relaxation::{Growth, Summary};
use crate::run::Run;
use crate::store::lock;

const STATE: &str = "derivation";

// Work is counted in nanoseconds, about. These constants are judged, on the benchmark of models as a whole.

/// The least work of a turn, and its least share of all turns before it.
const LEAST_TURN: u64 = 2_000_000;
const TURN_GROWTH: f64 = 0.7;
/// The bounds' work for each unit of the search's: at first, and once a network has shown itself of little use.
const FIRST_SHARE: f64 = 0.2;
const IDLE_SHARE: f64 = 0.08;
/// The same once it tracks elements and is still not adopted. Each further element doubles its work.
const LAST_SHARE: f64 = 0.02;
/// The same for adopted bounds, each after a turn that has closed at least so much of the gap.
const SHARES_BY_GAIN: [(f64, f64); 2] = [(0.1, 3.0), (0.02, 1.0)];
/// A search that has done less may well end soon, so the bounds keep their first share.
const LONG_SEARCH: u64 = 300_000_000;
/// Bounds are much better if they close this share of the gap. To be adopted, they must also shrink the logarithm
/// of the paths below the best solution by so much. On independent sets, the sample's noise alone reached 4.
const MUCH_BETTER: f64 = 0.25;
const MUCH_SMALLER: f64 = 5.0;
/// With up to this many bits in a state, a search without bounds ends within minutes. Derived: 2^28 states.
const FEW_STATE_BITS: u32 = 28;
/// The work for the bounds of a list, if the solve came from a work directory and said nothing of its own.
const LISTING_WORK: u64 = 1_000_000_000;

/// It is saved, so that a continued run goes on with the same bounds.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Status {
    /// The work that the bounds have been allowed so far, and whether they have yet to do it.
    allowed: u64,
    is_in_turn: bool,
    /// Whether more work would gain nothing.
    is_over: bool,
    /// Their work for each unit of the search's.
    share: f64,
    /// The bound of the root and the best objective after the last turn.
    last_bounds: Option<(Cost, Cost)>,
    /// The bound of the root and the lanes with which the search last started, once they are adopted.
    in_use: Option<(Cost, usize)>,
    choices: Vec<usize>,
    /// What has been derived, or why nothing was.
    report: Option<String>,
}

pub(super) struct Derivation<'a> {
    pub counted: Counted<'a>,
    status: Mutex<Status>,
    /// The search's work in this process up to the last turn, and the count when that turn ended.
    search_work: AtomicU64,
    work_at_turn: AtomicU64,
}

impl Status {
    pub fn is_in_use(&self) -> bool {
        self.in_use.is_some()
    }

    pub fn report(&self) -> String {
        match &self.report {
            Some(report) if self.in_use.is_some() || self.choices.is_empty() => report.clone(),
            Some(report) => {
                format!("not used, since it is too little better than the model's own: {report}")
            }
            None => "none: the search ended before any was due".to_owned(),
        }
    }
}

impl<'a> Derivation<'a> {
    pub fn new(counted: Counted<'a>) -> Self {
        let saved =
            counted.run.and_then(|run| serde_json::from_reader(run.saved_bound(STATE)?).ok());
        let status =
            Mutex::new(saved.unwrap_or(Status { share: FIRST_SHARE, ..Status::default() }));
        Self { counted, status, search_work: 0.into(), work_at_turn: 0.into() }
    }

    pub fn status(&self) -> Status {
        lock(&self.status).clone()
    }

    fn update(&self, context: &dyn Context, change: impl FnOnce(&mut Status)) {
        let mut status = lock(&self.status);
        change(&mut status);
        save_with_head(context, STATE, &*status, &[]);
    }

    /// The work of the turn that is due, if any is. One that a stop has cut short has had its own. The search is about to do this share of its
    /// work so far once more, and `pace` scales the bounds' share.
    pub fn due_work(&self, coming_share: f64, pace: f64) -> Option<u64> {
        let status = lock(&self.status);
        let recent = self.counted.work() - self.work_at_turn.load(Relaxed);
        let coming = coming_share * (recent + self.search_work.load(Relaxed)) as f64;
        let earned = ((recent as f64 + coming) * status.share * pace) as u64;
        let earned = self.counted.run?.sized(earned, 4 * LEAST_TURN);
        let least = ((status.allowed as f64 * TURN_GROWTH) as u64)
            .max(LEAST_TURN)
            .max(4 * self.counted.expansion.grounding_work());
        match status.is_in_turn {
            true => Some(0),
            false => (!status.is_over && earned >= least).then_some(earned),
        }
    }

    /// Works on the bounds. Tells whether the search should start anew.
    pub fn take_turn(&self, plain: &dyn Model, work: u64, context: &dyn Context) -> bool {
        let allowed = lock(&self.status).allowed + work;
        let search_work =
            self.search_work.load(Relaxed) + self.counted.work() - self.work_at_turn.load(Relaxed);
        self.search_work.store(search_work, Relaxed);
        self.update(context, |status| (status.allowed, status.is_in_turn) = (allowed, true));
        let grow = |problem: &Problem<'_>| self.grow(problem, allowed, work);
        let is_better = self.with_problem(plain, context, grow).unwrap_or_else(|cause| {
            self.update(context, |status| {
                status.is_over = true;
                status.report = Some(format!("none: {cause}"));
            });
            false
        });
        if !context.should_stop() {
            self.update(context, |status| status.is_in_turn = false);
        }
        self.work_at_turn.store(self.counted.work(), Relaxed);
        is_better
    }

    /// Of the work that is `allowed`, so much is this `turn`'s.
    fn grow(&self, problem: &Problem<'_>, allowed: u64, turn: u64) -> bool {
        let Problem { plain, analysis, context, .. } = *problem;
        let Some(mut growth) = Growth::open(problem, context) else { return false };
        let goes_on = growth.grow(allowed);
        let (summary, has_changed) = (growth.summary(), growth.has_gained());
        self.update(context, |status| {
            status.is_over = !goes_on;
            status.report = Some(describe(analysis, &summary));
            status.choices.clone_from(&summary.choices);
        });
        let is_stopped =
            context.should_stop() && self.counted.run.is_some_and(|run| !run.is_closed());
        if summary.choices.is_empty() || is_stopped {
            return false;
        }
        let bounded = Bounded::new(&self.counted, plain, analysis, growth.tables());
        drop(growth);
        let (before, derived) = (self.status(), root_bound(&bounded));
        context.prove(derived);
        let objective = self.counted.expansion.definition.objective;
        let (own, upper) =
            (root_bound(plain), merit::plausible_upper(objective, derived, context.upper()));
        let closed = |old| merit::closed_share(objective, old, (derived, upper));
        let is_better = match before.in_use {
            _ if derived >= context.upper() => true,
            Some((root, lanes)) => {
                closed((root, upper)) >= MUCH_BETTER || summary.lanes > 2 * lanes
            }
            None if self.counted.run.is_some_and(|run| run.sized(false, true)) => true,
            None => {
                has_changed
                    && closed((own, upper)) >= MUCH_BETTER
                    && self.prunes_much_more(&bounded, context.upper(), turn / 32)
            }
        };
        let gain = closed(
            before.last_bounds.map_or((own, upper), |(lower, last)| (lower, last.max(upper))),
        );
        let is_long = self.search_work.load(Relaxed) + allowed > LONG_SEARCH;
        let share = match before.in_use.is_some() || is_better {
            true => SHARES_BY_GAIN
                .iter()
                .find(|own| is_long && gain >= own.0)
                .map_or(FIRST_SHARE, |own| own.1),
            // Their beams may be the only way to a first solution.
            false if context.upper() >= COST_LIMIT => FIRST_SHARE,
            false if summary.tracked > 0 => LAST_SHARE,
            false if summary.is_settled => IDLE_SHARE,
            false => FIRST_SHARE,
        };
        self.update(context, |status| {
            status.share =
                if status.in_use.is_some() { share.max(status.share / 2.0) } else { share };
            status.last_bounds = Some((derived, upper));
            status.in_use = if is_better { Some((derived, summary.lanes)) } else { status.in_use };
        });
        is_better
    }

    /// Whether the derived bounds leave far fewer paths below `upper` than the model's own, by a sample of about this
    /// `work`. Where the states are few, it takes fewer paths than states to be sure that the search gains.
    fn prunes_much_more(&self, bounded: &Bounded<'_>, upper: Cost, work: u64) -> bool {
        let [own, derived] = [bounded.plain, bounded]
            .map(|model| merit::log_tree_size(model, upper, true, work, &|| false));
        let few_bits = self.counted.expansion.state_bits().filter(|&bits| bits <= FEW_STATE_BITS);
        own - derived >= MUCH_SMALLER
            && few_bits.is_none_or(|bits| derived < f64::from(bits) * LN_2)
    }

    /// Analyses the model, for as long as `work` needs that. Fails with the reason why nothing can be derived.
    fn with_problem<T>(
        &self,
        plain: &dyn Model,
        context: &dyn Context,
        work: impl FnOnce(&Problem<'_>) -> T,
    ) -> Result<T, &'static str> {
        let analysis = &Analysis::new(self.counted.expansion, context.allowance() / 4)?;
        Ok(work(&Problem { counted: &self.counted, plain, analysis, context }))
    }

    /// The model with the bounds so far, if they are adopted. A list of solutions has bounds of its own, which
    /// get as much work as those of the run that has `solved` the model.
    pub fn strengthen<'m>(
        &'m self,
        plain: &'m dyn Model,
        solved: Option<Status>,
        context: &dyn Context,
    ) -> Option<Bounded<'m>> {
        let allowed = match solved {
            _ if self.counted.run.is_some() => lock(&self.status).in_use.map(|_| 0)?,
            Some(status) => status.in_use.map(|_| 2 * status.allowed)?,
            None => LISTING_WORK,
        };
        let bounded = |problem: &Problem<'_>| {
            let mut growth = Growth::open(problem, context)?;
            growth.grow(allowed);
            let tables = if context.should_stop() { Vec::new() } else { growth.tables() };
            (!tables.is_empty())
                .then(|| Bounded::new(&self.counted, plain, problem.analysis, tables))
        };
        self.with_problem(plain, context, bounded).ok()?
    }

    /// Checks the derived bounds along the best solution.
    pub fn check(&self, plain: &dyn Model, context: &dyn Context) -> Result<(), String> {
        let choices = self.status().choices;
        match (self.counted.run, context.best()) {
            (Some(run), Some(steps)) if !choices.is_empty() => self
                .with_problem(plain, context, |problem| audit(problem, run, &choices, &steps))
                .unwrap_or(Ok(())),
            _ => Ok(()),
        }
    }
}

/// Each of the best solution's `steps` must have an arc between the cells of each choice that costs no more, and no
/// state a bound above the objective. The second is left out once the run has stopped.
fn audit(
    problem: &Problem<'_>,
    run: &Run,
    choices: &[usize],
    steps: &[usize],
) -> Result<(), String> {
    let Problem { counted, plain, analysis, context } = *problem;
    let objective = run.best_objective();
    let growth = run.check().ok().and_then(|()| Growth::open(problem, context));
    let mut tables = growth
        .filter(|it| it.keeps(analysis.ceiling(objective)))
        .map_or(Vec::new(), |it| it.tables());
    // The exchange rule may have dropped this solution for one that is as good.
    tables.retain(|table| !table.has_exchange_rule);
    let mut audit = analysis.audit(counted.expansion, choices, &tables, objective);
    let (layout, mut place, mut flaw) = (Arcs::layout(plain), 0, None);
    follow_steps(plain, steps, &mut |arc| {
        if flaw.is_none() && run.check_patiently().is_ok() {
            let is_last = place + 1 == steps.len();
            flaw = (!audit.passes(steps[place], layout.state(arc), is_last)).then_some(place);
        }
        place += 1;
    })?;
    flaw.filter(|_| objective < COST_LIMIT).map_or(Ok(()), |place| {
        Err(format!("internal error: a derived bound is false at step {place} of the best solution; `--bounds basic` does without it"))
    })
}

/// What has been derived, for the user.
fn describe(analysis: &Analysis<'_>, summary: &Summary) -> String {
    let Some(&best) = summary.choices.first() else {
        return "none: no network has been small enough, or free of long cycles".to_owned();
    };
    let mut parts = vec![analysis.describe(best)];
    let others = summary.choices.len() - 1;
    parts.extend((others > 0).then(|| format!("{others} more choices of cell")));
    parts.extend(summary.has_exchange_rule.then(|| "the exchange rule".to_owned()));
    parts.extend((summary.cuts > 0).then(|| format!("{} cuts", summary.cuts)));
    parts.extend(summary.has_memories.then(|| "recent elements remembered".to_owned()));
    parts.extend((summary.tracked > 0).then(|| format!("{} elements tracked", summary.tracked)));
    parts.extend((summary.lanes > 0).then(|| format!("{} sets of multipliers", 1 + summary.lanes)));
    parts.join("; ")
}
