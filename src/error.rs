//! The ways in which a run ends early: an [`Error`], or a stop at a limit.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// Why no result could be given.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input file is malformed.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file, as the user named it.
        file: String,
        /// The line, from 1, where one line is to blame.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
        /// Whether the numbers are too large or too fine for exact arithmetic.
        is_overflow: bool,
    },
    /// The request cannot be met as it stands: an algorithm that does not fit the problem, a limit
    /// that is too small, a work directory that belongs to another run.
    #[error("{0}")]
    Refused(String),
    /// The operating system failed an operation.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or directory concerned.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// Stored data fails its checks.
    #[error("damaged data: {0}")]
    Damaged(String),
    /// A search contradicted itself, as it does when a recurrence breaks its contract.
    #[error("{0}")]
    Failed(String),
    /// A limit came before the end of a list or a count, which has no partial result to give.
    #[error("stopped before the end ({0:?})")]
    Stopped(StopReason),
}

impl Error {
    pub(crate) fn input(file: &str, line: Option<usize>, cause: impl Into<Cause>) -> Self {
        let Cause { text, is_overflow } = cause.into();
        Self::Input { file: file.to_owned(), line, cause: text, is_overflow }
    }

    pub(crate) fn io(path: &Path, source: io::Error) -> Self {
        Self::Io { path: path.to_owned(), source }
    }
}

/// What is wrong with an input, before its file and its line are known.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub(crate) struct Cause {
    text: String,
    is_overflow: bool,
}

impl Cause {
    /// A refusal that fewer decimals might avoid, so the file is read again with fewer. `subject`
    /// begins the sentence that "could overflow" ends.
    pub fn overflow(subject: impl Display) -> Self {
        Self { text: format!("{subject} could overflow exact arithmetic"), is_overflow: true }
    }

    /// The same with the rule that was broken.
    pub fn with_rule(self, rule: &str) -> Self {
        Self { text: format!("{}: {rule}", self.text), ..self }
    }
}

impl<T: Into<String>> From<T> for Cause {
    fn from(text: T) -> Self {
        Self { text: text.into(), is_overflow: false }
    }
}

/// The limit at which a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StopReason {
    /// The time limit passed.
    Time,
    /// The disk limit was reached, or the disk is full.
    Disk,
    /// The run was cancelled.
    Signal,
    /// The work directory or its lock was deleted, or another run took it.
    Directory,
    /// The run failed after it had found a solution. Only the command reports this: the library
    /// returns the [`Error`].
    Error,
}

/// What unwinds a search before it has a proof.
#[derive(Debug)]
pub(crate) enum Halt {
    Stopped(StopReason),
    Failed(Error),
}

/// The result of anything that a limit or an error can interrupt.
pub(crate) type Step<T = ()> = Result<T, Halt>;

/// For a write that a run can do without: a full disk gives `None`, and is no stop.
pub(crate) fn unless_disk_is_full<T>(write: Step<T>) -> Step<Option<T>> {
    match write {
        Err(Halt::Stopped(StopReason::Disk)) => Ok(None),
        written => written.map(Some),
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Halt {
    /// For a call that has no result to show after a stop.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Stopped(reason) => Error::Stopped(reason),
            Self::Failed(error) => error,
        }
    }

    /// A failed write: lack of space is a stop that can be continued, the rest are errors.
    pub(crate) fn from_write(path: &Path, source: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match source.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => Self::Stopped(StopReason::Disk),
            _ => Error::io(path, source).into(),
        }
    }
}
