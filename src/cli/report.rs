//! The result of a run: as JSON for scripts, and as a summary for a person.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Instant;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::advice::Advice;
use super::exit::Exit;
use super::plain::summary_rows;
use super::process;
use super::table::{Table, headline};
use super::units::show_seconds;
use crate::error::{Error, StopReason};
use crate::io::text::Reading;
use crate::model::{Cost, Scale};
use crate::problems::{self, Fields, Loaded, Problem};
use crate::run::{Outcome, Settings, Stats, Status};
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
    advice: Advice,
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
        let advice = Advice::for_run(instance, &settings, &outcome);
        outcome.stats = measured(outcome.stats, since);
        let last = outcome.phases.last().map(|phase| &phase.algorithm[..]);
        let last = last.unwrap_or(settings.algorithm.name()).to_owned();
        let derived = instance.derived(settings.bounds);
        Ok(Self {
            derived,
            advice,
            ..Self::of_outcome(problem, name, instance, outcome, last, settings.memory)
        })
    }

    /// `algorithm` is the one that ran last. Finding out why there is no solution may take `memory`.
    pub fn of_outcome(
        problem: &'static Problem,
        name: String,
        instance: &Loaded,
        outcome: Outcome<(Vec<usize>, Fields)>,
        algorithm: String,
        memory: usize,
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
            advice: Advice::default(),
            reading: Some(instance.reading.clone()),
            cause: problems::why_infeasible(&**instance, outcome.status, memory),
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
            advice: Advice::default(),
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
        self.advice.add_fields(&mut result);
        result["input"] = json!(self.reading.as_deref().map(Reading::json));
        result["algorithm"] = json!(self.algorithm);
        result["phases"] = json!(self.outcome.phases);
        result["stats"] = json!(self.outcome.stats);
        [head, result]
    }

    /// What was proven, or why nothing was.
    fn verdict(&self) -> String {
        match self.outcome.stop_reason {
            Some(reason) => stop_phrase(reason).to_owned(),
            None if self.outcome.status == Status::Cutoff => {
                "no solution beats the cutoff".to_owned()
            }
            None => word(self.outcome.status),
        }
    }

    /// The whole result but for the solution, in one line.
    pub fn headline_with_bounds(&self) -> String {
        let bound = self.outcome.bound.filter(|_| self.outcome.status == Status::Stopped);
        let mut line = headline(self.problem.name, &self.name, self.size, &self.verdict());
        for (label, cost) in [("objective", self.outcome.objective), ("bound", bound)] {
            line.extend(cost.map(|cost| format!(", {label} {}", self.scale.show(cost))));
        }
        line
    }

    pub fn summary(&self) -> String {
        let size = self.size.filter(|_| !self.advice.has_state());
        let mut table = Table::about(self.problem.name, &self.name, size, &self.verdict());
        if let Some(cause) = &self.cause {
            table.row("cause", cause.to_owned());
        } else if let (Status::Cutoff, Some(bound)) = (self.outcome.status, self.outcome.bound) {
            table.row("bound", self.scale.show(bound));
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
        self.advice.add_rows(&mut table);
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
