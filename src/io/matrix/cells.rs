//! What a cell of a matrix can hold.

use crate::io::text::{Record, Span, counts_up};

/// A tick stands for 1, and its opposite for 0.
pub(super) fn tick(cell: Span<'_>) -> Option<bool> {
    let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell.text));
    let is_tick = is_one_of(&[
        "x", "true", "yes", "\u{d7}", "\u{2713}", "\u{2714}", "\u{2022}", "\u{25cf}", "*",
    ]);
    (is_tick || is_one_of(&["false", "no"])).then_some(is_tick)
}

pub(super) fn is_infinite(cell: Span<'_>) -> bool {
    ["inf", "infinity", "\u{221e}"].iter().any(|word| word.eq_ignore_ascii_case(cell.text))
}

pub(super) fn is_word(cell: Span<'_>) -> bool {
    !cell.is_number() && !cell.is_blank() && tick(cell).is_none() && !is_infinite(cell)
}

/// The values and the words of a row. Leaves out the first cell, which may be its name.
pub(super) fn values_and_words(row: &Record<'_>) -> (usize, usize) {
    let filled = row.cells[1..].iter().filter(|cell| !cell.is_blank());
    let words = filled.clone().filter(|&&cell| is_word(cell)).count();
    (filled.count() - words, words)
}

pub(super) fn is_names(row: &Record<'_>) -> bool {
    let (values, words) = values_and_words(row);
    words > values
}

/// Whether labels count from 0 or 1, as pandas's do, or after a letter, as R's `V1`, `V2` do.
pub(super) fn are_counted<'a>(labels: impl Iterator<Item = Span<'a>> + Clone) -> bool {
    counts_up(labels.map(|label| label.part(label.text.trim_start_matches(['V', 'X']))))
}
