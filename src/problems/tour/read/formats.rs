//! The names that `--format` takes.

use crate::io::Format;

pub(super) const TSPLIB: Format = Format("tsplib tsp atsp sop");
pub(super) const SOPLIB: Format = Format("soplib");
pub(super) const WINDOWS: Format = Format("windows tsptw tw");
