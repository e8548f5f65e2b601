//! Release dates, hard deadlines and setup times, as tables and JSON state them.

use crate::error::Error;
use crate::io::item_table::Items;
use crate::io::text::{Column, Decimal, Span, Table, Text, keyword};
use crate::model::{Cost, INFINITY};
use crate::problems::sequencing::jobs::Timing;

pub(super) const RELEASE: Column = Column::new(
    "release date",
    "release_date r rj release releases releasedate* releasetime* ready readytime* readydate* readyat \
     arrival arrivaltime* arrivaldate* earliest earlieststart* availablefrom notbefore",
);
pub(super) const HARD_DEADLINE: Column = Column::new(
    "hard deadline",
    "hard_deadline harddeadline* harddue* latestfinish* latestend* latestcompletion*",
);
pub(super) const SETUP: Column = Column::new(
    "setup time",
    "setup_time setup setups setuptimes setupduration changeover changeovertime",
);
pub(super) const INITIAL_SETUP: Column =
    Column::new("initial setup", "initial_setup initialsetup* firstsetup*");
/// Any number of these may head a table's columns. Those with no known direction are refused.
pub(super) const ANY_SETUP: Column = Column::new(
    "setup time between jobs",
    "setup* changeover changeovertime* changeoverfrom* changeoverto* changeoverafter* changeoverbefore*",
);

/// In the file's units.
#[derive(Default)]
pub(super) struct StatedTiming {
    /// For each job: its release date, its hard deadline, its own setup, and its setup as the first job.
    jobs: Vec<[Option<Decimal>; 4]>,
    /// Row by row: from the row's job to the column's. It may be empty.
    pub between: Vec<Decimal>,
}

impl StatedTiming {
    pub const COLUMNS: [&Column; 4] = [&RELEASE, &HARD_DEADLINE, &SETUP, &INITIAL_SETUP];

    /// Adds a job with its cells of [`Self::COLUMNS`].
    pub fn push(&mut self, cells: [Option<Span<'_>>; 4]) -> Result<(), Error> {
        let mut numbers = [None; 4];
        for ((number, cell), column) in numbers.iter_mut().zip(cells).zip(Self::COLUMNS) {
            let filled = cell.filter(|cell| !cell.is_blank());
            *number =
                filled.map(|cell| cell.amount(&format!("the {}", column.title))).transpose()?;
        }
        self.jobs.push(numbers);
        Ok(())
    }

    /// The number with the most decimals.
    pub fn finest(&self) -> Decimal {
        let numbers = self.jobs.iter().flatten().flatten().chain(&self.between);
        numbers.copied().max_by_key(|number| number.scale()).unwrap_or(Decimal::ZERO)
    }

    /// A job's own setup becomes part of its time, and may come before its release. The outer `None` says
    /// that a number is too large, and the inner one that no timing is left.
    pub fn finish(self, time_scale: u64, times: &mut [Cost]) -> Option<Option<Timing>> {
        let ticks = |number: Option<Decimal>, absent| {
            number.map_or(Some(absent), |number| number.floor_at(time_scale))
        };
        let mut timing = Timing::default();
        for (&[release, deadline, own, initial], time) in self.jobs.iter().zip(times.iter_mut()) {
            *time += ticks(own, 0)?;
            timing.releases.push((ticks(release, 0)? - ticks(own, 0)?).max(0));
            timing.deadlines.push(ticks(deadline, INFINITY)?);
            timing.setups.push(ticks(initial, 0)?);
        }
        timing.setups.reserve_exact(self.between.len());
        for number in self.between {
            timing.setups.push(number.floor_at(time_scale)?);
        }
        let has_setups = timing.setups.iter().any(|&setup| setup > 0);
        timing.setups.resize(usize::from(has_setups) * times.len() * (times.len() + 1), 0);
        let has_dates = timing.releases.iter().any(|&it| it > 0)
            || timing.deadlines.iter().any(|&it| it < INFINITY);
        Some((has_setups || has_dates).then_some(timing))
    }

    /// Sets aside the memory for setups between all the jobs, if there may be any.
    pub fn charge(&self, text: &Text, has_matrix: bool) -> Result<(), Error> {
        let has_setups = has_matrix || self.jobs.iter().any(|job| job[3].is_some());
        text.charge_for::<(Decimal, Cost)>(
            usize::from(has_setups) * self.jobs.len() * (self.jobs.len() + 1),
        )
    }
}

/// The columns such as `setup_from_Cut` or `setup_to_3`, and those that cannot be told from them.
pub(super) fn pair_columns(table: &Table<'_>) -> Vec<usize> {
    let is_pair = |heading: &str| ANY_SETUP.accepts(heading) && !SETUP.accepts(heading);
    let columns = (0..table.header.cells.len())
        .filter(|&column| is_pair(table.header.cell(column).heading()));
    columns.inspect(|&column| table.assign(column, "setups between jobs")).collect()
}

/// The setups between the jobs of `rows`, from `columns`. An empty cell is 0.
pub(super) fn read_pairs(
    table: &Table<'_>,
    Items { rows, label_columns: labels, .. }: &Items<'_>,
    columns: &[usize],
) -> Result<Vec<Decimal>, Error> {
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let names: Vec<Vec<_>> = rows
        .iter()
        .map(|row| labels.iter().map(|&it| keyword(row.cell(it).text)).collect())
        .collect();
    let has_numbers = names.iter().flatten().any(|name| name.parse::<usize>().is_ok());
    let (mut between, mut seen) = (vec![Decimal::ZERO; rows.len() * rows.len()], Vec::new());
    for &column in columns {
        let heading = table.header.cell(column);
        let word = keyword(heading.heading());
        let rest = word
            .trim_start_matches("setup")
            .trim_start_matches("changeover")
            .trim_start_matches("time");
        let mut directions =
            [("from", true), ("after", true), ("to", false), ("before", false)].into_iter();
        let (label, is_source) = directions.find_map(|(mark, is_source)| Some((rest.strip_prefix(mark)?, is_source))).ok_or_else(|| {
            heading.error(format!("the column {heading} is not understood; call it `setup`, `setup_from_JOB` or `setup_to_JOB`, or give --ignore-column"))
        })?;
        let named: Vec<_> =
            (0..rows.len()).filter(|&job| names[job].iter().any(|name| name == label)).collect();
        let other = match (&named[..], label.parse::<usize>()) {
            (&[job], _) => job,
            ([], Ok(number)) if !has_numbers && (1..=rows.len()).contains(&number) => number - 1,
            _ => {
                return Err(
                    heading.error(format!("the column {heading} does not name exactly one job"))
                );
            }
        };
        if seen.iter().any(|&(job, way)| job == other || way != is_source) {
            return Err(heading.error(format!(
                "the column {heading} gives setup times that another column gives too"
            )));
        }
        seen.push((other, is_source));
        for (job, cell) in rows
            .iter()
            .map(|row| row.cell(column))
            .enumerate()
            .filter(|(job, cell)| *job != other && !cell.is_blank())
        {
            between[if is_source { other * rows.len() + job } else { job * rows.len() + other }] =
                cell.amount("a setup time")?;
        }
    }
    Ok(between)
}
