//! What holds of every problem that is listed.

#[cfg(feature = "xml")]
mod containers;
mod edits;
mod files;
mod graphs;
mod places;
mod plain_readers;
mod rounding;
mod tables;

use std::path::PathBuf;

use super::generate::Sizes;
use super::*;
use crate::error::Error;
use crate::io::tests::mutated;

const MEMORY: usize = 1 << 20;

pub(super) fn generated(problem: &Problem, size: usize, seed: u64) -> String {
    let mut out = Vec::new();
    problem.generate(size, seed, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn with_generators() -> impl Iterator<Item = &'static Problem> {
    ALL.iter().copied().filter(|problem| problem.generator.is_some())
}

fn load(problem: &Problem, content: &[u8], given: &[(&str, &str)]) -> Result<Loaded, Error> {
    let query = problem.read_queries.iter().flat_map(|_| &[("from", "1"), ("to", "1")]);
    let flags = given.iter().chain(query).map(|(name, value)| format!(" {name}={value}"));
    files::load(&format!("{} file{}", problem.name, String::from_iter(flags)), content)
}

#[test]
fn names_are_unique_and_a_shared_flag_has_one_kind() {
    for problem in ALL {
        assert_eq!(ALL.iter().filter(|other| other.name == problem.name).count(), 1);
        for flag in problem.flags.iter().chain(problem.outputs) {
            assert!(owners(flag.name).all(|(_, other)| other.kind == flag.kind), "{}", flag.name);
        }
        assert_eq!(problem.flag(Flag::QUERIES.name).is_ok(), problem.read_queries.is_some());
    }
}

#[test]
fn generated_instances_read_back_with_their_size() {
    for problem in with_generators() {
        let sizes: &[_] = match problem.generator.as_ref().unwrap().sizes {
            Sizes::UpTo(_) => &[1, 2, 3, 4, 17, 60],
            Sizes::Only(sizes, _) => &sizes[sizes.len() - 1..],
        };
        for (&size, seed) in sizes.iter().zip(0..) {
            let file = generated(problem, size, seed);
            let found = load(problem, file.as_bytes(), &[]).unwrap().size();
            // The second of two sequences may be the longer.
            assert!(found == size || (problem.name == "alignment" && found > size), "{file}");
        }
    }
}

#[test]
fn generation_follows_the_seed_and_refuses_absurd_sizes() {
    for problem in with_generators() {
        assert_eq!(generated(problem, 9, 1), generated(problem, 9, 1));
        assert_ne!(generated(problem, 9, 1), generated(problem, 9, 2));
        for size in [0, 4_000_000_000] {
            assert!(problem.generate(size, 1, &mut Vec::new()).is_err());
        }
    }
}

#[test]
fn a_damaged_file_of_any_problem_is_loaded_or_refused() {
    let files: Vec<_> = with_generators().map(|problem| generated(problem, 3, 1)).collect();
    let samples: Vec<_> = files.iter().map(String::as_str).collect();
    let mut random = fastrand::Rng::with_seed(6);
    for problem in ALL.iter().cycle().take(300 * ALL.len()) {
        let bytes = mutated(&samples, &mut random);
        let error = load(problem, &bytes, &[]).err();
        assert!(matches!(error, None | Some(Error::Input { .. } | Error::Refused(_))), "{error:?}");
    }
}

#[test]
fn a_file_of_several_instances_needs_a_choice() {
    let (problem, file) = (&sequencing::SEQUENCING, b"1 2\n1 1\n9 9\n3 4\n1 1\n9 9");
    let chosen = |number| load(problem, file, &[("jobs", "2"), ("instance", number)]);
    let unchosen = load(problem, file, &[("jobs", "2")]);
    assert!(unchosen.err().unwrap().to_string().contains("holds 2 instances"));
    assert!(chosen("3").err().unwrap().to_string().contains("no --instance 3"));
    assert_ne!(chosen("1").unwrap().fingerprint(), chosen("2").unwrap().fingerprint());
}

#[test]
fn flags_and_files_must_fit_the_problem() {
    for (problem, flag, words) in [
        ("layout", ("weighted", "true"), "of arrangement and cutwidth, not of layout"),
        ("layout", ("colour", "red"), "is no flag"),
        ("bandwidth", ("permuted", "out.mtx"), "is no flag"),
        ("cutwidth", ("weighted", "yes"), "true or false"),
        ("cutwidth", ("sum-directions", "true"), "needs --weighted"),
        ("sequencing", ("jobs", "-1"), "a whole number"),
        ("sequencing", ("penalty", "late"), "tardiness or tardy-jobs"),
        ("balancing", ("cycle-time", "0"), "positive"),
    ] {
        match load(Problem::named(problem).unwrap(), b"", &[flag]) {
            Err(Error::Refused(message)) => assert!(message.contains(words), "{message}"),
            _ => panic!("{flag:?} is not refused"),
        }
    }
    let two = cuts::LAYOUT.load(&[PathBuf::new(), PathBuf::new()], &Flags::default(), MEMORY);
    assert!(two.err().unwrap().to_string().contains("one file"));
}

#[test]
fn instances_are_named_after_their_files() {
    for (file, name) in [("a/S8", "S8"), ("wt40.txt.gz", "wt40"), ("-", "stdin")] {
        assert_eq!(instance_name(&[file.into()], &Flags::default()), name);
    }
}
