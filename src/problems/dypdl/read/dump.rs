//! How files that didppy has dumped are recognised, and which of their names cannot be read back.
//!
//! didppy takes any text as a name, and writes it into expressions as it is.

use hashbrown::HashSet;

use super::operators::{LOCAL_PREFIX, is_operator};
use super::scope::{LONGEST_ODD_NAME, Mapping};
use super::syntax::ends_word;
use super::yaml::{Scalar, YamlNode};
use crate::error::Error;
use crate::io::text::excerpt;

/// A dump gives every transition these keys, even where they hold nothing or the default.
const TRANSITION_KEYS: [&str; 6] =
    ["name", "effect", "cost", "preconditions", "forced", "direction"];

/// Whether the files are written as only didppy writes them: the domain spells out its defaults and
/// has no transitions, and the problem's transitions spell out theirs and have no parameters.
pub(super) fn is_dump(domain: &Mapping<'_>, problem: &Mapping<'_>) -> Result<bool, Error> {
    let is_dumped = |transition: YamlNode<'_>| {
        !has_key(transition, "parameters")
            && TRANSITION_KEYS.iter().all(|key| has_key(transition, key))
    };
    Ok(["cost_type", "reduce", "objects"].iter().all(|key| domain.get(key).is_some())
        && domain.get("transitions").is_none()
        && problem.items("transitions")?.any(is_dumped))
}

pub(super) fn has_key(node: YamlNode<'_>, wanted: &str) -> bool {
    value_at(node, wanted).is_some()
}

fn value_at<'y>(node: YamlNode<'y>, wanted: &str) -> Option<YamlNode<'y>> {
    let entry = node.entries().ok()?.find(|(key, _)| key.scalar() == Some(Scalar::Text(wanted)));
    entry.map(|(_, value)| value)
}

/// Refuses a variable, a table or a state function whose name could be read as something else.
pub(super) fn check_names(domain: &Mapping<'_>) -> Result<(), Error> {
    let mut declared = Vec::new();
    for list in ["state_variables", "tables", "dictionaries", "state_functions"] {
        for node in domain.items(list)?.filter_map(|item| value_at(item, "name")) {
            let Some(Scalar::Text(name)) = node.scalar() else {
                return Err(node.error("this name is dumped as a value: rename it in didppy"));
            };
            declared.push((node, name));
        }
    }
    let names = Names::new(declared.iter().map(|&(_, name)| name));
    for (node, name) in declared {
        let flaw = if is_literal(name) {
            "reads as a value"
        } else if name.is_empty() || name.trim() != name {
            "is empty, or starts or ends with a space"
        } else if !name.contains(ends_word) {
            continue;
        } else if name.len() > LONGEST_ODD_NAME {
            "has spaces or brackets, and is too long for that"
        } else if names.splits(name) {
            "also reads as a piece of an expression"
        } else {
            continue;
        };
        return Err(node.error(format!("the name {} {flaw}: rename it in didppy", excerpt(name))));
    }
    Ok(())
}

/// Whether a word of an expression has a meaning of its own.
fn is_literal(word: &str) -> bool {
    word.parse::<f64>().is_ok() || word.parse::<bool>().is_ok() || word.starts_with(LOCAL_PREFIX)
}

/// The places at which a word or a bracket of this text ends.
fn word_ends(text: &str) -> impl Iterator<Item = usize> {
    let letters = text.char_indices().filter(|&(_, letter)| ends_word(letter));
    let around = letters.flat_map(|(place, letter)| [place, place + letter.len_utf8()]);
    around.chain([text.len()]).filter(|&end| end > 0)
}

struct Names<'y> {
    whole: HashSet<&'y str>,
    /// The first words of each name, in any number.
    beginnings: HashSet<&'y str>,
}

impl<'y> Names<'y> {
    fn new(names: impl Iterator<Item = &'y str>) -> Self {
        let whole: HashSet<_> = names.collect();
        let short = whole.iter().filter(|name| name.len() <= LONGEST_ODD_NAME);
        let beginnings = short.flat_map(|&name| word_ends(name).map(|end| &name[..end])).collect();
        Self { whole, beginnings }
    }

    /// Whether an expression could hold the text of this name without meaning it, as `(+ load 1)`
    /// holds `load 1`. It could if the text is a row of several pieces, of which the last may be
    /// only the beginning of a name.
    fn splits(&self, name: &str) -> bool {
        let mut starts = vec![0];
        for end in word_ends(name).filter(|&end| end < name.len()) {
            if starts.iter().any(|&start| start < end && self.is_piece(&name[start..end])) {
                starts.push(end);
            }
        }
        let mut rests = starts[1..].iter().map(|&start| &name[start..]);
        rests.any(|rest| self.is_piece(rest) || self.beginnings.contains(rest))
            || name.chars().all(ends_word)
    }

    fn is_piece(&self, text: &str) -> bool {
        text.chars().all(ends_word)
            || text == "cost"
            || is_literal(text)
            || is_operator(text)
            || self.whole.contains(text)
    }
}
