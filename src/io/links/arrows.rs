//! Links as people type them: `a -> b`, `a -> b -> c`, `a -- b`, `a -> b, c`, and `a -> b: 3`.

use hashbrown::HashSet;

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::text::{Span, Text};

/// Each with whether it points to the left, and to the right. None comes after one that is part of it.
const ARROWS: [(&str, [bool; 2]); 12] = [
    ("<-->", [true, true]),
    ("<->", [true, true]),
    ("<=>", [true, true]),
    ("-->", [false, true]),
    ("<--", [true, false]),
    ("->", [false, true]),
    ("=>", [false, true]),
    ("<-", [true, false]),
    ("--", [true, true]),
    ("\u{2192}", [false, true]),
    ("\u{2190}", [true, false]),
    ("\u{2194}", [true, true]),
];

/// What stands before the first arrow, where that points, and the rest.
fn split(line: Span<'_>) -> Option<(Span<'_>, [bool; 2], Span<'_>)> {
    line.text.char_indices().skip(1).find_map(|(at, _)| {
        let (before, rest) = line.text.split_at(at);
        let (arrow, heads) = ARROWS.iter().find(|arrow| rest.starts_with(arrow.0))?;
        // Names may have two hyphens, and rules have more.
        let is_apart = *arrow != "--"
            || before.ends_with(' ') && rest[2..].starts_with(' ')
            || !line.text.contains([' ', ',', '\t', ';']) && !line.text.contains("---");
        is_apart.then(|| (line.part(before), *heads, line.part(&rest[arrow.len()..])))
    })
}

pub(super) fn has_arrows(text: &Text) -> bool {
    let lines = text.data_lines().take(50);
    2 * lines.clone().filter(|&line| split(line).is_some()).count() > lines.count()
}

/// A line without its weight, if it ends in `: 3`, `[3]`, `(3)` or, with `may_be_bare`, ` 3`.
fn weighed(line: Span<'_>, may_be_bare: bool) -> Option<(Span<'_>, Span<'_>)> {
    let inner = line.text.trim_end_matches([']', ')']);
    let marks: &[char] = if inner.len() < line.text.len() {
        &['[', '(']
    } else if may_be_bare {
        &[':', ' ', '\t']
    } else {
        &[':']
    };
    let (rest, weight) = inner.rsplit_once(marks)?;
    let (rest, weight) =
        (line.part(rest.trim_end_matches([':', ' ', '\t'])), line.part(weight.rsplit('=').next()?));
    let has_head =
        split(rest).is_some_and(|(.., head)| !head.is_empty() && !head.text.ends_with(','));
    (weight.is_number() && has_head).then_some((rest, weight))
}

/// Without a bullet before it, or a remark after it.
fn trimmed(line: Span<'_>) -> Span<'_> {
    let is_bullet = |word: &str| {
        ["-", "*", "\u{2022}"].contains(&word)
            || word.strip_suffix(['.', ')']).is_some_and(|it| it.parse::<u32>().is_ok())
    };
    let text = line
        .text
        .split_once(' ')
        .filter(|(first, _)| is_bullet(first))
        .map_or(line.text, |parts| parts.1);
    let text =
        [" #", " //"].iter().fold(text, |text, mark| text.split(mark).next().unwrap_or(text));
    line.part(text.trim_end().trim_end_matches([';', ',']))
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let lines = || text.data_lines().map(trimmed);
    let tails = || lines().filter_map(split).map(|parts| parts.0);
    text.charge_for::<[&str; 3]>(tails().count())?;
    let known: HashSet<_> = tails().map(|tail| tail.text).collect();
    let has_numbers = tails().any(|tail| tail.text.starts_with(|c: char| c.is_ascii_digit()));
    let has_spaces = known.iter().any(|tail| tail.contains(' '));
    // The 2 of `Task 2` is no weight, nor is that of `1 -> 3 2`, unless every line has just one more.
    let has_bare_weights = !known
        .iter()
        .any(|tail| tail.rsplit_once(' ').is_some_and(|(_, end)| end.parse::<f64>().is_ok()))
        && lines().filter(|&line| split(line).is_some()).all(|line| {
            weighed(line, true).is_some_and(|it| {
                has_spaces || split(it.0).is_some_and(|it| !it.2.text.contains(' '))
            })
        });
    let (mut graph, mut has_links) = (Labelled::new(text, request), false);
    for line in lines() {
        if split(line).is_none() && line.text.contains([' ', ':']) && !known.contains(line.text) {
            if has_links {
                return Err(line.error(format!("expected `from -> to`, found {line}")));
            }
            text.ignore(line.text);
            continue;
        }
        let (mut rest, weight) = weighed(line, has_bare_weights)
            .map_or((line, None), |(rest, weight)| (rest, Some(weight)));
        let mut previous: Option<(Vec<usize>, [bool; 2])> = None;
        loop {
            let step = split(rest);
            let group = step.map_or(rest, |step| step.0);
            let is_list = !has_spaces
                && group.words().any(|word| known.contains(word.text) || word.is_number());
            let members = if is_list {
                group.split(|c| c == ',' || c.is_whitespace())
            } else {
                group.split(|c| c == ',')
            };
            let mut nodes = Vec::new();
            for member in members
                .map(|it| it.part(it.text.trim_matches(['"', '\'', '{', '}', '[', ']'])))
                .filter(|it| !it.is_empty())
            {
                let has_marks = member.text.replace("::", "").contains(['[', ']', '=', ':'])
                    || member.text.contains(" -");
                if has_marks && !member.text.contains("://")
                    || member.is_number() && !has_numbers
                    || member.text.starts_with('-')
                {
                    return Err(line.error(format!(
                        "{member} is no node like the others; write a weight as in `a -> b: 3`"
                    )));
                }
                text.push(&mut nodes, graph.node(member)?)?;
            }
            if nodes.len() > 1
                && previous.is_some()
                && step.is_some()
                && !group.text.starts_with(['{', '['])
            {
                return Err(line.error(
                    "write one link on a line, or put braces around a list between two arrows",
                ));
            }
            if let Some((others, heads)) = &previous {
                for (&other, &own) in
                    others.iter().flat_map(|other| nodes.iter().map(move |own| (other, own)))
                {
                    let (from, to) = if heads[1] { (other, own) } else { (own, other) };
                    let link = graph.link(
                        from,
                        to,
                        if *heads == [true; 2] { Mirror::Equal } else { Mirror::Independent },
                    )?;
                    weight.iter().try_for_each(|&weight| {
                        graph.attribute(link, line.part("weight"), weight)
                    })?;
                    has_links = true;
                }
            }
            let Some((_, heads, after)) = step else { break };
            (previous, rest) = (Some((nodes, heads)), after);
        }
    }
    graph.finish()
}
