//! METIS graphs, and the digraphs of PACE 2022: a line `n m`, and a line of neighbours for each node.

use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{Span, Text};

pub(super) const SUFFIXES: &[&str] = &["graph", "metis", "chaco"];

/// Blank lines count, as nodes without neighbours.
fn lines(text: &Text) -> impl Iterator<Item = Span<'_>> + Clone {
    let lines = text.all_lines().filter(|line| !line.text.starts_with(['%', '#']));
    lines.skip_while(|line| line.is_empty())
}

/// Whether the lines are no more than the header's nodes. Few lists of links have a header with that many.
pub(super) fn may_be(text: &Text) -> bool {
    let counts = lines(text)
        .next()
        .and_then(|it| it.words().map(Span::as_count).collect::<Option<Vec<_>>>());
    let Some(&[nodes, edges, ref rest @ ..]) = counts.as_deref() else { return false };
    let numbers = || lines(text).skip(1).map(|line| line.words().count()).sum::<usize>();
    // With two numbers in the header, each edge is listed at both ends.
    let is_counted = if rest.is_empty() {
        edges.checked_mul(2) == Some(numbers())
    } else {
        rest.len() < 3 && rest[0] < 112 && numbers() >= edges
    };
    let is_short = lines(text).skip(1).skip(nodes).all(|line| line.is_empty());
    text.has_suffix(SUFFIXES) || is_short && edges > 0 && is_counted
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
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
    if skipped > 0 {
        text.ignore("the sizes and weights of the nodes");
    }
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
