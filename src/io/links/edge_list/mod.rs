//! Lists of edges or arcs: two nodes a line, and perhaps a weight. Nodes are numbers from 0 or 1,
//! or names.

mod list;
mod name_checks;

use std::borrow::Cow;

use bitvec::bitvec;
use hashbrown::HashMap;

use self::list::List;
pub(crate) use self::list::has_header;
use super::{Links, Request, expect_count};
use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Delimiter, Record, Span, Text};

pub(super) fn read(text: &Text, format: Option<Format>, request: Request) -> Result<Links, Error> {
    let (list, counts) = List::find(text, format)?;
    let rows = list.check()?;
    let weights = list.rows().filter_map(|row| Some(row.cell(list.weight?)));
    text.infer_notation(weights, list.body.delimiter == Delimiter::Semicolon);
    let numbering = match counts {
        Some(counts) => Some(stated_numbering(&list, &counts, rows, request)?),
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
    for row in list.rows() {
        let [from, to] = list.ends.map(|column| match numbering {
            Some(_) => row.cell(column).index("node", first, nodes),
            None => named.index(text, row.cell(column), request.max_nodes),
        });
        let weight = list.weight.map(|column| row.cell(column));
        links.push(text, from?, to?, weight.as_slice())?;
    }
    links.first_number = first;
    if numbering.is_none() {
        // The checks build a map of their own, in the memory that this one was charged.
        drop(named.indices);
        let names = named.names;
        if format != Some(Format::NAMED_EDGES) {
            name_checks::check_names(&list, &links, &names)?;
        }
        (links.nodes, links.names) = (names.len(), Some(names));
    }
    Ok(links)
}

/// Numbers the nodes as they first appear.
#[derive(Default)]
struct NamedNodes<'a> {
    names: Vec<String>,
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> NamedNodes<'a> {
    fn index(&mut self, text: &Text, label: Span<'a>, limit: usize) -> Result<usize, Error> {
        let index = *self.indices.entry(label.spelling()).or_insert(self.names.len());
        if index == limit {
            return Err(label.error(format!("too many nodes: the limit is {limit}")));
        }
        if index == self.names.len() {
            // The map's slots, at its emptiest and while it grows, and its key.
            text.charge(4 * size_of::<(Cow<str>, usize)>() + label.text.len())?;
            self.names.push(label.name()?);
        }
        Ok(index)
    }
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
