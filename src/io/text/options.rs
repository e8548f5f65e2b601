//! What the user's flags say about reading an instance's files.

use std::cell::{Cell, RefCell};

use super::notation::DecimalMark;
use super::reading::Reading;

/// A column that `--column` or `--ignore-column` names.
pub(crate) struct NamedColumn {
    pub heading: String,
    /// Empty for one that is ignored.
    pub role: String,
    /// Whether a table has it.
    pub is_found: Cell<bool>,
}

/// The files of an instance share one, and record in it how they were read.
#[derive(Default)]
pub(crate) struct Options {
    pub decimal_mark: Option<DecimalMark>,
    pub columns: Vec<NamedColumn>,
    pub sheet: Option<String>,
    /// Whether a row or column that may hold totals does.
    pub has_totals: Option<bool>,
    /// The decimals to which numbers are rounded.
    pub precision: Cell<Option<u32>>,
    pub reading: RefCell<Reading>,
}
