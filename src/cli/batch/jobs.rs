//! From the patterns on the command line to a list of instances.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use crate::error::Error;
use crate::problems::{Flag, Flags, Problem};

/// How the lines of results, of errors and of the trace begin.
const JSON_OPENINGS: [&str; 3] = [r#"{"schema":"#, r#"{"file":"#, r#"{"instance":"#];
/// Enough for the line of counts, `TABLE: 3 optimal, 1 skipped`, with the longest path.
const OPENING_BYTES: u64 = 8 << 10;

/// One instance of one file.
pub(super) struct Job {
    pub file: PathBuf,
    /// `None` where the file holds only one, or cannot be read.
    pub number: Option<usize>,
}

/// The files that the patterns name, each once and without the `others`: the batch's own results,
/// and the files that all its instances share.
pub(super) fn files(patterns: &[PathBuf], others: &[PathBuf]) -> Vec<PathBuf> {
    let others: Vec<_> = others.iter().flat_map(fs::canonicalize).collect();
    let mut seen = HashSet::new();
    let mut files: Vec<_> = patterns.iter().flat_map(|pattern| expand(pattern)).collect();
    files.retain(|file| {
        seen.insert(file.clone())
            && fs::canonicalize(file).ok().is_none_or(|file| !others.contains(&file))
    });
    files
}

/// A pattern that matches nothing stands for itself, and so gets a row that says so.
fn expand(pattern: &Path) -> Vec<PathBuf> {
    let options =
        glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let glob = pattern.to_str().filter(|_| !pattern.exists());
    let paths = glob.and_then(|glob| glob::glob_with(glob, options).ok());
    let files: Vec<_> =
        paths.into_iter().flatten().flatten().filter(|path| !path.is_dir()).collect();
    if files.is_empty() { vec![pattern.to_owned()] } else { files }
}

/// A batch reads a file several times, which a pipe does not allow.
pub(super) fn check_rereadable(file: &Path) -> Result<(), Error> {
    if file == Path::new("-") || file.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Err(Error::input(
            &file.display().to_string(),
            None,
            "a batch reads only regular files",
        ));
    }
    Ok(())
}

/// Whether a file is empty, or reads like what a batch writes to `--output` or `--trace`.
pub(super) fn is_like_output(file: &Path) -> bool {
    let mut opening = Vec::new();
    let read = |file: File| file.take(OPENING_BYTES).read_to_end(&mut opening);
    if !file.is_file() || File::open(file).and_then(read).is_err() {
        return false;
    }
    let text = String::from_utf8_lossy(&opening);
    let is_count = |count: &str| {
        count.split_once(' ').is_some_and(|(number, ending)| {
            number.parse::<u64>().is_ok() && ending.starts_with(char::is_lowercase)
        })
    };
    let counts = text.trim_end().rsplit_once(": ").filter(|(table, _)| !table.contains('\n'));
    text.is_empty()
        || JSON_OPENINGS.iter().any(|json| text.starts_with(json))
        || counts.is_some_and(|(_, counts)| counts.split(", ").all(is_count))
}

/// The instances of a file. One that cannot be read is one job, which will report the cause.
pub(super) fn of_file(problem: &Problem, file: PathBuf, flags: &Flags, memory: usize) -> Vec<Job> {
    let count = || {
        check_rereadable(&file)?;
        problem.count_instances(std::slice::from_ref(&file), flags, memory)
    };
    let number = flags.count(Flag::INSTANCE);
    match number.is_none().then(count) {
        Some(Ok(count @ 2..)) => {
            (1..=count).map(|number| Job { file: file.clone(), number: Some(number) }).collect()
        }
        _ => vec![Job { file, number }],
    }
}
