//! The text layer under every format.
//!
//! A [`Text`] is a whole file, decompressed and decoded. It is cut into [`Span`]s: plain lines, a
//! [`Grid`] of bare numbers, or the cells of a table. None of them copies the text, and what a parser
//! builds from it is charged to the text's memory.

mod archive;
mod decimal;
mod encoding;
mod excerpt;
mod grid;
mod json;
mod notation;
mod open;
mod reading;
mod role;
mod source;
mod span;
#[cfg(feature = "xml")]
mod workbook;

use std::cell::Cell;
use std::rc::Rc;

pub(crate) use decimal::{Decimal, MAX_PLACES, Scaled, Scaler, add};
pub(crate) use excerpt::excerpt;
pub(crate) use grid::Grid;
pub(crate) use json::Json;
pub(crate) use notation::{DecimalMark, Notation};
pub(crate) use open::file_name;
use reading::{MOST_ENTRIES, record};
pub(crate) use reading::{NamedColumn, Options, Reading, Rounding};
pub(crate) use role::{REMARK, Role, is_spelled, is_unnamed, keyword, mentions, words_of};
pub(crate) use span::{Names, STRING_BYTES, Span, counts_up, on_one_line, unless_positions};

use crate::error::{Cause, Error};
use crate::store::show_bytes;

/// The deepest nesting of JSON, XML and DOT.
pub(crate) const MAX_DEPTH: usize = 32;

/// A clone shares the content.
#[derive(Clone)]
pub(crate) struct Text {
    pub name: String,
    content: Rc<String>,
    memory: usize,
    charged: Cell<usize>,
    options: Rc<Options>,
    stated_mark: Option<DecimalMark>,
    notation: Cell<Notation>,
    /// Whether it is a workbook's sheet, with tabs between the cells.
    pub is_workbook: bool,
}

impl Text {
    fn empty(name: String, memory: usize, options: Rc<Options>) -> Self {
        let (content, charged, notation) =
            (Rc::default(), Cell::new(0), Cell::new(Notation::PLAIN));
        let mut text = Self {
            name,
            content,
            memory,
            charged,
            options,
            stated_mark: None,
            notation,
            is_workbook: false,
        };
        text.state_mark(None);
        text
    }

    /// Takes the user's decimal mark, or else `mark`.
    fn state_mark(&mut self, mark: Option<DecimalMark>) {
        self.stated_mark = self.options.decimal_mark.or(mark);
        self.notation.set(self.stated_mark.map_or(Notation::PLAIN, Notation::of));
    }

    /// Whether the file's name ends in one of these, before that of any compression. It may only decide
    /// between two readings of the content.
    pub fn has_suffix(&self, suffixes: &[&str]) -> bool {
        let name = self.name.to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".zst");
        name.rsplit_once('.').is_some_and(|(_, suffix)| suffixes.contains(&suffix))
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Tries a reading, and leaves no record and no charge.
    pub fn attempt<T>(&self, read: impl FnOnce(&Self) -> T) -> T {
        let before = self.options.reading.borrow().clone();
        let found = read(&self.clone());
        self.options.reading.replace(before);
        found
    }

    /// Records the format, by its first name.
    pub fn read_as(&self, format: &'static str) {
        self.options.reading.borrow_mut().format = format.split(' ').next();
    }

    pub fn set_first_number(&self, first: usize) {
        self.options.reading.borrow_mut().is_from_zero = first == 0;
    }

    /// Records something that was understood.
    pub fn note(&self, note: impl Into<String>) {
        record(&mut self.options.reading.borrow_mut().notes, note.into());
    }

    /// Records something that might change the answer.
    pub fn warn(&self, warning: impl Into<String>) {
        record(&mut self.options.reading.borrow_mut().warnings, warning.into());
    }

    /// Records a part of the file that was left out.
    pub fn ignore(&self, part: &str) {
        let shown = excerpt(part).trim_matches('`').to_owned();
        let ignored = &mut self.options.reading.borrow_mut().ignored;
        record(ignored, if ignored.len() + 1 < MOST_ENTRIES { shown } else { "and more".into() });
    }

    /// A flag's number, rounded as the file's are.
    pub fn rounded(&self, number: Decimal) -> Decimal {
        self.round(&number.to_string()).unwrap_or(number)
    }

    /// Reads a number as programs write it, at the precision that is in force.
    fn round(&self, number: &str) -> Result<Decimal, decimal::Unreadable> {
        let Some(decimals) = self.options.precision.get() else { return Decimal::parse(number) };
        let rounded = Decimal::parse_rounded(number, decimals)?;
        if rounded.change() > 0.0 {
            let mut reading = self.options.reading.borrow_mut();
            let rounding = reading.rounding.get_or_insert(Rounding { decimals, total: 0.0 });
            rounding.total += rounded.change();
        }
        Ok(rounded)
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// An error that no one line is to blame for.
    pub fn error(&self, cause: impl Into<Cause>) -> Error {
        Error::input(&self.name, None, cause)
    }

    /// The memory of the text, and of all that has been built from it.
    pub fn charged(&self) -> usize {
        self.charged.get()
    }

    /// Sets aside memory for something that is about to be built, or refuses the file.
    pub fn charge(&self, bytes: usize) -> Result<(), Error> {
        self.check_room(bytes).map(|()| self.charged.set(self.charged() + bytes))
    }

    /// Takes back the charge for something that has been freed.
    pub fn refund(&self, bytes: usize) {
        self.charged.set(self.charged().saturating_sub(bytes));
    }

    /// Refuses the file unless there is room for something that will not last.
    pub fn check_room(&self, bytes: usize) -> Result<(), Error> {
        if self.charged().saturating_add(bytes) > self.memory {
            return Err(self.error(format!(
                "the instance is too large: reading it takes more than the {} available; raise \
                 --mem-limit",
                show_bytes(self.memory as u64)
            )));
        }
        Ok(())
    }

    pub fn charge_for<T>(&self, count: usize) -> Result<(), Error> {
        self.charge(count.saturating_mul(size_of::<T>()))
    }

    /// Adds to a list of unknown length, charging for its growth.
    pub fn push<T>(&self, list: &mut Vec<T>, item: T) -> Result<(), Error> {
        if list.len() == list.capacity() {
            let more = list.len().max(16);
            self.charge_for::<T>(more)?;
            list.reserve_exact(more);
        }
        list.push(item);
        Ok(())
    }
}

pub(crate) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("//") || line.starts_with("```")
}
