//! The files and flags of one instance, as a problem's reader gets them.

use std::path::PathBuf;

use super::flags::{Flag, Flags};
use crate::error::Error;
use crate::io::precedences::Labels;
use crate::io::text::excerpt;
use crate::io::{DecimalMark, Names, Text, file_name};

/// The number of files and the flags fit the problem.
pub(super) struct Input<'a> {
    pub files: &'a [PathBuf],
    pub flags: &'a Flags,
    /// About the most that reading may hold.
    pub memory: usize,
}

impl Input<'_> {
    pub fn format(&self) -> Option<&str> {
        self.flags.text(Flag::FORMAT)
    }

    pub fn instance(&self) -> Option<usize> {
        self.flags.count(Flag::INSTANCE)
    }

    /// An error in the first file as a whole.
    pub fn error(&self, cause: String) -> Error {
        Error::input(&file_name(&self.files[0]), None, cause)
    }

    /// The first file.
    pub fn open(&self) -> Result<Text, Error> {
        let mark = self.flags.text(Flag::DECIMAL).map(|word| match word {
            "comma" => DecimalMark::Comma,
            _ => DecimalMark::Point,
        });
        Ok(Text::open(&self.files[0], self.memory)?.with_decimal_mark(mark))
    }

    /// Reads a file of one instance. Its text is freed before the instance is built.
    pub fn load<T, I>(
        &self,
        read: impl FnOnce(&Text, Option<&str>) -> Result<T, Error>,
        build: impl FnOnce(T) -> Result<I, String>,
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
        build: impl FnOnce(T) -> Result<I, String>,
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
    let columns: Vec<_> = names.iter().map(Vec::as_slice).collect();
    let found = Labels::new(count, &columns).find(label.trim(), label.trim().parse().ok())?;
    found.ok_or_else(|| {
        format!("the file has nothing with the name or the number {}", excerpt(label))
    })
}
