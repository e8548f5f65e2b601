//! Telling the user of a run that cannot get past its checkpoint.

use super::Run;
use crate::store::lock;

const ADVICE: &str = "its next step takes longer than that, so give it more time at once";

impl Run {
    /// Of the checkpoint and the bound.
    fn digest(&self) -> u64 {
        let bound = self.whole_bounds().0;
        lock(&self.manifest).digest() ^ bound as u64
    }

    /// Records where this process begins. A process that was killed could not say that it had stalled.
    pub(super) fn note_start(&self) {
        let digest = self.digest();
        if lock(&self.manifest).start.replace(digest) == Some(digest) {
            self.notice(&format!(
                "the last run here ended before it got past its checkpoint: {ADVICE}"
            ));
        }
    }

    pub(super) fn warn_if_stalled(&self) {
        let digest = self.digest();
        if lock(&self.manifest).start == Some(digest) {
            self.notice(&format!(
                "this run has not got past its checkpoint within its time: {ADVICE}"
            ));
        }
    }
}
