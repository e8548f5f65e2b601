//! Listing and counting the near-optimal solutions of a user's recurrence or model.

use num_bigint::BigUint;

use super::Solver;
use crate::error::{Error, Halt, Step};
use crate::model::{Cost, Custom, Model, Recurrence, Scale};
use crate::run::Outcome;
use crate::search::enumerate::{Enumerable, Enumeration, States, Tolerance};

/// The solutions within a tolerance of the optimum, made by [`Solver::enumerate`] or
/// [`Solver::enumerate_model`].
///
/// The solver's limits hold until this is dropped. Reaching one gives [`Error::Stopped`], so a
/// list that ends without an error is complete.
pub struct NearOptimal<'a> {
    problem: Problem<'a>,
    enumeration: Enumeration,
}

enum Problem<'a> {
    Orders(Custom<'a>),
    States(States<'a>),
}

impl Problem<'_> {
    fn enumerable(&self) -> &dyn Enumerable {
        match self {
            Self::Orders(orders) => orders,
            Self::States(states) => states,
        }
    }
}

impl Solver {
    /// Proves the optimum, and gives access to every order within `tolerance` of it.
    ///
    /// ```
    /// use cubepath::{Cost, Recurrence, Solver, Subset, Tolerance};
    ///
    /// /// Each pair of items that is out of order costs 1.
    /// struct Inversions;
    ///
    /// impl Recurrence for Inversions {
    ///     fn items(&self) -> usize {
    ///         5
    ///     }
    ///
    ///     fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
    ///         Some(label + placed.iter().filter(|&other| other > item).count() as Cost)
    ///     }
    /// }
    ///
    /// let mut near = Solver::new().enumerate(&Inversions, &Tolerance::absolute(2))?;
    /// assert_eq!(near.count()?, 14u32.into());
    /// let best: Vec<_> = near.sorted().take(2).collect::<Result<_, _>>()?;
    /// assert_eq!((&best[0], best[1].0), (&(0, vec![0, 1, 2, 3, 4]), 1));
    /// # Ok::<(), cubepath::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Solver::solve`], and [`Error::Stopped`] if a limit comes before the proof.
    pub fn enumerate<'a>(
        &self,
        recurrence: &'a dyn Recurrence,
        tolerance: &Tolerance,
    ) -> Result<NearOptimal<'a>, Error> {
        self.near(
            &self.without_cutoff().solve(recurrence)?,
            Problem::Orders(Custom::new(recurrence)),
            tolerance,
        )
    }

    /// Proves the optimum of a model, and gives access to every solution within `tolerance` of it.
    /// Where there may be cycles, no solution passes a state that an earlier one of its own
    /// dominates.
    ///
    /// # Errors
    ///
    /// As [`Solver::solve_model`], and [`Error::Stopped`] if a limit comes before the proof.
    pub fn enumerate_model<'a>(
        &self,
        model: &'a dyn Model,
        tolerance: &Tolerance,
    ) -> Result<NearOptimal<'a>, Error> {
        self.near(
            &self.without_cutoff().solve_model(model)?,
            Problem::States(States(model)),
            tolerance,
        )
    }

    fn without_cutoff(&self) -> Self {
        let mut solver = self.clone();
        solver.settings.cutoff = None;
        solver
    }

    fn near<'a>(
        &self,
        solved: &Outcome,
        problem: Problem<'a>,
        tolerance: &Tolerance,
    ) -> Result<NearOptimal<'a>, Error> {
        let enumeration = Enumeration::after(solved, &self.settings, tolerance, Scale::UNIT);
        Ok(NearOptimal { problem, enumeration: enumeration.map_err(Halt::into_error)? })
    }
}

impl NearOptimal<'_> {
    /// Each solution once with its objective, lazily. Memory does not grow with their number.
    pub fn iter(&mut self) -> impl Iterator<Item = Result<(Cost, Vec<usize>), Error>> {
        self.list(false)
    }

    /// As [`NearOptimal::iter`], but best first.
    pub fn sorted(&mut self) -> impl Iterator<Item = Result<(Cost, Vec<usize>), Error>> {
        self.list(true)
    }

    /// The number of solutions, found without listing them.
    ///
    /// # Errors
    ///
    /// As [`Solver::enumerate`].
    pub fn count(&mut self) -> Result<BigUint, Error> {
        self.checked(self.enumeration.count(self.problem.enumerable()))
    }

    fn list(&self, sorted: bool) -> impl Iterator<Item = Result<(Cost, Vec<usize>), Error>> {
        let mut listing = Some(self.enumeration.list(self.problem.enumerable(), sorted));
        std::iter::from_fn(move || {
            let mut rest = listing.take()?;
            let item = self.checked(rest.next().transpose()).transpose();
            listing = matches!(item, Some(Ok(_))).then_some(rest);
            item
        })
    }

    fn checked<T>(&self, result: Step<T>) -> Result<T, Error> {
        if let Problem::Orders(orders) = &self.problem {
            orders.check_range()?;
        }
        result.map_err(Halt::into_error)
    }
}
