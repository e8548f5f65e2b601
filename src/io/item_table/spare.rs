//! Whether a column that has no role can be ignored, by its cells and by its heading.

use hashbrown::HashSet;

use super::headings::suggests_constraint;
use crate::error::Error;
use crate::io::precedences::Labels;
use crate::io::text::{Column, Record, Span, Table, roles};

/// Each takes a pass over the rows.
pub(super) const MOST_JUDGED: usize = 500;

/// `labels` are the columns by which its cells might name items.
pub(super) fn judge(
    table: &Table<'_>,
    rows: &[Record<'_>],
    column: usize,
    labels: &[usize],
    known: &[&Column],
) -> Result<(), Error> {
    let (heading, argument) = (table.header.cell(column), table.header.cell(column).as_argument());
    if names_items(rows, column, labels) {
        return Err(heading.error(format!(
            "the column {heading} names items, and its heading does not say which come first; give --column \
             predecessors={argument}, --column successors={argument} or --ignore-column {argument}"
        )));
    } else if (suggests_constraint(heading.text) || names_one(rows, heading, labels))
        && rows.iter().any(|row| !row.cell(column).is_blank())
    {
        return Err(heading.error(format!(
            "the column {heading} may be a constraint, and is not understood; give --ignore-column {argument}, \
             or --column ROLE={argument} with one of {}",
            roles(known)
        )));
    }
    Ok(())
}

/// As the headings of a matrix of precedences do.
fn names_one(rows: &[Record<'_>], heading: Span<'_>, labels: &[usize]) -> bool {
    !heading.is_empty()
        && rows.iter().any(|row| labels.iter().any(|&label| row.cell(label).text == heading.text))
}

fn names_items(rows: &[Record<'_>], column: usize, labels: &[usize]) -> bool {
    let spelled = |&label: &usize| {
        Vec::from_iter(rows.iter().map(|row| row.cell(label).spelling().into_owned()))
    };
    let names = Vec::from_iter(labels.iter().map(spelled));
    let loose: HashSet<_> = names.iter().flatten().map(|name| name.to_lowercase()).collect();
    let known = Labels::new(rows.len(), &Vec::from_iter(names.iter().map(Vec::as_slice)));
    let cells = || {
        rows.iter()
            .map(|row| row.cell(column))
            .enumerate()
            .filter(|cell| !cell.1.is_blank() && cell.1.text != "-1")
    };
    // The cells that list items, those that cannot, and whether any points up, at its own row, or down.
    let (mut lists, mut others, mut ways) = (0, 0, [false; 3]);
    for (item, cell) in cells() {
        let mut is_list = false;
        let read = known.read_list(cell, &mut |other, _| {
            ways[(other.cmp(&item) as isize + 1) as usize] = true;
            is_list = true;
            Ok(())
        });
        let names_other = |word: &str| {
            word.len() > 1 && matches!(known.find(word, None), Ok(Some(it)) if it != item)
        };
        let parts =
            || cell.text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
        // In another case, or with arrows between them.
        let is_label = |part: &str| !cell.is_number() && loose.contains(&part.to_lowercase());
        let is_loose = parts().all(is_label)
            && parts().any(|part| names.iter().all(|it| !it[item].eq_ignore_ascii_case(part)));
        if read.is_err() && (is_loose || suggests_constraint(cell.text) && parts().any(names_other))
        {
            return true;
        }
        (lists, others) =
            (lists + usize::from(read.is_ok() && is_list), others + usize::from(read.is_err()));
    }
    let [up, own, down] = ways;
    if !cells().all(|cell| cell.1.is_number()) {
        return lists > 0 && lists >= others && !own;
    }
    // Most columns of small numbers would pass for positions.
    let are_numbered =
        names.is_empty() || names.iter().flatten().any(|name| name.parse::<u64>().is_ok());
    let is_flag = cells().all(|cell| cell.1.as_count().is_some_and(|number| number < 2));
    let has_gaps = cells().count() < rows.len();
    are_numbered && lists > 0 && others == 0 && !own && (has_gaps || up != down && !is_flag)
}
