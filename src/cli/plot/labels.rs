//! The names of items in a picture.

use crate::problems::Bar;

/// What the user calls each item.
#[derive(Clone, Copy)]
pub(super) struct Labels<'a>(pub Option<&'a [String]>);

impl Labels<'_> {
    pub fn of(self, item: usize) -> String {
        self.0.and_then(|names| names.get(item).cloned()).unwrap_or_else(|| (item + 1).to_string())
    }

    pub fn tooltip(self, bar: &Bar) -> String {
        format!("{}: {} to {}", self.of(bar.item), bar.start, bar.end)
    }
}
