//! Compares an enumeration with brute force, for the tests of any problem.

use super::{Enumerable, Enumeration, Listed, Steps, Tolerance};
use crate::error::Step;
use crate::model::{Cost, Scale};
use crate::run::{Outcome, Settings};

/// Checks the list, the sorted list and the count against `all`, which has every solution.
#[track_caller]
pub(crate) fn assert_enumerates<S: Steps>(
    problem: &dyn Enumerable,
    solved: &Outcome<S>,
    settings: &Settings,
    slack: u64,
    all: &[Listed],
) {
    let how = format!("slack {slack}, {:?}, disk {}", settings.direction, settings.force_disk);
    let optimum: Option<Cost> = all.iter().map(|solution| solution.0).min();
    assert_eq!(solved.objective, optimum, "{how}");
    let qualifies =
        |solution: &&Listed| optimum.is_some_and(|best| solution.0.abs_diff(best) <= slack);
    let mut expected: Vec<Listed> = all.iter().filter(qualifies).cloned().collect();
    expected.sort();

    let tolerance = Tolerance::absolute(slack);
    let near = Enumeration::after(solved, settings, &tolerance, Scale::UNIT).unwrap();
    for sorted in [false, true] {
        let mut listed = near.list(problem, sorted).collect::<Step<Vec<_>>>().unwrap();
        assert!(!sorted || listed.is_sorted_by_key(|solution| solution.0), "{how}");
        listed.sort();
        assert_eq!(listed.len(), expected.len(), "{how}, sorted {sorted}");
        assert_eq!(listed, expected, "{how}, sorted {sorted}");
    }
    assert_eq!(near.count(problem).unwrap(), expected.len().into(), "{how}");
}
