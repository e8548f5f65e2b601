//! What a run would take if each of its threads had a core, from the processor time of its pieces.
//!
//! `CUBEPATH_PROJECT=1` turns it on, and the run ends with a notice. It knows nothing of memory
//! bandwidth, of waits for a lock, or of the disk.

use std::collections::BTreeMap;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// What it takes to wake the workers and to wait for the last. It is an allowance, not a measurement.
const WAKING: Duration = Duration::from_micros(30);

/// The processor time of the calling thread.
pub(super) fn thread_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

pub(super) struct Projection {
    /// For each task that the run has reported: its processor time, and its projected time.
    tasks: BTreeMap<&'static str, [Duration; 2]>,
    task: &'static str,
    /// The processor time of the search's own thread that has been accounted for.
    accounted: Duration,
}

impl Projection {
    pub fn if_wanted() -> Option<Self> {
        let new = |_| Self { tasks: BTreeMap::new(), task: "other", accounted: thread_time() };
        std::env::var_os("CUBEPATH_PROJECT").map(new)
    }

    /// Accounts for what the search's own thread has done alone, and goes on with `task`, if any.
    pub fn end_serial_part(&mut self, task: Option<&'static str>) {
        let now = thread_time();
        let serial = now.saturating_sub(std::mem::replace(&mut self.accounted, now));
        self.tasks.entry(self.task).or_default().iter_mut().for_each(|time| *time += serial);
        self.task = task.unwrap_or(self.task);
    }

    /// Accounts for pieces, in the order in which `workers` took them.
    pub fn add_pieces(&mut self, pieces: impl Iterator<Item = Duration>, workers: usize) {
        let mut ends = vec![Duration::ZERO; workers];
        for piece in pieces {
            ends.iter_mut().min().into_iter().for_each(|first_free| *first_free += piece);
        }
        let [total, projected] = self.tasks.entry(self.task).or_default();
        *total += ends.iter().sum();
        *projected += ends.into_iter().max().unwrap_or_default() + WAKING;
        self.accounted = thread_time();
    }

    pub fn summary(&mut self, threads: usize) -> String {
        self.end_serial_part(None);
        let show = |[total, projected]: [Duration; 2]| {
            format!("{:.3} s in {:.3} s", total.as_secs_f64(), projected.as_secs_f64())
        };
        let all = [0, 1].map(|which| self.tasks.values().map(|times| times[which]).sum());
        let tasks = self.tasks.iter().map(|(task, &times)| format!("; {task} {}", show(times)));
        format!("projected on {threads} cores: {}{}", show(all), String::from_iter(tasks))
    }
}

#[test]
fn a_piece_goes_to_the_worker_that_is_free_first() {
    let mut projection =
        Projection { tasks: BTreeMap::new(), task: "pass", accounted: Duration::ZERO };
    projection.add_pieces([3, 1, 1, 4].map(Duration::from_secs).into_iter(), 2);
    assert_eq!(projection.tasks["pass"], [Duration::from_secs(9), Duration::from_secs(6) + WAKING]);
}
