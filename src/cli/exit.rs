//! The exit codes.

use super::signals;
use crate::error::{Error, StopReason};
use crate::run::Status;

/// How a command ended. Of several endings the greatest is the one to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Exit {
    Done,
    Infeasible,
    Stopped,
    Failed,
    BadInput,
    Interrupted,
}

impl Exit {
    pub fn of_error(error: &Error) -> Self {
        match error {
            Error::Input { .. } | Error::Refused(_) => Self::BadInput,
            _ => Self::Failed,
        }
    }

    pub fn of_stop(reason: StopReason) -> Self {
        match reason {
            StopReason::Signal => Self::Interrupted,
            StopReason::Error => Self::Failed,
            StopReason::Time | StopReason::Disk | StopReason::Directory => Self::Stopped,
        }
    }

    pub fn of_result(status: Status, stop_reason: Option<StopReason>) -> Self {
        match status {
            Status::Optimal | Status::Cutoff => Self::Done,
            Status::Infeasible => Self::Infeasible,
            Status::Stopped => stop_reason.map_or(Self::Stopped, Self::of_stop),
        }
    }

    pub fn code(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Failed => 1,
            Self::BadInput => 2,
            Self::Stopped => 3,
            Self::Infeasible => 4,
            Self::Interrupted => 128 + signals::received(),
        }
    }
}
