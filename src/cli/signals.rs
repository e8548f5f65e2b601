//! Signals ask the run to stop; it then prints what it has. So does the end of a caller that is watched.

use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use signal_hook::iterator::Signals;

use super::{process, system};
use crate::error::Error;
use crate::run::Cancel;

/// `timeout` and job schedulers deliver one signal several times. A later one is meant.
const ECHO: Duration = Duration::from_secs(2);

/// How often a caller is looked for, and how long the run then has to save its work.
const CALLER_POLL: Duration = Duration::from_millis(100);
const LAST_MOMENTS: Duration = Duration::from_millis(500);
const WATCHER_STACK_BYTES: usize = 64 << 10;

static RECEIVED: AtomicU8 = AtomicU8::new(0);

/// The number of the signal that stopped the run, or 0.
pub(super) fn received() -> u8 {
    RECEIVED.load(SeqCst)
}

/// Gives a switch that the first signal throws. Insisting ends the process without a result.
pub(super) fn listen() -> Result<Cancel, Error> {
    let failed = |error| Error::Failed(format!("cannot listen for signals: {error}"));
    // Under `nohup` the run is meant to outlive its terminal.
    let hangup = (!system::is_ignored(SIGHUP)).then_some(SIGHUP);
    let numbers = [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain(hangup);
    let mut signals = Signals::new(numbers).map_err(failed)?;
    let cancel = Cancel::new();
    let switch = cancel.clone();
    let listener = move || {
        let mut first: Option<Instant> = None;
        for signal in signals.forever() {
            match first {
                None => {
                    first = Some(Instant::now());
                    RECEIVED.store(signal as u8, SeqCst);
                    switch.cancel();
                }
                Some(first) if matches!(signal, SIGINT | SIGTERM) && first.elapsed() > ECHO => {
                    signal_hook::low_level::exit(128 + signal);
                }
                Some(_) => {}
            }
        }
    };
    std::thread::Builder::new().spawn(listener).map_err(failed)?;
    Ok(cancel)
}

/// Stops this process when the process `caller` has ended, whatever it is doing by then.
///
/// It polls, because the kernel's notices come at the wrong time. The signal for a parent's death
/// comes when the thread that started us ends, and a pipe stays open in the caller's forks.
pub(super) fn end_with(caller: u32) -> Result<(), Error> {
    let watcher = move || {
        while process::is_running(caller) {
            std::thread::sleep(CALLER_POLL);
        }
        let _ = signal_hook::low_level::raise(SIGTERM);
        std::thread::sleep(LAST_MOMENTS);
        // Nobody waits for a result, and a work directory survives an end at any moment.
        signal_hook::low_level::exit(128 + SIGTERM);
    };
    let thread = std::thread::Builder::new().stack_size(WATCHER_STACK_BYTES);
    thread.spawn(watcher).map(drop).map_err(process::no_thread)
}
