//! The item of each row and column of a matrix. Named ones need not be in the same order.

use hashbrown::HashMap;

use super::cells::are_counted;
use super::frame::Frame;
use crate::error::Error;
use crate::io::text::{Span, excerpt};

/// The rows are the first items, in their order.
pub(super) struct Axes<'a> {
    pub items: usize,
    /// The item of each column.
    pub of_columns: Vec<usize>,
    pub names: Option<Vec<Span<'a>>>,
}

/// In a cross table, an item that never won has no row, and one that never lost has no column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gaps {
    Refused,
    /// Where the matrix looks as pandas and R write such a table.
    InCrossTables,
    Allowed,
}

impl<'a> Axes<'a> {
    pub fn of(frame: &Frame<'a>, gaps: Gaps) -> Result<Self, Error> {
        let (items, is_square) = (frame.rows.len(), frame.rows.len() == frame.columns.len());
        let in_order = |names| Self { items, of_columns: (0..items).collect(), names };
        let labels =
            Vec::from_iter(frame.rows.iter().filter_map(|&row| frame.labels.get(row).copied()));
        let Some(header) = &frame.header else {
            return Ok(in_order(Some(labels).filter(|it| !it.is_empty())));
        };
        let headings = Vec::from_iter(frame.columns.iter().map(|&column| header.cell(column)));
        let uneven = || {
            header.whole.error(format!(
                "the header does not have one name for each of the {items} rows below it"
            ))
        };
        if labels.is_empty() {
            return if is_square { Ok(in_order(Some(headings))) } else { Err(uneven()) };
        } else if labels
            .iter()
            .map(|label| label.text)
            .eq(headings.iter().map(|heading| heading.text))
        {
            return Ok(in_order(Some(labels)));
        }
        let matches = rows_by_name(&labels, &headings)?;
        let [counts_rows, counts_columns] =
            [&labels, &headings].map(|names| are_counted(names.iter().copied()));
        if is_square && matches.iter().all(Option::is_none) && (counts_rows || counts_columns) {
            frame.text.note("the columns are in the order of the rows");
            return Ok(in_order(Some(if counts_columns { labels } else { headings })));
        }
        let lone_row = (0..items).find(|row| !matches.contains(&Some(*row)));
        let lone_column = matches.iter().position(Option::is_none);
        let is_sorted = |names: &[Span<'_>]| {
            names.is_sorted_by_key(|it| it.text)
                || names.is_sorted_by_key(|it| it.text.to_lowercase())
                || names.iter().all(|it| it.is_number())
                    && names.is_sorted_by_key(|it| it.approximate())
        };
        // Two lone names that cross on the diagonal are one that is misspelled.
        let is_cross_table = is_sorted(&labels)
            && is_sorted(&headings)
            && (lone_row != lone_column || !is_square)
            && 2 * matches.iter().flatten().count() >= items.min(headings.len())
            && !header.whole.text.starts_with([',', ';'])
            && (!header.cell(0).is_empty() || header.whole.text.starts_with('"'));
        if gaps == Gaps::Refused || gaps == Gaps::InCrossTables && !is_cross_table {
            let remedy = if gaps == Gaps::Refused {
                ""
            } else {
                "; if its weights are all 0, give --format matrix"
            };
            if let Some(label) = lone_row.map(|row| labels[row]) {
                return Err(label.error(format!(
                    "the row {label} has no column of its own with that name{remedy}"
                )));
            } else if let Some(heading) = lone_column.map(|column| headings[column]) {
                return Err(heading.error(format!(
                    "the column {heading} has no row of its own with that name; give --ignore-column {} if it is no item{remedy}",
                    heading.as_argument()
                )));
            }
        }
        let mut names = labels;
        for row in (0..items).filter(|row| !matches.contains(&Some(*row))) {
            frame
                .text
                .warn(format!("{} has a row and no column, so no weight leads to it", names[row]));
        }
        let item_of = |(row, heading): (Option<usize>, Span<'a>)| {
            row.unwrap_or_else(|| {
                let (name, argument) = (excerpt(heading.text), heading.as_argument());
                frame.text.warn(format!("{name} has a column and no row; if it is no item, give --ignore-column {argument}"));
                names.push(heading);
                names.len() - 1
            })
        };
        let of_columns = matches.into_iter().zip(headings).map(item_of).collect();
        Ok(Self { items: names.len(), of_columns, names: Some(names) })
    }
}

/// For each heading, the row that has its name.
fn rows_by_name(labels: &[Span<'_>], headings: &[Span<'_>]) -> Result<Vec<Option<usize>>, Error> {
    let by = |key: &dyn Fn(&Span<'_>) -> String| {
        let index = |names: &[Span<'_>], kind: &str| {
            let mut places = HashMap::new();
            match names
                .iter()
                .enumerate()
                .find(|(place, name)| places.insert(key(name), *place).is_some())
            {
                Some((_, name)) => Err(name.error(format!("two {kind} are called {name}"))),
                None => Ok(places),
            }
        };
        let rows = index(headings, "columns").and(index(labels, "rows"))?;
        Ok(Vec::from_iter(headings.iter().map(|heading| rows.get(&key(heading)).copied())))
    };
    let exact: Result<_, Error> = by(&|name| name.spelling().to_lowercase());
    // R turns the punctuation of a heading into full stops.
    let loose = by(&|name| name.text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "."));
    loose.or(exact)
}
