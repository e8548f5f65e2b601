//! A row for each observation and a column for each variable. Above them may come the names, and then
//! GOBNILP's row of arities.

use hashbrown::HashSet;

use super::content::{Content, DAT, NO_HEADER, too_many};
use super::states::States;
use crate::error::Error;
use crate::io::labels::are_distinct;
use crate::io::table::{INDEX, SPACES, Table, UNLISTED};
use crate::io::text::{REMARK, Role, Span, counts_up};
use crate::io::{Format, Names, Text};
use crate::problems::bayes::MOST_VARIABLES;
use crate::problems::bayes::data::{Data, MOST_ROWS, MOST_STATES};

/// Only a flag gives these: a variable may have any name.
const COUNT: Role = Role::new("count counts freq frequency n weight weights");
const VARIABLE: Role = Role::new("variable");
/// Among so few rows, values that never come again are no sign of anything.
const FEW_ROWS: usize = 8;

pub(super) fn read(text: &Text, format: Option<Format>) -> Result<(Content, Names), Error> {
    let mut table = Table::read(text, |_| None)?;
    table.trim_margin();
    table.infer_notation(&Vec::from_iter(0..table.width.min(MOST_VARIABLES)));
    let has_header = format
        .filter(|&it| it != Format::CSV)
        .map_or_else(|| has_header(&table), |it| Ok(it != NO_HEADER))?;
    let (mut variables, mut count) = (Vec::from_iter(0..table.width), None);
    if has_header {
        table.take_header();
        if is_index(table.header[0]) && !table.header[0].has_stated_role() {
            // After `concat`, an index may have a number twice.
            if !are_distinct(table.column(0).take(1000)) && !table.column(0).all(Span::is_number) {
                table.header[0].leave_out_column(table.column(0), &[&VARIABLE], || true)?;
            }
            table.assign(0, INDEX);
        }
        let has_role = |heading: Span<'_>, role: &Role| {
            heading.has_stated_role() && role.accepts(heading.heading())
        };
        count = table.spare().iter().find(|spare| has_role(spare.1, &COUNT)).map(|spare| spare.0);
        variables = table
            .spare()
            .iter()
            .filter(|it| !it.1.is_ignored() && !it.1.has_stated_role() || has_role(it.1, &VARIABLE))
            .map(|it| it.0)
            .collect();
        for &column in &variables {
            let (heading, argument) = (table.header[column], table.header[column].as_argument());
            if REMARK.accepts(heading.heading()) {
                return Err(heading.error(format!(
                    "{heading} may hold remarks; give --ignore-column {argument} or --column variable={argument}"
                )));
            }
            table.assign(
                column,
                if table.header[column].has_stated_role() { VARIABLE.name() } else { UNLISTED },
            );
        }
        count.iter().for_each(|&column| table.assign(column, COUNT.name()));
        table.account(&[&COUNT, &VARIABLE], |_| false)?;
    }
    text.note(if has_header {
        "the first row names the variables"
    } else {
        "the first row is data"
    });
    table.check_widths(false)?;
    if variables.len() > MOST_VARIABLES {
        return Err(text.error(too_many(variables.len())));
    } else if table.height() == 0 || variables.is_empty() {
        return Err(text.error("there are no rows of data"));
    }
    let arities = take_arities(&mut table, &variables, format)?;
    let names = has_header.then(|| names(&table, &variables)).transpose()?;
    leave_out_odd_rows(&mut table, &variables)?;

    let mut columns = Vec::from_iter(variables.iter().map(|&column| States::new(&table, column)));
    let mut cells = Vec::new();
    for row in table.all_rows() {
        let times = count.map_or(Ok(1), |count| table.cell(row, count).count("rows", MOST_ROWS))?;
        if cells.len() / variables.len() + times > MOST_ROWS {
            return Err(table.line(row).error(format!("too many rows: the limit is {MOST_ROWS}")));
        }
        for variable in (0..times).flat_map(|_| 0..variables.len()) {
            text.push(&mut cells, columns[variable].number(table.cell(row, variables[variable]))?)?;
        }
    }
    if cells.is_empty() {
        return Err(text.error("there are no rows of data"));
    }
    columns.iter().try_for_each(|states| states.check(text, cells.len() / variables.len()))?;
    if has_header && count.is_none() {
        check_counts(&table, &variables, &columns, &cells)?;
    }
    let mut data = Data::new(&cells, variables.len(), |bytes| text.charge(bytes))?;
    data.columns.iter_mut().zip(arities).for_each(|(column, arity)| column.states = arity);
    Ok((Content::Data(data), names))
}

/// Tables of pandas and R start with a column of row labels that has no heading.
fn is_index(heading: Span<'_>) -> bool {
    heading.is_empty() || heading.text.starts_with("Unnamed: ")
}

fn names(table: &Table<'_>, variables: &[usize]) -> Result<Vec<String>, Error> {
    let (headings, mut seen) =
        (variables.iter().map(|&column| table.header[column]), HashSet::new());
    match headings.clone().find(|heading| !seen.insert(heading.text)) {
        Some(twice) => Err(twice.error(format!(
            "two columns are called {twice}; give --format no-header if this row is data"
        ))),
        None => headings.map(|heading| heading.name()).collect(),
    }
}

/// Headings do not come again in their columns, and most values do.
fn has_header(table: &Table<'_>) -> Result<bool, Error> {
    let skipped = usize::from(is_index(table.cell(0, 0)));
    let first =
        Vec::from_iter((skipped..table.width).map(|column| (column, table.cell(0, column))));
    let below = |column: usize| table.column(column).skip(1);
    // Files that were joined repeat their header, at most once in ten rows.
    let is_copy = |row: usize| first.iter().all(|it| table.cell(row, it.0).text == it.1.text);
    let is_fresh = |it: &&(usize, Span<'_>)| {
        below(it.0).zip(1..).all(|(cell, row)| cell.text != it.1.text || is_copy(row))
    };
    let is_common =
        10 * table.all_rows().skip(1).filter(|&row| is_copy(row)).count() > table.height();
    let fresh = if is_common { 0 } else { first.iter().filter(is_fresh).count() };
    let is_word = |it: &(usize, Span<'_>)| {
        !it.1.is_number()
            && !it.1.is_blank()
            && !it.1.is_unknown()
            && below(it.0).all(Span::is_number)
    };
    let are_numbers = first.iter().all(|it| it.1.is_number());
    let is_distinct =
        HashSet::<_>::from_iter(first.iter().map(|it| it.1.text)).len() == first.len();
    let is_counted = first.len() + 2 * skipped > 2 && counts_up(first.iter().map(|it| it.1));
    if table.has_row_names()
        || is_counted && fresh + skipped > 0
        || !are_numbers && fresh == first.len()
        || first.iter().any(is_word)
    {
        Ok(true)
    } else if !is_counted
        && (2 * fresh < first.len()
            || !is_distinct
            || are_numbers && table.height() <= FEW_ROWS + 1)
    {
        Ok(false)
    } else {
        Err(table
            .line(0)
            .error("this row may be names or data; give --format header or --format no-header"))
    }
}

/// No column has more values than its arity, and one that counts from 0 does not have that as a value.
fn take_arities(
    table: &mut Table<'_>,
    variables: &[usize],
    format: Option<Format>,
) -> Result<Vec<usize>, Error> {
    let may_have = format
        .map_or(!table.header.is_empty() && [SPACES, '\t'].contains(&table.separator), |it| {
            it == DAT
        });
    let arity = |&column: &usize| {
        let arity = table
            .cell(0, column)
            .as_count()
            .filter(|it| may_have && (1..=MOST_STATES).contains(it))?;
        let mut seen = HashSet::new();
        table
            .column(column)
            .skip(1)
            .all(|cell| !seen.insert(cell.text) || seen.len() <= arity)
            .then_some(arity)
    };
    let Some(arities) =
        variables.iter().map(arity).collect::<Option<Vec<_>>>().filter(|_| table.height() > 1)
    else {
        let lacking =
            "no arities that fit the data follow the names; give --format header if there are none";
        return if format == Some(DAT) {
            Err(table.line(0).error(lacking))
        } else {
            Ok(Vec::new())
        };
    };
    let recurs = |(&column, &arity): (&usize, &usize)| {
        table.column(column).skip(1).any(|it| it.as_count() == Some(arity))
    };
    if format != Some(DAT) && variables.iter().zip(&arities).any(recurs) {
        return Err(table
            .line(0)
            .error("this row may be arities or data; give --format dat or --format header"));
    }
    table.text.read_as(DAT.0);
    table.remove_rows(&[0]);
    Ok(arities)
}

/// A second header or a row of sums has values that no other row has, and a header may come again.
fn leave_out_odd_rows(table: &mut Table<'_>, variables: &[usize]) -> Result<(), Error> {
    let (rows, stated) = (table.height(), table.text.options().has_totals);
    let is_lone = |row: usize, column: usize| {
        table.column(column).filter(|it| it.text == table.cell(row, column).text).nth(1).is_none()
    };
    // Counting takes a pass, so it is done for the outer rows and those that start with a new value.
    let mut seen = HashSet::new();
    let is_odd = |&row: &usize| {
        let is_new = seen.len() < MOST_STATES && seen.insert(table.cell(row, variables[0]).text);
        let is_suspect = rows > FEW_ROWS && (is_new || row < 3 || row + 3 >= rows);
        let lone = || variables.iter().filter(|&&column| is_lone(row, column)).count();
        let is_header = !table.header.is_empty()
            && variables.iter().all(|&it| {
                table.cell(row, it).text == table.header[it].text && !table.header[it].is_number()
            });
        is_header || is_suspect && 2 * lone() > variables.len().max(2)
    };
    let odd = Vec::from_iter(table.all_rows().filter(|_| stated != Some(false)).filter(is_odd));
    // Where the rows at both ends all have values of their own, the columns are to blame.
    if odd.starts_with(&[0, 1, 2]) && odd.len() > 3 {
        return Ok(());
    } else if let (Some(&row), None) = (odd.first(), stated) {
        return Err(table.line(row).error(
            "this row is unlike the others, and may be a header or a summary; give --totals yes to leave out \
             such rows, or --totals no",
        ));
    }
    odd.iter().for_each(|&row| table.text.ignore(table.line(row).text));
    table.remove_rows(&odd);
    Ok(())
}

/// A table of frequencies has each combination once, and a column of whole numbers at one end.
fn check_counts(
    table: &Table<'_>,
    variables: &[usize],
    columns: &[States<'_>],
    cells: &[u8],
) -> Result<(), Error> {
    for (place, &column) in variables.iter().enumerate().filter(|_| variables.len() > 1) {
        let heading = table.header[column];
        let others =
            columns.iter().zip(0..).filter(|it| it.1 != place).map(|it| it.0.count() as f64);
        let is_dense = 2.0 * table.height() as f64 >= others.product()
            && [0, variables.len() - 1].contains(&place);
        let is_large = || table.column(column).any(|cell| cell.as_count() > Some(3));
        let mut seen = HashSet::new();
        if !heading.has_stated_role()
            && (COUNT.accepts(heading.text) || is_dense && is_large())
            && table.column(column).all(|cell| cell.as_count().is_some())
            && table.text.check_room(100 * table.height()).is_ok()
            && cells
                .chunks(variables.len())
                .all(|row| seen.insert((&row[..place], &row[place + 1..])))
        {
            let argument = heading.as_argument();
            return Err(heading.error(format!(
                "{heading} may say how often each row occurs; give --column count={argument} or --column variable={argument}"
            )));
        }
    }
    Ok(())
}
