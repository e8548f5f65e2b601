//! The dual simplex method for cutting planes: the cheapest `x >= 0` whose sum over each row's columns
//! is 1, or at least some whole number.
//!
//! Its duals are only proposals. Rounding may spoil them, so the caller evaluates its bound exactly.

use serde::{Deserialize, Serialize};

use super::lists::keep;
use crate::model::{SubsetBuf, with_bit_instructions};

const FEASIBLE: f64 = 1e-7;
const LEAST_PIVOT: f64 = 1e-7;
/// Costs are perturbed by up to this share of their mean, against stalling on ties.
const PERTURBATION: f64 = 1e-6;
/// The multiplications that take about ten nanoseconds.
const OPERATIONS_PER_WORK: usize = 16;

#[derive(Clone)]
struct Row {
    /// In ascending order, each as often as its coefficient says.
    columns: Vec<u32>,
    is_equation: bool,
    /// The right-hand side.
    sum: f64,
}

#[inline(always)]
fn coefficient(columns: &[u32], column: usize) -> usize {
    let first = columns.partition_point(|&own| (own as usize) < column);
    columns[first..].iter().take_while(|&&own| own as usize == column).count()
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Variable {
    Column(usize),
    Surplus(usize),
}

/// A variable of the basis, with its row of the basis's inverse.
#[derive(Clone)]
struct Basic {
    variable: Variable,
    value: f64,
    inverse: Vec<f64>,
    /// The square of that row's length, for the steepest edge.
    weight: f64,
}

/// Where a simplex stands. The rest of it follows from its costs and rows.
#[derive(Serialize, Deserialize)]
pub(super) struct Basis {
    variables: Vec<Variable>,
    pub duals: Vec<f64>,
    /// Those that have not been dropped.
    pub columns: SubsetBuf,
}

#[derive(Clone)]
pub(crate) struct DualSimplex {
    rows: Vec<Row>,
    basis: Vec<Basic>,
    pub duals: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The columns that have not been dropped.
    columns: Vec<u32>,
    is_basic: Vec<bool>,
    pivot_row: Vec<f64>,
    tolerance: f64,
    /// What it may still spend, in units of about ten nanoseconds.
    pub work_left: u64,
}

impl DualSimplex {
    /// No cost may be negative.
    pub fn new(mut costs: Vec<f64>, typical_cost: f64, work: u64) -> Self {
        let (count, mut rng) = (costs.len(), fastrand::Rng::with_seed(1));
        let noise = PERTURBATION * typical_cost.max(1.0);
        costs.iter_mut().for_each(|cost| *cost += noise * rng.f64());
        Self {
            rows: Vec::new(),
            basis: Vec::new(),
            duals: Vec::new(),
            reduced_costs: costs,
            columns: (0..count as u32).collect(),
            is_basic: vec![false; count],
            pivot_row: vec![0.0; count],
            tolerance: noise * 1e-3,
            work_left: work,
        }
    }

    /// What one holds with so many rows, columns, and entries in all its rows.
    pub fn bytes(rows: usize, columns: usize, entries: usize) -> usize {
        12 * rows * rows + 128 * rows + 24 * columns + 4 * entries
    }

    /// What it would hold with `more` rows of `entries` entries in all.
    pub fn bytes_with(&self, more: usize, entries: usize) -> usize {
        let own: usize = self.rows.iter().map(|row| row.columns.capacity()).sum();
        Self::bytes(self.rows.len() + more, self.is_basic.len(), own + entries)
    }

    pub fn spend(&mut self, operations: usize) {
        self.work_left =
            self.work_left.saturating_sub((1 + operations / OPERATIONS_PER_WORK) as u64);
    }

    pub fn objective(&self) -> f64 {
        self.duals.iter().zip(&self.rows).map(|(dual, row)| dual * row.sum).sum()
    }

    /// The columns and the dual of each row that is no equation.
    pub fn inequalities(&self) -> impl Iterator<Item = (&[u32], f64)> {
        let rows = self.rows.iter().zip(&self.duals).filter(|(row, _)| !row.is_equation);
        rows.map(|(row, &dual)| (&row.columns[..], dual))
    }

    /// The columns that have not been dropped.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|&column| column as usize)
    }

    /// The columns with a positive value.
    pub fn support(&self) -> impl Iterator<Item = (usize, f64)> {
        self.basis.iter().filter_map(|basic| match basic.variable {
            Variable::Column(column) if basic.value > FEASIBLE => Some((column, basic.value)),
            _ => None,
        })
    }

    /// A row whose sum is 1. `columns` must be in ascending order.
    pub fn add_equation(&mut self, columns: Vec<u32>) {
        self.add(Row { columns, is_equation: true, sum: 1.0 });
    }

    /// A row whose sum is at least `least`. `columns` must be in ascending order, and may list a column several times.
    pub fn add_inequality(&mut self, columns: Vec<u32>, least: usize) {
        self.add(Row { columns, is_equation: false, sum: least as f64 });
    }

    /// Keeps a column at 0.
    pub fn forbid(&mut self, column: u32) {
        self.add(Row { columns: vec![column], is_equation: true, sum: 0.0 });
    }

    fn add(&mut self, Row { mut columns, is_equation, sum }: Row) {
        let row = self.rows.len();
        let (mut inverse, mut value) = (vec![0.0; row + 1], -sum);
        for basic in &mut self.basis {
            // Doubling would waste half of the memory.
            if basic.inverse.len() == basic.inverse.capacity() {
                basic.inverse.reserve_exact(8 + row / 4);
            }
            basic.inverse.push(0.0);
            if let Variable::Column(column) = basic.variable
                && let factor @ 1.. = coefficient(&columns, column)
            {
                add_multiple(&mut inverse, factor as f64, &basic.inverse);
                value += factor as f64 * basic.value;
            }
        }
        inverse[row] = -1.0;
        let weight = inverse.iter().map(|entry| entry * entry).sum();
        self.spend(16 * row + columns.len());
        self.basis.push(Basic { variable: Variable::Surplus(row), value, inverse, weight });
        columns.shrink_to_fit();
        self.rows.push(Row { columns, is_equation, sum });
        self.duals.push(0.0);
    }

    /// Drops the inequalities that hold with room to spare, and says of each row whether it stays.
    pub fn drop_slack_rows(&mut self) -> Vec<bool> {
        let mut stays = vec![true; self.rows.len()];
        self.basis.retain(|basic| match basic.variable {
            Variable::Surplus(row) if !self.rows[row].is_equation && basic.value > 1e-3 => {
                stays[row] = false;
                false
            }
            _ => true,
        });
        let places: Vec<_> = stays
            .iter()
            .scan(0, |next, &it| Some(std::mem::replace(next, *next + usize::from(it))))
            .collect();
        for basic in &mut self.basis {
            keep(&mut basic.inverse, &stays);
            if let Variable::Surplus(row) = &mut basic.variable {
                *row = places[*row];
            }
        }
        keep(&mut self.rows, &stays);
        keep(&mut self.duals, &stays);
        self.spend(4 * stays.len() * stays.len());
        stays
    }

    /// Drops the columns that no whole solution with an objective of at most `most` has, as long as
    /// `fewest` are left.
    pub fn drop_dear_columns(&mut self, most: f64, fewest: usize) {
        let mut costs = Vec::from_iter(self.columns().map(|column| self.reduced_costs[column]));
        if costs.len() <= fewest {
            return;
        }
        let last_kept =
            fewest.checked_sub(1).map(|last| *costs.select_nth_unstable_by(last, f64::total_cmp).1);
        let gap = (most - self.objective()).max(last_kept.unwrap_or(f64::MIN));
        let stays = |&column: &usize| self.is_basic[column] || self.reduced_costs[column] <= gap;
        let kept = SubsetBuf::of(self.is_basic.len(), self.columns().filter(stays));
        self.keep_columns(&kept);
    }

    /// Drops all the other columns. None of those may be basic.
    pub(super) fn keep_columns(&mut self, kept: &SubsetBuf) {
        let (before, is_kept) =
            (self.columns.len(), |&column: &u32| kept.view().contains(column as usize));
        self.columns.retain(is_kept);
        if self.columns.len() < before {
            self.rows.iter_mut().for_each(|row| row.columns.retain(is_kept));
        }
    }

    pub(super) fn basis(&self) -> Basis {
        Basis {
            variables: self.basis.iter().map(|basic| basic.variable).collect(),
            duals: self.duals.clone(),
            columns: SubsetBuf::of(self.is_basic.len(), self.columns()),
        }
    }

    /// Takes a simplex that has made no pivot to the `basis` of another with the same costs and rows,
    /// by Gauss-Jordan elimination. `None` if that basis is singular, or on a stop.
    pub(super) fn restore(&mut self, basis: &Basis, should_stop: impl Fn() -> bool) -> Option<()> {
        let mut may_leave = vec![true; self.rows.len()];
        for variable in &basis.variables {
            if let &Variable::Surplus(row) = variable {
                *may_leave.get_mut(row)? = false;
            }
        }
        for (count, &variable) in basis.variables.iter().enumerate() {
            let Variable::Column(column) = variable else { continue };
            if column >= self.is_basic.len() || count % 64 == 63 && should_stop() {
                return None;
            }
            let (rates, _) = self.rates(variable);
            let candidates = (0..rates.len()).filter(|&place| may_leave[place]);
            let leaving =
                candidates.max_by(|&one, &other| rates[one].abs().total_cmp(&rates[other].abs()));
            let leaving = leaving.filter(|&place| rates[place].abs() > LEAST_PIVOT)?;
            may_leave[leaving] = false;
            with_bit_instructions(
                #[inline(always)]
                || self.exchange(leaving, variable, &rates, rates[leaving]),
            );
        }
        for (row, dual) in self.rows.iter().zip(&basis.duals) {
            row.columns.iter().for_each(|&column| self.reduced_costs[column as usize] -= dual);
        }
        self.duals.clone_from(&basis.duals);
        Some(())
    }

    /// Says whether it has reached an optimum, and neither `enough` nor the end of its work.
    pub fn solve(&mut self, enough: f64, should_stop: impl Fn() -> bool) -> bool {
        loop {
            let violation = |basic: &Basic| match basic.variable {
                Variable::Surplus(row) if self.rows[row].is_equation => basic.value.abs(),
                _ => -basic.value,
            };
            let violated =
                self.basis.iter().enumerate().filter(|(_, basic)| violation(basic) > FEASIBLE);
            let steepness = |basic: &Basic| basic.value * basic.value / basic.weight;
            let leaving =
                violated.max_by(|one, other| steepness(one.1).total_cmp(&steepness(other.1)));
            let Some((leaving, _)) = leaving else { return true };
            if self.work_left == 0
                || self.objective() >= enough
                || should_stop()
                || !with_bit_instructions(
                    #[inline(always)]
                    || self.pivot(leaving, enough),
                )
            {
                return false;
            }
        }
    }

    /// Says whether there was a variable to enter. If not, the duals have moved far enough.
    #[inline(always)]
    fn pivot(&mut self, leaving: usize, enough: f64) -> bool {
        let (inverse, sign) =
            (self.basis[leaving].inverse.clone(), self.basis[leaving].value.signum());
        let mut operations = 6 * self.columns.len();
        self.columns.iter().for_each(|&column| self.pivot_row[column as usize] = 0.0);
        for (row, &factor) in self.rows.iter().zip(&inverse).filter(|row| row.1.abs() > 1e-11) {
            row.columns.iter().for_each(|&column| self.pivot_row[column as usize] += factor);
            operations += 2 * row.columns.len();
        }
        let entering = self.entering(&inverse, sign);
        let far = ((enough - self.objective()) / self.basis[leaving].value.abs()).min(1e12);
        let step = sign * entering.map_or(far, |(_, rate, cost)| cost.max(0.0) / rate);
        for &column in &self.columns {
            self.reduced_costs[column as usize] -= step * self.pivot_row[column as usize];
        }
        add_multiple(&mut self.duals, step, &inverse);
        let Some((entering, rate, _)) = entering else { return false };

        let (rates, entries) = self.rates(entering);
        operations += self.exchange(leaving, entering, &rates, sign * rate);
        self.spend(operations + self.rows.len() * (48 + 2 * entries));
        true
    }

    /// How fast each basic variable falls as `entering` rises. Also counts the rows that have `entering`.
    #[inline(always)]
    fn rates(&self, entering: Variable) -> (Vec<f64>, usize) {
        let (rows, sign): (Vec<_>, _) = match entering {
            Variable::Surplus(row) => (vec![row], -1.0),
            Variable::Column(column) => {
                let entries = |row: usize| {
                    std::iter::repeat_n(row, coefficient(&self.rows[row].columns, column))
                };
                ((0..self.rows.len()).flat_map(entries).collect(), 1.0)
            }
        };
        let rate = |basic: &Basic| sign * rows.iter().map(|&row| basic.inverse[row]).sum::<f64>();
        (self.basis.iter().map(rate).collect(), rows.len())
    }

    /// Puts `entering` in the place `leaving` of the basis, whose rate is `pivot`. Gives the operations.
    #[inline(always)]
    fn exchange(&mut self, leaving: usize, entering: Variable, rates: &[f64], pivot: f64) -> usize {
        let Basic { variable: left, value, mut inverse, .. } = self.basis[leaving].clone();
        let (value, mut operations) = (value / pivot, 0);
        for (basic, rate) in self.basis.iter_mut().zip(rates) {
            if rate.abs() > 1e-11 {
                basic.value -= rate * value;
                add_multiple(&mut basic.inverse, -rate / pivot, &inverse);
                basic.weight = square(&basic.inverse);
                operations += inverse.len();
            }
        }
        for (variable, is_basic) in [(left, false), (entering, true)] {
            if let Variable::Column(column) = variable {
                self.is_basic[column] = is_basic;
            }
        }
        inverse.iter_mut().for_each(|entry| *entry /= pivot);
        self.basis[leaving] =
            Basic { variable: entering, value, weight: square(&inverse), inverse };
        operations
    }

    /// Harris's ratio test. Gives the variable, the rate at which its reduced cost falls, and that cost.
    fn entering(&self, inverse: &[f64], sign: f64) -> Option<(Variable, f64, f64)> {
        let columns = self.columns().filter(|&column| !self.is_basic[column]);
        let columns = columns
            .map(|it| (Variable::Column(it), sign * self.pivot_row[it], self.reduced_costs[it]));
        let surpluses = (0..self.rows.len()).filter(|&row| !self.rows[row].is_equation);
        let surpluses =
            surpluses.map(|row| (Variable::Surplus(row), -sign * inverse[row], self.duals[row]));
        let (mut farthest, mut near) = (f64::INFINITY, Vec::new());
        for candidate @ (_, rate, cost) in columns.chain(surpluses) {
            if rate > LEAST_PIVOT && cost <= farthest * rate {
                farthest = farthest.min((cost.max(0.0) + self.tolerance) / rate);
                near.push(candidate);
            }
        }
        near.retain(|&(_, rate, cost)| cost <= farthest * rate);
        near.into_iter().max_by(|one, other| one.1.total_cmp(&other.1))
    }
}

#[inline(always)]
pub(super) fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

/// Sums in lanes, which lets the compiler use vectors.
#[inline(always)]
fn square(vector: &[f64]) -> f64 {
    let (chunks, rest) = vector.as_chunks::<4>();
    let lanes = chunks
        .iter()
        .fold([0.0; 4], |sums, it| std::array::from_fn(|at| sums[at] + it[at] * it[at]));
    rest.iter().map(|entry| entry * entry).chain(lanes).sum::<f64>().max(1e-12)
}

#[test]
fn an_odd_cycle_is_covered_by_halves_and_the_duals_prove_it() {
    let mut program = DualSimplex::new(vec![2.0, 2.0, 2.0, 9.0], 2.0, u64::MAX);
    [vec![0, 1, 3], vec![1, 2, 3], vec![0, 1, 2, 3]]
        .into_iter()
        .for_each(|row| program.add_inequality(row, 1));
    assert!(program.solve(f64::INFINITY, || false) && (program.objective() - 2.0).abs() < 1e-4);
    program.add_equation(vec![0, 2, 3]);
    assert!(program.solve(f64::INFINITY, || false) && (program.objective() - 3.0).abs() < 1e-4);
    assert!(program.support().all(|(column, value)| column < 3 && (value - 0.5).abs() < 1e-6));
    assert_eq!(program.drop_slack_rows(), [true, true, false, true]);
    program.drop_dear_columns(4.0, 4);
    assert_eq!(program.columns().count(), 4);
    program.drop_dear_columns(4.0, 2);
    assert_eq!(program.columns().collect::<Vec<_>>(), [0, 1, 2]);
}

#[test]
fn a_restored_basis_leads_to_the_same_optimum() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let costs = Vec::from_iter((0..12).map(|_| f64::from(rng.u8(..9))));
        let mut fresh = DualSimplex::new(costs, 4.0, u64::MAX);
        for row in 0..10 {
            // The first column alone is a solution.
            let columns = (0..12).filter(|&it| it == 0 || rng.u8(..3) == 0).collect();
            if row < 3 { fresh.add_equation(columns) } else { fresh.add_inequality(columns, 1) }
        }
        let (mut first, mut second) = (fresh.clone(), fresh);
        first.work_left = rng.u64(..400);
        first.solve(f64::INFINITY, || false);
        second.restore(&first.basis(), || false).unwrap();
        first.work_left = u64::MAX;
        assert!(first.solve(f64::INFINITY, || false) && second.solve(f64::INFINITY, || false));
        assert!((first.objective() - second.objective()).abs() < 1e-6, "seed {seed}");
    }
}
