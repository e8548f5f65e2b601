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
    for &(content, expected_line, words) in cases {
        match read(content) {
            Err(Error::Input { line, cause, .. }) => {
                assert!(cause.contains(words), "{content:?}: {cause}");
                assert_eq!(line.unwrap_or(0), expected_line, "{content:?}: {cause}");
            }
            other => panic!("{content:?} gives {other:?}"),
        }
    }
}
