//! What a search would take, without running it.

use super::{Instance, Solver};
use crate::error::Error;
use crate::model::{Custom, Recurrence};
use crate::search::{self, Plan};

impl Solver {
    /// Forecasts [`Solver::solve`]. The time of a dense sweep comes from a short test of this machine.
    ///
    /// ```
    /// use cubepath::{Algorithm, Cost, Recurrence, Solver, Subset};
    ///
    /// struct Triangular;
    ///
    /// impl Recurrence for Triangular {
    ///     fn items(&self) -> usize {
    ///         20
    ///     }
    ///
    ///     fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
    ///         Some(label + (placed.len() * item) as Cost)
    ///     }
    /// }
    ///
    /// let plan = Solver::new().algorithm(Algorithm::Dense).mem_limit(64 << 20).plan(&Triangular)?;
    /// assert!(plan.memory_bytes.is_some_and(|bytes| bytes <= 64 << 20));
    /// # Ok::<(), cubepath::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the search would be refused, as its choices or limits do not fit the recurrence.
    pub fn plan(&self, recurrence: &dyn Recurrence) -> Result<Plan, Error> {
        search::forecast(&Custom::new(recurrence), &self.settings)
    }

    /// Forecasts [`Solver::solve_instance`].
    ///
    /// # Errors
    ///
    /// If the search would be refused, as its choices or limits do not fit the instance.
    pub fn plan_instance(&self, instance: &Instance) -> Result<Plan, Error> {
        instance.inner.forecast(&self.settings)
    }
}
