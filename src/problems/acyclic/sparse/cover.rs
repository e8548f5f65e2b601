//! The linear program that covers cycles with fractions of arcs, and the exact bound from its duals.

use fastrand::Rng;
use serde::{Deserialize, Serialize};

use super::cycles;
use crate::model::{COST_LIMIT, Cost};
use crate::numeric::Digraph;
use crate::numeric::dual_simplex::DualSimplex;

/// A weight of 1 is `1 << FINE_BITS` in a packing.
const FINE_BITS: u32 = 30;
/// The cycles that one round adds at most.
const MOST_ADDED: usize = 100;
/// The arcs that are tried before one is branched on, and the pivots of each trial.
const TRIED_ARCS: usize = 5;
const TRIAL_PIVOTS: u32 = 15;

/// The items of cycles, each with a weight. Those of the cycles on an arc add up to its own at most.
pub(super) type Packing = Vec<(Vec<u32>, i128)>;

/// The least cost that is not below a sum of weights from a packing.
pub(super) fn whole_cost(fine: i128) -> Cost {
    (-(-fine >> FINE_BITS)).min(COST_LIMIT.into()) as Cost
}

/// A decision about an arc.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Fixing {
    pub arc: u32,
    pub is_covered: bool,
}

/// How a solve has ended.
#[derive(PartialEq, Eq)]
pub(super) enum Solved {
    /// No cycle is violated, or the bound is high enough.
    Fully,
    Partly,
    OutOfMemory,
}

#[derive(Clone)]
pub(super) struct Cover<'a> {
    digraph: &'a Digraph,
    pub program: DualSimplex,
    pub fixings: Vec<Fixing>,
    rng: Rng,
}

impl<'a> Cover<'a> {
    pub fn new(digraph: &'a Digraph) -> Self {
        let costs = Vec::from_iter(digraph.arcs().iter().map(|arc| arc.2 as f64));
        // The noise against ties must stay well below a unit of cost.
        let typical = (costs.iter().sum::<f64>() / costs.len().max(1) as f64).min(100.0);
        let program = DualSimplex::new(costs, typical, 0);
        Self { digraph, program, fixings: Vec::new(), rng: Rng::with_seed(0) }
    }

    /// Its memory, with that of a search for cycles.
    pub fn bytes_with(&self, cycles: &[Vec<u32>]) -> usize {
        let search = 96 * (self.digraph.nodes() + self.digraph.arcs().len());
        self.program.bytes_with(cycles.len(), cycles.iter().map(Vec::len).sum()) + search
    }

    /// Says whether there was room.
    pub fn add(&mut self, cycles: Vec<Vec<u32>>, memory: usize) -> bool {
        let fits = self.bytes_with(&cycles) <= memory;
        cycles.into_iter().filter(|_| fits).for_each(|cycle| self.program.add_inequality(cycle, 1));
        fits
    }

    pub fn fix(&mut self, fixing: Fixing) {
        match fixing.is_covered {
            true => self.program.add_equation(vec![fixing.arc]),
            false => self.program.forbid(fixing.arc),
        }
        self.fixings.push(fixing);
    }

    /// The share of each arc.
    pub fn shares(&self) -> Vec<f64> {
        let mut shares = vec![0.0; self.digraph.arcs().len()];
        self.program.support().for_each(|(arc, share)| shares[arc] = share);
        shares
    }

    /// Adds cycles and solves in turn, within the program's work. No bound beyond `upper` is needed.
    pub fn solve(&mut self, upper: Cost, memory: usize, should_stop: &dyn Fn() -> bool) -> Solved {
        // A bound is rounded up, so it need only pass the next lower cost.
        let enough = upper as f64 - 0.99 + 1e-9 * upper as f64;
        loop {
            if !self.program.solve(enough, should_stop) {
                let is_cut_short = self.program.work_left == 0 || should_stop();
                return if is_cut_short { Solved::Partly } else { Solved::Fully };
            }
            self.program.drop_slack_rows();
            let (shares, mut work) = (self.shares(), 0);
            let found =
                cycles::violated(self.digraph, &shares, MOST_ADDED, &mut self.rng, &mut work);
            self.program.spend(8 * work);
            if found.is_empty() {
                return Solved::Fully;
            } else if !self.add(found, memory) {
                return Solved::OutOfMemory;
            }
        }
    }

    /// The arcs of each cycle that has a dual, with that in fine units.
    pub fn cycles(&self) -> impl Iterator<Item = (&[u32], i128)> {
        let fine = |dual: f64| (dual.min(COST_LIMIT as f64) * f64::from(1 << FINE_BITS)) as i128;
        self.program
            .inequalities()
            .map(move |(arcs, dual)| (arcs, fine(dual)))
            .filter(|row| row.1 > 0)
    }

    /// No cover that agrees with the fixings costs less. Each cycle is worth its dual, and an arc refunds
    /// what its cycles ask beyond its weight.
    pub fn bound(&self) -> Cost {
        let (arcs, mut total) = (self.digraph.arcs(), 0);
        let mut left = Vec::from_iter(arcs.iter().map(|arc| i128::from(arc.2) << FINE_BITS));
        for (cycle, dual) in self.cycles() {
            total += dual;
            cycle.iter().for_each(|&arc| left[arc as usize] -= dual);
        }
        for &Fixing { arc, is_covered } in &self.fixings {
            total += std::mem::take(&mut left[arc as usize]) * i128::from(is_covered);
        }
        whole_cost((total + left.into_iter().map(|left| left.min(0)).sum::<i128>()).max(0))
    }

    /// The cycles, each with as much of its dual as its arcs have left.
    pub fn packing(&self) -> Packing {
        let arcs = self.digraph.arcs();
        let mut left = Vec::from_iter(arcs.iter().map(|arc| i128::from(arc.2) << FINE_BITS));
        let pack = |(cycle, dual): (&[u32], i128)| {
            let weight = cycle.iter().map(|&arc| left[arc as usize]).fold(dual, i128::min);
            cycle.iter().for_each(|&arc| left[arc as usize] -= weight);
            (cycle.iter().map(|&arc| arcs[arc as usize].0).collect(), weight)
        };
        self.cycles().map(pack).collect()
    }

    /// The undecided arc that promises to raise both branches most. `None` if all are decided.
    pub fn branching_arc(&mut self, shares: &[f64], upper: Cost) -> Option<u32> {
        let mut cycles = vec![1.0; shares.len()];
        self.cycles().flat_map(|cycle| cycle.0).for_each(|&arc| cycles[arc as usize] += 1.0);
        self.fixings.iter().for_each(|fixing| cycles[fixing.arc as usize] = 0.0);
        let doubt = |arc: usize| shares[arc].min(1.0 - shares[arc]).max(0.0) + 1e-6 * shares[arc];
        let score = |arc: usize| doubt(arc) * cycles[arc] * self.digraph.arcs()[arc].2 as f64;
        let mut arcs = Vec::from_iter((0..shares.len()).filter(|&arc| cycles[arc] > 0.0));
        arcs.sort_by(|&one, &other| score(other).total_cmp(&score(one)));
        let mut best = (0.0, *arcs.first()? as u32);
        for arc in arcs.into_iter().take(TRIED_ARCS).filter(|&arc| doubt(arc) > 1e-3) {
            let rise =
                |is_covered| self.trial(Fixing { arc: arc as u32, is_covered }, upper) + 1e-3;
            let merit = [false, true].map(rise).into_iter().product();
            if merit > best.0 {
                best = (merit, arc as u32);
            }
        }
        Some(best.1)
    }

    /// What a few pivots add to the objective after a fixing.
    fn trial(&mut self, fixing: Fixing, upper: Cost) -> f64 {
        self.program.spend(self.program.bytes_with(0, 0) / 2);
        let (mut trial, pivots) = (self.clone(), std::cell::Cell::new(0));
        trial.fix(fixing);
        trial.program.solve(upper as f64, || pivots.replace(pivots.get() + 1) >= TRIAL_PIVOTS);
        self.program.work_left = trial.program.work_left;
        trial.program.objective() - self.program.objective()
    }
}
