//! Lists of edges or arcs: two nodes a line, and perhaps a weight. Nodes are numbers from 0 or 1,
//! or names.

mod columns;
mod list;
mod name_checks;

use bitvec::bitvec;

use self::columns::{Columns, mirror_of};
use self::list::List;
pub(crate) use self::list::{has_header, is_konect};
use super::labelled::NamedNodes;
use super::{Links, Mirror, Request, expect_count};
use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Delimiter, Record, Text};

pub(super) fn read(text: &Text, format: Option<Format>, request: Request) -> Result<Links, Error> {
    let (list, counts) = List::find(text, format, request.values)?;
    let Columns { ends, weight, direction } = list.columns;
    let rows = list.check()?;
    let weights = list.rows().filter_map(|row| Some(row.cell(weight?)));
    text.infer_notation(weights, list.body.delimiter == Delimiter::Semicolon);
    let numbering = match counts {
        Some(counts) => {
            text.read_as(Format::COUNTED_EDGES.0);
            Some(stated_numbering(&list, &counts, rows, request)?)
        }
        None if rows == 0 => return Err(text.error("found no edges")),
        None if format == Some(Format::NAMED_EDGES) => None,
        None => own_numbering(text, &list, rows)?,
    };
    let (first, nodes) = numbering.unwrap_or((1, 0));
    if nodes > request.max_nodes {
        return Err(
            text.error(format!("{nodes} nodes are too many: the limit is {}", request.max_nodes))
        );
    }
    let mut links = Links::new(text, request, nodes, rows)?;
    let mut named = NamedNodes::default();
    let mirror = |row: &Record| {
        direction.map_or(Ok(Mirror::Unstated), |(it, yes)| mirror_of(row.cell(it), yes))
    };
    if direction.is_some() {
        links.mirror = Mirror::of_all(list.rows().filter_map(|row| mirror(&row).ok()));
    }
    for row in list.rows() {
        let [from, to] = ends.map(|column| match numbering {
            Some(_) => row.cell(column).index("node", first, nodes),
            None => named.index(text, row.cell(column), request.max_nodes),
        });
        let weight = weight.map(|column| row.cell(column));
        links.push_as(text, mirror(&row)?, [from?, to?], weight.as_slice())?;
    }
    links.first_number = first;
    if numbering.is_none() {
        // The checks build a map of their own, in the memory that this one was charged.
        let names = named.into_names();
        if format != Some(Format::NAMED_EDGES) && links.entries.len() == rows {
            name_checks::check_names(&list, &links, &names)?;
        }
        (links.nodes, links.names) = (names.len(), Some(names));
    }
    Ok(links)
}

/// The first node's number and the number of nodes, under a line of counts.
fn stated_numbering(
    list: &List,
    counts: &Record,
    rows: usize,
    request: Request,
) -> Result<(usize, usize), Error> {
    let nodes = counts.cell(0).count("nodes", request.max_nodes)?;
    if let [_, .., claimed] = counts.cells[..] {
        expect_count(claimed, rows, "edges")?;
    }
    Ok((usize::from(list.labels().all(|label| label.as_count() != Some(0))), nodes))
}

/// The same from the links alone. `None` if the labels are names, or numbers so scattered that they
/// serve as names.
fn own_numbering(text: &Text, list: &List, rows: usize) -> Result<Option<(usize, usize)>, Error> {
    let densest = |nodes: usize| 2 * nodes + 16;
    let bound = densest(2 * rows) + 1;
    text.charge(bound / 8)?;
    let mut used = bitvec![0; bound];
    for label in list.labels() {
        match label.as_count() {
            Some(number) if number < bound => used.set(number, true),
            _ => return Ok(None),
        }
    }
    let (first, highest) = (usize::from(!used[0]), used.last_one().unwrap_or(0));
    Ok((highest <= densest(used.count_ones())).then_some((first, highest + 1 - first)))
}
