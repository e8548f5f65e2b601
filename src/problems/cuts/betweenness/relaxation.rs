//! Multipliers for the betweenness relaxation, by the proximal method of multipliers.
//!
//! Each step pushes the last point against the costs and projects it back, one constraint at a time
//! (Dykstra's method). What a constraint had to push back is its multiplier. Floats only choose the
//! multipliers: any that are not negative give a valid bound.

use super::inequality::{Clique, MOST_PAIRS, Sides};
use super::variables::{triples, variable};

/// Proximal steps between two searches for violated inequalities.
const STEPS: usize = 15;
/// Sweeps over the constraints in a step. With one, the steps do not settle.
const SWEEPS: usize = 2;
/// Triangles come first: until they hold, larger cliques only repeat them.
const TRIANGLE_ROUNDS: u32 = 5;
/// The most triangles, and larger cliques, that one search adds for a centre, per item.
const ADDED_PER_ITEM: usize = 4;
const CLIQUE_TRIES_PER_ITEM: usize = 3;

/// An inequality in use.
struct Row {
    clique: Clique,
    /// How many of its terms have the coefficient 1, and -1.
    counts: [u8; 2],
    limit: i8,
    /// Its multiplier times the step.
    push: f64,
}

pub(super) struct Relaxation {
    items: usize,
    step: f64,
    /// Always the anchor, less the step times the costs, less what the constraints have pushed.
    point: Vec<f64>,
    /// The point that the last step reached.
    anchor: Vec<f64>,
    /// What the constraints within each triple have pushed.
    corrections: Vec<f64>,
    rows: Vec<Row>,
    most_rows: usize,
    /// The variables of each row in turn.
    terms: Vec<u32>,
    rounds: u32,
    rng: fastrand::Rng,
}

impl Relaxation {
    pub const VARIABLE_BYTES: usize = 3 * size_of::<f64>();
    pub const ROW_BYTES: usize = size_of::<Row>() + MOST_PAIRS * size_of::<u32>();

    /// `costs` has an entry for each variable, not all of them 0.
    pub fn new(items: usize, costs: &[i64], most_rows: usize) -> Self {
        let step = costs.len() as f64 / costs.iter().map(|cost| cost.abs() as f64).sum::<f64>();
        Self {
            items,
            step,
            point: costs.iter().map(|&cost| 1.0 / 3.0 - step * cost as f64).collect(),
            anchor: vec![1.0 / 3.0; costs.len()],
            corrections: vec![0.0; costs.len()],
            rows: Vec::with_capacity(most_rows),
            most_rows,
            terms: Vec::new(),
            rounds: 0,
            rng: fastrand::Rng::with_seed(0),
        }
    }

    /// About the nanoseconds that a round takes.
    pub fn round_work(items: usize) -> u64 {
        (triples(items) * (1200 + 8 * items)) as u64
    }

    /// Renews the inequalities and takes some steps. Says whether there is more to gain.
    pub fn round(&mut self, should_stop: &dyn Fn() -> bool) -> bool {
        let violated = self.rounds == 0 || self.separate(should_stop);
        self.rounds += 1;
        let mut farthest = 0.0f64;
        for _ in 0..STEPS {
            if should_stop() {
                return false;
            }
            (0..SWEEPS).for_each(|_| self.sweep());
            for (value, anchor) in self.point.iter_mut().zip(&mut self.anchor) {
                let moved = *value - *anchor;
                (*anchor, *value) = (*value, *value + moved);
                farthest = farthest.max(moved.abs());
            }
        }
        violated || farthest > 1e-6 || self.rounds <= TRIANGLE_ROUNDS
    }

    fn sweep(&mut self) {
        let (mut terms, point) = (&self.terms[..], &mut self.point[..]);
        for row in &mut self.rows {
            let (own, later) = terms.split_at(usize::from(row.counts[0] + row.counts[1]));
            let (plus, minus) = own.split_at(row.counts[0].into());
            terms = later;
            let sum = |terms: &[u32]| terms.iter().map(|&at| point[at as usize]).sum::<f64>();
            let excess = sum(plus) - sum(minus) - f64::from(row.limit);
            let push = (excess / own.len() as f64).max(-row.push);
            if push != 0.0 {
                row.push += push;
                plus.iter().for_each(|&at| point[at as usize] -= push);
                minus.iter().for_each(|&at| point[at as usize] += push);
            }
        }
        // Exactly one item of a triple lies between the other two: project onto that simplex.
        let triples = point.as_chunks_mut::<3>().0.iter_mut();
        for (triple, correction) in triples.zip(self.corrections.as_chunks_mut::<3>().0) {
            let free @ [a, b, c] = std::array::from_fn(|at| triple[at] + correction[at]);
            let (sum, least, most) = (a + b + c, a.min(b).min(c), a.max(b).max(c));
            let level = ((sum - 1.0) / 3.0).max((sum - least - 1.0) / 2.0).max(most - 1.0);
            *triple = free.map(|value| (value - level).max(0.0));
            *correction = free.map(|value| value.min(level));
        }
    }

    /// Trades idle inequalities for violated ones, and says whether there were any.
    fn separate(&mut self, should_stop: &dyn Fn() -> bool) -> bool {
        let items = self.items;
        self.rows.retain(|row| row.push > 0.0);
        let kept = self.rows.len();
        let quota = ((self.most_rows - kept) / (2 * items)).min(ADDED_PER_ITEM * items);
        let tries = if self.rounds < TRIANGLE_ROUNDS { 0 } else { CLIQUE_TRIES_PER_ITEM * items };
        for centre in (0..items).take_while(|_| !should_stop()) {
            let sides =
                Sides::new(items, centre, |one, other| self.anchor[variable(centre, one, other)]);
            for mut found in [sides.triangles(), sides.cliques(tries, &mut self.rng)] {
                found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
                found.dedup_by_key(|found| found.1);
                let row = |&(_, clique): &(f32, Clique)| Row {
                    clique,
                    counts: [0; 2],
                    limit: clique.limit(),
                    push: 0.0,
                };
                self.rows.extend(found.iter().take(quota).map(row));
            }
        }
        let violated = self.rows.len() > kept;
        self.rows.sort_unstable_by_key(|row| (row.clique, row.push == 0.0));
        self.rows.dedup_by_key(|row| row.clique);
        self.list_terms();
        violated
    }

    fn list_terms(&mut self) {
        // The old list goes first, so that the two are never held together.
        self.terms = Vec::new();
        self.terms.reserve_exact(self.rows.iter().map(|row| row.clique.pairs().count()).sum());
        for row in &mut self.rows {
            let centre = row.clique.centre();
            for (count, sign) in row.counts.iter_mut().zip([1, -1]) {
                let before = self.terms.len();
                let pairs = row.clique.pairs().filter(|pair| pair.2 == sign);
                self.terms.extend(pairs.map(|(one, other, _)| variable(centre, one, other) as u32));
                *count = (self.terms.len() - before) as u8;
            }
        }
    }

    /// The inequalities with their multipliers, in the unit of the costs.
    pub fn multipliers(&self) -> impl Iterator<Item = (&Clique, f64)> {
        self.rows.iter().map(|row| (&row.clique, row.push / self.step))
    }

    /// The order that the point suggests: the item that is least often in between comes first, and
    /// the others by how many items lie between them and it.
    pub fn order(&self) -> Vec<usize> {
        let items = 0..self.items;
        let between = |centre, one, other| {
            let distinct = centre != one && centre != other && one != other;
            if distinct { self.anchor[variable(centre, one, other)] } else { 0.0 }
        };
        let sorted_by = |key: &dyn Fn(usize) -> f64| {
            let mut keyed: Vec<_> = items.clone().map(|item| (key(item), item)).collect();
            keyed.sort_by(|one, other| one.0.total_cmp(&other.0));
            keyed.into_iter().map(|(_, item)| item).collect::<Vec<_>>()
        };
        let pairs = items.clone().flat_map(|one| (0..one).map(move |other| (one, other)));
        let end = sorted_by(&|item| pairs.clone().map(|(a, b)| between(item, a, b)).sum())[0];
        sorted_by(&|item| {
            let passed: f64 = items.clone().map(|centre| between(centre, end, item)).sum();
            passed + f64::from(item != end)
        })
    }
}
