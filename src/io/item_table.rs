//! What the CSV files of jobs and of tasks share: a row an item, with labels and predecessors.

use super::precedences::{Labels, Precedences};
use super::text::{Column, Names, Record, Table, Text, keyword};
use crate::error::Error;
use crate::model::MAX_ITEMS;

pub(crate) const ID: Column = Column {
    title: "number",
    spellings: "id no nr num number index idx jobid jobno jobnumber taskid taskno tasknumber",
};
pub(crate) const ITEM: Column = Column {
    title: "label",
    spellings: "task tasks job jobs j operation activity element workelement item",
};
pub(crate) const NAME: Column =
    Column { title: "name", spellings: "name names jobname taskname label" };
pub(crate) const TIME: Column = Column {
    title: "time",
    spellings: "time p pj pi t times timemin timesec timeh duration* processing* \
                processtime* proc proctime* ptime tasktime* jobtime operationtime length",
};
pub(crate) const PREDECESSORS: Column = Column {
    title: "predecessors",
    spellings: "predecessors pred preds predec* predes* prec preced* prereq* immediatepred* \
                directpred* depend* after requires",
};
pub(crate) const SUCCESSORS: Column =
    Column { title: "successors", spellings: "succ* immediatesucc* followers" };

pub(crate) struct Items {
    pub names: Names,
    pub precedences: Vec<(usize, usize)>,
}

/// For columns that would change the problem, so that ignoring them would give a wrong answer.
pub(crate) fn refuse_unsupported(table: &Table, unsupported: &Column) -> Result<(), Error> {
    match table.header.cells.iter().find(|cell| unsupported.accepts(cell.text)) {
        Some(heading) => Err(heading.error(format!(
            "the column {heading} cannot be honoured: {} are not read; remove it to \
             solve without it",
            unsupported.title
        ))),
        None => Ok(()),
    }
}

/// Reads the labels and the precedences, and shows every row to `read_row`.
pub(crate) fn read_items<'a>(
    text: &'a Text,
    table: &Table<'a>,
    known: &[&Column],
    mut read_row: impl FnMut(&Record<'a>) -> Result<(), Error>,
) -> Result<Items, Error> {
    let list = table.position(&PREDECESSORS)?;
    let mut labels: Vec<(usize, Vec<String>)> = Vec::new();
    for column in [&ID, &ITEM, &NAME] {
        labels.extend(table.position(column)?.map(|position| (position, Vec::new())));
    }
    // Under whatever heading, labels usually come first.
    let is_known = |column: &&Column| column.accepts(table.header.cell(0).text);
    if list.is_some() && !table.header.cell(0).is_empty() && !known.iter().any(is_known) {
        labels
            .insert(labels.len() - usize::from(table.position(&NAME)?.is_some()), (0, Vec::new()));
    }
    let mut n = 0;
    for row in table.rows(list) {
        let row = row?;
        if n == MAX_ITEMS {
            return Err(row.whole.error(format!("too many rows: the limit is {MAX_ITEMS}")));
        }
        if row
            .cells
            .iter()
            .take(2)
            .any(|cell| ["total", "totals", "sum"].contains(&&*keyword(cell.text)))
        {
            return Err(row
                .whole
                .error("this looks like a row of totals; remove it, or rename the item"));
        }
        read_row(&row)?;
        n += 1;
        for (position, column) in &mut labels {
            // Once more for the copy that looks the label up.
            text.charge(row.cell(*position).text.len())?;
            column.push(row.cell(*position).name()?);
        }
    }
    if n == 0 {
        return Err(table.header.whole.error("there are no rows below the header"));
    }
    labels.retain(|(_, column)| column.iter().any(|label| !label.is_empty()));

    let mut precedences = Precedences::new(text);
    if let Some(list) = list {
        let index =
            Labels::new(n, &labels.iter().map(|(_, column)| &column[..]).collect::<Vec<_>>());
        let span = if list + 1 == table.header.cells.len() { usize::MAX } else { 1 };
        for (item, row) in table.rows(Some(list)).enumerate() {
            for &cell in row?.cells.iter().skip(list).take(span).filter(|cell| !cell.is_empty()) {
                index.read_list(cell, item, &mut precedences)?;
            }
        }
    }
    let precedences = precedences.finish(n, labels.first().map(|(_, column)| &column[..]), 1)?;
    let says_more =
        |names: &Vec<String>| names.iter().zip(1..).any(|(name, k)| name.parse() != Ok(k));
    Ok(Items { names: labels.pop().map(|(_, names)| names).filter(says_more), precedences })
}
