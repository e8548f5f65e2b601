//! Petit's `.gra` format: n, m, the degrees, the neighbours from 0, then -1 and the lists' offsets.

use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{Grid, Span, Text};

pub(super) fn may_be(text: &Text) -> bool {
    let heads = text.data_lines().skip_while(|line| !line.is_number()).take(2);
    let is_bare = |line: &Span| line.text.bytes().all(|byte| byte.is_ascii_digit());
    heads.filter(is_bare).count() == 2
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let grid = Grid::new(text);
    let n = grid.leading_count("vertices", request.max_nodes)?;
    let last = grid.numbers().last().unwrap_or(text.span_at(0));
    let cut_short = || last.error(format!("the file ends before the lists of its {n} vertices do"));
    let edges = grid.numbers().nth(1).ok_or_else(cut_short)?;
    let degrees = grid.numbers().skip(2).take(n);
    let mut rest = grid.numbers().skip(2 + n);
    if degrees.clone().count() < n {
        return Err(cut_short());
    }
    let mut links = Links::new(text, request, n, rest.clone().count())?;
    for (vertex, degree) in degrees.enumerate() {
        for _ in 0..degree.count("neighbours", n)? {
            let neighbour = rest.next().ok_or_else(cut_short)?;
            links.push(text, vertex, neighbour.index("vertex", 0, n)?, &[])?;
        }
    }
    if let Some(extra) = rest.next().filter(|number| number.text != "-1") {
        return Err(extra.error(format!(
            "expected -1 after the neighbours that the degrees count, found {extra}"
        )));
    }
    let ends = links.entries.len();
    if edges.count("edges", usize::MAX / 2)? * 2 != ends {
        return Err(edges
            .error(format!("the header gives {edges} edges, but the degrees add up to {ends}")));
    }
    if let Some((u, v)) = links.one_way_link(text)? {
        return Err(text
            .error(format!("the vertex {u} lists {v} as a neighbour, but {v} does not list {u}")));
    }
    links.entries.retain(|(u, v, _)| u >= v);
    (links.mirror, links.first_number) = (Mirror::Equal, 0);
    Ok(links)
}
