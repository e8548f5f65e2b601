//! Which format a graph is in.

use super::{
    Links, Mirror, Request, adjacency, arrows, dense, dimacs, dot, edge_list, foreign, gra,
    graphml, matrix_market, metis, networkx,
};
use crate::error::Error;
use crate::io::matrix::is_matrix;
use crate::io::text::{is_spelled, mentions, words_of};
use crate::io::{Format, Text};

const FORMATS: [Format; 15] = [
    Format::MTX,
    Format::EDGES,
    Format::NAMED_EDGES,
    Format::COUNTED_EDGES,
    Format::DIMACS,
    Format::GRA,
    Format::MATRIX,
    Format::LOLIB,
    Format::CSV,
    Format::ADJACENCY,
    Format::ARROWS,
    Format::NETWORKX,
    Format::METIS,
    Format::DOT,
    Format::GRAPHML,
];

/// The formats that announce themselves.
fn marked_format(text: &Text) -> Result<Option<Format>, Error> {
    Ok(Some(match () {
        () if matrix_market::banner(text).is_some() => Format::MTX,
        () if graphml::is_graphml(text) => Format::GRAPHML,
        () if dot::is_dot(text) => Format::DOT,
        () if dimacs::is_dimacs(text) => Format::DIMACS,
        () => return foreign::refuse(text).map(|()| None),
    }))
}

/// The format of rows of cells. `None` stands for some list of edges.
fn sheet_format(text: &Text) -> Result<Option<Format>, Error> {
    Ok(is_matrix(text, edge_list::has_header(text))?.then_some(Format::MATRIX))
}

/// As [`sheet_format`], for any text without a mark.
fn unmarked_format(text: &Text, request: Request) -> Result<Option<Format>, Error> {
    Ok(Some(match () {
        () if adjacency::is_declared(text) && adjacency::is_adjacency(text)? => Format::ADJACENCY,
        () if edge_list::has_header(text) => return sheet_format(text),
        () if edge_list::is_konect(text) => return Ok(None),
        () if networkx::is_networkx(text) => Format::NETWORKX,
        () if arrows::has_arrows(text) => Format::ARROWS,
        () if adjacency::has_colons(text) => Format::ADJACENCY,
        () if metis::is_metis(text, request)? => Format::METIS,
        () if dense::is_counted(text)? => Format::LOLIB,
        () if adjacency::is_adjacency(text)? => Format::ADJACENCY,
        () if gra::is_gra(text) => Format::GRA,
        () => return sheet_format(text),
    }))
}

/// The format that the user has named, if any, and whether it is that very one. `is_lolib` is asked
/// before any other format without a mark.
pub(super) fn format_of(
    text: &Text,
    name: Option<&str>,
    request: Request,
    is_lolib: fn(&Text) -> bool,
) -> Result<(Option<Format>, bool), Error> {
    let stated = Format::chosen(name, &FORMATS)?;
    let format = match stated.map_or_else(|| marked_format(text), |it| Ok(Some(it)))? {
        Some(Format::CSV) => sheet_format(text)?,
        None if is_lolib(text) => Some(Format::LOLIB),
        None => unmarked_format(text, request)?,
        known => known,
    };
    Ok((format, stated == format))
}

/// The links in the format that the user has named, if any.
pub(super) fn read(text: &Text, name: Option<&str>, request: Request) -> Result<Links, Error> {
    let (format, is_stated) = format_of(text, name, request, |_| false)?;
    read_as(text, format, request, is_stated)
}

pub(super) fn read_as(
    text: &Text,
    format: Option<Format>,
    request: Request,
    is_stated: bool,
) -> Result<Links, Error> {
    text.read_as(format.unwrap_or(Format::EDGES).0);
    let mut links = match format {
        Some(Format::MTX) => matrix_market::read(text, request),
        Some(Format::DIMACS) => dimacs::read(text, request),
        Some(Format::GRA) => gra::read(text, request),
        Some(Format::MATRIX) => dense::read(text, request, is_stated),
        Some(Format::LOLIB) => dense::read_counted(text, request),
        Some(Format::ADJACENCY) => adjacency::read(text, request, is_stated),
        Some(Format::ARROWS) => arrows::read(text, request),
        Some(Format::NETWORKX) => networkx::read(text, request),
        Some(Format::METIS) => metis::read(text, request),
        Some(Format::DOT) => dot::read(text, request),
        Some(Format::GRAPHML) => graphml::read(text, request),
        kind => edge_list::read(text, kind, request),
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
    let mut is_undirected = kind == Some("sym");
    for line in text
        .lines()
        .take_while(|line| line.line <= title)
        .filter(|line| mentions(line.text, "undirected directed"))
    {
        let words = words_of(line.text);
        let mut words = words
            .iter()
            .map(String::as_str)
            .skip_while(|word| is_spelled(word, "a an the this is graph type network edges are"));
        let (first, is_denied) =
            (words.next(), words.next().is_some_and(|word| is_spelled(word, "false no 0")));
        match first {
            Some(word @ ("undirected" | "directed")) => {
                is_undirected = (word == "undirected") != is_denied
            }
            _ if mentions(line.text, "undirected") => {
                text.warn(format!("{line} is not taken to say that the links are undirected"))
            }
            _ => {}
        }
    }
    Ok(is_undirected)
}
