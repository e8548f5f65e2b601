//! The primal simplex method for covering items with the least sum of fractions of sets. The caller
//! generates the columns.
//!
//! Every item stays a row for good. One that needs no cover is covered for free instead, so only
//! costs change from one subset of the items to the next, and the last basis is a feasible start.

use smallvec::SmallVec;

use super::dual_simplex::add_multiple;
use crate::model::Subset;

const TOLERANCE: f64 = 1e-7;

pub(crate) type Members = SmallVec<[u16; 8]>;

#[derive(Clone)]
pub(crate) enum Column {
    /// Costs 1, unless none of its items is left to cover.
    Set(Members),
    /// Lets an item be covered more than once.
    Surplus(usize),
}

impl Column {
    fn cost(&self, left: Subset<'_>) -> f64 {
        match self {
            Self::Set(items) if items.iter().any(|&item| left.contains(item.into())) => 1.0,
            _ => 0.0,
        }
    }

    /// The product with a row vector.
    fn times(&self, row: &[f64]) -> f64 {
        match self {
            Self::Set(items) => items.iter().map(|&item| row[usize::from(item)]).sum(),
            Self::Surplus(item) => -row[*item],
        }
    }
}

#[derive(Clone)]
pub(crate) struct Simplex {
    basis: Vec<Column>,
    /// Row-major.
    inverse: Vec<f64>,
    values: Vec<f64>,
    pub duals: Vec<f64>,
    direction: Vec<f64>,
    pivot_row: Vec<f64>,
}

impl Simplex {
    /// Starts with a set for each item. Demands differ by a trifle, against stalling on ties.
    pub fn new(items: usize) -> Self {
        let mut inverse = vec![0.0; items * items];
        inverse.iter_mut().step_by(items + 1).for_each(|diagonal| *diagonal = 1.0);
        let mut rng = fastrand::Rng::with_seed(0);
        Self {
            basis: (0..items).map(|item| Column::Set([item as u16][..].into())).collect(),
            inverse,
            values: (0..items).map(|_| 1.0 + 1e-4 * rng.f64()).collect(),
            duals: vec![0.0; items],
            direction: vec![0.0; items],
            pivot_row: vec![0.0; items],
        }
    }

    pub fn bytes(items: usize) -> usize {
        10 * items * items + 80 * items
    }

    /// Sets the costs for covering `left`.
    pub fn aim_at(&mut self, left: Subset<'_>) {
        self.duals.fill(0.0);
        for (column, row) in self.basis.iter().zip(self.inverse.chunks(self.basis.len())) {
            if column.cost(left) > 0.0 {
                add_multiple(&mut self.duals, 1.0, row);
            }
        }
    }

    /// The column of one item that gains most, with its gain.
    pub fn best_single(&self, left: Subset<'_>) -> (Column, f64) {
        let (mut best, mut most) = (0, 0.0);
        for (item, &dual) in self.duals.iter().enumerate() {
            let gain = if left.contains(item) { -dual } else { dual.abs() };
            if gain > most {
                (best, most) = (item, gain);
            }
        }
        match self.duals[best] < 0.0 {
            true => (Column::Surplus(best), most),
            false => (Column::Set([best as u16][..].into()), most),
        }
    }

    /// Brings in a column whose reduced cost is `-gain`. Fails if rounding has spoilt the inverse.
    pub fn enter(&mut self, column: Column, gain: f64) -> Option<()> {
        let Self { basis, inverse, values, duals, direction, pivot_row } = self;
        let size = basis.len();
        let (mut leaving, mut step) = (None, f64::INFINITY);
        for (index, row) in inverse.chunks(size).enumerate() {
            let rate = column.times(row);
            direction[index] = rate;
            if rate > TOLERANCE && values[index] < step * rate {
                (leaving, step) = (Some(index), values[index] / rate);
            }
        }
        let leaving = leaving?;
        let scale = direction[leaving].recip();
        pivot_row
            .iter_mut()
            .zip(&inverse[leaving * size..])
            .for_each(|(new, old)| *new = old * scale);
        for ((row, value), &rate) in inverse.chunks_mut(size).zip(&mut *values).zip(&*direction) {
            if rate.abs() > 1e-11 {
                add_multiple(row, -rate, pivot_row);
                *value = (*value - step * rate).max(0.0);
            }
        }
        inverse[leaving * size..][..size].copy_from_slice(pivot_row);
        (values[leaving], basis[leaving]) = (step, column);
        add_multiple(duals, -gain, pivot_row);
        Some(())
    }
}
