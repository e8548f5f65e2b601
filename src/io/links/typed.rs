//! Links as people type them. With arrows: `a -> b`, `a -> b -> c`, `a -- b`, `a -> b, c` and `a -> b: 3`.
//! As adjacency lists, with a node and its neighbours on each line: `a b c` or `a: b, c`.

use hashbrown::HashSet;

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::Format;
use crate::io::labels::AS_WRITTEN;
use crate::io::text::{Span, Text};

pub(super) const SUFFIXES: &[&str] = &["adjlist", "adjacency"];
/// Those that point both ways, to the right, and to the left. None comes after one that is part of it.
const ARROWS: [&[&str]; 3] = [
    &["<-->", "<->", "<=>", "\u{2194}"],
    &["-->", "->", "=>", "\u{2192}"],
    &["<--", "<-", "\u{2190}"],
];

/// What stands before a line's first link, that link's kind and whether it points left, and the rest.
type Cut<'a> = (Span<'a>, (Mirror, bool), Span<'a>);

fn at_arrow(line: Span<'_>) -> Option<Cut<'_>> {
    // Names may have two hyphens, and rules have more.
    let is_tight = !line.text.contains([' ', ',', '\t', ';']) && !line.text.contains("---");
    let edge = if is_tight { "--" } else { " -- " };
    let arrows =
        (0..3).flat_map(|way| ARROWS[way].iter().map(move |&it| (it, way))).chain([(edge, 0)]);
    let found = arrows.filter_map(|(arrow, way)| Some((line.text.find(arrow)?, arrow, way)));
    let (at, arrow, way) = found.min_by_key(|found| found.0).filter(|found| found.0 > 0)?;
    let kind = (if way == 0 { Mirror::Equal } else { Mirror::Independent }, way == 2);
    Some((line.part(&line.text[..at]), kind, line.part(&line.text[at + arrow.len()..])))
}

/// The colons of `a::b` and `http://` do not count.
fn at_colon(line: Span<'_>) -> Option<Cut<'_>> {
    let is_tight =
        line.text.matches(':').count() == 1 && !line.text.contains([' ', '\t', ';', '/']);
    let last = line.text.strip_suffix(':').map(|tail| (tail, ""));
    let (tail, rest) = line.text.split_once(if is_tight { ":" } else { ": " }).or(last)?;
    let is_node = !tail.is_empty() && !tail.contains([',', '\t', ';']);
    is_node.then(|| (line.part(tail), (Mirror::Unstated, false), line.part(rest)))
}

fn at_gap(line: Span<'_>) -> Option<Cut<'_>> {
    let (tail, rest) = line.text.split_once([',', ';']).or(line.text.split_once([' ', '\t']))?;
    Some((line.part(tail), (Mirror::Unstated, false), line.part(rest)))
}

/// The lines, without a bullet before them or a remark after them.
fn lines(text: &Text) -> impl Iterator<Item = Span<'_>> + Clone {
    text.data_lines().filter(|line| !["{", "}"].contains(&line.text)).map(|line| {
        let bare = line.text.split(" #").flat_map(|it| it.split(" //")).next().unwrap_or_default();
        line.part(bare.trim_start_matches("- ").trim_end_matches([';', ',', ' ']))
    })
}

fn cuts_most(text: &Text, cut: fn(Span<'_>) -> Option<Cut<'_>>) -> bool {
    2 * lines(text).take(50).filter_map(cut).count() > lines(text).take(50).count()
}

/// Arrows, colons, or the time with which networkx starts its adjacency lists.
pub(super) fn signature(text: &Text) -> Option<Format> {
    // A matrix may have a colon after each row's label.
    let height = lines(text).count();
    let is_row = |it: Cut<'_>| it.2.words().filter(|word| word.is_number()).count() == height;
    let has_colons = cuts_most(text, at_colon) && !lines(text).filter_map(at_colon).all(is_row);
    let is_dated = text.lines().take(3).any(|line| line.text.starts_with("# GMT "));
    let is_listed = (has_colons || is_dated).then_some(Format::ADJACENCY);
    cuts_most(text, at_arrow).then_some(Format::ARROWS).or(is_listed)
}

/// Whether bare lines may be adjacency lists: each node starts just one, and no line has a node twice.
pub(super) fn may_be_adjacency(text: &Text) -> Result<bool, Error> {
    let nodes = || lines(text).map(|line| line.split(|c| " \t,;".contains(c)).map(|it| it.text));
    let mut tails = HashSet::new();
    for tail in nodes().filter_map(|mut nodes| nodes.next()) {
        if !tails.insert(tail) {
            return Ok(false);
        }
        text.check_room(64 * tails.len())?;
    }
    let is_closed = nodes().all(|mut nodes| {
        let mut seen = HashSet::new();
        nodes.all(|node| tails.contains(node) && seen.insert(node))
    });
    Ok(text.has_suffix(SUFFIXES) || is_closed && nodes().any(|nodes| nodes.count() != 2))
}

/// A line without its weight, if it ends in `: 3`, `[3]`, `(3)` or, with `may_be_bare`, ` 3`.
fn weighed(line: Span<'_>, may_be_bare: bool) -> Option<(Span<'_>, Span<'_>)> {
    let is_mark = |c| ":[(".contains(c) || may_be_bare && c == ' ';
    let (rest, weight) = line.text.trim_end_matches([']', ')']).rsplit_once(is_mark)?;
    let (rest, weight) = (line.part(rest.trim_end_matches([':', ' '])), line.part(weight));
    let has_head = at_arrow(rest).is_some_and(|it| !it.2.is_empty() && !it.2.text.ends_with(','));
    (weight.is_number() && has_head).then_some((rest, weight))
}

pub(super) fn read(text: &Text, request: Request, has_arrows: bool) -> Result<Links, Error> {
    let has_colons = !has_arrows && cuts_most(text, at_colon);
    let cut = [at_gap, at_colon, at_arrow][usize::from(has_colons) + 2 * usize::from(has_arrows)];
    let links = || lines(text).filter(|&line| cut(line).is_some());
    text.charge_for::<[&str; 3]>(links().count())?;
    let tails: HashSet<_> = links().filter_map(cut).map(|cut| cut.0.text).collect();
    let has_spaces = tails.iter().any(|tail| tail.contains(' '));
    // The 2 of `Task 2` is no weight, nor is that of `1 -> 3 2`, unless every line has just one more.
    let is_weighed = |line| weighed(line, true).is_some_and(|it| it.0.words().count() <= 3);
    let has_bare_weights = !has_spaces && links().all(is_weighed);
    let mut graph = Labelled::new(text, request);
    let ends_in_number =
        |line: Span<'_>| line.text.split_once(',').is_some_and(|it| line.part(it.1).is_number());
    if has_arrows && !graph.nodes.are_exact() && links().all(ends_in_number) {
        return Err(text.error(format!("write a weight as in `a -> b: 3`, or {AS_WRITTEN}")));
    }
    for line in lines(text) {
        if cut(line).is_none() && line.text.contains([' ', ':']) && !tails.contains(line.text) {
            if !graph.nodes.mentions.is_empty() {
                return Err(line.error(format!("expected a link, found {line}")));
            }
            text.ignore(line.text);
            continue;
        }
        let weight = weighed(line, has_bare_weights).filter(|_| has_arrows);
        let mut rest = Some(weight.map_or(line, |it| it.0));
        let (mut others, mut kind) = (Vec::new(), (Mirror::Unstated, false));
        while let Some(chain) = rest {
            let step = cut(chain).filter(|_| has_arrows || others.is_empty());
            let group = step.map_or(chain, |step| step.0);
            // A name may have spaces, unless its words are nodes or numbers.
            let is_node = |word: Span<'_>| tails.contains(word.text) || word.is_number();
            let is_spaced =
                !has_spaces && (group.words().any(is_node) || !has_colons && !has_arrows);
            let parts = group.split(|c| ",;[]{}".contains(c)).flat_map(|part| {
                part.split(if is_spaced { char::is_whitespace } else { |_| false })
            });
            let mut nodes = Vec::new();
            for part in parts.filter(|part| !has_colons || !part.is_blank()) {
                let label = part.part(part.text.trim_matches(['"', '\'']));
                text.push(&mut nodes, graph.nodes.index(label)?)?;
            }
            if nodes.len() > 1 && !others.is_empty() && step.is_some() {
                return Err(
                    line.error("a list stands between two arrows; write one link on a line")
                );
            }
            for (&other, &own) in
                others.iter().flat_map(|it| nodes.iter().map(move |own| (it, own)))
            {
                let ends = if kind.1 { [own, other] } else { [other, own] };
                let (link, _) = graph.link(ends, kind.0, None)?;
                weight
                    .iter()
                    .try_for_each(|it| graph.attribute(link, line.part("weight"), it.1))?;
            }
            (others, kind, rest) = (nodes, step.map_or(kind, |it| it.1), step.map(|it| it.2));
        }
    }
    graph.finish_typed()
}
