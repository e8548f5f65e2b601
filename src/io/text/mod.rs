//! The text layer under every format.
//!
//! A [`Text`] is a whole file, decompressed and decoded. It is cut into [`Span`]s in one of three
//! ways: plain lines, a [`Grid`] of bare numbers, or a [`Sheet`] of delimited cells, in which a
//! [`Table`] finds named columns. None of them copies the text, and what a parser builds from it
//! is charged to the text's memory.

mod decimal;
mod encoding;
mod grid;
mod json;
mod notation;
mod sheet;
mod source;
mod span;
mod table;
mod yaml;

use std::cell::Cell;
use std::path::Path;

pub(crate) use decimal::{Decimal, Scaled, Scaler, add};
pub(crate) use grid::Grid;
pub(crate) use json::Json;
pub(crate) use notation::DecimalMark;
use notation::Notation;
pub(crate) use sheet::{Delimiter, Record, Sheet};
pub(crate) use span::{Names, STRING_BYTES, Span, excerpt};
pub(crate) use table::{Column, Table, keyword};
pub(crate) use yaml::{Scalar, Yaml, YamlNode};

use crate::error::Error;
use crate::store::show_bytes;

pub(crate) struct Text {
    name: String,
    content: String,
    memory: usize,
    charged: Cell<usize>,
    stated_mark: Option<DecimalMark>,
    notation: Cell<Notation>,
}

impl Text {
    /// Reads a file, or standard input for `-`. The text and all that is charged to it stay within
    /// `memory` bytes.
    pub fn open(path: &Path, memory: usize) -> Result<Self, Error> {
        let name = file_name(path);
        let bytes = source::read_path(path, memory).map_err(|c| Error::input(&name, None, c))?;
        Self::decode(name, bytes, memory)
    }

    #[cfg(test)]
    pub fn from_bytes(bytes: &[u8], memory: usize) -> Result<Self, Error> {
        let bytes = source::read(bytes, memory).map_err(|c| Error::input("sample", None, c))?;
        Self::decode("sample".into(), bytes, memory)
    }

    fn decode(name: String, bytes: Vec<u8>, memory: usize) -> Result<Self, Error> {
        let content = encoding::decode(bytes, source::longest_text(memory))
            .ok_or_else(|| Error::input(&name, None, source::too_long(memory)))?;
        let text = Self::new(name, content, memory);
        if let Some(offset) = text.content.find('\0') {
            let cause = "a NUL byte: this is not text in UTF-8, UTF-16 or Windows-1252";
            return Err(Error::input(&text.name, Some(text.line_at(offset)), cause));
        }
        if text.content.trim().is_empty() {
            return Err(text.error("the file is empty"));
        }
        Ok(text)
    }

    fn new(name: String, content: String, memory: usize) -> Self {
        let (charged, notation) = (Cell::new(content.len()), Cell::new(Notation::PLAIN));
        Self { name, content, memory, charged, stated_mark: None, notation }
    }

    pub fn with_decimal_mark(self, mark: Option<DecimalMark>) -> Self {
        let notation = Cell::new(mark.map_or(Notation::PLAIN, Notation::of));
        Self { stated_mark: mark, notation, ..self }
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.content.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// An error that no one line is to blame for.
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::input(&self.name, None, cause)
    }

    /// The memory of the text, and of all that has been built from it.
    pub fn charged(&self) -> usize {
        self.charged.get()
    }

    /// Frees the text, and keeps the file's name for later messages.
    pub fn into_name(self) -> String {
        self.name
    }

    /// Sets aside memory for something that is about to be built, or refuses the file.
    pub fn charge(&self, bytes: usize) -> Result<(), Error> {
        self.check_room(bytes).map(|()| self.charged.set(self.charged() + bytes))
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

/// A file as messages name it.
pub(crate) fn file_name(path: &Path) -> String {
    if source::is_standard_input(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || line.starts_with("//") || line.starts_with("```")
}
