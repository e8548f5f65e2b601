//! Lists of edges or arcs: two nodes a row, and perhaps a weight. Nodes are numbers from 0 or 1, or
//! names. Above them may stand a header, or a line of counts: `n`, `n m`, or `n n m` as in `.rnd` files.

use bitvec::bitvec;

use super::columns::{Columns, ROLES, has_other_header, header_of};
use super::{Links, Mirror, Request, expect_count, slips};
use crate::error::Error;
use crate::io::labels::Labels;
use crate::io::table::{Lines, Table};
use crate::io::text::{Span, Text};
use crate::io::{Format, two_readings};

pub(super) fn is_konect(text: &Text) -> bool {
    let starts = ["% sym", "% asym", "% bip"];
    text.lines().next().is_some_and(|line| starts.iter().any(|it| line.text.starts_with(it)))
}

/// `format` is the one that the user has named, if any.
pub(super) fn read(text: &Text, format: Option<Format>, request: Request) -> Result<Links, Error> {
    let mut table = Table::read(text, header_of)?;
    if table.header.is_empty() && format != Some(Format::NAMED_EDGES) && has_other_header(&table) {
        table.take_header();
    }
    table.trim_margin();
    let counts = take_counts(&mut table, format)?;
    let columns = match table.header.is_empty() {
        true => Columns::by_position(&table),
        false => Columns::by_name(&mut table, request)?,
    };
    table.infer_notation(columns.weight.as_slice());
    leave_out_total(&mut table, columns)?;
    check_rows(&table, columns)?;
    let ends = table.all_rows().flat_map(|row| columns.ends.map(|column| table.cell(row, column)));
    let numbering = match &counts[..] {
        [] if table.height() == 0 => return Err(text.error("found no edges")),
        [] if format == Some(Format::NAMED_EDGES) => None,
        [] => own_numbering(text, ends, table.height())?,
        [nodes, rest @ ..] => {
            text.read_as(Format::COUNTED_EDGES.0);
            rest.last()
                .map_or(Ok(()), |&claimed| expect_count(claimed, table.height(), "edges"))?;
            let first = usize::from(ends.clone().all(|end| end.as_count() != Some(0)));
            Some((first, nodes.count("nodes", request.max_nodes)?))
        }
    };
    let (first, nodes) = numbering.unwrap_or((1, 0));
    if nodes > request.max_nodes {
        return Err(
            text.error(format!("{nodes} nodes are too many: the limit is {}", request.max_nodes))
        );
    }
    let (mut links, mut labels) =
        (Links::new(text, request, nodes, table.height())?, Labels::new(text, request.max_nodes));
    links.mirror =
        Mirror::of_all(table.all_rows().filter_map(|row| columns.mirror(&table, row).ok()));
    links.first_number = first;
    for row in table.all_rows() {
        let [from, to] = columns.ends.map(|column| match (numbering, table.cell(row, column)) {
            (Some(_), end) => end.index("node", first, nodes),
            (None, end) if format == Some(Format::NAMED_EDGES) => {
                labels.index_of(end.spelling(), end)
            }
            (None, end) => labels.index(end),
        });
        let weight = columns.weight.map(|column| table.cell(row, column));
        links.push_as(text, columns.mirror(&table, row)?, [from?, to?], weight.as_slice())?;
    }
    table.account(&ROLES, |column| table.column(column).any(|cell| labels.contains(cell.text)))?;
    if numbering.is_none() {
        if format != Some(Format::NAMED_EDGES) {
            let pairs = links.entries.iter().map(|&(from, to, _)| [from as usize, to as usize]);
            slips::check(&labels, pairs, table.header.is_empty())?;
        }
        let names = labels.into_names();
        (links.nodes, links.names) = (names.len(), Some(names));
    }
    table.discard();
    Ok(links)
}

/// A last row with a weight and without one of its ends may be the total of the weights.
fn leave_out_total(table: &mut Table<'_>, columns: Columns) -> Result<(), Error> {
    let (count, ends) = (table.height(), |row| columns.ends.map(|column| table.cell(row, column)));
    let is_related = &|row| row + 1 < count || !ends(row).iter().any(|end| end.is_empty());
    if let Some(weight) = columns.weight.filter(|_| count > 0 && !is_related(count - 1)) {
        table.text.check_room(3 * count * size_of::<usize>())?;
        let label = &|row| ends(row).into_iter().find(|end| !is_related(row) && !end.is_empty());
        let cell = &|row, _| table.cell(row, weight);
        let rows = Lines { count, label, amounts: 1, cell, is_related, foot: 0, is_additive: true };
        table.remove_rows(&rows.summaries(table.text)?);
    }
    Ok(())
}

fn check_rows(table: &Table<'_>, columns: Columns) -> Result<(), Error> {
    let form = if columns.weight.is_some() { "two nodes and a weight" } else { "two nodes" };
    let mut width =
        if table.header.is_empty() { 2 + columns.weight.iter().count() } else { table.width };
    if table.header.is_empty() && table.width == 4 && is_konect(table.text) {
        table.text.ignore("the fourth column, which holds times");
        width = 4;
    }
    let is_odd = |&row: &usize| {
        let mut needed = columns.ends.into_iter().chain(columns.weight);
        table.filled_width(row) > width || needed.any(|column| table.cell(row, column).is_empty())
    };
    table.all_rows().find(is_odd).map_or(Ok(()), |row| {
        Err(table.line(row).error(format!("expected {form}, found {}", table.line(row))))
    })
}

/// Takes the first row off the table if it gives counts, and not a link.
fn take_counts<'a>(table: &mut Table<'a>, format: Option<Format>) -> Result<Vec<Span<'a>>, Error> {
    if !table.header.is_empty() || format.is_some_and(|format| format != Format::COUNTED_EDGES) {
        return Ok(Vec::new());
    }
    let cells = Vec::from_iter(table.row(0).take(table.filled_width(0)));
    let numbers = cells.iter().map(|cell| cell.as_count()).collect::<Option<Vec<_>>>();
    let (rows, is_weighted) = (table.height() - 1, table.height() > 1 && table.filled_width(1) > 2);
    let ends = || (0..2).flat_map(|column| table.column(column).skip(1));
    let highest = || ends().try_fold(0, |highest, end| Some(end.as_count()?.max(highest)));
    let is_counts = match numbers.as_deref() {
        _ if format.is_some() => true,
        Some([_]) => true,
        Some(&[n, columns, m]) => {
            n == columns && (!is_weighted || m == rows && highest().is_some_and(|it| it <= n))
        }
        Some([_, _]) if is_weighted => true,
        // As a link, it would have a node far beyond the others, or one that happens to count the rest.
        Some(&[n, m]) if rows > 0 => match highest() {
            Some(highest) if highest <= n && m == rows && (m == n || m > n + 1) => true,
            Some(highest)
                if highest <= n && m == rows
                    || (highest..=highest + 1).contains(&n) && m > n + 1 =>
            {
                let formats = [Format::EDGES, Format::COUNTED_EDGES].into_iter();
                return Err(table.line(0).error(format!(
                    "{} may be an edge, or the numbers of nodes and edges, so {}",
                    table.line(0),
                    two_readings(formats)
                )));
            }
            _ => false,
        },
        _ => false,
    };
    table.remove_rows(is_counts.then_some(0).as_slice());
    Ok(if is_counts { cells } else { Vec::new() })
}

/// The first node's number and the number of nodes. `None` if the labels are names, or numbers so
/// scattered that they serve as names, or if only some have leading zeros.
fn own_numbering<'a>(
    text: &Text,
    ends: impl Iterator<Item = Span<'a>>,
    rows: usize,
) -> Result<Option<(usize, usize)>, Error> {
    let densest = |nodes: usize| 2 * nodes + 16;
    let bound = densest(2 * rows) + 1;
    text.charge(bound / 8)?;
    let (mut used, mut shortest, mut padded) = (bitvec![0; bound], usize::MAX, 0);
    for end in ends {
        let Some(number) = end.as_serial().filter(|&number| number < bound) else {
            return Ok(None);
        };
        used.set(number, true);
        shortest = shortest.min(end.text.len());
        if end.text.starts_with('0') && end.text.len() > 1 && !end.text.contains('.') {
            padded = padded.max(end.text.len());
        }
    }
    let (first, highest) = (usize::from(!used[0]), used.last_one().unwrap_or(0));
    Ok((padded <= shortest && highest <= densest(used.count_ones()))
        .then_some((first, highest + 1 - first)))
}
