//! The edge lists of networkx, whose nodes may be tuples and whose data is a dictionary, as Python prints them.

use super::labelled::Labelled;
use super::{Links, Mirror, Request};
use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Span, Text};

pub(super) fn signature(text: &Text) -> Option<Format> {
    let is_own = |line: Span<'_>| {
        let (parts, is_wrapped) =
            (cut(line), parts(line, is_gap).count() == 1 && line.text.starts_with(['(', '[']));
        let is_tuple = |part: &Span<'_>| part.text.starts_with('(') && part.text.contains(',');
        is_wrapped && parts.len() > 1
            || parts.len() > 2 && parts[2].text.starts_with('{')
            || parts.len() > 1 && parts[..2].iter().any(is_tuple)
    };
    let head = || text.data_lines().take(3);
    (head().any(is_own) && !head().any(|it| it.text.starts_with('"'))).then_some(Format::NETWORKX)
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    let mut graph = Labelled::new(text, request);
    for line in text.data_lines() {
        let (from, to, data) = match cut(line)[..] {
            [from, to] if !to.text.starts_with('{') => (from, to, None),
            [from, to, data] if data.text.starts_with('{') || data.is_number() => {
                (from, to, Some(data))
            }
            _ => {
                return Err(line.error(format!(
                    "expected two nodes without spaces, and their data; found {line}"
                )));
            }
        };
        let ends = [graph.nodes.index(from)?, graph.nodes.index(to)?];
        let (link, _) = graph.link(ends, Mirror::Unstated, None)?;
        let Some(data) = data else { continue };
        if data.is_number() {
            graph.attribute(link, line.part("weight"), data)?;
            continue;
        }
        let inner = data.text[1..]
            .strip_suffix('}')
            .ok_or_else(|| line.error(format!("{data} does not end in `}}`")))?;
        for entry in parts(data.part(inner), |c| c == ',') {
            let [name, value] = entry.expect(parts(entry, |c| c == ':'), "'name': value")?;
            graph.attribute(link, name.part(name.text.trim_matches(['\'', '"'])), bare(value))?;
        }
    }
    graph.finish()
}

/// The first parts of a line, which may be a tuple as a whole.
fn cut(line: Span<'_>) -> Vec<Span<'_>> {
    let whole = line.text.trim_end_matches(',');
    let inner = whole.strip_prefix(['(', '[']).and_then(|rest| rest.strip_suffix([')', ']']));
    let inner = inner.filter(|_| parts(line, is_gap).count() == 1).map(|inner| line.part(inner));
    let has_commas = parts(inner.unwrap_or(line), is_comma).count() > 1;
    let parts = parts(inner.unwrap_or(line), if has_commas { is_comma } else { is_gap }).take(4);
    parts.map(|part| if inner.is_some() { bare(part) } else { part }).collect()
}

fn is_comma(c: char) -> bool {
    matches!(c, ',' | ';' | '\t')
}

fn is_gap(c: char) -> bool {
    c.is_whitespace() || is_comma(c)
}

/// Without quotes, or NumPy's `np.float64(...)`.
fn bare(value: Span<'_>) -> Span<'_> {
    let inner =
        value.text.strip_prefix("np.").and_then(|call| call.split_once('(')?.1.strip_suffix(')'));
    value.part(inner.unwrap_or(value.text).trim_matches('\''))
}

/// Cuts at the separators that stand outside brackets and strings.
fn parts(line: Span<'_>, is_separator: fn(char) -> bool) -> impl Iterator<Item = Span<'_>> {
    let (mut depth, mut quote, mut last) = (0usize, None, ' ');
    let cuts = move |c: char| {
        match (c, quote) {
            (_, Some(open)) => quote = (c != open || last == '\\').then_some(open),
            // An apostrophe inside a name opens nothing.
            ('\'' | '"', _) if !last.is_alphanumeric() => quote = Some(c),
            ('(' | '[' | '{', _) => depth += 1,
            (')' | ']' | '}', _) => depth = depth.saturating_sub(1),
            _ => {}
        }
        last = c;
        depth == 0 && quote.is_none() && is_separator(c)
    };
    line.text.split(cuts).map(move |part| line.part(part)).filter(|part| !part.is_empty())
}
