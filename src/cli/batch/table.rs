//! The results file of a batch, which is also its memory of what is finished.
//!
//! A row is one line, appended and synced as its instance ends, so a crash can tear only the last.
//! A later row for the same instance takes the place of an earlier one when the file is tidied.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

use crate::cli::output::printable;
use crate::error::Error;

const HEADER: &str = "file,instance,status,objective,bound,seconds,n,algorithm,stop_reason,\
                      scanned,message,problem,flags,solution,fingerprint\n";

/// The cells of a row, in the header's order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Row {
    pub file: String,
    pub instance: usize,
    pub status: String,
    pub objective: String,
    pub bound: String,
    pub seconds: String,
    pub n: Option<usize>,
    pub algorithm: String,
    pub stop_reason: String,
    pub scanned: Option<u64>,
    pub message: String,
    pub problem: String,
    pub flags: String,
    pub solution: String,
    /// Empty if the instance could not be read.
    pub fingerprint: String,
}

impl Row {
    /// What the row is about.
    fn key(&self) -> u128 {
        let key = format!("{}\n{}\n{}\n{}", self.file, self.instance, self.problem, self.flags);
        XxHash3_128::oneshot(key.as_bytes())
    }

    fn to_line(&self) -> io::Result<Vec<u8>> {
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        writer.serialize(self)?;
        writer.into_inner().map_err(csv::IntoInnerError::into_error)
    }

    fn from_line(line: &[u8]) -> Option<Self> {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line);
        reader.deserialize().next()?.ok().filter(|_| line.ends_with(b"\n"))
    }
}

/// A cell on one line that a spreadsheet will not take for a formula.
pub(super) fn text_cell(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

/// What the file says of one instance.
pub(super) struct StoredRow {
    pub has_result: bool,
    pub is_finished: bool,
    pub fingerprint: String,
    /// Rows are tidied into this order.
    position: usize,
    bytes: Range<u64>,
}

pub(super) struct ResultsFile {
    path: PathBuf,
    file: File,
    len: u64,
    entries: HashMap<u128, StoredRow>,
    /// The position of this batch's first instance.
    first_position: usize,
}

impl ResultsFile {
    /// Creates the file or reads it, and holds it against other batches.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::Refused(format!("{} cannot take the results: {cause}", path.display()))
        };
        if path == Path::new("-") || path.metadata().is_ok_and(|existing| !existing.is_file()) {
            return Err(refuse(&"it is no regular file"));
        }
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(|error| refuse(&error))?;
        // A batch that tidies the file replaces it, so the lock may be on one that has just gone.
        let is_current = || Ok::<_, io::Error>(file.metadata()?.ino() == path.metadata()?.ino());
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock))
            || !is_current().unwrap_or(false)
        {
            return Err(refuse(&"another batch is writing to it"));
        }
        let path = fs::canonicalize(path).map_err(|error| refuse(&error))?;
        let mut results = Self { path, file, len: 0, entries: HashMap::new(), first_position: 0 };
        results.read()?;
        results.tidy()?;
        Ok(results)
    }

    fn read(&mut self) -> Result<(), Error> {
        let (path, name) = (self.path.clone(), self.path.display().to_string());
        let failed = |error| Error::io(&path, error);
        let mut reader = BufReader::new(self.file.try_clone().map_err(failed)?);
        let mut line = Vec::new();
        self.len = reader.read_until(b'\n', &mut line).map_err(failed)? as u64;
        let header = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
        let is_torn = !header.ends_with(b"\n") && HEADER.as_bytes().starts_with(header);
        if !is_torn && header.trim_ascii() != HEADER.trim().as_bytes() {
            let cause = "this is not the header of a batch's results: give --results another file";
            return Err(Error::input(&name, Some(1), cause));
        }
        for number in 2.. {
            line.clear();
            let bytes =
                self.len..self.len + reader.read_until(b'\n', &mut line).map_err(failed)? as u64;
            self.len = bytes.end;
            match Row::from_line(&line) {
                Some(row) => self.enter(&row, number, bytes),
                None if reader.fill_buf().map_err(failed)?.is_empty() => break,
                None if line.trim_ascii().is_empty() => {}
                None => {
                    return Err(Error::input(
                        &name,
                        Some(number),
                        "this row is damaged: delete it",
                    ));
                }
            }
            self.first_position = number + 1;
        }
        Ok(())
    }

    fn enter(&mut self, row: &Row, position: usize, bytes: Range<u64>) {
        let entry = StoredRow {
            has_result: row.status != "error",
            is_finished: matches!(row.status.as_str(), "optimal" | "infeasible"),
            fingerprint: row.fingerprint.clone(),
            position: self.earlier(row).map_or(position, |earlier| earlier.position),
            bytes,
        };
        self.entries.insert(row.key(), entry);
    }

    /// The row that the file has for the same file, instance, problem and flags.
    pub fn earlier(&self, row: &Row) -> Option<&StoredRow> {
        self.entries.get(&row.key())
    }

    /// Adds the row of the instance at `place` in the batch.
    pub fn append(&mut self, row: &Row, place: usize) -> Result<(), Error> {
        let write = || {
            let line = row.to_line()?;
            self.file.write_all_at(&line, self.len)?;
            self.file.sync_data().map(|()| self.len + line.len() as u64)
        };
        let end = write().map_err(|error| Error::io(&self.path, error))?;
        self.enter(row, self.first_position + place, self.len..end);
        self.len = end;
        Ok(())
    }

    /// Replaces the file with one that has one whole row an instance, in order.
    pub fn tidy(&mut self) -> Result<(), Error> {
        self.rewrite().map_err(|error| Error::io(&self.path, error))
    }

    fn rewrite(&mut self) -> io::Result<()> {
        let dir = self.path.parent().unwrap_or(Path::new("/"));
        let draft = tempfile::Builder::new().prefix(".cubepath-").tempfile_in(dir)?;
        draft.as_file().set_permissions(self.file.metadata()?.permissions())?;
        let mut entries: Vec<_> = self.entries.values_mut().collect();
        entries.sort_unstable_by_key(|entry| entry.position);
        let mut writer = BufWriter::new(draft.as_file());
        writer.write_all(HEADER.as_bytes())?;
        for StoredRow { bytes, .. } in &entries {
            let mut line = vec![0; (bytes.end - bytes.start) as usize];
            self.file.read_exact_at(&mut line, bytes.start)?;
            writer.write_all(&line)?;
        }
        writer.into_inner()?.sync_data()?;
        // Where the file system has no locks, the batch goes without.
        let _ = draft.as_file().try_lock();
        self.file = draft.persist(&self.path)?;
        self.len = HEADER.len() as u64;
        for StoredRow { bytes, .. } in entries {
            *bytes = self.len..self.len + (bytes.end - bytes.start);
            self.len = bytes.end;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(file: &str, status: &str) -> Row {
        let fingerprint = "x0123".to_owned();
        Row { file: file.into(), instance: 1, status: status.into(), fingerprint, ..Row::default() }
    }

    #[test]
    fn the_header_names_the_cells() {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.serialize(Row::default()).unwrap();
        assert!(writer.into_inner().unwrap().starts_with(HEADER.as_bytes()));
    }

    #[test]
    fn a_file_cut_at_any_byte_keeps_exactly_its_whole_rows() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("results.csv");
        let rows = [row("a,\"b\"", "optimal"), row("c", "infeasible")];
        let lines = rows.each_ref().map(|row| row.to_line().unwrap());
        let whole = [HEADER.as_bytes(), &lines[0], &lines[1]].concat();
        let ends = [HEADER.len() + lines[0].len(), whole.len()];
        for cut in 0..=whole.len() {
            fs::write(&path, &whole[..cut]).unwrap();
            let results = ResultsFile::open(&path).unwrap();
            for (row, end) in rows.iter().zip(ends) {
                assert_eq!(results.earlier(row).is_some(), end <= cut, "cut at {cut}");
            }
            let kept = ends.into_iter().rfind(|&end| end <= cut).unwrap_or(HEADER.len());
            assert_eq!(fs::read(&path).unwrap(), whole[..kept]);
        }
    }

    #[test]
    fn a_later_row_takes_the_place_of_an_earlier_one() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("results.csv");
        let mut results = ResultsFile::open(&path).unwrap();
        assert!(ResultsFile::open(&path).is_err(), "the file is held");
        for (file, status, place) in [("b", "error", 1), ("a", "stopped", 0), ("a", "optimal", 2)] {
            results.append(&row(file, status), place).unwrap();
        }
        results.tidy().unwrap();
        let text = fs::read_to_string(&path).unwrap();
        let starts: Vec<_> = text.lines().skip(1).map(|line| &line[..9]).collect();
        assert_eq!(starts, ["a,1,optim", "b,1,error"]);
    }

    #[test]
    fn formulas_stay_text() {
        for formula in ["=1+1", "+1", "-x", "@SUM(A1)", " =1"] {
            assert_eq!(text_cell(formula), format!("'{formula}"));
        }
        assert_eq!(text_cell("\t=1\n"), "\u{fffd}=1\u{fffd}");
        assert_eq!(text_cell("a=b"), "a=b");
    }
}
