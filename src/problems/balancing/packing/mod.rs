//! The best weighting for a set of tasks: the duals of the linear program that covers them with
//! fractions of loads, solved by column generation.
//!
//! Floats only propose the weights. They are rounded to integers and scaled by the exact weight of
//! the heaviest load, so the result is a valid weighting however the simplex method fares.

mod pricing;

pub(super) use self::pricing::all_loads;
use self::pricing::{LoadNode, Pricer};
use super::weights::share;
use crate::model::{Cost, Subset, SubsetBuf};
use crate::numeric::simplex::{Column, Simplex};
use crate::problems::balancing::line::Line;

/// The basis is dense, so a pivot takes the square of this.
pub(super) const MOST_TASKS: usize = 320;

/// The integer that stands for a dual of 1. `MOST_TASKS` of them fit 31 bits.
const DUAL_UNIT: f64 = (1 << 22) as f64;

/// A column that gains less is not worth a pivot.
const LEAST_GAIN: f64 = 1e-5;

const PIVOTS_PER_TASK: usize = 20;

/// The program for the whole line, solved.
pub(super) struct Packing {
    loads: Option<Vec<LoadNode>>,
    root: Simplex,
    pub weights: Vec<u32>,
}

impl Packing {
    /// The line has from 1 to `MOST_TASKS` tasks. Without its loads, precedences are ignored.
    pub fn new(line: &Line, loads: Option<Vec<LoadNode>>, should_stop: &dyn Fn() -> bool) -> Self {
        let tasks = line.times.len();
        let start = Self { loads, root: Simplex::new(tasks), weights: Vec::new() };
        let mut packer = start.packer(line);
        packer.weigh(SubsetBuf::of(tasks, 0..tasks).view(), tasks as Cost, should_stop);
        let Packer { simplex, weights, .. } = packer;
        Self { root: simplex, weights, ..start }
    }

    /// What it holds, and what each of its packers holds.
    pub fn bytes(line: &Line) -> usize {
        2 * Simplex::bytes(line.times.len()) + Pricer::bytes(line)
    }

    pub fn packer(&self, line: &Line) -> Packer<'_> {
        Packer {
            simplex: self.root.clone(),
            pricer: Pricer::new(line, self.loads.as_deref()),
            weights: vec![0; line.times.len()],
        }
    }
}

/// Solves the program for one set after another, each from the basis of the last.
pub(super) struct Packer<'a> {
    simplex: Simplex,
    pricer: Pricer<'a>,
    weights: Vec<u32>,
}

impl Packer<'_> {
    /// A weighting for the subsets of `left`: the best, or one that shows `left` to need more than
    /// `allowed` stations.
    pub fn weigh(
        &mut self,
        left: Subset<'_>,
        allowed: Cost,
        should_stop: &dyn Fn() -> bool,
    ) -> &[u32] {
        self.simplex.aim_at(left);
        self.pricer.restrict_to(left);
        self.weights.fill(0);
        let mut pivots = PIVOTS_PER_TASK * self.weights.len();
        let heaviest = loop {
            let mut total = 0;
            for task in left.iter() {
                self.weights[task] = (self.simplex.duals[task].clamp(0.0, 1.0) * DUAL_UNIT) as u32;
                total += Cost::from(self.weights[task]);
            }
            let (load, heaviest) = self.pricer.heaviest(&self.weights);
            // The margin covers what the scaling below rounds away.
            let is_refuted = total > (allowed * Cost::from(heaviest)) + Cost::from(heaviest >> 9);
            let gain =
                load.iter().map(|&task| self.simplex.duals[usize::from(task)]).sum::<f64>() - 1.0;
            let (column, gain) = match self.simplex.best_single(left) {
                single if single.1 > LEAST_GAIN => single,
                _ => (Column::Set(load), gain),
            };
            pivots -= 1;
            let is_spent = pivots == 0 || pivots.is_multiple_of(64) && should_stop();
            if is_refuted
                || is_spent
                || gain <= LEAST_GAIN
                || self.simplex.enter(column, gain).is_none()
            {
                break heaviest.max(1);
            }
        };
        self.weights
            .iter_mut()
            .for_each(|weight| *weight = share((*weight).into(), heaviest.into()));
        &self.weights
    }
}
