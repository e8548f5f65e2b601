//! Tables of discrete data, and files of local scores.

mod content;
mod scores;
mod states;
mod table;
#[cfg(test)]
mod tests;

pub(super) use self::content::Content;
use self::content::{DAT, HEADER, JKL, NO_HEADER, PSS};
use crate::error::Error;
use crate::io::{Format, Names, Text};

pub(super) fn read(text: &Text, format: Option<&str>) -> Result<(Content, Names), Error> {
    let format = Format::chosen(format, &[Format::CSV, HEADER, NO_HEADER, DAT, JKL, PSS])?;
    let format = format.or_else(|| scores::detect(text));
    text.read_as(format.unwrap_or(Format::CSV).0);
    match format {
        Some(JKL) => scores::read_jkl(text),
        Some(PSS) => scores::read_pss(text),
        format => table::read(text, format),
    }
}
