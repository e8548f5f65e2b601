//! The names of items in a picture.

use crate::problems::Bar;

/// What the user calls each item.
#[derive(Clone, Copy)]
pub(super) struct Labels<'a> {
    pub names: Option<&'a [String]>,
    pub first_number: usize,
}

impl Labels<'_> {
    pub fn of(self, item: usize) -> String {
        self.names
            .and_then(|names| names.get(item).cloned())
            .unwrap_or_else(|| (item + self.first_number).to_string())
    }

    pub fn tooltip(self, bar: &Bar) -> String {
        format!("{}: {} to {}", self.of(bar.item), bar.start, bar.end)
    }
}
