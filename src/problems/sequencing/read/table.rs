//! Jobs as a table with a header.

use super::due_jobs::{DueJobs, too_large};
use super::timing::{
    ANY_SETUP, HARD_DEADLINE, INITIAL_SETUP, RELEASE, SETUP, StatedTiming, pair_columns, read_pairs,
};
use crate::error::Error;
use crate::io::item_table::{
    ID, ITEM, Items, NAME, NO_HEADER, PREDECESSORS, SOME_TIME, SUCCESSORS, TIME, time_column,
};
use crate::io::text::{Column, Grid, Span, Table, Text, words_of};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};

pub(super) const WEIGHT: Column =
    Column::new("weight", "weight w wj wi wt weight* jobweight tardinessweight penaltyweight");
pub(super) const DUE: Column = Column::new("due date", "due_date d dj di dd due* deadline*");
const COLUMNS: [&Column; 13] = [
    &ID,
    &ITEM,
    &NAME,
    &TIME,
    &WEIGHT,
    &DUE,
    &PREDECESSORS,
    &SUCCESSORS,
    &RELEASE,
    &HARD_DEADLINE,
    &INITIAL_SETUP,
    &SETUP,
    &ANY_SETUP,
];
/// Those by which a header is known. A remark is too likely to mention the others.
const HEADER_COLUMNS: &[&Column] =
    &[&ID, &ITEM, &NAME, &SOME_TIME, &WEIGHT, &DUE, &PREDECESSORS, &SUCCESSORS];

/// Whether the text has a header, even one that is not understood, rather than numbers alone.
pub(super) fn is_table(text: &Text) -> bool {
    let grid = Grid::new(text);
    let Some(first) = grid.rows().next() else { return true };
    let width = grid.width(first);
    match Table::find(text, HEADER_COLUMNS) {
        // A title above long rows of numbers may mention times and weights too.
        Some(table) if table.header.whole.line < first.line => {
            let is_prose =
                table.unknown(&COLUMNS).any(|it| !SOME_TIME.accepts(table.header.cell(it).text))
                    || table.header.is_comment();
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
        first.error(format!(
            "found no header such as `name,processing_time,weight,due_date`; {NO_HEADER}"
        ))
    })?;
    table.check_roles(&COLUMNS)?;
    let time = time_column(&table)?;
    let weight = table.position(&WEIGHT)?;
    if let ([_, second, ..], false) =
        (&table.matching(&DUE)[..], penalty == PenaltyKind::Completion)
    {
        return Err(table.header.cell(*second).error(
            "two columns both give the due date; call one that no job may miss `hard_deadline`, or say so with --column",
        ));
    }
    let due = if penalty == PenaltyKind::Completion { None } else { Some(table.require(&DUE)?) };
    for unused in table.matching(&DUE).into_iter().filter(|_| due.is_none()) {
        table.assign(unused, "due_date, which this penalty does not use");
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
        .filter(|it| it.heading().contains(['(', '[']) && unit(*it).is_none())
    {
        return Err(heading.error(format!(
            "the column {heading} may be no time; call it `setup_time`, or give --ignore-column"
        )));
    }
    table.infer_notation(&clocked.into_iter().chain(weight).collect::<Vec<_>>());
    let amounts = Vec::from_iter([Some(time), weight, due].into_iter().flatten());
    let (items, mut jobs) = (Items::read(&table, &amounts, true)?, DueJobs::default());
    for row in &items.rows {
        let optional = |column: Option<usize>| column.map(|c| table.filled(row, c)).transpose();
        jobs.timing.push(timing.map(|column| column.map(|column| row.cell(column))))?;
        jobs.push(table.filled(row, time)?, optional(weight)?, optional(due)?)?;
    }
    jobs.timing.charge(text, !pairs.is_empty())?;
    jobs.timing.between = read_pairs(&table, &items, &pairs)?;
    items.account(&table, &COLUMNS)?;
    // Weights default to 1, but not where they may stand under a heading that is not understood.
    let is_open =
        |&column: &usize| table.role(column).is_none_or(|role| role == ID.usual_spelling());
    let is_numeric = |&column: &usize| items.rows.iter().all(|row| row.cell(column).is_number());
    if let Some(column) =
        table.unknown(&COLUMNS).filter(is_open).find(is_numeric).filter(|_| weight.is_none())
    {
        let (heading, argument) =
            (table.header.cell(column), table.header.cell(column).as_argument());
        return Err(heading.error(format!(
            "the column {heading} is not understood and none gives the weights; give --column \
             weight={argument}, or --ignore-column {argument} to weigh all jobs alike"
        )));
    }
    jobs.finish(penalty, items.precedences, items.names).ok_or_else(|| text.error(too_large()))
}

/// The first letter of a unit of time in brackets, or as the last word.
fn unit(heading: Span) -> Option<&'static str> {
    let last_word =
        || words_of(heading.text).into_iter().skip(1).last().filter(|word| word.len() > 2);
    let in_brackets = heading
        .text
        .split_once(['(', '['])
        .map(|(_, unit)| unit.trim_end_matches([')', ']']).to_lowercase());
    let unit = in_brackets.or_else(last_word)?;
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
