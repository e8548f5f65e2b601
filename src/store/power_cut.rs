//! A simulated power cut, for the tests that run the real binary. Release builds have none.
//!
//! `CUBEPATH_POWER_CUT=N:KEPT` ends the process with code 99 in place of the Nth change to a work directory.
//! What was not synced is lost: files are emptied, and renames are undone unless the new name contains
//! `KEPT`. Deletions all stay, which is the worst case.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};

use super::change::Change;
use super::lock;

struct Journal {
    changes_left: u64,
    kept: String,
    unsynced_files: Vec<PathBuf>,
    /// Each new name, with what had that name before.
    unsynced_renames: Vec<(PathBuf, Option<Vec<u8>>)>,
}

static JOURNAL: LazyLock<Option<Mutex<Journal>>> = LazyLock::new(|| {
    let plan = std::env::var("CUBEPATH_POWER_CUT").ok()?;
    let (nth, kept) = plan.split_once(':')?;
    let (unsynced_files, unsynced_renames) = Default::default();
    Some(Mutex::new(Journal {
        changes_left: nth.parse().ok()?,
        kept: kept.to_owned(),
        unsynced_files,
        unsynced_renames,
    }))
});

pub(super) fn record<T>(change: Change<'_>, make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let Some(mut journal) = JOURNAL.as_ref().map(lock) else { return make() };
    journal.changes_left = journal.changes_left.saturating_sub(1);
    if journal.changes_left == 0 {
        journal.cut();
    }
    match change {
        Change::Create(file) | Change::Write(file) => journal.unsynced_files.push(file.to_owned()),
        Change::Sync(file) => journal.unsynced_files.retain(|other| other != file),
        Change::Rename(from, to) => {
            journal
                .unsynced_files
                .iter_mut()
                .filter(|file| *file == from)
                .for_each(|file| *file = to.to_owned());
            journal.unsynced_renames.push((to.to_owned(), fs::read(to).ok()));
        }
        Change::SyncDirectory(dir) => {
            journal.unsynced_renames.retain(|rename| rename.0.parent() != Some(dir))
        }
        Change::Delete => {}
    }
    make()
}

impl Journal {
    fn cut(&self) -> ! {
        for file in self.unsynced_files.iter().filter(|file| file.exists()) {
            let _ = fs::write(file, []);
        }
        let is_kept = |name: &PathBuf| {
            name.file_name().is_some_and(|it| it.to_string_lossy().contains(&self.kept))
        };
        for (name, before) in
            self.unsynced_renames.iter().rev().filter(|rename| !is_kept(&rename.0))
        {
            let _ = before
                .as_ref()
                .map_or_else(|| fs::remove_file(name), |before| fs::write(name, before));
        }
        std::process::exit(99)
    }
}
