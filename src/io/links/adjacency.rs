//! Adjacency lists: a node and its neighbours on each line, as in `a b c` or `a: b, c`.

use hashbrown::HashSet;

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{Span, Text};

const SUFFIXES: &[&str] = &["adjlist", "adjacency"];
pub(super) const EDGE_SUFFIXES: &[&str] = &["edgelist", "edges", "el", "arcs", "ncol", "wel"];
/// So many lines are enough to tell a format by.
const SAMPLE: usize = 5000;
/// In fewer lines, weights pass for neighbours by chance.
const FEW_LINES: usize = 4;

/// The node before a colon, and what follows it. The colons of `a::b` and `http://` do not count.
fn at_colon(line: Span<'_>) -> Option<(Span<'_>, Span<'_>)> {
    let is_plain = |&(at, _): &(usize, &str)| {
        line.text[at + 1..].chars().next().is_none_or(char::is_whitespace)
    };
    let is_only = line.text.matches(':').count() == 1 && !line.text.contains([' ', '\t', ';', '/']);
    let (at, _) = line.text.match_indices(':').find(|colon| is_only || is_plain(colon))?;
    let tail = line.part(&line.text[..at]);
    (!tail.is_empty() && !tail.text.contains([',', '\t', ';']))
        .then(|| (tail, line.part(&line.text[at + 1..])))
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || is_comma(c)
}

fn is_comma(c: char) -> bool {
    matches!(c, ',' | ';' | '\t' | '[' | ']' | '{' | '}')
}

fn unquoted(label: Span<'_>) -> Span<'_> {
    label.part(label.text.trim_matches(['"', '\'']))
}

/// How the lines of one file are cut.
#[derive(Clone, Copy)]
struct Style {
    has_colons: bool,
    is_separator: fn(char) -> bool,
}

impl Style {
    fn of(text: &Text) -> Self {
        let lines = text.data_lines().take(SAMPLE);
        let mut tails = lines.clone().filter_map(at_colon).map(|parts| parts.0);
        let has_colons = 2 * tails.clone().count() > lines.clone().count();
        // Where commas part some names, or a name has a space, spaces part none.
        let has_commas =
            lines.clone().any(|line| line.text.trim_end_matches([',', ';']).contains([',', ';']));
        let keeps_spaces = has_commas || has_colons && tails.any(|tail| tail.text.contains(' '));
        Self { has_colons, is_separator: if keeps_spaces { is_comma } else { is_gap } }
    }

    /// A line's node, and its neighbours.
    fn cut(self, line: Span<'_>) -> Option<(Span<'_>, impl Iterator<Item = Span<'_>> + Clone)> {
        let line = line.part(line.text.split(" #").next()?);
        let (tail, rest) = if self.has_colons {
            at_colon(line).map(|(tail, rest)| (Some(tail), rest))?
        } else {
            (None, line)
        };
        let mut heads = rest.split(self.is_separator).map(unquoted);
        Some((tail.map(unquoted).or_else(|| heads.next())?, heads))
    }
}

pub(super) fn has_colons(text: &Text) -> bool {
    let style = Style::of(text);
    let numbers = |line| {
        style.cut(line).map_or(0, |(_, heads)| heads.filter(|head| head.is_number()).count())
    };
    style.has_colons && !is_square(text.data_lines().map(numbers))
}

/// Networkx starts these files, and no edge list, with the time.
pub(super) fn is_declared(text: &Text) -> bool {
    text.has_suffix(SUFFIXES) || text.lines().take(3).any(|line| line.text.starts_with("# GMT "))
}

/// Whether there are as many lines as each has cells.
fn is_square(mut widths: impl Iterator<Item = usize> + Clone) -> bool {
    let height = widths.clone().take(SAMPLE).count();
    height > 1 && widths.all(|width| width == height)
}

/// Whether lines without colons are adjacency lists. Each node then starts one line at most.
pub(super) fn is_adjacency(text: &Text) -> Result<bool, Error> {
    let style = Style::of(text);
    let lines = || text.data_lines().filter_map(|line| style.cut(line));
    let mut tails = HashSet::new();
    for (tail, _) in lines() {
        if !tails.insert(tail.text) {
            return Ok(false);
        }
        text.check_room(64 * tails.len())?;
    }
    if is_declared(text)
        || text.has_suffix(&["adj"]) && !is_square(lines().map(|line| line.1.count() + 1))
    {
        return Ok(true);
    }
    let degrees: HashSet<_> = lines().take(SAMPLE).map(|(_, heads)| heads.count()).collect();
    let heads = || lines().take(SAMPLE).flat_map(|(_, heads)| heads);
    let strangers = heads().filter(|head| !tails.contains(head.text)).count();
    let mut labels = lines().take(SAMPLE).map(|line| line.0).chain(heads()).map(Span::is_number);
    let are_alike = labels.next().is_some_and(|first| labels.all(|is_number| is_number == first));
    let is_simple = lines().take(SAMPLE).all(|(tail, mut heads)| {
        let mut seen = HashSet::<_>::from([tail.text]);
        heads.all(|head| seen.insert(head.text))
    });
    let are_numbers = heads().all(Span::is_number);
    match Vec::from_iter(degrees)[..] {
        [_, _, _, ..] => Ok(2 * strangers < heads().count() && are_alike && (is_simple || strangers == 0)),
        _ if strangers > 0 || !is_simple => Ok(false),
        [] | [0 | 1] => Ok(false),
        [2] if are_numbers && (tails.len() < FEW_LINES || text.has_suffix(EDGE_SUFFIXES)) => Ok(false),
        [2] if are_numbers => Err(text.error(
            "the third number of a line may be a weight or a neighbour; give --format edges or --format adjacency",
        )),
        _ => Ok(true),
    }
}

/// `is_stated` says that the user has named the format.
pub(super) fn read(text: &Text, request: Request, is_stated: bool) -> Result<Links, Error> {
    let (style, mut graph) = (Style::of(text), Labelled::new(text, request));
    let lines = text.data_lines().filter(|line| !["{", "}"].contains(&line.text));
    let lines = lines.skip_while(|&line| {
        let is_title = style.cut(line).is_none();
        is_title.then(|| text.ignore(line.text)).is_some()
    });
    let (mut has_numbered_tail, mut numbered_head) = (is_stated, None);
    for line in lines {
        let (tail, heads) = style
            .cut(line)
            .ok_or_else(|| line.error(format!("expected `node: neighbours`, found {line}")))?;
        let from = graph.node(tail)?;
        has_numbered_tail |= tail.is_number();
        for head in heads.filter(|head| !style.has_colons || !head.is_blank()) {
            let is_run = |label: Span<'_>| {
                label.split(|c| !c.is_ascii_digit()).nth(1).is_some()
                    && !label.text.contains(char::is_alphabetic)
            };
            if !is_stated
                && (is_run(head) || is_run(tail))
                && style.has_colons
                && !head.text.contains('.')
                || head.text.contains(['(', '='])
                || head.text.contains("':")
                || head.text.rsplit_once(':').is_some_and(|it| head.part(it.1).is_number())
            {
                return Err(head.error(format!("{head} may hold a weight, which an adjacency list cannot; write a list of edges")));
            }
            numbered_head = numbered_head.or(head
                .words()
                .last()
                .filter(|it| it.is_number() && !tail.text.ends_with(char::is_numeric)));
            let to = graph.node(head)?;
            graph.link(from, to, Mirror::Unstated)?;
        }
    }
    match numbered_head.filter(|_| !has_numbered_tail) {
        Some(head) => Err(head.error(format!(
            "{head} may be a weight, which an adjacency list cannot hold; write a list of edges"
        ))),
        None => graph.finish(),
    }
}
