//! The result of a run: as JSON for scripts, and as a summary for a person.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::exit::Exit;
use super::output::printable;
use super::plain::summary_rows;
use super::process;
use super::units::show_seconds;
use crate::error::{Error, StopReason};
use crate::io::text::Reading;
use crate::model::{Cost, Scale};
use crate::problems::{self, Fields, Loaded, Problem};
use crate::run::{Outcome, Phase, Settings, Stats, Status};
use crate::store::show_bytes;

/// The version of the JSON that the commands print.
pub(super) const SCHEMA: u64 = 1;

pub(super) struct Report {
    problem: &'static Problem,
    name: String,
    /// `None` if the run stopped before the instance had been read.
    pub size: Option<usize>,
    pub scale: Scale,
    is_floating: bool,
    rounding_error: Option<f64>,
    derived: Option<String>,
    reading: Option<Arc<Reading>>,
    /// The solution comes as the instance knows it, and as the user sees it.
    pub outcome: Outcome<(Vec<usize>, Fields)>,
    /// Why there is no solution.
    pub cause: Option<String>,
    /// The one that ran last.
    pub algorithm: Option<String>,
}

impl Report {
    /// Solves an instance. Settings that do not fit it are refused before any file is made.
    /// A run that fails once it has a solution still gives a report, with its [`Report::failure`].
    pub fn of_search(
        problem: &'static Problem,
        name: String,
        instance: &Loaded,
        settings: &Settings,
        since: Instant,
    ) -> Result<Self, Error> {
        let settings = Settings { outlives_failure: true, ..settings.clone() };
        let mut outcome = instance.solve(problem.name, &name, &settings)?;
        outcome.stats = measured(outcome.stats, since);
        let last = outcome.phases.last().map(|phase| &phase.algorithm[..]);
        let last = last.unwrap_or(settings.algorithm.name()).to_owned();
        let derived = instance.derived(settings.bounds);
        Ok(Self { derived, ..Self::of_outcome(problem, name, instance, outcome, last) })
    }

    /// `algorithm` is the one that ran last.
    pub fn of_outcome(
        problem: &'static Problem,
        name: String,
        instance: &Loaded,
        outcome: Outcome<(Vec<usize>, Fields)>,
        algorithm: String,
    ) -> Self {
        Self {
            problem,
            name,
            size: Some(instance.size()),
            scale: instance.scale(),
            is_floating: instance.is_floating(),
            rounding_error: instance
                .rounding_error(outcome.solution.as_ref().map(|(steps, _)| &steps[..])),
            derived: None,
            reading: Some(instance.reading.clone()),
            cause: problems::why_infeasible(&**instance, outcome.status),
            algorithm: Some(algorithm),
            outcome,
        }
    }

    /// For a run that stopped while it was reading its instance.
    pub fn unread(problem: &'static Problem, name: String, reason: StopReason) -> Self {
        let outcome = Outcome {
            status: Status::Stopped,
            stop_reason: Some(reason),
            objective: None,
            bound: None,
            solution: None,
            phases: Vec::new(),
            failure: None,
            stats: measured(Stats::default(), process::started()),
        };
        Self {
            problem,
            name,
            size: None,
            scale: Scale::UNIT,
            is_floating: false,
            rounding_error: None,
            derived: None,
            reading: None,
            outcome,
            cause: None,
            algorithm: None,
        }
    }

    pub fn failure(&self) -> Option<&Error> {
        self.outcome.failure.as_deref()
    }

    pub fn exit(&self) -> Exit {
        let usual = Exit::of_result(self.outcome.status, self.outcome.stop_reason);
        self.failure().map_or(usual, Exit::of_error)
    }

    pub fn steps(&self) -> Option<&[usize]> {
        self.outcome.solution.as_ref().map(|(steps, _)| steps.as_slice())
    }

    pub fn fields(&self) -> Option<&Fields> {
        self.outcome.solution.as_ref().map(|(_, fields)| fields)
    }

    /// Writes the result, with its final newline.
    pub fn write(&self, as_json: bool, out: &mut dyn Write) -> io::Result<()> {
        if !as_json {
            return out.write_all(self.summary().as_bytes());
        }
        let ([head, tail], mut writer) =
            (self.json().map(Fields::from), serde_json::Serializer::new(&mut *out));
        writer.collect_map(
            [Some(&head), self.fields(), Some(&tail)].into_iter().flatten().flat_map(Fields::iter),
        )?;
        writeln!(out)
    }

    /// The fields before those of the solution, and those after.
    fn json(&self) -> [Value; 2] {
        let mut result = json!({
            "schema": SCHEMA,
            "problem": self.problem.name,
            "instance": self.name,
            "n": self.size,
            "status": self.outcome.status,
            "stop_reason": self.outcome.stop_reason,
            "objective": exact(self.scale, self.outcome.objective),
            "bound": exact(self.scale, self.outcome.bound),
        });
        if let Some(error) = self.rounding_error {
            result["rounding_error"] = json!(error);
        }
        if self.is_floating {
            result["accuracy"] = json!("floating-point");
        }
        let head = std::mem::replace(&mut result, json!({}));
        if let Some(cause) = &self.cause {
            result["cause"] = json!(cause);
        }
        if let Some(error) = self.failure() {
            result["error"] = json!(error.to_string());
        }
        if let Some(derived) = &self.derived {
            result["derived"] = json!(derived);
        }
        result["input"] = json!(self.reading.as_deref().map(Reading::json));
        result["algorithm"] = json!(self.algorithm);
        result["phases"] = json!(self.outcome.phases);
        result["stats"] = json!(self.outcome.stats);
        [head, result]
    }

    /// The instance and what was proven about it.
    fn headline(&self) -> String {
        let verdict = self
            .outcome
            .stop_reason
            .map_or(word(self.outcome.status), |why| stop_phrase(why).into());
        headline(self.problem.name, &self.name, self.size, &verdict)
    }

    /// The whole result but for the solution, in one line.
    pub fn headline_with_bounds(&self) -> String {
        let bound = self.outcome.bound.filter(|_| self.outcome.status == Status::Stopped);
        let mut line = self.headline();
        for (label, cost) in [("objective", self.outcome.objective), ("bound", bound)] {
            line.extend(cost.map(|cost| format!(", {label} {}", self.scale.show(cost))));
        }
        line
    }

    pub fn summary(&self) -> String {
        let mut table = Table { title: self.headline(), rows: Vec::new() };
        if let Some(cause) = &self.cause {
            table.row("cause", cause.to_owned());
        } else {
            table.bounds(self.scale, self.outcome.objective, self.outcome.bound);
        }
        if let Some(error) = self.rounding_error {
            table.row(
                "rounding",
                format!("the unrounded optimum is within {error:.1e} of the rounded one"),
            );
        }
        if self.is_floating {
            table.row("accuracy", "what is proven holds to floating-point accuracy");
        }
        for (label, line) in
            self.fields().map(|it| summary_rows(self.problem, it)).unwrap_or_default()
        {
            table.row(label, line);
        }
        self.derived.iter().for_each(|derived| table.row("derived", derived.clone()));
        self.reading.iter().for_each(|reading| table.row("input", reading.line()));
        table.phases(&self.outcome.phases);
        let stats = &self.outcome.stats;
        table.row(
            "used",
            format!(
                "{}, {} of memory, {} of disk, {} nodes scanned{}",
                show_seconds(stats.seconds),
                show_bytes(stats.peak_memory_bytes),
                show_bytes(stats.peak_disk_bytes),
                stats.scanned,
                if stats.resumed { ", continued from the work directory" } else { "" },
            ),
        );
        table.into_text()
    }
}

/// The search knows its own time and memory; the user asks about the process's.
fn measured(stats: Stats, since: Instant) -> Stats {
    let seconds = since.elapsed().as_secs_f64();
    Stats { seconds, peak_memory_bytes: process::peak_resident(), ..stats }
}

pub(super) fn stop_phrase(reason: StopReason) -> &'static str {
    match reason {
        StopReason::Time => "stopped at the time limit",
        StopReason::Disk => "stopped for lack of disk space",
        StopReason::Signal => "stopped by a signal",
        StopReason::Error => "stopped by an error",
        StopReason::Directory => {
            "stopped, since its work directory was deleted or taken by another run"
        }
    }
}

/// The word that JSON has for a status, a direction or the like.
pub(super) fn word(choice: impl Serialize) -> String {
    json!(choice).as_str().unwrap_or_default().to_owned()
}

/// Null where there is no value.
pub(super) fn exact(scale: Scale, cost: Option<Cost>) -> Value {
    cost.map_or(Value::Null, |cost| scale.json(cost))
}

/// The distance between the bounds, as a share of the larger in magnitude.
pub(super) fn gap(scale: Scale, objective: Option<Cost>, bound: Option<Cost>) -> Option<f64> {
    let (objective, bound) = (objective?, bound?);
    if scale.is_double {
        let [objective, bound] = [objective, bound].map(|cost| scale.proportional(cost));
        return Some((objective - bound) / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE));
    }
    Some((objective - bound) as f64 / objective.abs().max(bound.abs()).max(1) as f64)
}

/// A gap as a percentage that is 0 only if the gap is.
pub(super) fn show_gap(gap: f64) -> String {
    if 0.0 < gap && gap < 1e-4 { "<0.01%".to_owned() } else { format!("{:.2}%", 100.0 * gap) }
}

fn headline(problem: &str, name: &str, size: Option<usize>, verdict: &str) -> String {
    let size = size.map(|size| format!(", n = {size}")).unwrap_or_default();
    printable(&format!("{problem} {name}{size}: {verdict}"))
}

/// A title above labelled lines.
pub(super) struct Table {
    title: String,
    rows: Vec<(String, String)>,
}

impl Table {
    pub fn about(problem: &str, name: &str, size: usize, verdict: &str) -> Self {
        Self { title: headline(problem, name, Some(size), verdict), rows: Vec::new() }
    }

    pub fn row(&mut self, label: &str, text: impl Into<String>) {
        self.rows.push((label.to_owned(), text.into()));
    }

    pub fn bounds(&mut self, scale: Scale, objective: Option<Cost>, bound: Option<Cost>) {
        let show = |cost: Option<Cost>| cost.map_or("none yet".to_owned(), |cost| scale.show(cost));
        self.row("objective", show(objective));
        self.row("bound", show(bound));
        if let Some(gap) = gap(scale, objective, bound).filter(|&gap| gap > 0.0) {
            self.row("gap", show_gap(gap));
        }
    }

    pub fn phases(&mut self, phases: &[Phase]) {
        let show = |phase: &Phase| format!("{} ({})", phase.algorithm, show_seconds(phase.seconds));
        if !phases.is_empty() {
            self.row("phases", phases.iter().map(show).collect::<Vec<_>>().join(", "));
        }
    }

    pub fn into_text(self) -> String {
        let width = self.rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let mut text = self.title + "\n";
        for (label, value) in self.rows {
            text += &format!("  {label:width$}  {}\n", printable(&value));
        }
        text
    }
}
