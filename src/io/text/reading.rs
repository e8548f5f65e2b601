//! How the flags say to read a file, and how it was read: all that a user needs in order to see a misreading.

use std::cell::{Cell, RefCell};

use serde_json::{Map, Value, json};

use super::notation::DecimalMark;

/// No list in it is longer than this, whatever the file.
pub(super) const MOST_ENTRIES: usize = 40;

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
    pub ignores_other_columns: bool,
    pub sheet: Option<String>,
    /// Whether a row or column that may sum up the others does.
    pub has_totals: Option<bool>,
    /// Whether a row of a table that may be a comment is one.
    pub has_comments: Option<bool>,
    pub has_exact_labels: bool,
    /// The decimals to which numbers are rounded, and whether the user has asked for rounding.
    pub precision: Cell<Option<u32>>,
    pub has_stated_precision: bool,
    pub reading: RefCell<Reading>,
}

/// What rounding has changed, in the units of the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rounding {
    pub decimals: u32,
    /// At least the sum of all the changes.
    pub total: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Reading {
    pub format: Option<&'static str>,
    pub sheet: Option<String>,
    /// Headings with their roles.
    pub columns: Vec<(String, &'static str)>,
    pub ignored: Vec<String>,
    /// What was understood, beyond the format.
    pub notes: Vec<String>,
    /// What might change the answer.
    pub warnings: Vec<String>,
    pub rounding: Option<Rounding>,
    /// Whether the file numbers its items from 0.
    pub is_from_zero: bool,
}

impl Reading {
    /// The result's `input`.
    pub fn json(&self) -> Value {
        let columns: Map<_, _> =
            self.columns.iter().map(|(heading, role)| (heading.clone(), json!(role))).collect();
        let mut input = json!({
            "format": self.format,
            "columns": columns,
            "ignored": self.ignored,
            "notes": self.notes,
            "warnings": self.warnings,
        });
        if let Some(sheet) = &self.sheet {
            input["sheet"] = json!(sheet);
        }
        if let Some(rounding) = self.rounding {
            input["precision"] = json!(rounding.decimals);
        }
        input
    }

    /// All but the warnings.
    pub fn line(&self) -> String {
        let columns = self.columns.iter().map(|(heading, role)| format!("`{heading}` as {role}"));
        let ignored = self.ignored.iter().map(|part| format!("`{part}`"));
        let lists = [("", Vec::from_iter(columns)), ("ignored ", Vec::from_iter(ignored))];
        let lists = lists.into_iter().filter(|list| !list.1.is_empty());
        let parts = (self.format.map(str::to_owned).into_iter())
            .chain(self.sheet.iter().map(|sheet| format!("sheet `{sheet}`")))
            .chain(lists.map(|(start, list)| format!("{start}{}", list.join(", "))))
            .chain(self.notes.iter().cloned())
            .chain(self.is_from_zero.then(|| "numbered from 0".to_owned()))
            .chain(self.rounding.map(|it| format!("rounded to {} decimals", it.decimals)));
        Vec::from_iter(parts).join("; ")
    }
}

/// A file may be read several times, and says the same each time.
pub(super) fn record<T: PartialEq>(list: &mut Vec<T>, entry: T) {
    if list.len() < MOST_ENTRIES && !list.contains(&entry) {
        list.push(entry);
    }
}
