//! Lists of edges or arcs: two nodes a line, and perhaps a weight.
//!
//! Above the list may stand a title, a header, or a line of counts (`n`, `n m`, or `n n m` as in
//! `.rnd` files). Nodes are numbers from 0 or 1, or names.

use bitvec::bitvec;
use hashbrown::HashMap;

use super::{Links, Request, expect_count};
use crate::error::Error;
use crate::formats::Format;
use crate::formats::item_table::ID;
use crate::formats::text::{Column, Delimiter, Record, Sheet, Span, Table, Text};

const FROM: Column = Column {
    title: "first node",
    spellings: "from source src tail start origin u i row node1 vertex1 v1 nodea fromnode* sourcenode* \
                sourceid fromid startnode winner",
};
const TO: Column = Column {
    title: "second node",
    spellings: "to target dst dest destination head end v j col column node2 vertex2 v2 nodeb tonode* \
                targetnode* targetid toid endnode loser",
};
const WEIGHT: Column = Column {
    title: "weight",
    spellings: "weight w weights length cost distance dist value flow count time",
};

/// The rows of a list, and where in them the nodes and the weight are.
struct List<'a> {
    body: Sheet<'a>,
    ends: [usize; 2],
    weight: Option<usize>,
    /// The cells of a row, at most.
    width: usize,
    has_header: bool,
}

impl<'a> List<'a> {
    fn rows(&self) -> impl Iterator<Item = Record<'a>> + use<'a> {
        self.body.records().map_while(Result::ok)
    }

    fn labels(&self) -> impl Iterator<Item = Span<'a>> + use<'a> {
        let ends = self.ends;
        self.rows().flat_map(move |row| ends.map(|column| row.cell(column)))
    }

    fn without_header(body: Sheet<'a>) -> Self {
        let width = body.sample().next().map_or(2, |row| row.cells.len().clamp(2, 3));
        Self { body, ends: [0, 1], weight: (width == 3).then_some(2), width, has_header: false }
    }

    /// Checks the form of every row, and counts them.
    fn check(&self) -> Result<usize, Error> {
        let form = if self.weight.is_some() { "two nodes and a weight" } else { "two nodes" };
        self.body.records().try_fold(0, |count, row| {
            let row = row?;
            let mut needed = self.ends.into_iter().chain(self.weight);
            if row.cells.len() > self.width || needed.any(|column| row.cell(column).is_empty()) {
                return Err(row.whole.error(format!("expected {form}, found {}", row.whole)));
            }
            Ok(count + 1)
        })
    }
}

pub(super) fn read(text: &Text, format: Option<Format>, request: Request) -> Result<Links, Error> {
    let (list, counts) = match header(text) {
        Some(table) => (under_header(&table)?, None),
        None => {
            let body =
                below_titles(Sheet::best(text, |sheet| sheet.sample().filter(is_link).count()));
            match counts(&body, format)? {
                Some(counts) => (List::without_header(body.below(counts.whole.line)), Some(counts)),
                None => (List::without_header(body), None),
            }
        }
    };
    let rows = list.check()?;
    let weights = list.rows().filter_map(|row| Some(row.cell(list.weight?)));
    text.infer_notation(weights, list.body.delimiter == Delimiter::Semicolon);
    let numbering = match counts {
        Some(counts) => Some(stated_numbering(&list, &counts, rows, request)?),
        None if rows == 0 => return Err(text.error("found no edges")),
        None if format == Some(Format::NamedEdges) => None,
        None => own_numbering(text, &list, rows)?,
    };
    let too_many =
        |place: Span| place.error(format!("too many nodes: the limit is {}", request.max_nodes));

    let (first, nodes) = numbering.unwrap_or((1, 0));
    let mut links = Links::new(text, request, nodes, rows)?;
    let mut names = Vec::new();
    let mut known = HashMap::new();
    let mut node = |label: Span<'_>, key| -> Result<usize, Error> {
        let index = if numbering.is_some() {
            label.index("node", first, nodes)?
        } else {
            *known.entry(key).or_insert(names.len())
        };
        if index >= request.max_nodes {
            return Err(too_many(label));
        }
        if numbering.is_none() && index == names.len() {
            // The map's slot, at its emptiest and while it grows.
            text.charge_for::<(&str, usize)>(4)?;
            names.push(label.name()?);
        }
        Ok(index)
    };
    for row in list.rows() {
        let [from, to] = list.ends.map(|column| row.cell(column));
        let weight = list.weight.map(|column| row.cell(column));
        links.push(text, node(from, from.text)?, node(to, to.text)?, weight.as_slice())?;
    }
    links.first_number = first;
    if numbering.is_none() {
        if format != Some(Format::NamedEdges) {
            refuse_typos(&list, &links, &names)?;
            refuse_doubtful_heading(&list, &links, &names)?;
        }
        (links.nodes, links.names) = (names.len(), Some(names));
    }
    Ok(links)
}

pub(crate) fn has_header(text: &Text) -> bool {
    header(text).is_some()
}

/// A row that names both ends. `u v` is an edge, not a header, if other edges touch `u` or `v`.
fn header(text: &Text) -> Option<Table<'_>> {
    let table = Table::find(text, &[&FROM, &TO, &WEIGHT])?;
    let cells = &table.header.cells;
    let heading = |column: &Column| cells.iter().find(|cell| column.accepts(cell.text));
    let ends = [heading(&FROM)?.text, heading(&TO)?.text];
    let line = table.header.whole.line;
    if cells.iter().any(|cell| cell.is_number()) {
        return None;
    }
    // Prose in a comment is a header only if it is nothing else.
    if table.header.is_comment() && table.unknown(&[&FROM, &TO, &WEIGHT]).next().is_some() {
        return None;
    }
    let fits = !table.header.is_comment()
        || table.body().sample().all(|row| row.cells.len() == cells.len());
    let whole = table.body().rewound();
    let links =
        whole.records().map_while(Result::ok).filter(|row| row.whole.line != line && is_link(row));
    let touches = |row: Record| row.cells.iter().take(2).any(|cell| ends.contains(&cell.text));
    // One row above it may be a title of two words, unless `u v` is just one pair of letters more.
    let titles = usize::from(ends[0].len() > 1);
    let is_edge = cells.len() == 2
        && (links.clone().take_while(|row| row.whole.line < line).count() > titles
            || links.take(10_000).any(touches));
    (fits && !is_edge).then_some(table)
}

fn under_header<'a>(table: &Table<'a>) -> Result<List<'a>, Error> {
    let ends = [table.require(&FROM)?, table.require(&TO)?];
    let width = table.header.cells.len();
    let is_numeric =
        |&column: &usize| table.body().sample().any(|row| row.cell(column).is_number());
    let others: Vec<_> = table.unknown(&[&FROM, &TO, &ID]).filter(is_numeric).collect();
    let weight = match (table.position(&WEIGHT)?, &others[..]) {
        (None, &[only]) => Some(only),
        (None, [_, _, ..]) => return Err(table.missing(&WEIGHT)),
        (weight, _) => weight,
    };
    Ok(List { body: table.body().clone(), ends, weight, width, has_header: true })
}

/// Whether a row reads as a link, as opposed to one that was cut at the wrong delimiter.
fn is_link(row: &Record) -> bool {
    let is_node = |cell: &Span| {
        let several_numbers = cell.words().nth(1).is_some() && cell.words().all(Span::is_number);
        !cell.is_empty() && !several_numbers && !cell.text.contains('\t')
    };
    // `a b 2,5`, cut at its decimal comma.
    let is_cut_weight = |start: Span, end: Span| {
        end.is_number() && start.words().skip(2).last().is_some_and(Span::is_number)
    };
    match row.cells[..] {
        [from, to] => is_node(&from) && is_node(&to) && !is_cut_weight(from, to),
        [from, to, weight] => is_node(&from) && is_node(&to) && weight.is_number(),
        _ => false,
    }
}

/// Passes over leading rows that are not like the links below and share no node with them.
fn below_titles(mut sheet: Sheet) -> Sheet {
    for _ in 0..10 {
        let Some(row) = sheet.sample().next() else { break };
        let rest = List::without_header(sheet.below(row.whole.line));
        let ends = &row.cells[..row.cells.len().min(2)];
        let has_numbers = ends.iter().any(|cell| cell.is_number());
        let above_numbers =
            || !has_numbers && rest.labels().all(|label| label.is_empty() || label.is_number());
        let is_unlike = !is_link(&row) || row.cells.len() < rest.width || above_numbers();
        let is_title = !ends[0].is_number()
            && is_unlike
            && rest.rows().next().is_some()
            && (row.cells.len() > 3
                || !rest.labels().any(|label| ends.iter().any(|end| end.text == label.text)));
        if !is_title {
            break;
        }
        sheet = rest.body;
    }
    sheet
}

/// The first row, if it gives counts instead of a link.
fn counts<'a>(body: &Sheet<'a>, format: Option<Format>) -> Result<Option<Record<'a>>, Error> {
    let Some(row) = body.sample().next() else { return Ok(None) };
    if let Some(format) = format {
        return Ok((format == Format::CountedEdges).then_some(row));
    }
    let Some(numbers) = row.cells.iter().map(|cell| cell.as_count()).collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let rest = List::without_header(body.below(row.whole.line));
    let highest =
        || rest.labels().try_fold(0, |highest, label| Some(label.as_count()?.max(highest)));
    let fits = |n, m| rest.rows().count() == m && highest().is_some_and(|highest| highest <= n);
    let is_counts = match numbers[..] {
        [_] => true,
        [n, columns, m] => n == columns && (rest.width == 2 || fits(n, m)),
        [_, _] if rest.width == 3 => true,
        [n, m] if m > 0 && fits(n, m) => {
            if m < n || m - n == 1 {
                return Err(row.whole.error(format!(
                    "{} may be an edge, or the numbers of nodes and edges; give --format edges or \
                     --format counted-edges",
                    row.whole
                )));
            }
            true
        }
        _ => false,
    };
    Ok(is_counts.then_some(row))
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

/// Among numbered nodes, a name that occurs once is more likely a slip than a node.
fn refuse_typos(list: &List, links: &Links, names: &[String]) -> Result<(), Error> {
    let words = || list.labels().filter(|label| label.as_count().is_none());
    let word_count = words().count();
    if word_count > links.entries.len() {
        return Ok(());
    }
    let uses = uses(links, names.len());
    let ends = || links.entries.iter().flat_map(|&(from, to, _)| [from as usize, to as usize]);
    let is_slip = |label: Span| {
        label.as_count().is_none()
            && (word_count == 1
                || (label.text.contains(char::is_numeric) && 4 * word_count <= links.entries.len()))
    };
    match list.labels().zip(ends()).find(|&(label, node)| uses[node] == 1 && is_slip(label)) {
        Some((label, _)) => Err(label.error(format!(
            "{label} is not a node's number, as the others are; if it is a name, give --format named-edges"
        ))),
        None => Ok(()),
    }
}

/// Two words above a list of names may be an edge, or a title or header in words that are not known.
/// They are in doubt if they would be the only edge that touches no other.
fn refuse_doubtful_heading(list: &List, links: &Links, names: &[String]) -> Result<(), Error> {
    let uses = uses(links, names.len());
    let is_alone =
        |&(from, to, _): &(u32, u32, _)| uses[from as usize] == 1 && uses[to as usize] == 1;
    let (Some(first), [top, rest @ ..]) = (list.rows().next(), &links.entries[..]) else {
        return Ok(());
    };
    let is_wordy = first.cells.iter().any(|cell| cell.text.len() > 3)
        && !first.cells.iter().any(|cell| cell.is_number());
    if list.has_header || !is_wordy || rest.len() < 3 || !is_alone(top) || rest.iter().any(is_alone)
    {
        return Ok(());
    }
    Err(first.whole.error(format!(
        "{} may be an edge or a heading; give --format named-edges if it is an edge, or put `#` before it",
        first.whole
    )))
}

/// How often each node occurs, up to 255.
fn uses(links: &Links, nodes: usize) -> Vec<u8> {
    let mut uses = vec![0u8; nodes];
    for node in links.entries.iter().flat_map(|&(from, to, _)| [from as usize, to as usize]) {
        uses[node] = uses[node].saturating_add(1);
    }
    uses
}
