//! A compiled model as one run searches it.

use std::sync::Mutex;

use super::compile::Expansion;
use super::derived::{Derivation, Status};
use super::merit;
use super::replay::Replay;
use super::work::Counted;
use crate::error::{Error, Step};
use crate::model::{
    Arcs, Context, Cost, Depth, DerivedBounds, Expander, Fingerprint, Guide, Model, State, double,
};
use crate::run::{Bounds, Proof, Run, Settings};
use crate::search;
use crate::store::{lock, show_bytes};

/// The steps that were last replayed in full, as their hash, with their cost. A result is checked
/// again before it is printed, and a stopped run has no time to replay a long one twice.
#[derive(Default)]
pub(super) struct Replayed(Mutex<Option<(u128, Cost)>>);

impl Replayed {
    fn hash(steps: impl Iterator<Item = usize>) -> u128 {
        Fingerprint::new("steps").numbers(steps.map(|step| step as i64)).finish()
    }

    pub fn cost_of(&self, steps: impl Iterator<Item = usize>) -> Option<Cost> {
        let (hash, cost) = (*lock(&self.0))?;
        (hash == Self::hash(steps)).then_some(cost)
    }
}

pub(super) struct Searched<'a> {
    pub expansion: Expansion<'a>,
    derivation: Derivation<'a>,
    replayed: &'a Replayed,
    /// What became of the derived bounds in the instance's last search.
    derived: &'a Mutex<Option<Status>>,
    run: Option<&'a Run>,
    threads: usize,
    checks_bounds: bool,
    /// What the plain evaluator has found wrong with the model itself, or with its limits.
    flaw: Mutex<Option<String>>,
}

impl<'a> Searched<'a> {
    pub fn new(
        expansion: Expansion<'a>,
        replayed: &'a Replayed,
        derived: &'a Mutex<Option<Status>>,
        settings: &Settings,
    ) -> Self {
        let (threads, checks_bounds) = (settings.threads, settings.bounds != Bounds::None);
        let derivation = Derivation::new(Counted::new(expansion, None));
        Self {
            expansion,
            derivation,
            replayed,
            derived,
            run: None,
            threads,
            checks_bounds,
            flaw: Mutex::default(),
        }
    }

    pub fn search(self, run: &'a Run) -> Step<Proof> {
        let model = Self {
            run: Some(run),
            derivation: Derivation::new(Counted::new(self.expansion, Some(run))),
            ..self
        };
        // A solution from elsewhere may show a bound to be false just as well.
        run.best().map(|steps| model.evaluate(&steps));
        let check_flaw =
            || lock(&model.flaw).take().map_or(Ok(()), |flaw| Err(Error::Refused(flaw)));
        check_flaw()?;
        let ending = search::solve_guided(&model, &model, run);
        *lock(model.derived) = Some(model.derivation.status());
        // The engine would put a flaw down to its own search.
        check_flaw()?;
        // What was dropped for its cost matters only if nothing cheaper is left.
        let is_proven = ending.is_ok();
        let has_dropped = match is_proven {
            true => run.gather(run.has_dropped_overflows())?.contains(&true),
            false => run.has_dropped_overflows(),
        };
        let reached = if is_proven { run.upper() } else { run.lower() };
        if has_dropped && reached >= model.expansion.least_overflowing_cost() {
            run.retract();
            return Err(Error::Refused(model.expansion.describe_overflow()).into());
        }
        ending
    }

    /// Refuses a solution whose steps and names would not fit the memory when it is printed.
    fn check_room(&self, steps: &[usize]) -> Result<(), String> {
        let Some(memory) = self.run.map(|run| run.budget().limit()) else { return Ok(()) };
        let names = steps.iter().map(|&step| self.expansion.definition.most_name_bytes(step));
        let bytes: usize = names.map(|name| name + r#""","#.len() + size_of::<usize>()).sum();
        if bytes <= memory {
            return Ok(());
        }
        Err(format!(
            "the memory limit is too small: {} needed for a solution of {} transitions, {} left",
            show_bytes(bytes as u64),
            steps.len(),
            show_bytes(memory as u64),
        ))
    }

    /// The cost of a solution, or `None` if the run was stopped too long ago to go on.
    fn replay(&self, steps: &[usize]) -> Result<Option<Cost>, String> {
        let transitions = steps.get(1..).unwrap_or_default();
        self.check_room(transitions)?;
        let mut replay = Replay::new(self.expansion.definition, self.checks_bounds);
        for &step in transitions {
            if self.run.is_some_and(|run| run.check_patiently().is_err()) {
                return Ok(None);
            }
            replay.take(step)?;
        }
        let verdict = replay.finish()?;
        *lock(&self.replayed.0) = Some((Replayed::hash(transitions.iter().copied()), verdict.cost));
        let Some(flaw) = verdict.false_bound else { return Ok(Some(verdict.cost)) };
        // The solution is a true one, and the user keeps it. The proof so far is not.
        if let Some(run) = self.run {
            run.offer(verdict.cost, steps);
            run.retract();
        }
        Err(flaw)
    }
}

impl Model for Searched<'_> {
    fn key_words(&self) -> usize {
        self.expansion.key_words()
    }

    fn resources(&self) -> usize {
        self.expansion.resources()
    }

    fn depth(&self) -> Depth {
        self.expansion.depth()
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        self.expansion.root(None, out);
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.derivation.counted.counter().expand(state, None, 0, out);
    }

    fn expander(&self) -> Expander<'_> {
        let mut counter = self.derivation.counted.counter();
        Box::new(move |state, out| counter.expand(state, None, 0, out))
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        self.expansion.goal(state)
    }

    fn costs_rise(&self) -> bool {
        self.expansion.costs_rise()
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        let cost = self.replay(steps).inspect_err(|flaw| *lock(&self.flaw) = Some(flaw.clone()))?;
        cost.ok_or_else(|| "the run was stopped".to_owned())
    }

    fn strengthen(&self, _effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        let solved = lock(self.derived).clone();
        Some(Box::new(self.derivation.strengthen(self, solved, context)?))
    }

    fn bytes(&self) -> usize {
        self.threads * self.expansion.workspace_bytes()
    }

    fn scan_work(&self) -> u64 {
        self.expansion.scan_work()
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        self.expansion.may_lead_to(from, to)
    }
}

impl DerivedBounds for Searched<'_> {
    fn due_work(&self, coming_share: f64, pace: f64) -> Option<u64> {
        self.derivation.due_work(coming_share, pace)
    }

    fn take_turn(&self, work: u64, context: &dyn Context) -> bool {
        self.derivation.take_turn(self, work, context)
    }

    fn check(&self, context: &dyn Context) -> Result<(), String> {
        self.derivation.check(self, context)
    }
}

impl Guide for Searched<'_> {
    fn derived_bounds(&self) -> Option<&dyn DerivedBounds> {
        Some(self)
    }

    fn value(&self, label: usize, raw: Cost) -> f64 {
        match label.checked_sub(1) {
            None => merit::value(self.expansion.definition.objective, raw),
            Some(resource) if self.expansion.is_real_resource(resource) => {
                double::from_ordinal(raw)
            }
            Some(_) => raw as f64,
        }
    }

    fn labels_rise(&self) -> bool {
        self.costs_rise()
    }

    /// A variable with a preference may improve up to a limit, and an extreme term counts only once.
    fn gain_repeats(&self, lowers_cost: bool) -> bool {
        let objective = self.expansion.definition.objective;
        lowers_cost && (objective.adds || objective.extreme.is_none())
    }

    fn costs_add_up(&self) -> bool {
        let objective = self.expansion.definition.objective;
        objective.extreme.is_none() && !objective.is_continuous()
    }

    fn dominates_across_depths(&self) -> bool {
        self.expansion.dominates_across_depths()
    }

    fn name(&self, key: &[u64], resources: &[Cost]) -> String {
        self.expansion.definition.show_state(&self.expansion.cells(key, resources))
    }
}
