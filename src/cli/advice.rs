//! What a plan and a stopped run tell the user beyond their figures: the state of a model, and what would help.

use serde_json::{Value, json};

use super::table::Table;
use crate::error::StopReason;
use crate::model::Cost;
use crate::problems::{Loaded, StateVariable};
use crate::run::{Algorithm, Outcome, Settings};
use crate::search::Plan;
use crate::store::show_bytes;

/// A summary names so many variables.
const MOST_SHOWN: usize = 12;

#[derive(Default)]
pub(super) struct Advice {
    /// Only a user's model has these.
    variables: Option<Vec<StateVariable>>,
    sentences: Vec<String>,
}

impl Advice {
    pub fn for_plan(instance: &Loaded, settings: &Settings, plan: &Plan) -> Self {
        let mut advice = Self::of_model(instance, settings, settings.cutoff);
        if plan.outgrows_disk {
            let need = plan
                .disk_bytes
                .map_or("far more".to_owned(), |it| format!("about {}", show_bytes(it)));
            let cause = format!("The forecast is beyond the disk: the layers would take {need}");
            advice.sentences.push(of_disk(&cause, settings));
        }
        advice
    }

    /// Empty unless a limit or a signal has stopped the run.
    pub fn for_run<S>(instance: &Loaded, settings: &Settings, outcome: &Outcome<S>) -> Self {
        let Some(reason @ (StopReason::Time | StopReason::Disk | StopReason::Signal)) =
            outcome.stop_reason
        else {
            return Self::default();
        };
        let mut advice = Self::of_model(instance, settings, outcome.objective.or(settings.cutoff));
        let has_fallen_back = settings.algorithm == Algorithm::Auto
            && matches!(&outcome.phases[..], [_, .., last] if last.algorithm == Algorithm::Ida.name());
        if reason == StopReason::Disk || has_fallen_back {
            advice.sentences.push(of_disk("The layers went beyond the disk", settings));
        }
        advice
    }

    fn of_model(instance: &Loaded, settings: &Settings, upper: Option<Cost>) -> Self {
        instance.user_model().map_or_else(Self::default, |model| Self {
            variables: Some(model.variables()),
            sentences: model.advice(settings, upper),
        })
    }

    /// Whether it says more of the instance's size than a number of items does.
    pub fn has_state(&self) -> bool {
        self.variables.is_some()
    }

    pub fn add_fields(&self, object: &mut Value) {
        if let Some(variables) = &self.variables {
            object["state"] = json!({"bits": bits(variables), "variables": variables});
        }
        if self.has_state() || !self.sentences.is_empty() {
            object["advice"] = json!(self.sentences);
        }
    }

    pub fn add_rows(&self, table: &mut Table) {
        if let Some(variables) = &self.variables {
            let show = |StateVariable { name, bits, preference }: &StateVariable| {
                let preference = preference.map(|it| format!(", {it} preferred"));
                format!("{name} ({bits}{})", preference.unwrap_or_default())
            };
            let mut shown = Vec::from_iter(variables.iter().take(MOST_SHOWN).map(show));
            let more = variables.len() - shown.len();
            shown.extend((more > 0).then(|| format!("and {more} more")));
            table.row("state", format!("{} bits: {}", bits(variables), shown.join(", ")));
        }
        self.sentences.iter().for_each(|sentence| table.row("advice", sentence));
    }
}

fn bits(variables: &[StateVariable]) -> u32 {
    variables.iter().map(|variable| variable.bits).sum()
}

fn of_disk(cause: &str, settings: &Settings) -> String {
    format!(
        "{cause}, and there is room for {}. A better solution for --start prunes more. Or give --work-dir or \
         --scratch-dir a larger disk, or raise --disk-limit.",
        show_bytes(settings.disk_allowance())
    )
}
