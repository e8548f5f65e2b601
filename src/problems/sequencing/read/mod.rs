//! Jobs for one machine: OR-Library files, tables and JSON.

mod due_jobs;
mod json;
mod orlib;
mod table;
#[cfg(test)]
mod tests;
mod timing;

use super::jobs::{JobOptions, Jobs};
use crate::error::Error;
use crate::io::{Format, Text};
use crate::problems::input::{Selected, select};

const ORLIB: Format = Format("orlib");
const JSON: Format = Format("json");

pub(super) fn read_jobs(text: &Text, options: JobOptions) -> Result<Selected<Jobs>, Error> {
    let format = Format::chosen(options.format, &[ORLIB, Format::CSV, JSON])?;
    let penalty = options.penalty.unwrap_or_default();
    let format = format.unwrap_or_else(|| detect(text));
    text.read_as(format.0);
    let jobs = match format {
        ORLIB => return orlib::read(text, options),
        JSON => json::read(text, options.penalty)?,
        _ => table::read(text, penalty)?,
    };
    if let Some(claimed) = options.jobs.filter(|&claimed| claimed != jobs.times.len()) {
        let found = jobs.times.len();
        return Err(text.error(format!("--jobs is {claimed}, but the file has {found} jobs")));
    }
    select(text, 1, options.instance, Some(jobs))
}

fn detect(text: &Text) -> Format {
    if text.data_lines().next().is_some_and(|line| line.text.starts_with(['{', '['])) {
        JSON
    } else if table::is_table(text) {
        Format::CSV
    } else {
        ORLIB
    }
}
