//! The choices of what a cell is: which numbers it keeps, and how finely.

use super::change::{Gauge, MOST_REAL_STEPS, NEVER, UNLIMITED, effect_on};
use super::grounding::Grounding;
use super::moves::{Move, for_each_move, intervals_at_the_end};
use super::region::Region;
use crate::model::double::{from_ordinal, ordinal};
use crate::problems::dypdl::compile::graph::Op;
use crate::problems::dypdl::compile::ranges::Interval;
use crate::relaxation::Choice;

/// The most choices that keep equally many numbers, but different ones.
const MOST_SIBLINGS: usize = 10;
/// No cell keeps more numbers, which also limits the choices.
const MOST_COORDINATES: usize = 12;
/// Buckets come in this many widths, each a quarter of the last.
const WIDTHS: i32 = 3;
/// A real amount is counted in units of 2 to the minus this of its range.
const REAL_RESOLUTION: i32 = 28;

/// What a number matters for. Those of later roles are forgotten first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Index,
    Cost,
    Condition,
    Constraint,
}

/// A number that matters.
struct Feature {
    quantity: usize,
    role: Role,
    range: f64,
    /// The binary logarithm of the widest buckets that most steps leave.
    widest: i32,
    /// How many moves apply at just one of its values.
    pinned_moves: usize,
    /// The directions in which it can run out.
    amounts: Vec<Amount>,
}

/// One number of a cell, as the index of its bucket.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coordinate {
    pub quantity: usize,
    pub is_real: bool,
    pub is_index: bool,
    /// The binary logarithm of the buckets' width, and the number of the first.
    log_width: i32,
    first: i64,
    pub buckets: u64,
    /// What a step to the next bucket adds to the cell.
    pub stride: u64,
}

/// A number that is a stock. Its gauge counts it so that it falls.
#[derive(Clone, Copy, Debug)]
pub(super) struct Amount {
    pub quantity: usize,
    pub gauge: Gauge,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub coordinates: Vec<Coordinate>,
    pub amounts: Vec<Amount>,
}

impl Layout {
    pub fn quantities(&self) -> impl Iterator<Item = usize> {
        self.coordinates
            .iter()
            .map(|own| own.quantity)
            .chain(self.amounts.iter().map(|own| own.quantity))
    }
}

impl Coordinate {
    pub fn is_exact(self) -> bool {
        !self.is_real && self.log_width == 0
    }

    pub fn width(self) -> f64 {
        libm::scalbn(1.0, self.log_width)
    }

    #[inline(always)]
    pub fn bucket(self, value: i64) -> u64 {
        let number = match self.is_real {
            true => libm::scalbn(from_ordinal(value), -self.log_width).floor() as i64,
            false => value >> self.log_width,
        };
        number.wrapping_sub(self.first) as u64
    }

    pub fn bucket_in(self, cell: u64) -> u64 {
        cell / self.stride % self.buckets
    }

    pub fn values_in(self, cell: u64) -> Interval {
        let number = self.first + self.bucket_in(cell) as i64;
        if !self.is_real {
            return Interval::new(number << self.log_width, ((number + 1) << self.log_width) - 1);
        }
        let [low, high] = [number, number + 1].map(|own| libm::scalbn(own as f64, self.log_width));
        // A tiny negative number may underflow into bucket 0.
        Interval::new(ordinal(low - 1e-200), ordinal(high) - 1)
    }
}

/// The choices, with the layout of each. `depth` is the model's, if one is proven.
pub(super) fn choose(
    model: &Grounding<'_>,
    moves: &[Move],
    depth: Option<usize>,
) -> Vec<(Choice, Layout)> {
    let features = features(model, moves, depth);
    let chooser = Chooser { model, features: &features, moves: moves.len() };
    let usable: Vec<_> = features
        .iter()
        .filter(|own| own.range < 1e15 && own.role < Role::Constraint)
        .take(MOST_COORDINATES)
        .collect();
    let natural = usable.partition_point(|own| own.role <= Role::Cost);
    let counter = Feature {
        quantity: model.first_sum(),
        role: Role::Condition,
        range: model.words.iter().map(|word| f64::from(word.root.count_ones())).sum(),
        widest: 0,
        pinned_moves: 0,
        amounts: Vec::new(),
    };
    let mut choices: Vec<(Choice, Layout)> = Vec::new();
    for count in usize::from(model.words.is_empty())..=usable.len() {
        let subsets = if model.words.is_empty() {
            siblings(&usable, count)
        } else {
            vec![usable[..count].to_vec()]
        };
        for fineness in 0..=WIDTHS {
            for kept in &subsets {
                let Some((mut choice, layout)) = chooser.layout(kept, fineness) else { continue };
                choice.tier = count * (WIDTHS as usize + 1) + fineness as usize;
                choice.has_costs = count >= natural;
                let has_counter = kept.iter().any(|own| own.quantity == counter.quantity);
                let counted = (!model.words.is_empty() && !has_counter)
                    .then(|| [&kept[..], &[&counter]].concat());
                choices.push((choice.clone(), layout));
                // The count of the elements moves on every arc that uses one, so it breaks the cycles.
                if let Some((with_count, layout)) =
                    counted.and_then(|kept| chooser.layout(&kept, fineness))
                {
                    let replaces = Some(choices.len() - 1);
                    choices.push((
                        Choice { most_arcs: with_count.most_arcs, replaces, ..choice },
                        layout,
                    ));
                }
            }
        }
    }
    choices
}

/// The first `count` features, and other ways to pick as many from those of the last one's role.
fn siblings<'f>(features: &[&'f Feature], count: usize) -> Vec<Vec<&'f Feature>> {
    let role = features[count - 1].role;
    let (start, end) = (
        features.partition_point(|own| own.role < role),
        features.partition_point(|own| own.role <= role),
    );
    let mut picks: Vec<Vec<usize>> = Vec::new();
    for (stride, first) in
        (1..=2).flat_map(|stride| (0..end - start).map(move |first| (stride, first)))
    {
        let mut pick: Vec<_> =
            (0..count - start).map(|at| start + (first + stride * at) % (end - start)).collect();
        pick.sort_unstable();
        pick.dedup();
        if pick.len() == count - start && !picks.contains(&pick) && picks.len() < MOST_SIBLINGS {
            picks.push(pick);
        }
    }
    picks.into_iter().map(|pick| (0..start).chain(pick).map(|at| features[at]).collect()).collect()
}

struct Chooser<'a> {
    model: &'a Grounding<'a>,
    features: &'a [Feature],
    moves: usize,
}

impl Chooser<'_> {
    /// Buckets are the narrower the greater `fineness` is, and at [`WIDTHS`] every whole number is exact. `None`
    /// if a greater fineness gives the same, or the cells cannot be numbered.
    fn layout(&self, kept: &[&Feature], fineness: i32) -> Option<(Choice, Layout)> {
        let model = self.model;
        let log_width = |own: &Feature, fineness: i32| match model.is_real(own.quantity) {
            true => own.widest - 2 * fineness,
            false if fineness == WIDTHS => 0,
            false => (own.widest - 2 * fineness).max(0),
        };
        if fineness < WIDTHS
            && kept.iter().all(|own| log_width(own, fineness) == log_width(own, WIDTHS))
        {
            return None;
        }
        let (mut layout, mut cells, mut degree, mut heads) =
            (Layout::default(), 1u64, self.moves as f64, 1.0);
        for own in kept {
            let Interval { low, high } = model.intervals[own.quantity];
            let mut coordinate = Coordinate {
                quantity: own.quantity,
                is_real: model.is_real(own.quantity),
                is_index: own.role == Role::Index,
                log_width: log_width(own, fineness),
                first: 0,
                buckets: 0,
                stride: cells,
            };
            coordinate.first = Some(coordinate.bucket(low) as i64)
                .filter(|first| first.unsigned_abs() < 1 << 50)?;
            coordinate.buckets = Some(coordinate.bucket(high)).filter(|&last| last < 1 << 50)? + 1;
            cells = cells.checked_mul(coordinate.buckets).filter(|&cells| cells < 1 << 62)?;
            if coordinate.is_exact() {
                let pinned = own.pinned_moves as f64;
                degree =
                    degree.min(self.moves as f64 - pinned + pinned / coordinate.buckets as f64);
            } else {
                heads *= 2.0;
            }
            layout.coordinates.push(coordinate);
        }
        let is_exact = |quantity| {
            layout.coordinates.iter().any(|own| own.quantity == quantity && own.is_exact())
        };
        let forgotten = || self.features.iter().filter(|own| !is_exact(own.quantity));
        let amounts = forgotten().flat_map(|own| own.amounts.clone()).collect();
        let is_exact = forgotten().all(|own| own.role == Role::Constraint);
        let choice = Choice {
            most_arcs: cells as f64 * (1.0 + degree) * heads,
            is_exact,
            ..Choice::default()
        };
        Some((choice, Layout { amounts, ..layout }))
    }
}

/// The numbers that matter, those to be kept first.
fn features(model: &Grounding<'_>, moves: &[Move], depth: Option<usize>) -> Vec<Feature> {
    let (network, graph) = (&model.network, &model.network.graph);
    let arcs = || moves.iter().map(|own| &network.arcs[own.arc]);
    // With all that the effects on them depend on.
    let closure = |roots: Vec<_>| {
        let mut matters = model.quantities_in(roots.iter().copied());
        loop {
            let effects =
                arcs().flat_map(|arc| &arc.effects).filter(|it| matters[it.0]).map(|it| it.1);
            let more = model.quantities_in(effects.chain(roots.iter().copied()));
            if more == matters {
                return matters;
            }
            matters = more.iter().zip(&matters).map(|(one, other)| one | other).collect();
        }
    };
    let costs = Vec::from_iter(arcs().map(|arc| arc.label).chain(model.end_terms.iter().copied()));
    let set_effects = arcs()
        .flat_map(|arc| &arc.effects)
        .filter(|it| model.words.iter().any(|own| own.slot == it.0));
    let conditions = arcs().map(|arc| arc.precondition).chain(network.base_cases.iter().copied());
    let conditions = Vec::from_iter(conditions.chain(set_effects.map(|it| it.1)));
    let constraints = vec![network.assessment.is_feasible];
    let is_tested = model.quantities_in([&conditions[..], &constraints].concat());
    let [in_costs, in_conditions, in_constraints] = [costs, conditions, constraints].map(closure);
    let is_look_up = |op| matches!(op, Op::Lookup(_) | Op::Entry { .. } | Op::Singleton(_));
    let is_index = model.quantities_in(
        graph.nodes.iter().filter(|it| is_look_up(it.op)).flat_map(|it| it.args.clone()),
    );
    let at_the_end = intervals_at_the_end(model);

    let mut features = Vec::new();
    for quantity in model.numbers() {
        let Interval { low, high } = model.intervals[quantity];
        let is_real = model.is_real(quantity);
        let range =
            if is_real { from_ordinal(high) - from_ordinal(low) } else { high as f64 - low as f64 };
        let mut pinned_moves = 0;
        for (_, limit) in
            moves.iter().flat_map(|own| &own.limits).filter(|limit| limit.0 == quantity)
        {
            pinned_moves += usize::from(limit.low == limit.high);
        }
        let role = match quantity {
            _ if low == high
                || !(in_costs[quantity] || in_conditions[quantity] || in_constraints[quantity]) =>
            {
                continue;
            }
            _ if is_index[quantity] || !is_real && 2 * pinned_moves > moves.len() => Role::Index,
            _ if in_costs[quantity] => Role::Cost,
            _ if in_conditions[quantity] || quantity < model.first_sum() => Role::Condition,
            _ => Role::Constraint,
        };
        let unit = is_real
            .then(|| libm::scalbn(1.0, (range.log2() as i32).clamp(-60, 60) - REAL_RESOLUTION));
        let up = Gauge { sign: 1, unit };
        let (steps, may_move) = steps_of(model, moves, quantity, up, &is_index);
        let short_step =
            steps.get(steps.len() / 8).map_or(1.0, |&step| step as f64) * unit.unwrap_or(1.0);
        let widest = match role {
            _ if is_real => short_step.max(range / 4096.0).log2().floor().clamp(-60.0, 60.0) as i32,
            Role::Index => 0,
            _ => short_step.log2() as i32,
        };
        // A sum that ends at one value needs no multiplier beside those of its elements.
        let is_settled =
            model.sum(quantity).is_some() && at_the_end[quantity].low >= at_the_end[quantity].high;
        let is_stock = is_tested[quantity]
            && !is_settled
            && (!is_real || depth.is_some_and(|it| it <= MOST_REAL_STEPS));
        let gauges = [up, up.reversed()].into_iter().zip(may_move).filter(|own| own.1 && is_stock);
        let amounts = gauges.map(|(gauge, _)| Amount { quantity, gauge }).collect();
        features.push(Feature { quantity, role, range, widest, pinned_moves, amounts });
    }
    let buckets = |own: &Feature| own.range / libm::scalbn(1.0, own.widest);
    features.sort_by(|one, other| {
        one.role.cmp(&other.role).then(buckets(one).total_cmp(&buckets(other)))
    });
    features
}

/// Some steps by which the moves change a number, in ascending order, and whether any move may take something
/// off it, and may add to it. The steps are those at random values of the numbers that index tables.
fn steps_of(
    model: &Grounding<'_>,
    moves: &[Move],
    quantity: usize,
    up: Gauge,
    is_index: &[bool],
) -> (Vec<i64>, [bool; 2]) {
    const LEAST_SAMPLES: usize = 64;
    let (mut steps, mut may_move, mut rng) = (Vec::new(), [false; 2], fastrand::Rng::with_seed(0));
    let indices =
        Vec::from_iter(model.numbers().filter(|&other| is_index[other] && other != quantity));
    for_each_move(model, moves, |index, arc, region| {
        if effect_on(arc, quantity)
            .map_or(quantity < model.first_sum(), |effect| !model.is_relative(effect, quantity))
        {
            return;
        }
        let changes = |region: &mut Region<'_>| {
            [up, up.reversed()]
                .map(|gauge| region.least_change_by(arc, quantity, &moves[index].removals, gauge))
        };
        let anywhere = changes(region);
        may_move =
            [0, 1].map(|way| may_move[way] || anywhere[way] < 0 && anywhere[1 - way] != UNLIMITED);
        for _ in 0..LEAST_SAMPLES.div_ceil(moves.len()) {
            region.start_arc();
            let mut pick = |&other: &usize| {
                let Interval { low, high } = region.interval(other);
                low <= high && region.limit(other, Interval::of([rng.i64(low..=high)]))
            };
            if indices.iter().all(&mut pick) && moves[index].enter(region) {
                steps.extend(
                    changes(region).into_iter().filter(|&change| change > 0 && change != NEVER),
                );
            }
        }
    });
    steps.sort_unstable();
    (steps, may_move)
}
