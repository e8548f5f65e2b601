//! DIMACS graphs: `p edge n m` with `e u v` lines, and `p sp n m` with `a u v length` lines.
//! PACE's have any other word after the `p`, and bare pairs.

use smallvec::SmallVec;

use super::{Links, Mirror, Request, expect_count};
use crate::error::Error;
use crate::io::text::{Span, Text};

fn kind(line: Span) -> Option<char> {
    let mut letters = line.text.chars();
    letters
        .next()
        .filter(|_| letters.next().is_none_or(char::is_whitespace))
        .map(|c| c.to_ascii_lowercase())
}

/// The lines that are not `c` comments.
fn statements(text: &Text) -> impl Iterator<Item = Span<'_>> + Clone {
    text.data_lines().filter(|line| !line.text.starts_with(['c', 'C']))
}

pub(super) fn is_dimacs(text: &Text) -> bool {
    // An edge list may have a node called `p` or `a`, but its lines are shorter.
    let is_problem = |line: Span| {
        kind(line) == Some('p')
            && line.words().skip(2).take(2).filter(|it| it.is_number()).count() == 2
    };
    // Without its `p` line the file is still no edge list, and is refused as what it is.
    let is_link = |line: Span| {
        let words = match kind(line) {
            Some('e') => 3,
            Some('a') => 4,
            _ => return false,
        };
        line.words().count() == words && line.words().skip(1).all(Span::is_number)
    };
    let head = statements(text).take(5);
    head.clone().any(is_problem) || head.filter(|&line| is_link(line)).count() == 5
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let mut lines = statements(text);
    let problem = (lines.find(|&line| matches!(kind(line), Some('p' | 'a' | 'e'))))
        .ok_or_else(|| text.error("there is no line `p edge nodes edges` or `p sp nodes arcs`"))?;
    if kind(problem) != Some('p') {
        return Err(
            problem.error("the line `p edge nodes edges` or `p sp nodes arcs` must come first")
        );
    }
    let [_, problem_kind, nodes, claimed] = problem.exactly("p kind nodes links")?;
    let is_directed = ["sp", "arc", "max", "dfvs", "dfas", "fas"].contains(&problem_kind.text);
    let nodes = nodes.count("nodes", request.max_nodes)?;
    let is_remark = |line: &Span| matches!(kind(*line), Some('n' | 'd' | 'v' | 'x'));
    for letter in lines.clone().filter(is_remark).filter_map(kind) {
        text.warn(format!("the `{letter}` lines, which hold no links, are ignored"));
    }
    let lines = lines.filter(|line| !is_remark(line));
    let found = lines.clone().count();
    let mut links = Links::new(text, request, nodes, found)?;
    let mut shape = None;
    for line in lines {
        let is_bare = line.text.starts_with(|c: char| c.is_ascii_digit());
        let words: SmallVec<[Span; 6]> =
            is_bare.then_some(line).into_iter().chain(line.words().take(5)).collect();
        let this = (
            if is_bare { Some(if is_directed { 'a' } else { 'e' }) } else { kind(line) },
            words.len(),
        );
        if !matches!(this, (Some('a' | 'e'), 3 | 4)) {
            return Err(line.error(format!("expected `a from to length` or `e u v`, found {line}")));
        }
        if *shape.get_or_insert(this) != this {
            return Err(line.error(format!("{line} does not have the form of the lines before it")));
        }
        links.push(
            text,
            words[1].index("node", 1, nodes)?,
            words[2].index("node", 1, nodes)?,
            &words[3..],
        )?;
    }
    let has_edges = matches!(shape, Some((Some('e'), _)));
    links.mirror = if has_edges { Mirror::Equal } else { Mirror::Independent };
    // Some files count an edge at both of its ends, and some list it at both.
    let lists_twice = claimed.as_count().is_some_and(|it| it.checked_mul(2) == Some(found));
    if has_edges
        && found > 0
        && (claimed.as_count() == Some(2 * found)
            || lists_twice && links.one_way_link(text)?.is_none())
    {
        text.warn(format!("the header gives {claimed} edges for {found} lines, so one of them counts each edge twice"));
    } else {
        expect_count(claimed, found, if has_edges { "edges" } else { "arcs" })?;
    }
    Ok(links)
}
