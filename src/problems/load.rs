//! From files to an instance.

use std::path::PathBuf;

use super::{Instance, Problem, ProblemOptions};
use super::{acyclic, alignment, balancing, bandwidth, cuts, route, sequencing, tiles};
use crate::error::Error;
use crate::io::{self, Selected, Text};

/// Reads an instance, holding at most about `memory` bytes while it does.
pub(crate) fn load(
    problem: Problem,
    files: &[PathBuf],
    options: &ProblemOptions,
    memory: usize,
) -> Result<Box<dyn Instance>, Error> {
    let input = Input::new(problem, files, options, memory)?;
    let format = options.format.as_deref();
    let graph = |text: &Text| io::read_graph(text, format, options.weights());
    let built = match problem {
        Problem::Sequencing => sequencing::instance::sequencing(
            input.read_one(|text| io::read_jobs(text, options.for_jobs()))?,
        ),
        Problem::Arrangement => cuts::instance::arrangement(input.read(graph)?),
        Problem::Cutwidth => cuts::instance::cutwidth(input.read(graph)?),
        Problem::Layout => {
            let clearance = options.clearance()?;
            cuts::instance::layout(input.read(|text| io::read_layout(text, format, clearance))?)
        }
        Problem::Acyclic => {
            acyclic::instance::acyclic(input.read(|text| io::read_digraph(text, format))?)
        }
        Problem::Kemeny => {
            let unranked_last = options.unranked.is_some();
            acyclic::instance::kemeny(
                input.read(|text| io::read_ballots(text, format, unranked_last))?,
            )
        }
        Problem::Balancing => {
            let cycle_time = options.cycle_time()?;
            balancing::instance::balancing(
                input.read(|text| io::read_line(text, format, cycle_time))?,
            )
        }
        Problem::Bandwidth => {
            let matrix = input.read(|text| io::read_sparse_matrix(text, format))?;
            bandwidth::instance::bandwidth(matrix, options.unsymmetric)
        }
        Problem::Route => return only_query(load_queries(files, options, memory)?, &input),
        Problem::Tiles => tiles::instance::tiles(
            input.read_one(|text| io::read_boards(text, format, options.instance))?,
        ),
        Problem::Alignment => {
            let scores = options.scores()?;
            let texts = files.iter().map(|file| Text::open(file, memory / files.len()));
            let texts: Vec<_> = texts.collect::<Result<_, _>>()?;
            io::select(&texts[0], 1, options.instance, Some(()))?;
            let pair = io::read_sequences(&texts, format, scores)?;
            drop(texts);
            alignment::instance::alignment(pair)
        }
    };
    built.map_err(|cause| input.error(cause))
}

/// The number of instances in a file. A file of a kind that holds only one is not read.
pub(crate) fn count_instances(
    problem: Problem,
    files: &[PathBuf],
    options: &ProblemOptions,
    memory: usize,
) -> Result<usize, Error> {
    let input = Input::new(problem, files, options, memory)?;
    Ok(match problem {
        Problem::Sequencing => io::read_jobs(&input.open()?, options.for_jobs())?.count,
        Problem::Tiles => io::read_boards(&input.open()?, options.format.as_deref(), None)?.count,
        _ => 1,
    })
}

/// Reads a graph once and gives one `route` instance for each line of `--queries`.
pub(crate) fn load_queries(
    files: &[PathBuf],
    options: &ProblemOptions,
    memory: usize,
) -> Result<Box<dyn ExactSizeIterator<Item = Box<dyn Instance>> + Send>, Error> {
    let text = Input::new(Problem::Route, files, options, memory)?.open()?;
    let roads = io::read_roads(&text, options.format.as_deref())?;
    drop(text);
    route::instance::queries(roads, options, memory)
}

fn only_query(
    mut queries: Box<dyn ExactSizeIterator<Item = Box<dyn Instance>>>,
    input: &Input,
) -> Result<Box<dyn Instance>, Error> {
    let count = queries.len();
    let chosen = input.options.instance.or((count == 1).then_some(1));
    chosen
        .and_then(|number| queries.nth(number.checked_sub(1)?))
        .ok_or_else(|| input.error(format!("choose a query with --instance, from 1 to {count}")))
}

/// Files and flags that fit their problem.
struct Input<'a> {
    files: &'a [PathBuf],
    options: &'a ProblemOptions,
    memory: usize,
}

impl<'a> Input<'a> {
    fn new(
        problem: Problem,
        files: &'a [PathBuf],
        options: &'a ProblemOptions,
        memory: usize,
    ) -> Result<Self, Error> {
        options.check(problem)?;
        let (most, wanted) = match problem {
            Problem::Alignment => (2, "one or two files"),
            _ => (1, "one file; `cubepath batch` takes many"),
        };
        if !(1..=most).contains(&files.len()) {
            return Err(Error::Refused(format!("{} takes {wanted}", problem.name())));
        }
        Ok(Self { files, options, memory })
    }

    fn error(&self, cause: String) -> Error {
        Error::input(&io::file_name(&self.files[0]), None, cause)
    }

    fn open(&self) -> Result<Text, Error> {
        Ok(Text::open(&self.files[0], self.memory)?.with_decimal_mark(self.options.decimal))
    }

    /// Reads a file of one instance. Its text is freed before the problem is built.
    fn read<T>(&self, reader: impl FnOnce(&Text) -> Result<T, Error>) -> Result<T, Error> {
        let text = self.open()?;
        io::select(&text, 1, self.options.instance, Some(()))?;
        reader(&text)
    }

    /// Reads the chosen instance of a file that may hold several.
    fn read_one<T>(
        &self,
        reader: impl FnOnce(&Text) -> Result<Selected<T>, Error>,
    ) -> Result<T, Error> {
        let Selected { data, count } = reader(&self.open()?)?;
        if count > 1 && self.options.instance.is_none() {
            return Err(self.error(format!(
                "the file holds {count} instances; choose one with --instance K, or solve them all \
                 with `cubepath batch`"
            )));
        }
        Ok(data)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMORY: usize = 1 << 20;

    #[test]
    fn a_file_of_several_instances_needs_a_choice() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "1 2\n1 1\n9 9\n3 4\n1 1\n9 9").unwrap();
        let files = [file.path().to_owned()];
        let options = |instance| ProblemOptions { jobs: Some(2), instance, ..Default::default() };
        let load = |instance| load(Problem::Sequencing, &files, &options(instance), MEMORY);
        assert_eq!(
            count_instances(Problem::Sequencing, &files, &options(None), MEMORY).unwrap(),
            2
        );
        assert!(load(None).err().unwrap().to_string().contains("holds 2 instances"));
        assert!(load(Some(3)).err().unwrap().to_string().contains("no --instance 3"));
        assert_ne!(load(Some(1)).unwrap().fingerprint(), load(Some(2)).unwrap().fingerprint());
    }

    #[test]
    fn flags_and_files_must_fit_the_problem() {
        let refusal = |problem, files, options| match load(
            problem,
            &vec![PathBuf::new(); files],
            &options,
            MEMORY,
        ) {
            Err(Error::Refused(message)) => message,
            _ => panic!("not refused"),
        };
        let weighted = ProblemOptions { weighted: true, ..Default::default() };
        assert!(refusal(Problem::Layout, 1, weighted).contains("arrangement and cutwidth"));
        let no_time = ProblemOptions { cycle_time: Some("0".into()), ..Default::default() };
        assert!(refusal(Problem::Balancing, 1, no_time).contains("positive"));
        assert!(refusal(Problem::Layout, 2, ProblemOptions::default()).contains("one file"));
    }
}
