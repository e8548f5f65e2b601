//! The solution that `--start` gives: a result, or a list of names.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde_json::Value;

use super::results;
use crate::error::Error;
use crate::problems::{Fields, Loaded, Problem};
use crate::run::Solution;

/// A name takes up to this many times its text while it is read.
const NAME_OVERHEAD: usize = 64;

/// `given` is a file, or else the list itself. `None` for the result of a run that stopped before its first solution,
/// after which a chain of jobs must go on.
pub(super) fn read(
    given: &Path,
    problem: &Problem,
    instance: &Loaded,
    memory: usize,
) -> Result<Option<Solution>, Error> {
    let (text, file) = (given.display().to_string(), File::open(given));
    let title = if file.is_ok() { &text } else { "--start" };
    let unfit = |cause: &str| Error::input(title, None, cause);
    let solution_of = |fields: Result<Fields, String>| {
        let solution = fields.and_then(|fields| instance.start(&fields));
        solution.map_err(|fault| format!("--start needs a solution of this instance: {fault}"))
    };
    let of_names =
        |list: &str| solution_of(names(list, instance).and_then(|it| instance.named(problem, it)));
    let mut source = match file {
        Ok(file) => BufReader::new(file),
        Err(error) if text.contains([',', '[']) && !text.ends_with(".json") => {
            let neither = |fault| Error::Refused(format!("{fault}. As a file: {error}"));
            return of_names(&text).map(Some).map_err(neither);
        }
        Err(error) => {
            return of_names(&text)
                .map(Some)
                .map_err(|_| Error::input(&text, None, error.to_string()));
        }
    };
    let head = source.fill_buf().map_err(|error| unfit(&error.to_string()))?.trim_ascii_start();
    if head.first().is_none_or(|&byte| byte == b'{') {
        let first = results::parse(text.clone(), source, memory).next();
        let result = first.unwrap_or_else(|| Err(unfit("it holds no result")))?;
        let is_unsolved = matches!(result.text("status"), Some("\"stopped\"" | "\"cutoff\""));
        if is_unsolved && !results::has_solution(problem, &result) {
            return Ok(None);
        }
        return solution_of(Ok(result)).map(Some).map_err(|fault| unfit(&fault));
    }
    let (mut list, room) = (String::new(), memory / NAME_OVERHEAD);
    source
        .take(room as u64)
        .read_to_string(&mut list)
        .map_err(|error| unfit(&error.to_string()))?;
    if list.len() >= room {
        return Err(unfit("the list is too large to read; raise --mem-limit"));
    }
    of_names(list.trim_start_matches('\u{feff}')).map(Some).map_err(|fault| unfit(&fault))
}

/// A JSON list, a name on each line, or one line as a summary prints it.
fn names(list: &str, instance: &Loaded) -> Result<Vec<Value>, String> {
    let list = list.trim();
    let separators: &[char] = match list {
        _ if list.starts_with('[') => {
            return serde_json::from_str(list)
                .map_err(|error| format!("this is no JSON list: {error}"));
        }
        _ if list.contains('\n') => &['\n'],
        _ if list.contains(',') || instance.user_model().is_some() => &[','],
        _ => &[' ', '\t'],
    };
    Ok(list
        .split(separators)
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .map(Value::from)
        .collect())
}
