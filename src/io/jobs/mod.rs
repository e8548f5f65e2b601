//! Jobs for one machine: OR-Library files, tables and JSON.

mod curve;
mod json;
mod orlib;
mod table;

use self::curve::{Term, to_ramps};
use super::text::{Decimal, Scaled, Span, Text};
use super::{Format, Selected, select};
use crate::error::Error;
use crate::problems::data::{Jobs, Names};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Penalty {
    /// Weight times lateness, if late
    #[default]
    Tardiness,
    /// Weight, if late
    TardyJobs,
    /// Weight times completion time
    Completion,
    /// Weight times the square of lateness, if late
    SquaredTardiness,
}

/// The flags that bear on a file of jobs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct JobOptions<'a> {
    pub format: Option<&'a str>,
    pub instance: Option<usize>,
    pub penalty: Option<Penalty>,
    pub jobs: Option<usize>,
}

pub(crate) fn read_jobs(text: &Text, options: JobOptions) -> Result<Selected<Jobs>, Error> {
    let format = Format::chosen(options.format, &[Format::Orlib, Format::Csv, Format::Json])?;
    let penalty = options.penalty.unwrap_or_default();
    let jobs = match format.unwrap_or_else(|| detect(text)) {
        Format::Orlib => return orlib::read(text, options),
        Format::Json => json::read(text, options.penalty)?,
        _ => table::read(text, penalty)?,
    };
    if let Some(claimed) = options.jobs.filter(|&claimed| claimed != jobs.times.len()) {
        let found = jobs.times.len();
        return Err(text.error(format!("--jobs is {claimed}, but the file has {found} jobs")));
    }
    select(text, 1, options.instance, Some(jobs))
}

fn detect(text: &Text) -> Format {
    if text.data_lines().next().is_some_and(|line| line.text.starts_with(['{', '['])) {
        Format::Json
    } else if table::is_table(text) {
        Format::Csv
    } else {
        Format::Orlib
    }
}

const TOO_LARGE: &str = "the numbers have too many digits: the penalties could overflow";

/// Jobs that have a time, a weight and a due date each.
#[derive(Default)]
struct DueJobs {
    /// The time and the due date of each job in turn, so that they share a scale.
    clock: Scaled,
    weights: Vec<Decimal>,
}

impl DueJobs {
    /// A missing weight is 1, a missing due date 0.
    fn push(&mut self, time: Span, weight: Option<Span>, due: Option<Span>) -> Result<(), Error> {
        let blame = |cause| time.error(cause);
        self.clock.push(time.amount("a processing time")?).map_err(blame)?;
        self.clock.push(due.map_or(Ok(Decimal::ZERO), Span::decimal)?).map_err(blame)?;
        self.weights.push(weight.map_or(Ok(Decimal::ONE), read_weight)?);
        Ok(())
    }

    fn finish(
        self,
        penalty: Penalty,
        precedences: Vec<(usize, usize)>,
        names: Names,
    ) -> Option<Jobs> {
        let time_scale = self.clock.scale();
        let jobs = self.clock.values.chunks_exact(2);
        let terms = jobs
            .clone()
            .zip(self.weights)
            .map(|(job, weight)| Some(vec![Term::standard(penalty, weight, job[1], time_scale)?]));
        let (penalties, cost_scale) = to_ramps(&terms.collect::<Option<Vec<_>>>()?)?;
        let times = jobs.map(|job| job[0]).collect();
        Some(Jobs { times, penalties, precedences, time_scale, cost_scale, names })
    }
}

fn read_weight(cell: Span) -> Result<Decimal, Error> {
    let weight = cell.decimal()?;
    if weight.is_negative() {
        return Err(cell
            .error(format!("the weight {weight} is negative, which makes a decreasing penalty")));
    }
    Ok(weight)
}
