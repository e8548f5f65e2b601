//! Which format a graph is in: by a flag, by its signature, by being the only one that reads the whole
//! file, or among several such by the file's suffix.

use super::{
    Links, Mirror, Request, Values, columns, dense, dimacs, dot, edge_list, foreign, gra,
    matrix_market, metis, networkx, typed,
};
use crate::error::Error;
use crate::io::table::Table;
use crate::io::text::{Span, is_spelled, mentions, words_of};
use crate::io::{Format, Text, two_readings};

const SUFFIXES: [(Format, &[&str]); 5] = [
    (Format::EDGES, &["edgelist", "edges", "el", "arcs", "ncol", "wel", "rnd"]),
    (Format::GRA, &["gra"]),
    (Format::MATRIX, &["adj", "mat", "matrix"]),
    (Format::ADJACENCY, typed::SUFFIXES),
    (Format::METIS, metis::SUFFIXES),
];
/// A matrix has hardly more lines than columns: a header, totals, and titles.
const MOST_OTHER_LINES: usize = 30;

/// The formats that announce themselves.
pub(crate) fn declared_format(text: &Text) -> Option<Format> {
    Some(match () {
        () if matrix_market::banner(text).is_some() => Format::MTX,
        () if is_graphml(text) => Format::GRAPHML,
        () if dot::is_dot(text) => Format::DOT,
        () if dimacs::is_dimacs(text) => Format::DIMACS,
        () => return None,
    })
}

/// The format that the user has named, or else the one that the file is in.
pub(super) fn format_of(
    text: &Text,
    name: Option<&str>,
    request: Request,
) -> Result<Format, Error> {
    let stated = Format::chosen(name, Format::OF_GRAPHS)?;
    if let Some(format) = stated.or_else(|| declared_format(text)).filter(|&it| it != Format::CSV) {
        return Ok(format);
    }
    foreign::refuse(text)?;
    let sample = Table::sample(text);
    if columns::header_of(&sample).is_some() || edge_list::is_konect(text) {
        return Ok(Format::EDGES);
    } else if stated.is_some() {
        return only_reading(text, request, table_formats(&sample));
    } else if let Some(format) = networkx::signature(text).or_else(|| typed::signature(text)) {
        return Ok(format);
    }
    let others = [
        metis::may_be(text).then_some(Format::METIS),
        gra::may_be(text).then_some(Format::GRA),
        dense::may_be_counted(text).then_some(Format::LOLIB),
        typed::may_be_adjacency(text)?.then_some(Format::ADJACENCY),
    ];
    let mut formats = [Vec::from_iter(others.into_iter().flatten()), table_formats(&sample)];
    // Rows of two cells are likeliest to be meant as a list.
    formats.rotate_left(sample.all_rows().all(|row| sample.written_width(row) == 2).into());
    only_reading(text, request, formats.concat())
}

/// What rows of cells may be, the likelier first.
pub(crate) fn table_formats(sample: &Table<'_>) -> Vec<Format> {
    let width = sample.all_rows().map(|row| sample.written_width(row)).max().unwrap_or(0);
    let lines = sample.text.data_lines().take(width + MOST_OTHER_LINES + 1).count();
    // Two rows of two numbers are two links, unless they have the diagonal of a matrix.
    let is_pair = || (0..2).any(|own| sample.cell(own, own).as_count().is_some_and(|it| it > 0));
    if lines > width + MOST_OTHER_LINES || (sample.height(), width) == (2, 2) && is_pair() {
        return vec![Format::EDGES];
    }
    let is_wide = sample.all_rows().filter(|&row| sample.filled_width(row) > 3).count() > 1;
    let is_likely_matrix = is_wide || sample.cell(0, 0).is_empty();
    if is_likely_matrix {
        vec![Format::MATRIX, Format::EDGES]
    } else {
        vec![Format::EDGES, Format::MATRIX]
    }
}

/// The one of some formats that reads the file. If none does, the first, whose refusal says why.
fn only_reading(text: &Text, request: Request, formats: Vec<Format>) -> Result<Format, Error> {
    let has_suffix =
        |format: &Format| SUFFIXES.iter().any(|it| it.0 == *format && text.has_suffix(it.1));
    let request = Request { values: Values::Ignored, ..request };
    let reading = |&format: &Format| {
        Some((format, text.attempt(|text| read_as(text, format, request, false)).ok()?))
    };
    let mut readings = Vec::from_iter(formats[1..].iter().filter_map(reading));
    // The first is mostly the one, and a large file is then read only once.
    if !readings.is_empty() {
        readings.splice(..0, reading(&formats[0]));
    }
    let named = readings.iter().map(|reading| reading.0).find(has_suffix);
    match &readings[..] {
        [] => Ok(formats.iter().copied().find(has_suffix).unwrap_or(formats[0])),
        [first, rest @ ..] if rest.iter().all(|it| it.1.is_same_pattern(&first.1)) => {
            Ok(readings[readings.len() - 1].0)
        }
        _ => named.ok_or_else(|| text.error(two_readings(readings.iter().map(|it| it.0)))),
    }
}

/// The links in the format that the user has named, if any.
pub(super) fn read(text: &Text, name: Option<&str>, request: Request) -> Result<Links, Error> {
    read_as(text, format_of(text, name, request)?, request, is_stated(name))
}

/// `csv` leaves it to the file whether it is a list or a matrix.
pub(super) fn is_stated(name: Option<&str>) -> bool {
    name.is_some_and(|name| !name.eq_ignore_ascii_case(Format::CSV.name()))
}

pub(super) fn read_as(
    text: &Text,
    format: Format,
    request: Request,
    is_stated: bool,
) -> Result<Links, Error> {
    text.read_as(format.0);
    let mut links = match format {
        Format::MTX => matrix_market::read(text, request),
        Format::DIMACS => dimacs::read(text, request),
        Format::GRA => gra::read(text, request),
        Format::MATRIX => dense::read(text, request, is_stated),
        Format::LOLIB => dense::read_counted(text, request),
        Format::ADJACENCY | Format::ARROWS => typed::read(text, request, format == Format::ARROWS),
        Format::NETWORKX => networkx::read(text, request),
        Format::METIS => metis::read(text, request),
        Format::DOT => dot::read(text, request),
        #[cfg(feature = "xml")]
        Format::GRAPHML => super::graphml::read(text, request),
        #[cfg(not(feature = "xml"))]
        Format::GRAPHML => Err(text.error("GraphML needs a build with the `xml` feature")),
        list => edge_list::read(text, is_stated.then_some(list), request),
    }?;
    if links.mirror == Mirror::Unstated && is_called_undirected(text)? {
        links.mirror = Mirror::Equal;
    }
    if links.mirror == Mirror::Equal {
        text.note("undirected");
    }
    text.set_first_number(links.first_number);
    Ok(links)
}

/// KONECT starts a file with `% sym`, and SNAP with `# Undirected graph`.
fn is_called_undirected(text: &Text) -> Result<bool, Error> {
    let kind =
        text.lines().next().and_then(|line| line.text.strip_prefix('%')?.split_whitespace().next());
    if kind == Some("bip") {
        return Err(text.error("`% bip` says that the two columns number two sets of nodes; give each node a label of its own"));
    }
    let title = text.data_lines().next().map_or(0, |line| line.line);
    let mut top = text.lines().take_while(|line| line.line <= title);
    let says_so = |line: Span<'_>| {
        let is_filler =
            |word: &String| is_spelled(word, "a an the this is graph type network edges are");
        let first = words_of(line.text).into_iter().find(|word| !is_filler(word));
        first.is_some_and(|word| word == "undirected") && !mentions(line.text, "false no")
    };
    Ok(kind == Some("sym") || top.any(says_so))
}

fn is_graphml(text: &Text) -> bool {
    text.content().trim_start().starts_with('<')
        && text.lines().take(50).any(|line| line.text.contains("<graphml"))
}
