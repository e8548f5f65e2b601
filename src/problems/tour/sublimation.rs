//! Ibaraki's successive sublimation: ever more nodes are tracked, those that the cheapest walks abuse
//! most, and the multipliers follow. Its steps serve both ends and every later effort.
//!
//! The steps are saved, and so is the ascent of one that is under way. They only propose: any tracked
//! nodes and any multipliers give a true bound, whatever upper bound they were chosen under.

use serde::{Deserialize, Serialize};

use super::completions::Completions;
use super::projection::{MOST_PIECES, Projection, longest_chain};
use super::way::Way;
use crate::model::{Context, Cost, SubsetBuf, map_in_parallel, save_with_head, saved_with_head};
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
/// Smaller projections are built in some tens of microseconds, which is too little to share.
const LEAST_SHARED_SIZE: u64 = 100_000;

#[derive(Serialize, Deserialize)]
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

/// A step whose multipliers are still being improved.
#[derive(Serialize, Deserialize)]
struct OpenStep {
    step: Step,
    iteration: usize,
    ascent: RAlgorithm,
}

#[derive(Default)]
struct Sublimation {
    steps: Vec<Step>,
    open: Option<OpenStep>,
}

/// What a step may rely on and use.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    /// The weight from which paths are of no interest.
    pub upper: Cost,
    pub memory: usize,
    pub context: &'a dyn Context,
}

/// Takes the steps that `work` buys, beside a bound of `rival`. Gives the table of the last for
/// `narrowed`, which has at least the orders of `forward`, and the bound that it gives.
pub(super) fn completions(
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
    let mut sublimation = Sublimation::load(nodes, terms.context).unwrap_or_default();
    let (upper, mut taken) = (terms.upper as f64, 0usize);
    loop {
        let last = taken.checked_sub(1).map(|last| &sublimation.steps[last]);
        let is_near = last.is_some_and(|it| upper - it.bound < NEAR * (upper - rival as f64));
        let allowed = (work as f64 * SHARES[usize::from(!is_near)]) as u64;
        let Some(left) = allowed.checked_sub(last.map_or(0, |last| last.spent)) else { break };
        if last.is_some_and(|last| last.bound > upper - 1.0)
            || taken == sublimation.steps.len() && sublimation.step(forward, left, terms).is_none()
        {
            break;
        }
        taken += 1;
    }
    let steps = sublimation.steps[..taken].iter().rev();
    drop(sublimation.open);
    steps.take_while(|_| !terms.context.should_stop()).find_map(|step| {
        let projection = Projection::new(narrowed, &step.tracked, u64::MAX, terms.memory)?;
        let mut table = Completions::new(narrowed, projection, terms.upper);
        table.fill(&step.multipliers, terms.context);
        let bound = table.cheapest(narrowed.source()).map_or(upper, |walk| walk.1);
        Some((table, bound))
    })
}

impl Sublimation {
    /// Tie-breaks add precedences, so they have steps of their own.
    fn name(context: &dyn Context) -> &'static str {
        if context.allows_dominance() { "tour-steps-dominance" } else { "tour-steps" }
    }

    fn load(nodes: usize, context: &dyn Context) -> Option<Self> {
        let ((steps, open), mut tables) =
            saved_with_head::<(Vec<Step>, Option<OpenStep>)>(context, Self::name(context))?;
        let open = open.filter(|open| open.step.suits(nodes)).and_then(|open| {
            let ascent = open.ascent.read_metric(&mut tables, nodes, usize::MAX)?;
            Some(OpenStep { ascent, ..open })
        });
        steps.iter().all(|step| step.suits(nodes)).then_some(Self { steps, open })
    }

    fn save(&self, open: Option<&OpenStep>, context: &dyn Context) {
        let metric = open.map_or(&[][..], |open| open.ascent.metric());
        save_with_head(context, Self::name(context), &(&self.steps, open), &[metric]);
    }

    /// Adds a step. `None` if it would take much more than `work`, cannot be taken, or is stopped.
    fn step(&mut self, way: Way<'_>, work: u64, terms: Terms<'_>) -> Option<()> {
        let (nodes, context, last) = (way.nodes(), terms.context, self.steps.last());
        let terms = Terms { memory: terms.memory.checked_sub(4 * nodes * (nodes + 256))?, ..terms };
        let most = MOST_WORK.min(2 * work / ITERATIONS as u64);
        let size = last.map_or(most, |last| (last.size as f64 * GROWTH) as u64);
        if size > most {
            return None;
        }
        let (mut open, mut table) = match self.open.take() {
            Some(open) => {
                let projection = Projection::new(way, &open.step.tracked, size, terms.memory)?;
                (open, Completions::new(way, projection, terms.upper))
            }
            None => OpenStep::new(way, last, size, terms)?,
        };
        let (mut walk, mut has_moved) = (Vec::new(), true);
        loop {
            if has_moved {
                walk = open.cheapest_walk(way, &mut table, context)?;
            }
            if open.iteration >= ITERATIONS || open.step.bound > terms.upper as f64 - 1.0 {
                break;
            }
            has_moved = open.follow(way, &walk);
            let is_stopping = context.should_stop();
            if is_stopping || context.is_save_due() {
                self.save(Some(&open), context);
            }
            if is_stopping {
                return None;
            }
        }
        self.steps.push(open.step);
        self.save(None, context);
        Some(())
    }
}

impl Step {
    /// Whether a saved step can be one of a path through so many nodes.
    fn suits(&self, nodes: usize) -> bool {
        let tracked = self.tracked.view();
        [self.tracked.items(), self.multipliers.len(), self.abuses.len()] == [nodes; 3]
            && tracked.contains(0)
            && tracked.contains(nodes - 1)
    }
}

impl OpenStep {
    /// The step after `last`, and its table, whose work is at most `size`.
    fn new(
        way: Way<'_>,
        last: Option<&Step>,
        size: u64,
        terms: Terms<'_>,
    ) -> Option<(Self, Completions)> {
        let nodes = way.nodes();
        let (tracked, spent) = match last {
            Some(last) => track_more(way, last, size, terms)?,
            None => (longest_chain(way), 0),
        };
        let projection = Projection::new(way, &tracked, size, terms.memory)?;
        let size = if last.is_some() { size } else { projection.work.max(LEAST_WORK) };
        let spent = spent + ITERATIONS as u64 * (projection.work + (nodes * nodes / 8) as u64);
        let mut table = Completions::new(way, projection, terms.upper);
        let lightest = || table.lightest.iter().map(|&weight| weight as f64).collect();
        let multipliers = last.map_or_else(lightest, |last| last.multipliers.clone());
        table.fill(&multipliers, terms.context);
        let (walk, bound) = table.cheapest(way.source())?;
        let weight = walk.windows(2).map(|arc| way.weight(arc[0], arc[1]).abs()).sum::<Cost>();
        let gap = (terms.upper as f64 - bound).clamp(1.0, 1.0 + weight as f64);
        let stride = gap / (nodes as f64).sqrt() / 2.0;
        let ascent = RAlgorithm::new(multipliers.clone(), &vec![1.0; nodes], stride, usize::MAX);
        let step = Step { tracked, multipliers, abuses: vec![0; nodes], bound, size, spent };
        Some((Self { step, iteration: 1, ascent }, table))
    }

    /// That for the multipliers at which the ascent stands. The step keeps them if they are its best.
    fn cheapest_walk(
        &mut self,
        way: Way<'_>,
        table: &mut Completions,
        context: &dyn Context,
    ) -> Option<Vec<usize>> {
        table.fill(&self.ascent.point, context);
        let (walk, bound) = table.cheapest(way.source())?;
        if bound > self.step.bound {
            (self.step.bound, self.step.multipliers) = (bound, self.ascent.point.clone());
        }
        Some(walk)
    }

    /// Notes which nodes `walk` abuses, and moves the multipliers against that. Tells whether they moved.
    fn follow(&mut self, way: Way<'_>, walk: &[usize]) -> bool {
        let (mut lacking, mut seen) = (vec![1.0f32; way.nodes()], SubsetBuf::empty(way.nodes()));
        let (abuses, counts) = (&mut self.step.abuses, u32::from(2 * self.iteration > ITERATIONS));
        for &node in walk {
            for early in intersection(way.successors(node), seen.view()) {
                abuses[early] += counts;
                abuses[node] += counts;
            }
            lacking[node] -= 1.0;
            seen.insert(node);
        }
        for (abuses, lacking) in abuses.iter_mut().zip(&lacking) {
            *abuses += counts * lacking.abs() as u32;
        }
        self.iteration += 1;
        lacking.iter().any(|&it| it != 0.0) && self.ascent.step(&lacking)
    }
}

/// Adds nodes while the projection's work stays within `size`. Also gives the work of all steps so far,
/// with that of choosing the nodes.
fn track_more(way: Way<'_>, last: &Step, size: u64, terms: Terms<'_>) -> Option<(SubsetBuf, u64)> {
    let (mut tracked, context) = (last.tracked.clone(), terms.context);
    let building = |projection: &Projection| (projection.groups.len() * way.nodes()) as u64;
    let before = Projection::new(way, &tracked, size, terms.memory)?;
    let (work, bytes, mut spent) =
        (before.work.max(1), before.bytes, last.spent + building(&before));
    drop(before);
    // The work of the projection that also tracks `node`, if it fits, and that of finding out.
    let try_node = |tracked: &SubsetBuf, node: usize, memory: usize| {
        let mut more = tracked.clone();
        more.insert(node);
        let projection =
            (!context.should_stop()).then(|| Projection::new(way, &more, size, memory));
        projection.flatten().map_or((None, size / 2), |it| (Some(it.work.max(1)), building(&it)))
    };
    let mut abused = Vec::from_iter(tracked.view().missing().filter(|&it| last.abuses[it] > 0));
    abused.sort_by_key(|&node| std::cmp::Reverse(last.abuses[node]));
    abused.truncate(CANDIDATES + way.nodes() / 8);
    // One more node at most doubles the groups, and the buffers that fill them take less than they do.
    let at_once = if size < LEAST_SHARED_SIZE { 1 } else { terms.memory / (4 * bytes) };
    let at_once = at_once.clamp(1, MOST_PIECES);
    let mut merits = Vec::new();
    for nodes in abused.chunks(at_once) {
        let trial = |&node: &usize| (node, try_node(&tracked, node, terms.memory / at_once));
        for (node, (more, cost)) in map_in_parallel(context, nodes.iter(), trial) {
            let growth = more.map(|more| (more as f64 / work as f64).ln().max(0.05));
            merits.extend(growth.map(|growth| (f64::from(last.abuses[node]) / growth, node)));
            spent += cost;
        }
    }
    merits.sort_by(|one, other| other.0.total_cmp(&one.0));
    for (_, node) in merits.into_iter().take((way.nodes() / 12).max(3)) {
        let (more, cost) = try_node(&tracked, node, terms.memory);
        spent += cost;
        if more.is_some() {
            tracked.insert(node);
        }
    }
    (!abused.is_empty() && !context.should_stop()).then_some((tracked, spent))
}
