//! Multipliers for the betweenness relaxation, by the proximal method of multipliers.
//!
//! Each step pushes the last point against the costs and projects it back, one constraint at a time
//! (Dykstra's method). What a constraint had to push back is its multiplier. Floats only choose the
//! multipliers: any that are not negative give a valid bound.
//!
//! An inequality has the variables of one centre only, so the centres are projected side by side. Only
//! the equation of each triple joins them.

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use super::inequality::{Clique, Real, Row, Variables, project};
use super::separation::Sides;
use super::variables::{pair, pairs, variable};
use crate::model::{Context, Pieces, in_parallel, read_value, read_values, with_bit_instructions};
use crate::numeric::triples;

const SAVED_NAME: &str = "betweenness";
/// Proximal steps between two searches for violated inequalities.
const STEPS: usize = 12;
/// A step moves a variable of the mean cost by this much, at first and at last. Short steps let the
/// multipliers settle while inequalities come in fast, and long ones let the point travel.
const STRIDES: [f64; 2] = [0.15, 4.0];
const STRIDE_GROWTH: f64 = 1.02;
/// Triangles come first: until they hold, larger cliques only repeat them.
const TRIANGLE_ROUNDS: u64 = 5;
/// The most triangles, and larger cliques, that one search adds for a centre, per item.
const ADDED_PER_ITEM: usize = 8;
const CLIQUE_TRIES_PER_ITEM: usize = 4;
/// The memory covers this many, on any number of threads.
const SEARCHES_AT_ONCE: usize = Pieces::BATCH;
/// With fewer items a step is over before another thread has woken.
const LEAST_PARALLEL_ITEMS: usize = 24;

/// The variables that say which pairs one item lies between, and their inequalities.
struct Centre {
    /// The point that the last step reached.
    anchor: Vec<Real>,
    /// What the constraints within each triple have pushed.
    corrections: Vec<Real>,
    /// The anchor, less the step times the costs, less what the inequalities have pushed.
    unprojected: Vec<Real>,
    rows: Vec<Row>,
    /// Whether this round has found an inequality or moved the anchor.
    is_restless: bool,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Progress {
    rounds: u64,
    /// About the nanoseconds so far, or `u64::MAX` once there is no more to gain.
    work: u64,
    stride: f64,
}

pub(super) struct Relaxation<'a> {
    items: usize,
    costs: &'a [i64],
    mean_cost: f64,
    centres: Vec<Centre>,
    /// For each triple, what its equation takes off its variables.
    levels: Vec<Real>,
    /// Of one centre.
    most_rows: usize,
    progress: Progress,
}

impl<'a> Relaxation<'a> {
    pub const ROW_BYTES: usize = size_of::<Row>();

    /// Its memory without the rows, with that of the searches for inequalities.
    pub fn bytes(items: usize) -> usize {
        let found = (pairs(items) + CLIQUE_TRIES_PER_ITEM * items) * size_of::<(Real, Clique)>();
        let variables = (3 * items * pairs(items) + triples(items)) * size_of::<Real>();
        variables + SEARCHES_AT_ONCE.min(items) * (Sides::bytes(items) + found)
    }

    /// Continues from the saved state, if there is one. `costs` has an entry for each variable, not
    /// all of them 0.
    pub fn new(items: usize, costs: &'a [i64], most_rows: usize, context: &dyn Context) -> Self {
        let most_rows = most_rows.div_ceil(items);
        let centre = |_| Centre {
            anchor: vec![1.0 / 3.0; pairs(items)],
            corrections: vec![0.0; pairs(items)],
            unprojected: vec![0.0; pairs(items)],
            rows: Vec::with_capacity(most_rows),
            is_restless: true,
        };
        let fresh = || Self {
            items,
            costs,
            mean_cost: costs.iter().map(|cost| cost.abs() as f64).sum::<f64>() / costs.len() as f64,
            centres: (0..items).map(centre).collect(),
            levels: vec![0.0; triples(items)],
            most_rows,
            progress: Progress { rounds: 0, work: 0, stride: STRIDES[0] },
        };
        context
            .saved(SAVED_NAME)
            .and_then(|mut state| fresh().restored(&mut state))
            .unwrap_or_else(fresh)
    }

    fn restored(mut self, state: &mut dyn std::io::Read) -> Option<Self> {
        self.progress = read_value(state)?;
        for (centre, rows) in self.centres.iter_mut().zip(read_values::<u32>(state, self.items)?) {
            centre.anchor = read_values(state, pairs(self.items))?;
            centre.corrections = read_values(state, pairs(self.items))?;
            // Under a lower memory limit, the largest cliques go.
            let rows: Vec<Row> = read_values(state, rows as usize)?;
            centre.rows.extend(&rows[rows.len().saturating_sub(self.most_rows)..]);
        }
        Some(self)
    }

    pub fn save(&self, context: &dyn Context) {
        let counts = Vec::from_iter(self.centres.iter().map(|centre| centre.rows.len() as u32));
        let mut pieces = vec![bytes_of(&self.progress), cast_slice(&counts)];
        for Centre { anchor, corrections, rows, .. } in &self.centres {
            pieces.extend([cast_slice(anchor), cast_slice(corrections), cast_slice(rows)]);
        }
        context.save(SAVED_NAME, &pieces);
    }

    /// About the nanoseconds that a round takes beside its inequalities.
    pub fn least_round_work(items: usize) -> u64 {
        (triples(items) * (100 + items)
            + CLIQUE_TRIES_PER_ITEM * items * items * (600 + 12 * items)) as u64
    }

    /// Whether so much work in all would take it further.
    pub fn has_use_for(&self, work: u64) -> bool {
        self.progress.work < work
    }

    /// Renews the inequalities and takes some steps. A stop cuts that short, and leaves a valid state.
    pub fn round(&mut self, context: &dyn Context) {
        let Progress { rounds, stride, .. } = self.progress;
        let growth =
            if rounds > TRIANGLE_ROUNDS && stride < STRIDES[1] { STRIDE_GROWTH } else { 1.0 };
        self.progress.stride *= growth;
        let Self { items, costs, most_rows, .. } = *self;
        let step = self.progress.stride / self.mean_cost;
        let batch = items.div_ceil(SEARCHES_AT_ONCE);
        side_by_side(
            items,
            context,
            self.centres.chunks_mut(batch).enumerate(),
            |(at, centres)| {
                for (centre, item) in centres.iter_mut().zip(at * batch..) {
                    centre.is_restless = rounds <= TRIANGLE_ROUNDS || context.should_stop();
                    if rounds > 0 && !context.should_stop() {
                        with_bit_instructions(
                            #[inline(always)]
                            || centre.separate(items, item, rounds, most_rows),
                        );
                    }
                    centre.restart(items, item, growth as Real, |at| {
                        (step * costs[at] as f64) as Real
                    });
                }
            },
        );
        self.advance(context, false, true);
        for step in 1..=STEPS {
            self.level(context);
            let goes_on = step < STEPS && !context.should_stop();
            self.advance(context, true, goes_on);
            if !goes_on {
                break;
            }
        }
        let rows = self.centres.iter().flat_map(|centre| &centre.rows);
        let terms: usize = rows.map(|row| 2 + pairs(row.clique.len())).sum();
        self.progress.rounds += 1;
        self.progress.work = match self.centres.iter().any(|centre| centre.is_restless) {
            true => {
                self.progress.work + Self::least_round_work(items) + (STEPS * terms) as u64 * 3 / 2
            }
            false => u64::MAX,
        };
    }

    /// Ends a step with the levels, begins the next with the inequalities, or both.
    fn advance(&mut self, context: &dyn Context, ends: bool, begins: bool) {
        let (items, levels) = (self.items, &self.levels);
        let batch = if items < LEAST_PARALLEL_ITEMS { items } else { 2 };
        side_by_side(
            items,
            context,
            self.centres.chunks_mut(batch).enumerate(),
            |(at, centres)| {
                let mut point: Variables = [0.0; _];
                for (centre, item) in centres.iter_mut().zip(at * batch..) {
                    with_bit_instructions(
                        #[inline(always)]
                        || {
                            if ends {
                                spread_levels(levels, items, item, &mut point);
                                centre.end_step(&point, !begins);
                            }
                            if begins {
                                centre.begin_step(&mut point);
                            }
                        },
                    );
                }
            },
        );
    }

    /// Exactly one item of a triple lies between the other two: finds the projection onto that simplex.
    fn level(&mut self, context: &dyn Context) {
        let (centres, mut rest) = (&self.centres, &mut self.levels[..]);
        let by_highest = (2..self.items).rev().map(|high| {
            let (lower, own) = std::mem::take(&mut rest).split_at_mut(triples(high));
            rest = lower;
            (high, own)
        });
        side_by_side(self.items, context, by_highest, |(high, levels)| {
            with_bit_instructions(
                #[inline(always)]
                || {
                    let mut lows = [0.0; 256];
                    for middle in 1..high {
                        for (low, centre) in lows.iter_mut().zip(&centres[..middle]) {
                            *low = centre.unprojected[pair(high, middle)];
                        }
                        let highs = &centres[high].unprojected[pairs(middle)..][..middle];
                        let values = highs
                            .iter()
                            .zip(&centres[middle].unprojected[pairs(high)..])
                            .zip(&lows);
                        for (level, ((&a, &b), &c)) in
                            levels[pairs(middle)..].iter_mut().zip(values)
                        {
                            let (sum, least, most) =
                                (a + b + c, lesser(lesser(a, b), c), greater(greater(a, b), c));
                            *level = greater(
                                greater((sum - 1.0) / 3.0, (sum - least - 1.0) / 2.0),
                                most - 1.0,
                            );
                        }
                    }
                },
            );
        });
    }

    /// A centre's inequalities with their multipliers, in the unit of the costs.
    pub fn multipliers(&self, centre: usize) -> impl Iterator<Item = (&Clique, f64)> {
        let unit = self.mean_cost / self.progress.stride;
        self.centres[centre].rows.iter().map(move |row| (&row.clique, f64::from(row.push) * unit))
    }

    /// The order that the point suggests: the item that is least often in between comes first, and
    /// the others by how many items lie between them and it.
    pub fn order(&self) -> Vec<usize> {
        let items = 0..self.items;
        let between = |centre: usize, one, other| {
            let distinct = centre != one && centre != other && one != other;
            if distinct { f64::from(self.centres[centre].anchor[pair(one, other)]) } else { 0.0 }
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

impl Centre {
    /// Trades idle inequalities for violated ones.
    #[inline(always)]
    fn separate(&mut self, items: usize, centre: usize, round: u64, most_rows: usize) {
        self.rows.retain(|row| row.push > 0.0);
        let kept = self.rows.len();
        let quota = ((most_rows - kept) / 2).min(ADDED_PER_ITEM * items);
        let tries = if round < TRIANGLE_ROUNDS { 0 } else { CLIQUE_TRIES_PER_ITEM * items };
        let mut rng = fastrand::Rng::with_seed(round << 8 | centre as u64);
        let mut sides = Sides::new(items, centre, &self.anchor);
        let mut found = [pairs(items), tries].map(Vec::with_capacity);
        sides.triangles(&mut found[0]);
        sides.cliques(tries, &self.rows, &mut rng, &mut found[1]);
        for mut found in found {
            found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            found.dedup_by_key(|found| found.1);
            self.rows
                .extend(found.iter().take(quota).map(|&(_, clique)| Row { clique, push: 0.0 }));
        }
        self.rows.sort_by_cached_key(|row| row.clique.sweep_order());
        self.rows.dedup_by_key(|row| row.clique);
        self.is_restless |= self.rows.len() > kept;
    }

    /// Scales the multipliers for a step that has grown, and computes the point without the rounding
    /// errors of the last round. `push` gives the step times a variable's cost.
    fn restart(&mut self, items: usize, centre: usize, growth: Real, push: impl Fn(usize) -> Real) {
        self.corrections.iter_mut().for_each(|correction| *correction *= growth);
        self.unprojected.copy_from_slice(&self.anchor);
        for one in (0..items).filter(|&item| item != centre) {
            for other in (0..one).filter(|&item| item != centre) {
                self.unprojected[pair(one, other)] -= push(variable(centre, one, other));
            }
        }
        for Row { clique, push } in &mut self.rows {
            *push *= growth;
            clique.for_terms(|pair, sign| self.unprojected[pair] -= Real::from(sign) * *push);
        }
    }

    #[inline(always)]
    fn begin_step(&mut self, point: &mut Variables) {
        for ((point, value), correction) in
            point.iter_mut().zip(&self.unprojected).zip(&self.corrections)
        {
            *point = value - correction;
        }
        project(&mut self.rows, point);
        for ((point, value), correction) in
            point.iter().zip(&mut self.unprojected).zip(&self.corrections)
        {
            *value = point + correction;
        }
    }

    /// `levels` are by pair.
    #[inline(always)]
    fn end_step(&mut self, levels: &[Real], is_last: bool) {
        let values = self.unprojected.iter_mut().zip(&mut self.corrections).zip(&mut self.anchor);
        let mut has_moved = false;
        for (((value, correction), anchor), &level) in values.zip(levels) {
            *correction = lesser(*value, level);
            let projected = *value - *correction;
            has_moved |= (projected - *anchor).abs() > 1e-5;
            (*value, *anchor) = (*value + (projected - *anchor), projected);
        }
        self.is_restless |= is_last && has_moved;
    }
}

/// Lists the levels of a centre's triples by their other pair.
#[inline(always)]
fn spread_levels(levels: &[Real], items: usize, centre: usize, by_pair: &mut [Real]) {
    by_pair[..pairs(centre)].copy_from_slice(&levels[triples(centre)..][..pairs(centre)]);
    by_pair[pairs(centre)..][..centre].fill(Real::INFINITY);
    for high in centre + 1..items {
        let (row, levels) = (&mut by_pair[pairs(high)..][..high], &levels[triples(high)..]);
        row[..centre].copy_from_slice(&levels[pairs(centre)..][..centre]);
        row[centre] = Real::INFINITY;
        (centre + 1..high).for_each(|middle| row[middle] = levels[pairs(middle) + centre]);
    }
}

/// Runs the tasks on all threads, unless there are too few items for that to pay.
pub(super) fn side_by_side<T>(
    items: usize,
    context: &dyn Context,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    if items < LEAST_PARALLEL_ITEMS {
        tasks.for_each(work)
    } else {
        in_parallel(context, tasks, work)
    }
}

/// One instruction, unlike `min`, which minds values that are no numbers.
#[inline(always)]
fn lesser(one: Real, other: Real) -> Real {
    if one < other { one } else { other }
}

#[inline(always)]
fn greater(one: Real, other: Real) -> Real {
    if one > other { one } else { other }
}
