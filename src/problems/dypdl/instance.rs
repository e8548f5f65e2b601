//! Instances of `dypdl`. A solution's steps are 0 for the target state, and then its transitions'.

use std::sync::Mutex;

use serde_json::Value;

use super::compile::{Analysis, Compiled, Expansion};
use super::definition::{Definition, StepNames};
use super::derived::Status;
use super::evaluate::Evaluator;
use super::expression::Type;
use super::replay::Replay;
use super::searched::{Replayed, Searched};
use crate::error::{Error, Step};
use crate::model::{Cost, Depth, Model, Scale};
use crate::problems::{Fields, Instance};
use crate::run::{Bounds, Claims, Proof, Run, Settings, Solution};
use crate::search::enumerate::{Enumerable, Paths, Window, state_paths};
use crate::search::{self, Plan};
use crate::store::lock;

/// By this many doubles a bound is lowered for a list, so that its rounding hides no solution.
const LISTING_SLACK: Cost = 1 << 12;

pub(super) struct Dypdl {
    pub definition: Definition,
    compiled: Compiled,
    names: StepNames,
    notices: Vec<String>,
    fingerprint: u128,
    replayed: Replayed,
    derived: Mutex<Option<Status>>,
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

    /// A transition as a result has it, or as DIDP's solution files do.
    fn step(&self, transition: &Value) -> Option<usize> {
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

impl Instance for Dypdl {
    fn size(&self) -> usize {
        self.definition.most_objects
    }

    fn scale(&self) -> Scale {
        let objective = self.definition.objective;
        Scale {
            maximised: objective.is_maximised,
            is_double: objective.is_continuous(),
            ..Scale::UNIT
        }
    }

    fn fingerprint(&self) -> u128 {
        self.fingerprint
    }

    fn notices(&self) -> &[String] {
        &self.notices
    }

    fn claims(&self) -> Claims {
        let Definition { variables, dual_bounds, dominance, .. } = &self.definition;
        if variables.iter().any(|variable| variable.preference.is_some()) {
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

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan_model(&self.model(settings), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        let model = self.model(settings);
        let mut plan = search::forecast_model(&model, settings)?;
        if settings.bounds == Bounds::Strong {
            plan.notes.push(match Analysis::new(model.expansion, settings.memory / 4) {
                Ok(analysis) => format!(
                    "Unless the search ends soon, bounds are derived beside it: {}, or a coarser one. The figures here do without them.",
                    analysis.describe(analysis.choices.iter().rposition(|it| it.replaces.is_none()).unwrap_or(0))
                ),
                Err(cause) => format!("No bounds can be derived: {cause}."),
            });
        }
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
        Fields::of_list(
            "transitions",
            steps.iter().skip(1).map(|&step| self.definition.step_name(step)),
        )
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
        let broken =
            Evaluator::at_target(&self.definition).broken_constraint(&self.definition).ok()??;
        Some(format!("the target state breaks state constraint {broken}"))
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
