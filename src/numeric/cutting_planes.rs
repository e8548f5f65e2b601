//! A linear relaxation that gains its cuts as they are violated, and goes on where it last stopped.
//!
//! Its state is the cuts and the basis. A call that has nothing to add answers from the saved duals,
//! and any other inverts the basis anew.

use std::cell::Cell;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::dual_simplex::{Basis, DualSimplex};
use super::lists::keep;
use crate::model::{Context, Cost, save_with_head, saved_with_head};

/// Less work, about 20 ms, is too little to be worth a state. It is a judgement, not a measurement.
const LEAST_SAVED_WORK: u64 = 2_000_000;
/// Between two chances to save. Any small number will do.
const PIVOTS_AT_A_TIME: u32 = 16;

/// The cheapest `x >= 0` whose sum is 1 over each equation's columns, and which keeps every cut.
pub(crate) trait Relaxation {
    type Cut: PartialEq + Serialize + DeserializeOwned;

    /// One for each column. None is negative.
    fn costs(&self) -> Vec<f64>;

    /// The columns of each, in ascending order.
    fn equations(&self) -> Vec<Vec<u32>>;

    fn coefficient(&self, cut: &Self::Cut, column: usize) -> usize;

    /// The right-hand side of a cut.
    fn least_sum(&self, _cut: &Self::Cut) -> usize {
        1
    }

    /// What a cut takes beside its row.
    fn bytes(&self, cut: &Self::Cut) -> usize;

    /// Some cuts that the simplex's optimum violates. It charges the simplex for its work.
    fn separate(&self, simplex: &mut DualSimplex, round: usize) -> Vec<Self::Cut>;

    /// Whether the optima of the rounds so far make more rounds look futile.
    fn has_tailed_off(&self, _objectives: &[f64]) -> bool {
        false
    }
}

/// What one call is given.
pub(crate) struct Terms<'a> {
    /// That of the saved state.
    pub name: &'a str,
    /// It must differ between relaxations that differ in a column, a cost or the validity of a cut.
    pub fingerprint: u128,
    /// Only solutions below this objective of the problem are of interest.
    pub upper: Cost,
    /// The objective of the relaxation that shows that there is none.
    pub enough: f64,
    pub typical_cost: f64,
    /// The program keeps at least this many columns. The bound is evaluated on the dropped columns too, and with too few
    /// columns left the duals drift to values that give a weak bound there.
    pub fewest_columns: usize,
    /// For this call and all those before it, in units of about ten nanoseconds.
    pub work: u64,
    pub memory: usize,
    pub context: &'a dyn Context,
}

/// Proposals for the duals.
pub(crate) struct Duals<Cut> {
    pub equations: Vec<f64>,
    pub cuts: Vec<(Cut, f64)>,
}

/// The saved state, with a [`Basis`].
#[derive(Serialize, Deserialize)]
struct Progress<Cut> {
    fingerprint: u128,
    /// The columns that were dropped are in no solution below this.
    upper: Cost,
    /// It sets the perturbation of the costs, which must stay the same.
    typical_cost: f64,
    spent: u64,
    /// Whether more work would change nothing while `upper` stays.
    is_over: bool,
    /// The optimum of each round.
    objectives: Vec<f64>,
    /// Those of the last rows.
    cuts: Vec<Cut>,
}

/// The best duals that the terms buy.
pub(crate) fn solve<R: Relaxation>(relaxation: &R, terms: &Terms<'_>) -> Duals<R::Cut> {
    let equations = relaxation.equations();
    let saved = saved_with_head::<(Progress<R::Cut>, Basis)>(terms.context, terms.name);
    let saved = saved.map(|state| state.0).filter(|(progress, basis)| {
        progress.fingerprint == terms.fingerprint
            && progress.upper >= terms.upper
            && basis.duals.len() == equations.len() + progress.cuts.len()
    });
    let is_resumed = saved.is_some();
    let (mut progress, mut simplex) = match saved {
        None => (Progress::new(terms), with_rows(relaxation, equations, terms.typical_cost)),
        Some((progress, basis)) => match progress.resume(relaxation, equations, &basis, terms) {
            Some(simplex) => (Progress { upper: terms.upper, is_over: false, ..progress }, simplex),
            None => return progress.into_duals(basis.duals),
        },
    };
    simplex.work_left = terms.work - progress.spent;
    let should_stop = || terms.context.should_stop();
    let mut goes_on = true;
    while goes_on {
        let pivots = Cell::new(0);
        let should_pause = || pivots.replace(pivots.get() + 1) == PIVOTS_AT_A_TIME || should_stop();
        goes_on = match simplex.solve(terms.enough, should_pause) {
            true => progress.add_cuts(relaxation, &mut simplex, terms),
            false => pivots.get() > PIVOTS_AT_A_TIME,
        };
        let is_stopping = should_stop();
        goes_on &= !is_stopping;
        progress.spent = terms.work - simplex.work_left;
        progress.is_over = !goes_on && !is_stopping && simplex.work_left > 0;
        let is_worth_saving = is_resumed || progress.spent >= LEAST_SAVED_WORK;
        if is_stopping || is_worth_saving && (!goes_on || terms.context.is_save_due()) {
            save_with_head(terms.context, terms.name, &(&progress, simplex.basis()), &[]);
        }
    }
    progress.into_duals(simplex.duals)
}

fn with_rows(
    relaxation: &impl Relaxation,
    equations: Vec<Vec<u32>>,
    typical_cost: f64,
) -> DualSimplex {
    let mut simplex = DualSimplex::new(relaxation.costs(), typical_cost, 0);
    equations.into_iter().for_each(|row| simplex.add_equation(row));
    simplex
}

/// Adds the row of a cut to those of the `earlier` ones. Tells whether there was room.
fn add_row<R: Relaxation>(
    relaxation: &R,
    simplex: &mut DualSimplex,
    cut: &R::Cut,
    earlier: &[R::Cut],
    terms: &Terms<'_>,
) -> bool {
    let entries = |column| std::iter::repeat_n(column as u32, relaxation.coefficient(cut, column));
    let row = Vec::from_iter(simplex.columns().flat_map(entries));
    simplex.spend(4 * simplex.columns().count());
    let cut_bytes: usize = earlier.iter().chain([cut]).map(|cut| relaxation.bytes(cut)).sum();
    let fits = simplex.bytes_with(1, row.len()) + cut_bytes <= terms.memory;
    if fits {
        simplex.add_inequality(row, relaxation.least_sum(cut));
    }
    fits
}

impl<Cut: PartialEq> Progress<Cut> {
    fn new(terms: &Terms<'_>) -> Self {
        Self {
            fingerprint: terms.fingerprint,
            upper: terms.upper,
            typical_cost: terms.typical_cost,
            spent: 0,
            is_over: false,
            objectives: Vec::new(),
            cuts: Vec::new(),
        }
    }

    /// The simplex as it was saved. `None` if it has nothing to do, or cannot be rebuilt.
    fn resume(
        &self,
        relaxation: &impl Relaxation<Cut = Cut>,
        equations: Vec<Vec<u32>>,
        basis: &Basis,
        terms: &Terms<'_>,
    ) -> Option<DualSimplex> {
        if self.spent >= terms.work || self.is_over && self.upper == terms.upper {
            return None;
        }
        let should_stop = || terms.context.should_stop();
        let mut simplex = with_rows(relaxation, equations, self.typical_cost);
        if basis.columns.items() != simplex.columns().count() {
            return None;
        }
        simplex.keep_columns(&basis.columns);
        for (count, cut) in self.cuts.iter().enumerate() {
            if count % 16 == 15 && should_stop()
                || !add_row(relaxation, &mut simplex, cut, &self.cuts[..count], terms)
            {
                return None;
            }
        }
        simplex.restore(basis, should_stop)?;
        Some(simplex)
    }

    /// Ends a round at the simplex's optimum. Tells whether there is a new cut.
    fn add_cuts(
        &mut self,
        relaxation: &impl Relaxation<Cut = Cut>,
        simplex: &mut DualSimplex,
        terms: &Terms<'_>,
    ) -> bool {
        self.objectives.push(simplex.objective());
        if relaxation.has_tailed_off(&self.objectives) {
            return false;
        }
        simplex.drop_dear_columns(terms.enough, terms.fewest_columns);
        let stays = simplex.drop_slack_rows();
        let equations = stays.len() - self.cuts.len();
        keep(&mut self.cuts, &stays[equations..]);
        let (found, before) =
            (relaxation.separate(simplex, self.objectives.len()), self.cuts.len());
        for cut in found.into_iter().take_while(|_| !terms.context.should_stop()) {
            if !self.cuts[before..].contains(&cut)
                && add_row(relaxation, simplex, &cut, &self.cuts, terms)
            {
                self.cuts.push(cut);
            }
        }
        self.cuts.len() > before
    }

    fn into_duals(self, mut duals: Vec<f64>) -> Duals<Cut> {
        let of_cuts = duals.split_off(duals.len() - self.cuts.len());
        Duals { equations: duals, cuts: self.cuts.into_iter().zip(of_cuts).collect() }
    }
}
