//! Instances of `dypdl`. A solution's steps are 0 for the target state, and then its transitions'.

use std::sync::Mutex;
use std::time::Duration;

use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use super::compile::{Analysis, Compiled, Expansion};
use super::definition::{Definition, Preference, StepNames, Variable};
use super::derived::Status;
use super::evaluate::Evaluator;
use super::expression::Type;
use super::replay::Replay;
use super::searched::{Replayed, Searched};
use super::tools;
use crate::error::{Error, Step};
use crate::model::{Cost, Depth, Model, Scale};
use crate::problems::instance::solve;
use crate::problems::{Checked, Fields, Instance, StateVariable, UserModel};
use crate::run::{Bounds, Claims, Outcome, Proof, Run, Settings, Solution};
use crate::search::enumerate::{Enumerable, Paths, Window, state_paths};
use crate::search::{self, Plan};
use crate::store::lock;

/// By this many doubles a bound is lowered for a list, so that its rounding hides no solution.
const LISTING_SLACK: Cost = 1 << 12;
/// How long a plan tries the search itself. Judged: half of the time that its sample takes.
const TRIAL_TIME: Duration = Duration::from_millis(500);

pub(super) struct Dypdl {
    pub definition: Definition,
    compiled: Compiled,
    names: StepNames,
    notices: Vec<String>,
    fingerprint: u128,
    replayed: Replayed,
    derived: Mutex<Option<Status>>,
    /// The bytes that a result's `states` may take, if it is to have them.
    pub room_for_states: Option<usize>,
}

impl Dypdl {
    pub fn new(
        definition: Definition,
        compiled: Compiled,
        notices: Vec<String>,
        fingerprint: u128,
    ) -> Self {
        Self {
            names: StepNames::new(&definition.transitions),
            definition,
            compiled,
            notices,
            fingerprint,
            replayed: Replayed::default(),
            derived: Mutex::default(),
            room_for_states: None,
        }
    }

    pub fn model(&self, settings: &Settings) -> Searched<'_> {
        self.model_under(self.claims().under(settings.bounds), settings)
    }

    fn model_under(&self, claims: Claims, settings: &Settings) -> Searched<'_> {
        let has_preferences = claims == Claims::Preferences;
        let expansion = Expansion::new(&self.definition, &self.compiled, has_preferences);
        Searched::new(expansion, &self.replayed, &self.derived, settings)
    }

    /// The steps of a result's transitions.
    fn steps<'a>(
        &'a self,
        fields: &'a Fields,
    ) -> Result<impl Iterator<Item = Result<usize, String>> + Clone + 'a, String> {
        let step =
            |name| self.step(&name).ok_or_else(|| format!("{name} is no transition of the model"));
        Ok(fields.list("transitions")?.map(step))
    }

    /// The figures of the search itself, if it ends within a moment. No sample can foresee what derived bounds prune.
    fn plan_by_trial(&self, settings: &Settings) -> Result<Option<Plan>, Error> {
        let plan = self.plan(settings)?;
        let trial = Settings { time_limit: Some(TRIAL_TIME), work_dir: None, ..settings.clone() };
        let outcome = solve("dypdl", "", self, &trial);
        let derived = lock(&self.derived).take().map(|status| status.report());
        Ok(outcome.ok().filter(|outcome| outcome.stop_reason.is_none()).map(|Outcome { stats, .. }| Plan {
            disk_bytes: Some(stats.peak_disk_bytes),
            seconds: Some(stats.seconds),
            notes: vec![format!(
                "These are the figures of a trial, which has ended with a proof. The bounds derived in it: {}.",
                derived.unwrap_or_default()
            )],
            ..plan
        }))
    }

    /// The state after each step, or a sentence if they take more than `room`.
    fn states(&self, steps: &[usize], room: usize) -> Box<RawValue> {
        let (mut replay, mut text) = (Replay::new(&self.definition, false), String::new());
        for &step in steps {
            if replay.take(step).is_err() || text.len() > room {
                return to_raw_value("too large for the memory limit").unwrap_or_default();
            }
            text.extend([if text.is_empty() { "" } else { "," }, &replay.state_json().to_string()]);
        }
        RawValue::from_string(format!("[{text}]")).unwrap_or_default()
    }

    /// A transition as a result has it, or as DIDP's solution files do, or by its number from 1.
    fn step(&self, transition: &Value) -> Option<usize> {
        if let Some(number) = transition.as_u64() {
            let step = (number as usize).checked_sub(1);
            return step.filter(|&step| self.definition.transition_of(step).is_some());
        }
        let mut name = transition.get("name").unwrap_or(transition).as_str()?.to_owned();
        let parameters = transition.get("parameters").and_then(Value::as_object);
        name.extend(
            parameters.into_iter().flatten().map(|(name, value)| format!(" {name}:{value}")),
        );
        self.names.step(&self.definition.transitions, &name)
    }
}

/// The model for a list of solutions: with its claims, and without.
struct Listed<'a>([Searched<'a>; 2]);

impl Enumerable for Listed<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        let model = &self.0[usize::from(run.settings().bounds == Bounds::None)];
        state_paths(model, model, run, window)
    }

    /// Where there are cycles, a solve's solution may repeat a state.
    fn has_solved_steps(&self) -> bool {
        self.0[0].depth() != Depth::Unbounded
    }
}

impl UserModel for Dypdl {
    fn variables(&self) -> Vec<StateVariable> {
        let bits = Expansion::new(&self.definition, &self.compiled, false).variable_bits();
        let variable = |(own, bits): (&Variable, u32)| StateVariable {
            name: own.name.clone(),
            bits,
            preference: own
                .preference
                .map(|it| if it == Preference::Less { "less" } else { "greater" }),
        };
        self.definition.variables.iter().zip(bits).map(variable).collect()
    }

    fn advice(&self, settings: &Settings, upper: Option<Cost>) -> Vec<String> {
        if settings.bounds == Bounds::None {
            return vec![
                "`--bounds none` is for checking a small instance: nothing prunes.".to_owned(),
            ];
        }
        let model = self.model(settings);
        let has_derived = settings.bounds == Bounds::Strong
            && match &*lock(&self.derived) {
                Some(status) => status.is_in_use(),
                None => Analysis::new(model.expansion, settings.memory / 4).is_ok(),
            };
        tools::advice(&model, self.scale(), upper, has_derived, settings.memory / 2)
    }

    fn dead_end(&self, memory: usize) -> Option<String> {
        tools::dead_end(&self.model(&Settings::new(0)), memory / 2)
    }

    fn check(&self, settings: &Settings) -> Result<Checked, Error> {
        let plain = self.model_under(Claims::Pruning, settings);
        let preferring = Expansion::new(&self.definition, &self.compiled, true);
        let first_solution =
            |settings: &Settings| Some(solve("dypdl", "", self, settings).ok()?.solution?.0);
        tools::check(&plain, preferring, settings, &first_solution)
    }
}

impl Instance for Dypdl {
    fn size(&self) -> usize {
        self.definition.most_objects
    }

    fn scale(&self) -> Scale {
        self.definition.objective.scale()
    }

    fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    fn notices(&self) -> &[String] {
        &self.notices
    }

    fn claims(&self) -> Claims {
        let Definition { dual_bounds, dominance, .. } = &self.definition;
        if self.definition.resource_variables().next().is_some() {
            Claims::Preferences
        } else if dual_bounds.is_empty() && dominance.is_empty() {
            Claims::None
        } else {
            Claims::Pruning
        }
    }

    fn is_floating(&self) -> bool {
        self.scale().is_double
            || self.definition.variables.iter().any(|own| own.ty == Type::Continuous)
    }

    fn user_model(&self) -> Option<&dyn UserModel> {
        Some(self)
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan_model(&self.model(settings), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        let model = self.model(settings);
        if settings.bounds != Bounds::Strong {
            return search::forecast_model(&model, settings);
        }
        let analysis = Analysis::new(model.expansion, settings.memory / 4).map(|analysis| {
            analysis.describe(
                analysis.choices.iter().rposition(|it| it.replaces.is_none()).unwrap_or(0),
            )
        });
        if analysis.is_ok()
            && let Some(plan) = self.plan_by_trial(settings)?
        {
            return Ok(plan);
        }
        let mut plan = search::forecast_model(&model, settings)?;
        plan.notes.push(match analysis {
            Ok(network) => format!(
                "Unless the search ends soon, bounds are derived beside it: {network}, or a coarser one. The figures here do without them, and may be far too high."
            ),
            Err(cause) => format!("No bounds can be derived: {cause}."),
        });
        Ok(plan)
    }

    fn derived(&self, bounds: Bounds) -> Option<String> {
        match bounds {
            Bounds::Strong => lock(&self.derived).as_ref().map(Status::report),
            _ => Some("none: that takes `--bounds strong`".to_owned()),
        }
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        self.model_under(run.claims(), run.settings()).search(run)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut fields = self.bare_fields(steps);
        if let Some(room) = self.room_for_states {
            fields.insert("states", self.states(steps.get(1..).unwrap_or_default(), room));
        }
        fields
    }

    fn bare_fields(&self, steps: &[usize]) -> Fields {
        let names = steps.iter().skip(1).map(|&step| self.definition.step_name(step));
        Fields::of_list("transitions", names)
    }

    fn start(&self, fields: &Fields) -> Result<Solution, String> {
        let (mut replay, mut steps) = (Replay::new(&self.definition, false), vec![0]);
        for step in self.steps(fields)? {
            if replay.is_at_base() {
                break;
            }
            steps.push(step?);
            replay.take(steps[steps.len() - 1])?;
        }
        Ok(Solution::new(replay.finish()?.cost, steps))
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let steps = [Ok(0)].into_iter().chain(self.steps(fields)?).collect::<Result<_, _>>()?;
        Ok(Solution::new(self.evaluate(fields)?, steps))
    }

    /// It never holds the steps, of which there may be millions.
    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        let steps = self.steps(fields)?;
        if let Some(cost) = self.replayed.cost_of(steps.clone().map(|it| it.unwrap_or(usize::MAX)))
        {
            return Ok(cost);
        }
        let mut replay = Replay::new(&self.definition, false);
        for step in steps {
            replay.take(step?)?;
        }
        Ok(replay.finish()?.cost)
    }

    fn infeasibility(&self) -> Option<String> {
        let mut target = Evaluator::at_target(&self.definition);
        let broken = target.explain_broken_constraint(&self.definition).ok()??;
        Some(format!("the target state breaks {broken}"))
    }

    fn is_infeasibility_plain(&self) -> bool {
        false
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        let model = |bounds| {
            let settings = Settings { threads: 1, bounds, ..Settings::new(0) };
            let mut model = self.model(&settings);
            // A path could not tell a state that it repeats from one that is only less preferred.
            if model.depth() == Depth::Unbounded {
                model = self.model_under(Claims::Pruning, &settings);
            }
            model.expansion.slack = if self.scale().is_double { LISTING_SLACK } else { 0 };
            model
        };
        Some(Box::new(Listed([Bounds::Strong, Bounds::None].map(model))))
    }
}
