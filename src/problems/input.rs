//! The files and flags of one instance, as a problem's reader gets them.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::flags::{Flag, Flags};
use crate::error::{Cause, Error};
use crate::io::precedences::ItemIndex;
use crate::io::text::{NamedColumn, Options, excerpt};
use crate::io::{DecimalMark, Names, Text, file_name};

/// The number of files and the flags fit the problem.
pub(super) struct Input<'a> {
    pub files: &'a [PathBuf],
    pub flags: &'a Flags,
    /// About the most that reading may hold.
    pub memory: usize,
    pub options: Rc<Options>,
    /// The text of a pipe, if it may have to be read again with fewer decimals.
    piped: RefCell<Option<Text>>,
}

impl<'a> Input<'a> {
    pub fn new(files: &'a [PathBuf], flags: &'a Flags, memory: usize) -> Result<Self, Error> {
        let named = |role: &str, heading: &str| NamedColumn {
            heading: heading.trim().to_owned(),
            role: role.trim().to_owned(),
            is_found: false.into(),
        };
        let mut columns =
            Vec::from_iter(flags.texts(Flag::IGNORE_COLUMN).map(|heading| named("", heading)));
        for given in flags.texts(Flag::COLUMN) {
            let parts = given.split_once('=').filter(|(role, _)| !role.trim().is_empty());
            let refusal =
                || Error::Refused(format!("--column takes ROLE=HEADING, not {}", excerpt(given)));
            columns.push(parts.map(|(role, heading)| named(role, heading)).ok_or_else(refusal)?);
        }
        let mark = |word| if word == "comma" { DecimalMark::Comma } else { DecimalMark::Point };
        let options = Options {
            decimal_mark: flags.text(Flag::DECIMAL).map(mark),
            columns,
            sheet: flags.text(Flag::SHEET).map(str::to_owned),
            ignores_other_columns: flags.has(Flag::IGNORE_OTHER_COLUMNS),
            has_totals: flags.answer(Flag::TOTALS),
            has_comments: flags.answer(Flag::COMMENTS),
            has_exact_labels: flags.has(Flag::EXACT_LABELS),
            has_stated_precision: flags.has(Flag::PRECISION),
            ..Options::default()
        };
        Ok(Self { files, flags, memory, options: Rc::new(options), piped: RefCell::default() })
    }

    pub fn can_be_read_again(&self) -> bool {
        self.piped.borrow().is_some() || self.files.iter().all(|file| is_rereadable(file))
    }

    pub fn format(&self) -> Option<&str> {
        self.flags.text(Flag::FORMAT)
    }

    pub fn instance(&self) -> Option<usize> {
        self.flags.count(Flag::INSTANCE)
    }

    /// An error in the first file as a whole.
    pub fn error(&self, cause: impl Into<Cause>) -> Error {
        Error::input(&file_name(&self.files[0]), None, cause)
    }

    /// The first file.
    pub fn open(&self) -> Result<Text, Error> {
        if let Some(text) = self.piped.borrow().clone() {
            return Ok(text);
        }
        let text = self.open_file(0, self.memory)?;
        let has_decimals = || {
            text.content()
                .as_bytes()
                .windows(5)
                .any(|it| b".,".contains(&it[0]) && it[1..].iter().all(u8::is_ascii_digit))
        };
        // It then outlasts the reading.
        if !is_rereadable(&self.files[0])
            && has_decimals()
            && text.check_room(2 * text.content().len()).is_ok()
        {
            self.piped.replace(Some(text.clone()));
        }
        Ok(text)
    }

    pub fn open_file(&self, index: usize, memory: usize) -> Result<Text, Error> {
        Text::open(&self.files[index], memory, self.options.clone())
    }

    /// Reads a file of one instance. Its text is freed before the instance is built.
    pub fn load<T, I>(
        &self,
        read: impl FnOnce(&Text, Option<&str>) -> Result<T, Error>,
        build: impl FnOnce(T) -> Result<I, Cause>,
    ) -> Result<I, Error> {
        let text = self.open()?;
        select(&text, 1, self.instance(), Some(()))?;
        let data = read(&text, self.format())?;
        drop(text);
        build(data).map_err(|cause| self.error(cause))
    }

    /// Builds the chosen instance of a file that may hold several.
    pub fn build<T, I>(
        &self,
        Selected { data, count }: Selected<T>,
        build: impl FnOnce(T) -> Result<I, Cause>,
    ) -> Result<I, Error> {
        if count > 1 && self.instance().is_none() {
            return Err(self.error(format!(
                "the file holds {count} instances; choose one with --instance K, or solve them all \
                 with `cubepath batch`"
            )));
        }
        build(data).map_err(|cause| self.error(cause))
    }
}

fn is_rereadable(file: &Path) -> bool {
    file != Path::new("-") && file.is_file() && !file.starts_with("/dev")
}

/// One instance of a file that may hold several: the one asked for, or else the first.
#[derive(Debug)]
pub(super) struct Selected<T> {
    pub data: T,
    /// The instances in the file.
    pub count: usize,
}

/// Refuses an `--instance` that the file does not have.
pub(super) fn select<T>(
    text: &Text,
    count: usize,
    instance: Option<usize>,
    data: Option<T>,
) -> Result<Selected<T>, Error> {
    let instance = instance.unwrap_or(1);
    match data {
        Some(data) if (1..=count).contains(&instance) => Ok(Selected { data, count }),
        _ if count == 0 => Err(text.error("the file holds no instance")),
        _ => Err(text.error(format!(
            "there is no --instance {instance}: the file holds {count}, numbered from 1"
        ))),
    }
}

/// The item that a flag means by its name, or else by its number from 1.
pub(super) fn find_item(label: &str, count: usize, names: &Names) -> Result<usize, String> {
    let found =
        ItemIndex::new(count, names.as_slice()).find(label.trim(), label.trim().parse().ok())?;
    found.ok_or_else(|| {
        format!("the file has nothing with the name or the number {}", excerpt(label))
    })
}
