//! Jobs for one machine: OR-Library files, tables and JSON.

mod orlib;
mod table;

use super::text::{Decimal, Scaled, Span, Text};
use super::{Format, Selected, select};
use crate::error::Error;
use crate::model::{COST_LIMIT, Cost, Ramp};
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
        _ => table::read(text, penalty)?,
    };
    if let Some(claimed) = options.jobs.filter(|&claimed| claimed != jobs.times.len()) {
        let found = jobs.times.len();
        return Err(text.error(format!("--jobs is {claimed}, but the file has {found} jobs")));
    }
    select(text, 1, options.instance, Some(jobs))
}

fn detect(text: &Text) -> Format {
    if text.lines().next().is_some_and(|line| line.text.starts_with(['{', '['])) {
        Format::Json
    } else if table::is_table(text) {
        Format::Csv
    } else {
        Format::Orlib
    }
}

const TOO_LARGE: &str = "the numbers have too many digits: the penalties could overflow";

impl Penalty {
    /// The power of time in the penalty.
    fn degree(self) -> u32 {
        match self {
            Self::TardyJobs => 0,
            Self::Tardiness | Self::Completion => 1,
            Self::SquaredTardiness => 2,
        }
    }

    /// `None` if a term is too large for a cost.
    fn ramp(self, weight: Cost, due: Cost) -> Option<Ramp> {
        let due = if self == Self::Completion { 0 } else { due };
        // No ramp starts before -1, so a job that was due earlier is `late` by then.
        let start = due.max(-1);
        let late = start - due;
        let times = |a: Cost, b: Cost| a.checked_mul(b).filter(|&product| product < COST_LIMIT);
        let (step, slope, curve) = match self.degree() {
            0 => (weight, 0, 0),
            1 => (times(weight, late)?, weight, 0),
            _ => (times(times(weight, late)?, late)?, times(2 * weight, late)?, weight),
        };
        Some(Ramp { start, step, slope, curve })
    }
}

/// Jobs that have a time, a weight and a due date each.
#[derive(Default)]
struct DueJobs {
    /// The time and the due date of each job in turn, so that they share a scale.
    clock: Scaled,
    weights: Scaled,
}

impl DueJobs {
    /// A missing weight is 1, a missing due date 0.
    fn push(&mut self, time: Span, weight: Option<Span>, due: Option<Span>) -> Result<(), Error> {
        let blame = |cause| time.error(cause);
        self.clock.push(time.amount("a processing time")?).map_err(blame)?;
        self.clock.push(due.map_or(Ok(Decimal::ZERO), Span::decimal)?).map_err(blame)?;
        self.weights.push(weight.map_or(Ok(Decimal::ONE), read_weight)?).map_err(blame)
    }

    fn finish(
        self,
        penalty: Penalty,
        precedences: Vec<(usize, usize)>,
        names: Names,
    ) -> Option<Jobs> {
        let time_scale = self.clock.scale();
        let cost_scale =
            time_scale.checked_pow(penalty.degree())?.checked_mul(self.weights.scale())?;
        let jobs = self.clock.values.chunks_exact(2);
        let ramps = jobs.clone().zip(&self.weights.values).map(|(job, &w)| penalty.ramp(w, job[1]));
        let penalties = ramps.map(|ramp| Some(vec![ramp?])).collect::<Option<_>>()?;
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
