//! What tables and sorted runs need of the run that they serve.

use super::{Budget, Store};
use crate::error::Step;

pub(crate) trait TableHost: Sync {
    fn budget(&self) -> &Budget;

    /// Fails once the run has to stop.
    fn check(&self) -> Step {
        Ok(())
    }
}

pub(crate) trait Host: TableHost {
    fn store(&self) -> &Store;
}

/// For a table within an allowance that is leased already.
impl TableHost for Budget {
    fn budget(&self) -> &Budget {
        self
    }
}
