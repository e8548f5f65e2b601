//! Labels are strings, so a slip in one makes a new item and no error. Here are the signs of a slip.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};
use twox_hash::XxHash3_128;
use unicode_normalization::UnicodeNormalization;

use super::text::{STRING_BYTES, Span, Text, on_one_line};
use crate::error::Error;

/// The way out of every refusal of a label.
pub(crate) const AS_WRITTEN: &str =
    "give --exact-labels if the labels are meant as they are written";

/// Numbers the labels as they first appear.
pub(crate) struct Labels<'a> {
    text: &'a Text,
    limit: usize,
    indices: HashMap<Cow<'a, str>, usize>,
    /// The first mention of each.
    pub mentions: Vec<Span<'a>>,
}

impl<'a> Labels<'a> {
    pub fn new(text: &'a Text, limit: usize) -> Self {
        Self { text, limit, indices: HashMap::new(), mentions: Vec::new() }
    }

    pub fn are_exact(&self) -> bool {
        self.text.options().has_exact_labels
    }

    pub fn index(&mut self, label: Span<'a>) -> Result<usize, Error> {
        self.index_of(label.as_whole_double().map_or(label.spelling(), Cow::Owned), label)
    }

    /// For a format that has escapes: `name` is what `label` stands for.
    pub fn index_of(&mut self, name: Cow<'a, str>, label: Span<'a>) -> Result<usize, Error> {
        let index = *self.indices.entry(name).or_insert(self.mentions.len());
        if index == self.limit {
            return Err(label.error(format!("too many labels: the limit is {}", self.limit)));
        } else if index == self.mentions.len() {
            label.check_length()?;
            // The map's slots, at its emptiest and while it grows, its key, and the name.
            let slots = 4 * size_of::<(Cow<str>, usize)>();
            self.text.charge(slots + 2 * label.text.len() + STRING_BYTES)?;
            self.text.push(&mut self.mentions, label)?;
        }
        Ok(index)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.indices.contains_key(name)
    }

    /// Refuses a mark for no label, a label that a separator is stuck to, and two spellings of one.
    pub fn check(&self) -> Result<(), Error> {
        for &label in self.mentions.iter().filter(|_| !self.are_exact()) {
            let count = |brackets: [char; 3]| label.text.matches(brackets).count();
            let mut parts = label.split(|c| ",;|".contains(c));
            let counted =
                label.text.strip_suffix([')', ']']).and_then(|it| it.rsplit_once(['(', '[']));
            let cause = if label.is_blank() || label.is_unknown() {
                "stands for a missing value, and not for a label"
            } else if count(['(', '[', '{']) != count([')', ']', '}'])
                || label.text.starts_with([',', ';', '|', '{'])
                || label.text.contains(['=', '\t'])
                || label.text.contains(": ")
                || ["- ", "* ", "\u{2022}"].iter().any(|bullet| label.text.starts_with(bullet))
                || label.text.strip_suffix('.').is_some_and(|it| it.parse::<u8>().is_ok())
                || counted
                    .is_some_and(|it| label.part(it.1).is_number() && self.contains(it.0.trim()))
                || label.is_number() && label.text.contains(',')
                || label.text.ends_with([',', ';', '|', ':'])
                || parts.any(|it| it.text != label.text && self.contains(it.text))
            {
                "has punctuation that may be no part of a label"
            } else {
                continue;
            };
            return Err(label.error(format!("{label} {cause}; mend it, or {AS_WRITTEN}")));
        }
        check_spellings(self.text, &self.mentions)
    }

    pub fn into_names(self) -> Vec<String> {
        let mut names = vec![String::new(); self.mentions.len()];
        self.indices.into_iter().for_each(|(name, index)| names[index] = on_one_line(&name));
        names
    }
}

/// Whether no two cells are the same, but for blank ones.
pub(crate) fn are_distinct<'a>(cells: impl Iterator<Item = Span<'a>>) -> bool {
    let mut seen = HashSet::new();
    cells.filter(|cell| !cell.is_blank()).all(|cell| seen.insert(cell.text))
}

/// Refuses two labels with the same [`outline`].
pub(crate) fn check_spellings(text: &Text, labels: &[Span<'_>]) -> Result<(), Error> {
    text.check_room(size_of::<(u128, usize)>() * labels.len())?;
    let checked = labels.iter().filter(|_| !text.options().has_exact_labels);
    let hash = |&label: &Span<'_>| XxHash3_128::oneshot(outline(label).as_bytes());
    let mut hashes = Vec::from_iter(checked.map(hash).zip(0usize..));
    hashes.sort_unstable();
    for two in hashes.windows(2) {
        if two[0].0 == two[1].0 {
            let (earlier, label) = (labels[two[0].1], labels[two[1].1]);
            return Err(label.error(format!(
                "{label} looks like {earlier} in line {}; spell them alike, or {AS_WRITTEN}",
                earlier.line
            )));
        }
    }
    Ok(())
}

/// What is left of a label without its case, its encoding, its leading zeros, a final full stop, and
/// the choice of what joins its words.
pub(crate) fn outline(label: Span<'_>) -> String {
    if let Some(number) = label.as_serial() {
        return number.to_string();
    }
    let plain = String::from_iter(label.text.trim_end_matches('.').nfkc()).to_lowercase();
    let joints = [' ', '_', '-'];
    if plain.starts_with(joints) || plain.ends_with(joints) {
        return plain;
    }
    Vec::from_iter(plain.split(joints).filter(|word| !word.is_empty())).join(" ")
}
