//! Reading the results that an earlier command printed as JSON.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::rc::Rc;

use super::report::SCHEMA;
use crate::error::Error;
use crate::problems::{Fields, Problem};

/// Each result of a file in turn. None may take more than `memory`, with its solution as numbers.
pub(super) fn read(
    path: &Path,
    memory: usize,
) -> Result<impl Iterator<Item = Result<Fields, Error>> + use<>, Error> {
    let file = path.display().to_string();
    let source: Box<dyn Read> = match path == Path::new("-") {
        true => Box::new(io::stdin()),
        false => Box::new(
            File::open(path).map_err(|error| Error::input(&file, None, error.to_string()))?,
        ),
    };
    Ok(parse(file, source, memory))
}

/// As [`read`], from a file that is open.
pub(super) fn parse(
    file: String,
    source: impl Read,
    memory: usize,
) -> impl Iterator<Item = Result<Fields, Error>> {
    let room = (memory / 2) as u64;
    let left = Rc::new(Cell::new(room));
    let results =
        serde_json::Deserializer::from_reader(BufReader::new(Metered(source, left.clone())));
    results.into_iter::<Fields>().map(move |result| {
        if left.replace(room) == 0 {
            return Err(Error::input(
                &file,
                None,
                "a result is too large to read; raise --mem-limit",
            ));
        }
        let result = result.map_err(|error| {
            Error::input(&file, Some(error.line()), format!("this is no JSON result: {error}"))
        })?;
        match result.get("schema").and_then(|schema| schema.as_u64()) {
            Some(schema) if schema > SCHEMA => {
                Err(Error::input(&file, None, "its schema is newer than this cubepath"))
            }
            _ => Ok(result),
        }
    })
}

/// Whether it has a field that states a solution to this problem, or an objective.
pub(super) fn has_solution(problem: &Problem, result: &Fields) -> bool {
    let mut keys = problem.solution_fields.iter().chain(&["objective"]);
    keys.any(|key| result.text(key).is_some_and(|text| text != "null"))
}

/// Ends once it has read the bytes that are left.
struct Metered<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let read = self.0.by_ref().take(self.1.get()).read(bytes)?;
        self.1.set(self.1.get() - read as u64);
        Ok(read)
    }
}
