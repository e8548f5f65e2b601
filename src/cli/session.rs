//! From the flags to the settings of a run: the one place where the limits are shared out.

use std::num::NonZero;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::args::{SearchFlags, Source};
use super::units::LEAST_MEMORY;
use super::{allowance, process, signals};
use crate::error::{Error, Halt, Step, StopReason};
use crate::problems::{AllLoaded, Loaded};
use crate::run::{Cancel, Cluster, Settings};
use crate::store::{address_limits, show_bytes};

/// What the process comes to hold outside any budget: code that has not run yet, stacks, output
/// buffers. The allocator's slack comes on top, as a share of the limit.
const MARGIN_BYTES: u64 = 5 << 20;
const SLACK_SHARE: u64 = 50;

/// The addresses that a thread's stack takes. Beside the workers there are threads that watch and write.
const STACK_ADDRESSES: u64 = (2 << 20) + (64 << 10);
const OTHER_THREADS: u64 = 3;

/// How long reading may go on after a stop, so that the result can still describe the instance.
/// Users are promised a result within a second.
const GRACE: Duration = Duration::from_millis(600);
const POLL: Duration = Duration::from_millis(20);
const READER_STACK_BYTES: usize = 8 << 20;

/// The limits of one command.
pub(super) struct Session {
    flags: SearchFlags,
    mem_limit: u64,
    cancel: Cancel,
    pub cluster: Option<Arc<Cluster>>,
}

impl Session {
    /// From here on a signal is a request to stop, and the command has to heed it.
    pub fn start(flags: &SearchFlags) -> Result<Self, Error> {
        if flags.mpi {
            let cause = if cfg!(feature = "mpi") {
                "--mpi is a flag of `solve`"
            } else {
                "--mpi needs a build with the `mpi` feature: install an MPI library and libclang, \
                 then run `cargo install --path . --features mpi` in the source folder"
            };
            return Err(Error::Refused(cause.to_owned()));
        }
        if let Some(dir) = flags.scratch_dir.as_ref().filter(|dir| !dir.is_dir()) {
            return Err(Error::Refused(format!(
                "--scratch-dir {}: no such directory",
                dir.display()
            )));
        }
        let (mem_limit, mut flags) = (memory_limit(flags.mem_limit), flags.clone());
        if let Some(spare) = process::spare_addresses() {
            let wanted = flags.threads.map_or(Settings::new(0).threads, usize::from);
            flags.threads = NonZero::new(wanted.min((spare / 8 / STACK_ADDRESSES) as usize).max(1));
        }
        Ok(Self { flags, mem_limit, cancel: signals::listen()?, cluster: None })
    }

    pub fn mem_limit(&self) -> u64 {
        self.mem_limit
    }

    pub fn is_interrupted(&self) -> bool {
        self.cancel.is_cancelled()
    }

    /// What the limit leaves, as the process stands now.
    pub fn spare_memory(&self) -> Result<usize, Error> {
        spare_memory(self.mem_limit)
    }

    /// The settings of a search that may hold `memory` bytes, and whose time counts from `since`.
    pub fn settings(&self, memory: usize, since: Instant) -> Settings {
        let (flags, defaults) = (&self.flags, Settings::new(memory));
        Settings {
            disk_limit: flags.disk_limit,
            time_limit: self.time_left(since),
            work_dir: flags.work_dir.clone(),
            scratch_dir: flags.scratch_dir.clone(),
            threads: flags.threads.map_or(defaults.threads, usize::from),
            algorithm: flags.algorithm,
            direction: flags.direction,
            bounds: flags.bounds,
            kernel: flags.kernel,
            force_disk: flags.force_disk,
            skip_heuristics: flags.skip_heuristics,
            cancel: self.cancel.clone(),
            cluster: self.cluster.clone(),
            ..defaults
        }
    }

    pub fn time_left(&self, since: Instant) -> Option<Duration> {
        self.flags.time_limit.map(|limit| limit.saturating_sub(since.elapsed()))
    }

    /// Why to stop now. Time counts from `since`, if at all.
    pub fn stop_reason(&self, since: Option<Instant>) -> Option<StopReason> {
        if self.is_interrupted() {
            Some(StopReason::Signal)
        } else {
            self.time_left(since?).filter(Duration::is_zero).map(|_| StopReason::Time)
        }
    }

    /// Reads the command's instance, or one for each of its queries.
    pub fn load(&self, source: &Source) -> Step<AllLoaded> {
        let (source, memory) = (source.clone(), self.reading_memory()?);
        self.read(Some(process::started()), move || source.load(memory))
    }

    pub fn load_first(&self, source: &Source) -> Step<Loaded> {
        let first = self.load(source)?.next();
        Ok(first.ok_or_else(|| Error::Refused("--queries holds no query".to_owned()))?)
    }

    /// What a parser may hold: it keeps to that only roughly, and a search has to fit in after it.
    pub fn reading_memory(&self) -> Result<usize, Error> {
        Ok(self.spare_memory()? / 4 * 3)
    }

    /// Reads on a thread of its own, because a pipe can block for ever. After a stop that thread
    /// is left behind, so the command has to end.
    pub fn read<T: Send + 'static>(
        &self,
        since: Option<Instant>,
        read: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Step<T> {
        let (sender, receiver) = mpsc::channel();
        (std::thread::Builder::new().stack_size(READER_STACK_BYTES))
            .spawn(move || drop(sender.send(read())))
            .map_err(process::no_thread)?;
        let mut stopped: Option<Instant> = None;
        loop {
            match receiver.recv_timeout(POLL) {
                // The signal may have ended the writer of our pipe too, in the middle of a line.
                Ok(Err(_)) if self.is_interrupted() => {
                    return Err(Halt::Stopped(StopReason::Signal));
                }
                Ok(read) => return Ok(read?),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Failed("internal error while reading".to_owned()).into());
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(reason) = self.stop_reason(since)
                && stopped.get_or_insert_with(Instant::now).elapsed() >= GRACE
            {
                return Err(Halt::Stopped(reason));
            }
        }
    }
}

/// The limit that was asked for, or the default, and no more than `ulimit` allows.
pub(super) fn memory_limit(asked: Option<u64>) -> u64 {
    let limit = asked.unwrap_or_else(|| (allowance::memory() / 4 * 3).max(LEAST_MEMORY));
    address_limits().into_iter().flatten().fold(limit, u64::min)
}

/// What `limit` leaves, as the process stands now.
pub(super) fn spare_memory(limit: u64) -> Result<usize, Error> {
    let held = process::settled_resident() + MARGIN_BYTES + limit / SLACK_SHARE;
    // An eighth is for the workers' stacks, and as much for lists that have room to grow.
    let others = MARGIN_BYTES + OTHER_THREADS * STACK_ADDRESSES + READER_STACK_BYTES as u64;
    let addresses = process::spare_addresses()
        .map_or(Some(u64::MAX), |spare| (spare / 4 * 3).checked_sub(others));
    let addresses = addresses.ok_or_else(|| {
        Error::Refused("`ulimit -v` or `ulimit -d` leaves no room for a search".to_owned())
    })?;
    limit.checked_sub(held).map(|spare| spare.min(addresses) as usize).ok_or_else(|| {
        Error::Refused(format!(
            "the memory limit is too small: the process and the instance take {} before any search",
            show_bytes(held)
        ))
    })
}
