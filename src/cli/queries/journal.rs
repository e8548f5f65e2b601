//! The finished queries in a work directory: a file that grows by a line for each.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::cli::report::Report;
use crate::error::Error;
use crate::model::Cost;
use crate::problems::{Loaded, Problem};
use crate::run::{CheckpointTimer, Outcome, Phase, Solution, Stats, Status};
use crate::store::{DiskMeter, WorkDir, lock};

const FILE_NAME: &str = "cubepath-answers";

/// What a line holds after its checksum. Its fields are part of the work directory's format.
#[derive(Serialize, Deserialize)]
struct Answer {
    /// The query's place in its file, from 0.
    query: usize,
    fingerprint: String,
    /// `None` if there is no solution.
    best: Option<Solution>,
    bound: Option<Cost>,
    algorithm: String,
    phases: Vec<Phase>,
    stats: Stats,
}

impl Answer {
    fn to_line(&self) -> io::Result<String> {
        let json = serde_json::to_string(self)?;
        Ok(format!("{} {json}\n", checksum(&json)))
    }

    fn of_line(line: &[u8]) -> Option<Self> {
        let (sum, json) = std::str::from_utf8(line).ok()?.strip_suffix('\n')?.split_once(' ')?;
        serde_json::from_str(json).ok().filter(|_| sum == checksum(json))
    }
}

fn checksum(json: &str) -> String {
    format!("{:016x}", XxHash3_64::oneshot(json.as_bytes()))
}

fn fingerprint(query: &Loaded) -> String {
    format!("{:032x}", query.fingerprint())
}

pub(super) struct Journal {
    dir: WorkDir,
    path: PathBuf,
    file: File,
    /// For each query, the bytes of the last line that earlier runs left for it. Empty for none.
    lines: Vec<Range<u64>>,
    /// `None` once a write has failed.
    tail: Mutex<Option<Tail>>,
}

struct Tail {
    end: u64,
    has_grown: bool,
    next_sync: CheckpointTimer,
}

impl Journal {
    /// Takes the directory, and finds the answers to the first `queries`. It passes over lines that
    /// are torn, damaged, or too long to read within `memory`.
    pub fn open(dir: &Path, queries: usize, memory: usize) -> Result<Self, Error> {
        let path = dir.join(FILE_NAME);
        if WorkDir::has_manifest(dir) {
            return Err(Error::Refused(format!(
                "{} belongs to a single search: use another work directory for --queries",
                dir.display()
            )));
        }
        // Its bytes, and its numbers at four times as many, which may be copied while they grow.
        let longest_line = memory as u64 / 16;
        if queries * size_of::<Range<u64>>() > memory / 2 {
            let cause = "the memory limit is too small to keep track of so many queries";
            return Err(Error::Refused(cause.to_owned()));
        }
        let dir = WorkDir::acquire(dir, 0, Arc::new(DiskMeter::new(0)))?;
        let mut lines = vec![0..0; queries];
        let mut scan = || {
            let file =
                File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
            let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
            let (mut start, mut end_of_lines) = (0, 0);
            while reader.by_ref().take(longest_line).read_until(b'\n', &mut line)? > 0 {
                let end = start + line.len() as u64;
                if let Some(place) = Answer::of_line(&line).and_then(|it| lines.get_mut(it.query)) {
                    *place = start..end;
                }
                if line.ends_with(b"\n") {
                    end_of_lines = end;
                }
                start = end;
                line.clear();
            }
            file.set_len(end_of_lines)?;
            Ok((file, end_of_lines))
        };
        let (file, end) = scan().map_err(|error| Error::io(&path, error))?;
        let tail =
            Mutex::new(Some(Tail { end, has_grown: false, next_sync: CheckpointTimer::default() }));
        Ok(Self { dir, path, file, lines, tail })
    }

    /// Whether the directory was deleted, or taken by another run.
    pub fn is_lost(&self) -> bool {
        self.dir.is_lost()
    }

    /// Whether an earlier run answered a query with this number.
    pub fn has(&self, index: usize) -> bool {
        !self.lines[index].is_empty()
    }

    /// The stored result, if that is of this very query and its solution holds.
    pub fn read(
        &self,
        index: usize,
        problem: &'static Problem,
        name: &str,
        query: &Loaded,
    ) -> Option<Report> {
        let Range { start, end } = self.lines[index];
        let mut line = vec![0; (end - start) as usize];
        self.file.read_exact_at(&mut line, start).ok()?;
        let answer = Answer::of_line(&line).filter(|it| it.fingerprint == fingerprint(query))?;
        let mut solution = None;
        if let Some(best) = &answer.best {
            let fields = query.fields(&best.steps);
            if query.evaluate(&fields) != Ok(best.objective) {
                return None;
            }
            solution = Some((best.steps.to_vec(), fields));
        }
        let outcome = Outcome {
            status: if solution.is_some() { Status::Optimal } else { Status::Infeasible },
            stop_reason: None,
            objective: answer.best.map(|best| best.objective),
            bound: answer.bound,
            solution,
            phases: answer.phases,
            stats: Stats { resumed: true, ..answer.stats },
            failure: None,
        };
        Some(Report::of_outcome(problem, name.to_owned(), query, outcome, answer.algorithm, 0))
    }

    /// Stores a report if it is a proof. After one failure it stores nothing, and gives no error.
    pub fn append(&self, index: usize, query: &Loaded, report: &Report) -> Result<(), Error> {
        let outcome = &report.outcome;
        if outcome.status == Status::Stopped || self.is_lost() {
            return Ok(());
        }
        let best = outcome.objective.zip(report.steps());
        let answer = Answer {
            query: index,
            fingerprint: fingerprint(query),
            best: best.map(|(objective, steps)| Solution::new(objective, steps.to_vec())),
            bound: outcome.bound,
            algorithm: report.algorithm.clone().unwrap_or_default(),
            phases: outcome.phases.clone(),
            stats: outcome.stats.clone(),
        };
        let line = answer.to_line();
        self.with_tail(|tail| {
            let line = line?;
            self.file.write_all_at(line.as_bytes(), tail.end)?;
            tail.end += line.len() as u64;
            tail.has_grown = true;
            if tail.next_sync.is_due() {
                let started = Instant::now();
                self.file.sync_data()?;
                tail.next_sync.rest_after(started);
            }
            Ok(())
        })
    }

    /// Whether this run has had no answer to store.
    pub fn is_unchanged(&self) -> bool {
        lock(&self.tail).as_ref().is_some_and(|tail| !tail.has_grown)
    }

    /// Waits until the disk has all the answers.
    pub fn sync(&self) -> Result<(), Error> {
        self.with_tail(|_| self.file.sync_data())
    }

    fn with_tail(&self, write: impl FnOnce(&mut Tail) -> io::Result<()>) -> Result<(), Error> {
        let tail = &mut *lock(&self.tail);
        let written = tail.as_mut().map_or(Ok(()), write);
        written.inspect_err(|_| *tail = None).map_err(|error| Error::io(&self.path, error))
    }
}
