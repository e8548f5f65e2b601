//! Jobs as a table with a header.

use super::due_jobs::{DueJobs, TOO_LARGE};
use super::timing::{
    ANY_SETUP, HARD_DEADLINE, INITIAL_SETUP, LIKE_RELEASE, RELEASE, StatedTiming, pair_columns,
    read_pairs,
};
use crate::error::Error;
use crate::io::item_table::{
    ID, ITEM, NAME, PREDECESSORS, SUCCESSORS, TIME, read_items, refuse_unsupported,
};
use crate::io::text::{Column, Grid, Span, Table, Text};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};

pub(super) const WEIGHT: Column = Column {
    title: "weight",
    spellings: "weight w wj wi wt weight* jobweight tardinessweight penaltyweight",
};
pub(super) const DUE: Column =
    Column { title: "due date", spellings: "due_date d dj di dd due* deadline*" };
const COLUMNS: [&Column; 11] = [
    &ID,
    &ITEM,
    &NAME,
    &TIME,
    &WEIGHT,
    &DUE,
    &PREDECESSORS,
    &RELEASE,
    &HARD_DEADLINE,
    &INITIAL_SETUP,
    &ANY_SETUP,
];
/// Those by which a header is known. A remark is too likely to mention the others.
const HEADER_COLUMNS: &[&Column] = COLUMNS.split_at(7).0;

/// Whether the text has a header, even one that is not understood, rather than numbers alone.
pub(super) fn is_table(text: &Text) -> bool {
    let grid = Grid::new(text);
    let Some(first) = grid.rows().next() else { return true };
    let width = grid.width(first);
    match Table::find(text, HEADER_COLUMNS) {
        // A title above long rows of numbers may mention times and weights too.
        Some(table) if table.header.whole.line < first.line => {
            let is_prose = table.unknown(&COLUMNS).next().is_some() || table.header.is_comment();
            !(is_prose && width > table.header.cells.len() && grid.numbers().all(Span::is_number))
        }
        Some(_) => true,
        None => {
            let above = text.data_lines().take_while(|line| line.line < first.line).last();
            above.is_some_and(|line| {
                line.text.contains([',', ';', '\t']) && grid.width(line) == width
            })
        }
    }
}

pub(super) fn read(text: &Text, penalty: PenaltyKind) -> Result<Jobs, Error> {
    let table = Table::find(text, HEADER_COLUMNS).ok_or_else(|| {
        let first = text.data_lines().next().unwrap_or(text.span_at(0));
        first.error("found no header such as `name,processing_time,weight,due_date`")
    })?;
    refuse_unsupported(&table, &SUCCESSORS)?;
    if let Some(heading) = table
        .header
        .cells
        .iter()
        .find(|it| LIKE_RELEASE.accepts(it.text) && !RELEASE.accepts(it.text))
    {
        return Err(heading.error(format!(
            "the column {heading} is not understood; call it `release_date`, or remove it"
        )));
    }
    let time = table.require(&TIME)?;
    let weight = table.position(&WEIGHT)?;
    if let [_, second, ..] =
        table.header.cells.iter().filter(|cell| DUE.accepts(cell.text)).collect::<Vec<_>>()[..]
        && penalty != PenaltyKind::Completion
    {
        return Err(second.error(
            "two columns both give the due date; call one that no job may miss `hard_deadline`",
        ));
    }
    let due = if penalty == PenaltyKind::Completion { None } else { Some(table.require(&DUE)?) };
    // Weights default to 1, but not where they may stand under a heading that is not understood.
    let is_numeric =
        |&column: &usize| table.body().sample().all(|row| row.cell(column).is_number());
    if let Some(column) = table.unknown(&COLUMNS).find(is_numeric).filter(|_| weight.is_none()) {
        let heading = table.header.cell(column);
        return Err(heading.error(format!(
            "the column {heading} is not understood and none gives the weights; call it `weight`, \
             or remove it to weigh all jobs alike"
        )));
    }
    let [release, deadline, setup, initial] =
        StatedTiming::COLUMNS.map(|column| table.position(column));
    let (timing, pairs) = ([release?, deadline?, setup?, initial?], pair_columns(&table));
    let clocked: Vec<_> = [Some(time), due]
        .into_iter()
        .chain(timing)
        .flatten()
        .chain(pairs.iter().copied())
        .collect();
    expect_same_unit(clocked.iter().map(|&column| table.header.cell(column)))?;
    if let Some(heading) = timing[2]
        .map(|it| table.header.cell(it))
        .filter(|it| it.text.contains(['(', '[']) && unit(*it).is_none())
    {
        return Err(heading.error(format!(
            "the column {heading} may be no time; call it `setup_time`, or remove it"
        )));
    }
    table.infer_notation(&clocked.into_iter().chain(weight).collect::<Vec<_>>());
    let (mut jobs, mut rows) = (DueJobs::default(), Vec::new());
    let items = read_items(text, &table, &COLUMNS, |row| {
        let optional = |column: Option<usize>| column.map(|c| table.filled(row, c)).transpose();
        jobs.timing.push(timing.map(|column| column.map(|column| row.cell(column))))?;
        if !pairs.is_empty() {
            text.charge(size_of_val(&row.cells[..]))?;
            text.push(&mut rows, row.clone())?;
        }
        jobs.push(table.filled(row, time)?, optional(weight)?, optional(due)?)
    })?;
    jobs.timing.charge(text, !pairs.is_empty())?;
    jobs.timing.between =
        read_pairs(&table, &rows, &pairs, table.unknown(&COLUMNS).next() == Some(0))?;
    jobs.finish(penalty, items.precedences, items.names).ok_or_else(|| text.error(TOO_LARGE))
}

/// The first letter of a unit of time in brackets.
fn unit(heading: Span) -> Option<&'static str> {
    let unit = heading.text.split_once(['(', '['])?.1.trim_end_matches([')', ']']).to_lowercase();
    let is_unit = |name: &&str| unit == name[..1] || unit.starts_with(name);
    // A lone `d` is as likely to be the symbol of the due date.
    let name = ["sec", "min", "hour", "hr", "day", "week"]
        .into_iter()
        .find(is_unit)
        .filter(|_| unit != "d")?;
    Some(&name[..1])
}

/// Refuses `time (min)` beside `due (h)`.
fn expect_same_unit<'a>(headings: impl Iterator<Item = Span<'a>>) -> Result<(), Error> {
    let mut with_units = headings.filter(|&heading| unit(heading).is_some());
    let Some(first) = with_units.next() else { return Ok(()) };
    let other = with_units.find(|&other| unit(other) != unit(first));
    other.map_or(Ok(()), |other| {
        Err(first.error(format!("{first} and {other} are in different units")))
    })
}
