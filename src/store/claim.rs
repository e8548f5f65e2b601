//! One writer for a work directory.
//!
//! The writer holds `flock` on the lock file, puts a token of its own in it, and keeps touching it. Where locks are missing or
//! do not reach between machines, the token alone decides: whoever finds another's there has lost the
//! directory, and stops. So does a run whose lock file has gone.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use super::{fault, unique_name};
use crate::error::Error;

const LOCK: &str = "cubepath.lock";
const POLL: Duration = Duration::from_millis(25);
/// `status` holds the lock for an instant, and a killed run for as long as it takes to die.
const LOCK_PATIENCE: Duration = Duration::from_millis(500);
const HEARTBEAT: Duration = Duration::from_millis(500);
/// A run that has not touched its lock file for this long counts as dead.
const SILENCE: Duration = Duration::from_secs(5);

pub(super) struct Claim {
    pub mark: Arc<Mark>,
    /// Whether the file system has locks at all.
    pub is_locked: bool,
    /// Dropping it ends the heartbeat.
    _alive: mpsc::Sender<()>,
    _lock: File,
}

/// This run's token in the lock file.
pub(super) struct Mark {
    path: PathBuf,
    token: String,
    is_lost: AtomicBool,
}

/// What a lock file says.
struct Holder {
    token: String,
    machine: String,
    host: String,
}

impl Holder {
    fn of(path: &Path) -> io::Result<Option<Self>> {
        let text = String::from_utf8_lossy(&fs::read(path)?).into_owned();
        let mut words = text.split_whitespace().map(str::to_owned);
        let mut read =
            || Some(Self { token: words.next()?, machine: words.next()?, host: words.next()? });
        Ok(read())
    }

    fn this_process() -> Self {
        let host =
            rustix::system::uname().nodename().to_string_lossy().replace(char::is_whitespace, "_");
        let host = if host.is_empty() { "?".to_owned() } else { host };
        // Containers on two machines may have one name.
        let boot =
            fs::read_to_string("/proc/sys/kernel/random/boot_id").map(|id| id.trim().to_owned());
        Self { token: unique_name("run"), machine: boot.unwrap_or_else(|_| host.clone()), host }
    }
}

impl Claim {
    pub fn take(dir: &Path) -> Result<Self, Error> {
        let (path, own, shown) = (dir.join(LOCK), Holder::this_process(), dir.display());
        let refuse = |error: io::Error| {
            Error::Refused(format!("{shown} cannot be a work directory: {error}"))
        };
        fs::create_dir_all(dir).map_err(refuse)?;
        let lock = File::options().create(true).append(true).open(&path).map_err(refuse)?;
        let started = Instant::now();
        let is_locked = loop {
            match fault::inject("lock", "take")
                .map_err(TryLockError::Error)
                .and_then(|()| lock.try_lock())
            {
                Ok(()) => break true,
                Err(TryLockError::Error(_)) => break false,
                Err(TryLockError::WouldBlock) if started.elapsed() < LOCK_PATIENCE => {
                    std::thread::sleep(POLL)
                }
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::Refused(format!("{shown} is in use by a running cubepath")));
                }
            }
        };
        // A run that held the lock on this machine is dead. Of any other, only its silence tells.
        let other = Holder::of(&path)
            .map_err(refuse)?
            .filter(|other| !is_locked || other.machine != own.machine);
        if let Some(other) = other.filter(|_| changes(&path)) {
            let fault = if is_locked { "keeps its locks to one machine" } else { "has no locks" };
            return Err(Error::Refused(format!(
                "{shown} is in use by a cubepath that runs on {}, and its file system {fault}: mount Lustre \
                 with `flock`, and NFS without `local_lock` or `nolock`",
                other.host,
            )));
        }
        let write = || {
            let mut file = File::create(&path)?;
            file.write_all(format!("{} {} {}\n", own.token, own.machine, own.host).as_bytes())?;
            file.sync_data()
        };
        // Under a lock, a full disk must not keep a stored result from being read.
        let token = match write() {
            Ok(()) => own.token,
            Err(_) if is_locked => lock.set_len(0).map(|()| String::new()).map_err(refuse)?,
            Err(error) => return Err(refuse(error)),
        };
        let (mark, (alive, ended)) =
            (Arc::new(Mark { path, token, is_lost: false.into() }), mpsc::channel());
        let beating = mark.clone();
        // It has a thread of its own, since a sync may keep any other waiting for long.
        let beat = move || {
            while ended.recv_timeout(HEARTBEAT) == Err(RecvTimeoutError::Timeout)
                && beating.verify()
            {
                let _ = File::options()
                    .write(true)
                    .open(&beating.path)
                    .and_then(|file| file.set_modified(SystemTime::now()));
            }
        };
        std::thread::Builder::new().stack_size(128 << 10).spawn(beat).map_err(refuse)?;
        Ok(Self { mark, is_locked, _alive: alive, _lock: lock })
    }

    /// Whether a live process holds the directory.
    pub fn is_held(dir: &Path) -> bool {
        let locked = File::open(dir.join(LOCK)).map(|file| file.try_lock_shared());
        let is_fresh = || {
            fs::metadata(dir.join(LOCK))
                .and_then(|it| it.modified())
                .is_ok_and(|it| it.elapsed().unwrap_or_default() < SILENCE)
        };
        let holder = Holder::of(&dir.join(LOCK)).ok().flatten();
        match locked {
            Ok(Err(TryLockError::WouldBlock)) => true,
            Ok(lock) => {
                holder
                    .is_some_and(|it| lock.is_err() || it.machine != Holder::this_process().machine)
                    && is_fresh()
            }
            Err(_) => false,
        }
    }
}

impl Mark {
    /// Looks at the lock file. A directory that was lost stays so.
    pub fn verify(&self) -> bool {
        let is_gone = match Holder::of(&self.path) {
            Ok(holder) => holder.map_or(String::new(), |holder| holder.token) != self.token,
            Err(error) => matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle
            ),
        };
        !(self.is_lost.fetch_or(is_gone, Relaxed) || is_gone)
    }

    /// As of the last look.
    pub fn is_lost(&self) -> bool {
        self.is_lost.load(Relaxed)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.mark.verify() {
            let _ = File::options().write(true).truncate(true).open(&self.mark.path);
        }
    }
}

/// Whether a file is touched while this waits. The clocks of two machines need not agree.
fn changes(file: &Path) -> bool {
    let look = || File::open(file).and_then(|file| file.metadata()?.modified()).ok();
    let (first, started) = (look(), Instant::now());
    while started.elapsed() < SILENCE && look() == first {
        std::thread::sleep(4 * POLL);
    }
    look() != first
}
