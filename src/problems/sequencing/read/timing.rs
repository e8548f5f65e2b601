//! Release dates, hard deadlines and setup times, as tables and JSON state them.

use crate::error::Error;
use crate::io::Unrounded;
use crate::io::table::{Clock, Items, Table};
use crate::io::text::{Decimal, Role, Text, keyword};
use crate::model::{Cost, INFINITY};
use crate::problems::sequencing::jobs::Timing;

pub(super) const RELEASE: Role = Role::new(
    "release_date r rj release releases releasedate* releasetime* ready readytime* readydate* readyat \
     arrival arrivaltime* arrivaldate* earliest earlieststart* availablefrom notbefore",
);
pub(super) const HARD_DEADLINE: Role =
    Role::new("hard_deadline harddeadline* harddue* latestfinish* latestend* latestcompletion*");
pub(super) const SETUP: Role =
    Role::new("setup_time setup setups setuptimes setupduration changeover changeovertime");
pub(super) const INITIAL_SETUP: Role = Role::new("initial_setup initialsetup* firstsetup*");
/// Any number of these may head a table's columns. Those with no known direction are refused.
pub(super) const ANY_SETUP: Role = Role::new("setups_between_jobs setup* changeover*");

/// In the file's units.
#[derive(Default)]
pub(super) struct StatedTiming {
    /// For each job its time, and its numbers of [`Self::ROLES`].
    pub jobs: Vec<(Decimal, [Option<Decimal>; 4])>,
    /// Row by row: from the row's job to the column's. It may be empty.
    pub between: Vec<Decimal>,
}

impl StatedTiming {
    pub const ROLES: [&Role; 4] = [&RELEASE, &HARD_DEADLINE, &SETUP, &INITIAL_SETUP];

    /// In the order of [`Timing::unrounded`].
    fn numbers(&self) -> impl Iterator<Item = Decimal> + Clone {
        let jobs = self
            .jobs
            .iter()
            .flat_map(|job| [job.0].into_iter().chain(job.1.map(Option::unwrap_or_default)));
        jobs.chain(self.between.iter().copied())
    }

    /// The number with the most decimals.
    pub fn finest(&self) -> Decimal {
        self.numbers().max_by_key(|number| number.scale()).unwrap_or(Decimal::ZERO)
    }

    /// The jobs' times, and their timing if any is left. A job's own setup becomes part of its time, and may
    /// come before its release. Gives `None` if a number is too large.
    pub fn finish(self, text: &Text, scale: u64) -> Option<(Vec<Cost>, Option<Timing>)> {
        let ticks =
            |number: Option<Decimal>, absent| number.map_or(Some(absent), |it| it.floor_at(scale));
        let (mut times, mut timing) = (Vec::new(), Timing::default());
        for &(time, [release, deadline, own, initial]) in &self.jobs {
            times.push(time.floor_at(scale)? + ticks(own, 0)?);
            timing.releases.push((ticks(release, 0)? - ticks(own, 0)?).max(0));
            timing.deadlines.push(ticks(deadline, INFINITY)?);
            timing.setups.push(ticks(initial, 0)?);
        }
        timing.setups.reserve_exact(self.between.len());
        for number in &self.between {
            timing.setups.push(number.floor_at(scale)?);
        }
        let has_setups = timing.setups.iter().any(|&setup| setup > 0);
        timing.setups.resize(usize::from(has_setups) * times.len() * (times.len() + 1), 0);
        let has_deadlines = timing.deadlines.iter().any(|&it| it < INFINITY);
        if has_deadlines {
            timing.unrounded = Unrounded::of(text, self.numbers(), 3 * times.len(), scale);
        }
        let is_timed = has_setups || has_deadlines || timing.releases.iter().any(|&it| it > 0);
        Some((times, is_timed.then_some(timing)))
    }

    /// Sets aside the memory for setups between all the jobs, if there may be any.
    pub fn charge(&self, text: &Text, has_matrix: bool) -> Result<(), Error> {
        let has_setups = has_matrix || self.jobs.iter().any(|job| job.1[3].is_some());
        let pairs = usize::from(has_setups) * self.jobs.len() * (self.jobs.len() + 1);
        text.charge_for::<(Decimal, Cost, i128)>(pairs)
    }
}

/// The setups between the jobs, from `columns` such as `setup_from_Cut` or `setup_to_3`. An empty cell is 0.
pub(super) fn read_pairs(
    table: &Table<'_>,
    items: &Items,
    columns: &[usize],
    clock: &Clock,
) -> Result<Vec<Decimal>, Error> {
    let jobs = if columns.is_empty() { 0 } else { table.height() };
    let names = Vec::from_iter(
        items.labels.iter().flat_map(|labels| labels.iter().map(|it| keyword(it)).zip(0..)),
    );
    let has_numbers = names.iter().any(|name| name.0.parse::<usize>().is_ok());
    let (mut between, mut seen) = (vec![Decimal::ZERO; jobs * jobs], Vec::new());
    for &column in columns {
        let heading = table.header[column];
        let refusal = |cause: &str| {
            heading.error(format!(
                "the column {heading} {cause}, or give --ignore-column {}",
                heading.as_argument()
            ))
        };
        let word = keyword(heading.heading());
        let rest = word
            .trim_start_matches("setup")
            .trim_start_matches("changeover")
            .trim_start_matches("time");
        let directions = [("from", true), ("after", true), ("to", false), ("before", false)];
        let (label, is_source) = (directions
            .into_iter()
            .find_map(|it| Some((rest.strip_prefix(it.0)?, it.1))))
        .ok_or_else(|| {
            refusal("is not understood; call it `setup`, `setup_from_JOB` or `setup_to_JOB`")
        })?;
        let mut named =
            Vec::from_iter(names.iter().filter(|name| name.0 == label).map(|name| name.1));
        named.dedup();
        let other = match (&named[..], label.parse::<usize>()) {
            (&[job], _) => job,
            ([], Ok(number)) if !has_numbers && (1..=jobs).contains(&number) => number - 1,
            _ => return Err(refusal("does not name exactly one job; rename it")),
        };
        if seen.iter().any(|&(job, way)| job == other || way != is_source) {
            return Err(refusal("gives setup times that another column gives too; remove it"));
        }
        seen.push((other, is_source));
        for (job, cell) in
            table.column(column).enumerate().filter(|it| it.0 != other && !it.1.is_blank())
        {
            between[if is_source { other * jobs + job } else { job * jobs + other }] =
                clock.amount(cell)?;
        }
    }
    Ok(between)
}
