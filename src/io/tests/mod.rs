//! Samples of the shared formats, and the assertions that every reader's tests use.

mod graphs;
mod matrices;
mod mutations;
mod text_layer;

use std::fmt::Debug;

pub(crate) use mutations::{
    assert_mutants_are_refused_or_sound, is_named, is_square, is_within, mutated,
};

use super::Text;
use crate::error::Error;

const MEMORY: usize = 16 << 20;

pub(crate) fn text(content: &str) -> Text {
    Text::from_bytes(content.as_bytes(), MEMORY).unwrap()
}

pub(crate) fn names(names: &[&str]) -> Option<Vec<String>> {
    Some(names.iter().map(|&name| name.to_owned()).collect())
}

/// Every variant gives what the clean file gives.
#[track_caller]
pub(crate) fn assert_same<T: Debug + PartialEq>(
    read: impl Fn(&str) -> Result<T, Error>,
    clean: &str,
    variants: &[&str],
) {
    let expected = read(clean).unwrap();
    for variant in variants {
        match read(variant) {
            Ok(found) => assert_eq!(found, expected, "{variant:?}"),
            Err(error) => panic!("{variant:?}: {error}"),
        }
    }
}

/// Each file is refused as bad input, at the line (0 for none) and with the words that are given.
#[track_caller]
pub(crate) fn assert_refused<T: Debug>(
    read: impl Fn(&str) -> Result<T, Error>,
    cases: &[(&str, usize, &str)],
) {
    let fault = |&(content, expected_line, words): &(&str, usize, &str)| match read(content) {
        Err(Error::Input { line, cause, .. })
            if cause.contains(words) && line.unwrap_or(0) == expected_line =>
        {
            None
        }
        other => Some(format!("{content:?} gives {other:?}")),
    };
    let faults = Vec::from_iter(cases.iter().filter_map(fault));
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
