//! Which format a graph is in.

use super::{Links, Request, dimacs, edge_list, gra, matrix_market};
use crate::error::Error;
use crate::io::{Format, Text};

/// The formats that announce themselves.
pub(crate) fn marked_format(text: &Text) -> Option<Format> {
    if matrix_market::banner(text).is_some() {
        Some(Format::MTX)
    } else {
        dimacs::is_dimacs(text).then_some(Format::DIMACS)
    }
}

pub(super) fn read(text: &Text, format: Option<Format>, request: Request) -> Result<Links, Error> {
    match format.or_else(|| marked_format(text)) {
        Some(Format::MTX) => matrix_market::read(text, request),
        Some(Format::DIMACS) => dimacs::read(text, request),
        Some(Format::GRA) => gra::read(text, request),
        None if gra::is_gra(text) => gra::read(text, request),
        kind => edge_list::read(text, kind, request),
    }
}
