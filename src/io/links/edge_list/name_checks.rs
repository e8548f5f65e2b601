//! Any word can name a node, so a slip in a list of names makes a new node and no error. These are
//! the signs of one. `--format named-edges` overrides them.

use hashbrown::HashMap;

use super::list::{List, is_heading};
use crate::error::Error;
use crate::io::links::Links;
use crate::io::text::{Span, excerpt};

pub(super) fn check_names(list: &List, links: &Links, names: &[String]) -> Result<(), Error> {
    let nodes = links.entries.iter().flat_map(|&(from, to, _)| [from as usize, to as usize]);
    let mut uses = vec![0u8; names.len()];
    nodes.clone().for_each(|node| uses[node] = uses[node].saturating_add(1));
    let mentions = || list.labels().zip(nodes.clone());
    let lone_labels = mentions().filter(|&(_, node)| uses[node] == 1).map(|(label, _)| label);

    let doubt = if let Some(label) = stray_name(list, links, lone_labels) {
        label.error(format!(
            "{label} is not a node's number, as the others are; if it is a name, {OVERRIDE}"
        ))
    } else if let Some(label) = unsplit_label(list, names) {
        label.error(format!(
            "{label} has punctuation that may be no part of a name; remove it, or {OVERRIDE}"
        ))
    } else if let Some(row) = doubtful_heading(list, links, &uses) {
        row.error(format!(
            "{row} may be a heading; if so, put `#` before it, and if it is an edge, {OVERRIDE}"
        ))
    } else if let Some((first, second)) = look_alikes(names)
        && let Some((label, _)) = mentions().find(|&(_, node)| node == second)
    {
        let earlier = excerpt(&names[first]);
        label.error(format!(
            "{label} looks like the earlier {earlier}; spell them alike, \
            or if they are two nodes, {OVERRIDE}"
        ))
    } else {
        return Ok(());
    };
    Err(doubt)
}

const OVERRIDE: &str = "give --format named-edges";

/// Among numbered nodes, a name that occurs once: the only name, or a rare one with a digit.
fn stray_name<'a>(
    list: &List,
    links: &Links,
    lone_labels: impl Iterator<Item = Span<'a>>,
) -> Option<Span<'a>> {
    let words = list.labels().filter(|label| label.as_count().is_none()).count();
    let are_few = 4 * words <= links.entries.len();
    let mut lone_words = lone_labels.filter(|label| label.as_count().is_none());
    lone_words.find(|label| words == 1 || (are_few && label.text.contains(char::is_numeric)))
}

/// A label with half a pair of brackets or a final colon or semicolon, or one that lists other labels.
fn unsplit_label<'a>(list: &List<'a>, names: &[String]) -> Option<Span<'a>> {
    let is_mark = |c| ",;[]".contains(c);
    let parts_of = |name: &'_ str| {
        Vec::from_iter(
            name.split(is_mark).map(str::trim).filter(|it| !it.is_empty()).map(str::to_owned),
        )
    };
    let is_list = |name: &&String| {
        parts_of(name).len() > 1 && parts_of(name).iter().all(|part| names.contains(part))
    };
    let is_odd = |name: &&String| {
        name.matches(['(', '[']).count() != name.matches([')', ']']).count()
            || name.ends_with([';', ':'])
    };
    let odd = names
        .iter()
        .find(is_odd)
        .or_else(|| names.iter().filter(|name| name.contains(is_mark)).take(20).find(is_list))?;
    list.labels().find(|label| label.spelling() == odd.as_str())
}

/// A first row that touches no other, if it has the words of a header or is the only such row.
fn doubtful_heading<'a>(list: &List<'a>, links: &Links, uses: &[u8]) -> Option<Span<'a>> {
    let is_alone =
        |&(from, to, _): &(u32, u32, _)| uses[from as usize] == 1 && uses[to as usize] == 1;
    let (row, (top, rest)) = (list.rows().next()?, links.entries.split_first()?);
    let ends = list.columns.ends.map(|column| row.cell(column));
    let is_wordy =
        ends.iter().any(|end| end.text.len() > 3) && !ends.iter().any(|end| end.is_number());
    let stands_out = ends.iter().all(is_heading) || (rest.len() >= 3 && !rest.iter().any(is_alone));
    if !list.has_header
        && is_alone(top)
        && !rest.is_empty()
        && !ends.iter().any(|end| end.is_number())
    {
        row.whole.warn(format!(
            "{} touches no other link; if it is a heading, put `#` before it",
            row.whole
        ));
    }
    (!list.has_header && is_wordy && is_alone(top) && stands_out).then_some(row.whole)
}

/// Two nodes whose names differ only in case, in a final full stop, or in how letters are encoded.
fn look_alikes(names: &[String]) -> Option<(usize, usize)> {
    let is_accent = |c| matches!(c, '\u{300}'..='\u{36f}');
    let has_separate_accents = names.iter().any(|name| name.contains(is_accent));
    let outline = |name: &str| {
        let mut outline = String::new();
        for c in name.trim_end_matches('.').chars().flat_map(char::to_lowercase) {
            match c {
                // Full-width forms of ASCII.
                '\u{ff01}'..='\u{ff5e}' => outline.extend(char::from_u32(u32::from(c) - 0xfee0)),
                // A letter and its accent may be one character or two; either becomes a blot.
                '\u{e0}'..='\u{24f}' if has_separate_accents => outline.push('?'),
                _ if is_accent(c) => {
                    outline.pop();
                    outline.push('?');
                }
                _ => outline.push(c),
            }
        }
        outline
    };
    let mut seen = HashMap::new();
    // Short names such as `a` and `A` differ on purpose.
    let mut long_names = names.iter().enumerate().filter(|(_, name)| name.chars().nth(2).is_some());
    long_names.find_map(|(node, name)| Some((seen.insert(outline(name), node)?, node)))
}
