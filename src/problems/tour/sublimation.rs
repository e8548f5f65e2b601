//! Ibaraki's successive sublimation: ever more nodes are tracked, those that the cheapest walks abuse
//! most, and the multipliers follow. Its steps serve both ends and every later effort.

use super::completions::Completions;
use super::projection::{Projection, longest_chain};
use super::way::Way;
use crate::model::{Context, Cost, SubsetBuf};
use crate::numeric::{RAlgorithm, intersection};

const MOST_NODES: usize = 512;
const ITERATIONS: usize = 100;
/// The work of a projection over that of the one before, at most.
const GROWTH: f64 = 1.6;
const LEAST_WORK: u64 = 15_000;
/// A stop waits while the cheapest walks are found.
const MOST_WORK: u64 = 30_000_000;
/// So many of the most abused nodes are weighed against the work that they add.
const CANDIDATES: usize = 10;
/// Its share of an effort's work while its gap is near that of the other bound, and otherwise.
const SHARES: [f64; 2] = [8.0, 0.5];
const NEAR: f64 = 1.5;

struct Step {
    tracked: SubsetBuf,
    multipliers: Vec<f64>,
    /// How often the last walks missed each node, repeated it, or took it out of order.
    abuses: Vec<u32>,
    bound: f64,
    /// The limit on the work of its projection.
    size: u64,
    /// The work of all steps up to its end.
    spent: u64,
}

#[derive(Default)]
pub(super) struct Sublimation {
    steps: Vec<Step>,
}

/// What a step may rely on and use.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    /// The weight from which paths are of no interest.
    pub upper: Cost,
    pub memory: usize,
    pub context: &'a dyn Context,
}

impl Sublimation {
    /// Takes the steps that `work` buys, beside a bound of `rival`. Gives the table of the last for
    /// `narrowed`, which has at least the orders of `forward`, and the bound that it gives.
    pub fn completions(
        &mut self,
        [forward, narrowed]: [Way<'_>; 2],
        work: u64,
        rival: Cost,
        terms: Terms<'_>,
    ) -> Option<(Completions, f64)> {
        let nodes = forward.nodes();
        // The orders that windows imply have not repaid the work.
        if nodes > MOST_NODES || !forward.route.has_precedences() {
            return None;
        }
        let (upper, mut taken) = (terms.upper as f64, 0usize);
        loop {
            let last = taken.checked_sub(1).map(|last| &self.steps[last]);
            let is_near = last.is_some_and(|it| upper - it.bound < NEAR * (upper - rival as f64));
            let allowed = (work as f64 * SHARES[usize::from(!is_near)]) as u64;
            let Some(left) = allowed.checked_sub(last.map_or(0, |last| last.spent)) else { break };
            if last.is_some_and(|last| last.bound > upper - 1.0) {
                break;
            } else if taken == self.steps.len() {
                let Some(step) = next_step(forward, last, left, terms) else { break };
                self.steps.push(step);
            }
            taken += 1;
        }
        self.steps[..taken].iter().rev().take_while(|_| !terms.context.should_stop()).find_map(
            |step| {
                let projection = Projection::new(narrowed, &step.tracked, u64::MAX, terms.memory)?;
                let mut table = Completions::new(narrowed, projection, terms.upper);
                table.fill(&step.multipliers);
                let bound = table.cheapest(narrowed.source()).map_or(upper, |walk| walk.1);
                Some((table, bound))
            },
        )
    }
}

/// `None` if it would take much more than `work`, or cannot be taken.
fn next_step(way: Way<'_>, last: Option<&Step>, work: u64, terms: Terms<'_>) -> Option<Step> {
    let (nodes, most) = (way.nodes(), MOST_WORK.min(2 * work / ITERATIONS as u64));
    let terms = Terms { memory: terms.memory.checked_sub(4 * nodes * (nodes + 64))?, ..terms };
    let size = last.map_or(most, |last| (last.size as f64 * GROWTH) as u64);
    let (tracked, spent) = match last {
        Some(last) => track_more(way, last, (size <= most).then_some(size)?, terms)?,
        None => (longest_chain(way), 0),
    };
    let projection = Projection::new(way, &tracked, size, terms.memory)?;
    let size = if last.is_some() { size } else { projection.work.max(LEAST_WORK) };
    let spent = spent + ITERATIONS as u64 * (projection.work + (nodes * nodes / 8) as u64);
    let mut table = Completions::new(way, projection, terms.upper);
    let lightest = || table.lightest.iter().map(|&weight| weight as f64).collect();
    let multipliers = last.map_or_else(lightest, |last| last.multipliers.clone());
    table.fill(&multipliers);
    let (mut walk, bound) = table.cheapest(way.source())?;
    let weight = walk.windows(2).map(|arc| way.weight(arc[0], arc[1]).abs()).sum::<Cost>();
    let gap = (terms.upper as f64 - bound).clamp(1.0, 1.0 + weight as f64);
    let stride = gap / (nodes as f64).sqrt() / 2.0;
    let mut ascent =
        RAlgorithm::new(multipliers.clone(), &vec![1.0; nodes], stride, 4 * nodes * nodes);
    let mut step = Step { tracked, multipliers, abuses: vec![0; nodes], bound, size, spent };
    for iteration in 1..ITERATIONS {
        let (mut lacking, mut seen) = (vec![1.0f32; nodes], SubsetBuf::empty(nodes));
        let counts = u32::from(2 * iteration > ITERATIONS);
        for &node in &walk {
            for early in intersection(way.successors(node), seen.view()) {
                step.abuses[early] += counts;
                step.abuses[node] += counts;
            }
            lacking[node] -= 1.0;
            seen.insert(node);
        }
        let has_moved = lacking.iter().any(|&it| it != 0.0) && ascent.step(&lacking);
        for (abuses, lacking) in step.abuses.iter_mut().zip(lacking) {
            *abuses += counts * lacking.abs() as u32;
        }
        if terms.context.should_stop() {
            return None;
        } else if step.bound > terms.upper as f64 - 1.0 {
            break;
        } else if has_moved {
            table.fill(&ascent.point);
            let bound;
            (walk, bound) = table.cheapest(way.source())?;
            if bound > step.bound {
                (step.bound, step.multipliers) = (bound, ascent.point.clone());
            }
        }
    }
    step.spent += last.map_or(0, |last| last.spent);
    Some(step)
}

/// Adds nodes while the projection's work stays within `size`. Also gives the work of choosing them.
fn track_more(way: Way<'_>, last: &Step, size: u64, terms: Terms<'_>) -> Option<(SubsetBuf, u64)> {
    let (mut tracked, mut spent) = (last.tracked.clone(), 0);
    let mut work_of = |tracked: &SubsetBuf| {
        let projection = Projection::new(way, tracked, size, terms.memory);
        spent += projection.as_ref().map_or(size / 2, |it| (it.groups.len() * way.nodes()) as u64);
        projection.map(|projection| projection.work.max(1) as f64)
    };
    let work = work_of(&tracked)?;
    let mut abused = Vec::from_iter(tracked.view().missing().filter(|&it| last.abuses[it] > 0));
    abused.sort_by_key(|&node| std::cmp::Reverse(last.abuses[node]));
    let mut merits = Vec::new();
    for &node in abused.iter().take(CANDIDATES + way.nodes() / 8) {
        (!terms.context.should_stop()).then_some(())?;
        tracked.insert(node);
        let merit = |more: f64| f64::from(last.abuses[node]) / (more / work).ln().max(0.05);
        merits.extend(work_of(&tracked).map(|more| (merit(more), node)));
        tracked.remove(node);
    }
    merits.sort_by(|one, other| other.0.total_cmp(&one.0));
    for (_, node) in merits.into_iter().take((way.nodes() / 12).max(3)) {
        (!terms.context.should_stop()).then_some(())?;
        tracked.insert(node);
        if work_of(&tracked).is_none() {
            tracked.remove(node);
        }
    }
    (!abused.is_empty()).then_some((tracked, spent))
}
