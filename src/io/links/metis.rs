//! METIS graphs, and the digraphs of PACE 2022: a line `n m`, and a line of neighbours for each node.

use super::adjacency::EDGE_SUFFIXES;
use super::{Links, Mirror, Request, Values};
use crate::error::Error;
use crate::io::text::{Span, Text};

const SUFFIXES: &[&str] = &["graph", "metis", "chaco"];

/// Blank lines count, as nodes without neighbours.
fn lines(text: &Text) -> impl Iterator<Item = Span<'_>> + Clone {
    let lines = text.all_lines().filter(|line| !line.text.starts_with(['%', '#']));
    lines.skip_while(|line| line.is_empty())
}

/// Whether the whole file reads so, and if it also reads as a list of edges, whether its name decides.
pub(super) fn is_metis(text: &Text, request: Request) -> Result<bool, Error> {
    let Some(header) = lines(text)
        .next()
        .filter(|it| it.words().count() > 1 && it.words().all(|it| it.as_count().is_some()))
    else {
        return Ok(false);
    };
    let mut widths =
        lines(text).skip(1).map(|line| line.words().count()).filter(|&width| width > 0);
    let is_list = widths
        .next()
        .is_none_or(|first| (2..=3).contains(&first) && widths.all(|width| width == first));
    if text.has_suffix(SUFFIXES) && !is_list {
        return Ok(true);
    }
    // The trial is charged to a copy.
    let Ok(links) = parse(&text.clone(), Request { values: Values::Ignored, ..request }) else {
        return Ok(false);
    };
    let rows = lines(text).filter(|line| !line.is_empty());
    let is_counted =
        header.words().last().and_then(Span::as_count) == Some(rows.clone().count() - 1);
    let is_plain = rows.clone().all(|line| line.words().count() == header.words().count());
    let is_chance = links.mirror != Mirror::Equal && header.words().count() == 2 && is_list;
    if links.entries.is_empty() || is_chance && !text.has_suffix(SUFFIXES) {
        Ok(false)
    } else if !is_list || !is_counted && !is_plain || text.has_suffix(SUFFIXES) {
        Ok(true)
    } else if text.has_suffix(EDGE_SUFFIXES) || text.has_suffix(&["rnd"]) {
        Ok(false)
    } else {
        Err(header.error("this may be a METIS graph or a list of edges; give --format metis, --format counted-edges or --format edges"))
    }
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let links = parse(text, request)?;
    if lines(text)
        .next()
        .and_then(|header| header.words().nth(2)?.as_count())
        .is_some_and(|code| code > 1)
    {
        text.warn("the sizes and weights of the nodes are ignored");
    }
    Ok(links)
}

fn parse(text: &Text, request: Request) -> Result<Links, Error> {
    let mut lines = lines(text);
    let header = lines.next().ok_or_else(|| text.error("the file has only comments"))?;
    let words = Vec::from_iter(header.words().take(5));
    let code = words.get(2).map_or(Some(0), |code| {
        code.as_count().filter(|_| code.text.len() < 4 && code.text.bytes().all(|it| it < b'2'))
    });
    let (&[nodes, edges, ..], Some(code), ..5) = (&words[..], code, words.len()) else {
        return Err(header.error(format!(
            "expected `nodes edges`, and perhaps a code such as 011; found {header}"
        )));
    };
    let (nodes, edges) =
        (nodes.count("nodes", request.max_nodes)?, edges.count("edges", usize::MAX / 2)?);
    let node_weights =
        words.get(3).map_or(Ok(1), |count| count.count("weights of a node", 1000))?;
    let (skipped, stride) = (code / 100 + code / 10 % 10 * node_weights, 1 + code % 10);
    let numbers =
        lines.clone().map(|line| line.words().count().saturating_sub(skipped)).sum::<usize>();
    if numbers != stride * edges && numbers != 2 * stride * edges {
        return Err(header.error(format!(
            "the header gives {edges} edges, but the lines list {} neighbours",
            numbers / stride
        )));
    }
    let mut links = Links::new(text, request, nodes, numbers / stride)?;
    for (node, line) in lines.enumerate().filter(|(_, line)| !line.is_empty()) {
        if node >= nodes {
            return Err(
                line.error(format!("the header gives {nodes} nodes, and this is one line more"))
            );
        }
        let mut words = line.words().skip(skipped);
        while let Some(neighbour) = words.next() {
            let weight = (stride == 2).then(|| words.next().unwrap_or(line.part("")));
            links.push(text, node, neighbour.index("node", 1, nodes)?, weight.as_slice())?;
        }
    }
    links.mirror = Mirror::Independent;
    if links.entries.len() == 2 * edges {
        if let Some((from, to)) = links.one_way_link(text)? {
            return Err(text.error(format!(
                "the node {} lists {} as a neighbour, and is not listed alike by it",
                from + 1,
                to + 1
            )));
        }
        links.mirror = Mirror::Equal;
    }
    Ok(links)
}
