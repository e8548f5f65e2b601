//! From files and flags to an instance of any problem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::input::Input;
use super::loaded::{AllLoaded, Loaded};
use super::rounding::finest_that_fits;
use super::{ALL, Flag, Flags, Kind, Problem};
use crate::error::Error;
use crate::io::text::{Reading, excerpt};

impl Problem {
    pub fn named(name: &str) -> Result<&'static Self, Error> {
        ALL.iter().copied().find(|problem| problem.name == name).ok_or_else(|| {
            let names: Vec<_> = ALL.iter().map(|problem| problem.name).collect();
            Error::Refused(format!("`{name}` is no problem; these are: {}", names.join(", ")))
        })
    }

    /// One of the flags that shape its instances.
    pub fn flag(&self, name: &str) -> Result<&'static Flag, Error> {
        Flag::COMMON.iter().chain(self.flags).find(|flag| flag.name == name).ok_or_else(|| {
            let owners: Vec<_> = owners(name).map(|(owner, _)| owner.name).collect();
            Error::Refused(if owners.is_empty() || self.outputs.iter().any(|it| it.name == name) {
                format!("--{name} is no flag that shapes an instance of {}", self.name)
            } else {
                format!("--{name} is a flag of {}, not of {}", owners.join(" and "), self.name)
            })
        })
    }

    /// Reads an instance, holding at most about `memory` bytes while it does.
    pub fn load(&self, files: &[PathBuf], flags: &Flags, memory: usize) -> Result<Loaded, Error> {
        let (instance, mut reading) = read_with(&self.input(files, flags, memory)?, self.read)?;
        reading.warnings.extend_from_slice(instance.notices());
        Ok(Loaded { instance, reading: Arc::new(reading) })
    }

    /// As [`Problem::load`], but with `--queries` there is an instance for each.
    pub fn load_all(
        &self,
        files: &[PathBuf],
        flags: &Flags,
        memory: usize,
    ) -> Result<AllLoaded, Error> {
        let Some(read_queries) = self.read_queries.filter(|_| flags.has(Flag::QUERIES)) else {
            return Ok(Box::new(std::iter::once(self.load(files, flags, memory)?)));
        };
        let (instances, reading) = read_with(&self.input(files, flags, memory)?, read_queries)?;
        let reading = Arc::new(reading);
        Ok(Box::new(instances.map(move |instance| Loaded { instance, reading: reading.clone() })))
    }

    /// The number of instances in a file. A file of a kind that holds only one is not read.
    pub fn count_instances(
        &self,
        files: &[PathBuf],
        flags: &Flags,
        memory: usize,
    ) -> Result<usize, Error> {
        let input = self.input(files, flags, memory)?;
        self.count.map_or(Ok(1), |count| finest_that_fits(&input, count))
    }

    /// Refuses a flag or a file that the problem would ignore.
    fn input<'a>(
        &self,
        files: &'a [PathBuf],
        flags: &'a Flags,
        memory: usize,
    ) -> Result<Input<'a>, Error> {
        for (name, _) in flags.iter() {
            if let Kind::SwitchWith(other) = self.flag(name)?.kind
                && flags.iter().all(|given| given.0 != other)
            {
                return Err(Error::Refused(format!("--{name} needs --{other}")));
            }
        }
        let wanted = match (*self.files.start(), *self.files.end()) {
            _ if self.files.contains(&files.len()) => return Input::new(files, flags, memory),
            (1, 1) => "one file; `cubepath batch` takes many".to_owned(),
            (1, 2) => "one or two files".to_owned(),
            (least, most) if least == most => format!("{most} files"),
            (least, most) => format!("{least} to {most} files"),
        };
        Err(Error::Refused(format!("{} takes {wanted}", self.name)))
    }
}

/// Refuses a flag that the file gave nothing to act on, and names the format in any refusal of a line.
fn read_with<T>(
    input: &Input,
    read: fn(&Input) -> Result<T, Error>,
) -> Result<(T, Reading), Error> {
    let found = finest_that_fits(input, read);
    let mut reading = input.options.reading.take();
    let found = found.map_err(|error| match (error, reading.format) {
        (Error::Input { file, line, cause, is_overflow }, Some(format)) if line.is_some() => {
            let flag = if input.format().is_some() || cause.contains("--") {
                ""
            } else {
                "; --format names another"
            };
            Error::Input {
                file,
                line,
                cause: format!("{cause} (read as {format}{flag})"),
                is_overflow,
            }
        }
        (error, _) => error,
    })?;
    if input.flags.has(Flag::SHEET) && reading.sheet.is_none() {
        return Err(input.error("--sheet was given, but this is no workbook".to_owned()));
    }
    for column in input.options.columns.iter().filter(|column| !column.is_found.get()) {
        let cause = format!("no column of the file is called {}", excerpt(&column.heading));
        if !column.role.is_empty() {
            return Err(input.error(format!("--column: {cause}")));
        }
        reading.warnings.push(format!("--ignore-column: {cause}"));
    }
    Ok((found, reading))
}

/// The problems that declare a flag of this name, each with its declaration.
pub(crate) fn owners(name: &str) -> impl Iterator<Item = (&'static Problem, &'static Flag)> {
    ALL.iter().filter_map(move |&problem| {
        let mut flags = problem.flags.iter().chain(problem.outputs);
        Some((problem, flags.find(|flag| flag.name == name)?))
    })
}

/// The files' names without their suffixes, and the instance's number if one was chosen.
pub(crate) fn instance_name(files: &[PathBuf], flags: &Flags) -> String {
    let stem = files.iter().map(|file| stem(file)).collect::<Vec<_>>().join("+");
    match flags.count(Flag::INSTANCE) {
        Some(number) => format!("{stem}#{number}"),
        None => stem,
    }
}

fn stem(file: &Path) -> String {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let name = [".gz", ".zst"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(&name);
    match Path::new(name).file_stem() {
        Some(stem) if name != "-" => stem.to_string_lossy().into_owned(),
        _ => "stdin".to_owned(),
    }
}
