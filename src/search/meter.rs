//! The count of a search that scans one state at a time.

use crate::error::Step;
use crate::run::Run;

/// The work between two looks at the stop switch, in the unit of `Model::scan_work`.
const WORK_PER_CHECK: u64 = 1 << 10;

/// Counts scans, and looks at the stop switch often enough.
pub(crate) struct Meter<'a> {
    run: &'a Run,
    scanned: u64,
    reported: u64,
    period: u64,
    most_scans: u64,
}

impl<'a> Meter<'a> {
    /// With `most_work`, searches give up after about that much.
    pub fn new(run: &'a Run, scan_work: u64, most_work: Option<u64>) -> Self {
        let most_scans = most_work.map_or(u64::MAX, |work| work.div_ceil(scan_work));
        Self { run, scanned: 0, reported: 0, period: WORK_PER_CHECK / scan_work, most_scans }
    }

    #[inline(always)]
    pub fn tick(&mut self) -> Step {
        self.scanned += 1;
        if self.scanned - self.reported <= self.period {
            return Ok(());
        }
        self.report();
        self.run.check()
    }

    /// Whether the next tick looks at the stop switch, or is the first or the last.
    #[inline]
    pub fn is_about_to_report(&self) -> bool {
        self.scanned - self.reported >= self.period || self.scanned == 0 || self.left() <= 1
    }

    pub fn scanned(&self) -> u64 {
        self.scanned
    }

    /// The scans that may still be done.
    pub fn left(&self) -> u64 {
        self.most_scans.saturating_sub(self.scanned)
    }

    #[cold]
    fn report(&mut self) {
        self.run.count(self.scanned - self.reported);
        self.reported = self.scanned;
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.report();
    }
}
