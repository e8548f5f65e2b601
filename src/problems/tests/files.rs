//! Loading a file as a user would, and comparing what comes of it.

use crate::error::Error;
use crate::problems::{Flags, Loaded, Problem};

const MEMORY: usize = 4 << 20;

/// `command` is the problem, the file's name, and flags as `name=value`.
pub(super) fn load(command: &str, content: impl AsRef<[u8]>) -> Result<Loaded, Error> {
    let (dir, mut words, mut flags) =
        (tempfile::tempdir().unwrap(), command.split(' '), Flags::default());
    let (problem, path) =
        (Problem::named(words.next().unwrap())?, dir.path().join(words.next().unwrap()));
    std::fs::write(&path, content).unwrap();
    for flag in words {
        let (name, value) = flag.split_once('=').unwrap_or((flag, "true"));
        flags.set(problem.flag(name)?, value.as_ref())?;
    }
    problem.load(&[path], &flags, MEMORY)
}

/// Each case gives the instance of the `clean` file, and its reading has the case's words. A case is the
/// file's name with further flags, the content, and those words.
#[track_caller]
pub(super) fn assert_read_as(problem: &str, clean: &str, cases: &[(&str, &str, &str)]) {
    let (problem, flags) = problem
        .split_once(' ')
        .map_or((problem, String::new()), |(it, flags)| (it, format!(" {flags}")));
    let expected = load(&format!("{problem} clean{flags}"), clean).unwrap().fingerprint();
    let faults = cases.iter().filter_map(|(file, content, words)| {
        match load(&format!("{problem} {file}{flags}"), content) {
            Ok(read) if read.fingerprint() == expected && told(&read).contains(words) => None,
            Ok(read) => Some(format!(
                "{content:?}: same {}, {}",
                read.fingerprint() == expected,
                told(&read)
            )),
            Err(error) => Some(format!("{content:?}: {error}")),
        }
    });
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

pub(super) fn told(read: &Loaded) -> String {
    format!("{} {}", read.reading.line(), read.reading.warnings.join(" "))
}

/// Each command refuses its file, with these words.
#[track_caller]
pub(super) fn assert_refused(cases: &[(&str, &str, &str)]) {
    let faults =
        cases.iter().filter_map(|(command, content, words)| match load(command, content) {
            Err(error @ (Error::Input { .. } | Error::Refused(_)))
                if error.to_string().contains(words) =>
            {
                None
            }
            other => Some(format!(
                "{content:?}: {}",
                other.map_or_else(|error| error.to_string(), |read| told(&read))
            )),
        });
    let faults = Vec::from_iter(faults);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// Each command loads or refuses damaged copies of the samples, and never panics.
pub(super) fn assert_survives_mutation(samples: &[&str], commands: &[&str], seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    for command in commands.iter().cycle().take(400 * commands.len()) {
        let bytes = crate::io::tests::mutated(samples, &mut random);
        let loaded = std::panic::catch_unwind(|| load(command, &bytes).map(|read| read.size()));
        assert!(
            matches!(loaded, Ok(Ok(_) | Err(Error::Input { .. }))),
            "{command}: {:?}",
            String::from_utf8_lossy(&bytes)
        );
    }
}
