//! Lawler's loop in RAM: while LB < UB, choose a state, scan it, and revise the bounds.

use super::queue::{Queue, Waiting};
use super::rule::Rule;
use super::tree::{self, Improvement, Tree};
use crate::error::{Error, Step};
use crate::model::{
    Arcs, COST_LIMIT, Cost, Expander, Guide, INFINITY, Layout, NO_BOUND, Path, Selection, Side,
};
use crate::run::Run;
use crate::search::job::{Job, wrong_depth};
use crate::search::meter::Meter;
use crate::search::prepared::Prepared;
use crate::store::Lease;

/// Its waypoints, its keys, its steps, and the solution before it.
const PATH_COPIES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Proven,
    /// A tree has outgrown the memory, or is crowded. Nothing was scanned, and the trees are as they
    /// were.
    Outgrown,
}

/// One direction of the search.
struct Half<'a, const PLAIN: bool> {
    side: Side,
    model: &'a Prepared<'a>,
    expander: Expander<'a>,
    arcs: Arcs<'a>,
    tree: Tree<'a, PLAIN>,
    queues: Vec<Queue<'a>>,
    most_depth: usize,
    /// For the copies of its longest path that are made on the way to a solution.
    path_room: Lease,
}

/// `PLAIN` is as for a [`Tree`].
pub(crate) struct BestFirst<'a, const PLAIN: bool> {
    job: &'a Job<'a>,
    guide: &'a dyn Guide,
    rule: Rule,
    halves: Vec<Half<'a, PLAIN>>,
    /// The half that scans next.
    turn: usize,
    /// Pijls's F.
    threshold: Cost,
    /// The number of entries made, which dates them.
    clock: Cost,
    scans_since_cycle_check: usize,
    /// A key as the other half has it.
    twin: Vec<u64>,
}

/// The position of the state to scan next, and the bound that this choice proves. It is no `Option`, so that it
/// stays in registers.
type Choice = (usize, Cost);
const NOTHING_LEFT: Choice = (0, INFINITY);

impl<'a, const PLAIN: bool> BestFirst<'a, PLAIN> {
    /// A two-sided rule needs the forward and then the backward model.
    pub fn new(
        job: &'a Job<'a>,
        rule: Rule,
        models: &'a [(Side, Prepared<'a>)],
        check: &'a dyn Fn() -> Step,
    ) -> Step<Self> {
        let half = |(side, model): &'a (Side, Prepared<'a>)| {
            let count = job.guide.key_count().filter(|_| PLAIN && !job.needs_exact_parents());
            let numbered = count.map_or(Ok(None), |count| Tree::numbered(job.run, count))?;
            let tree = numbered.map_or_else(|| Tree::new(job.run, model.layout()), Ok)?;
            Ok(Half {
                side: *side,
                model,
                expander: model.expander(),
                arcs: model.arcs(job.run.upper(), check),
                tree: if job.needs_exact_parents() { tree.keeping_parents() } else { tree },
                queues: (0..rule.queues()).map(|_| Queue::new(job.run)).collect::<Step<_>>()?,
                path_room: job.run.budget().empty_lease(),
                most_depth: model.depth().most().unwrap_or(usize::MAX),
            })
        };
        let halves = models[..1 + usize::from(rule.is_two_sided())].iter().map(half);
        let mut search = Self {
            job,
            guide: job.guide,
            rule,
            halves: halves.collect::<Step<_>>()?,
            turn: 0,
            threshold: NO_BOUND,
            clock: 0,
            scans_since_cycle_check: 0,
            twin: Vec::new(),
        };
        for index in 0..search.halves.len() {
            let Half { model, arcs, .. } = &mut search.halves[index];
            model.roots(arcs);
            arcs.status()?;
            if !search.make_room(index)? {
                let cause = "the memory limit is too small to hold the roots";
                return Err(Error::Refused(cause.to_owned()).into());
            }
            search.relax_arcs(index, None)?;
        }
        Ok(search)
    }

    /// The forward tree, and the backward one if there is one.
    #[cfg(test)]
    pub fn trees(&self) -> Vec<&Tree<'a, PLAIN>> {
        self.halves.iter().map(|half| &half.tree).collect()
    }

    pub(super) fn into_tree(mut self) -> Tree<'a> {
        self.halves.swap_remove(0).tree.for_any_layout()
    }

    /// One iteration of the loop.
    #[inline(always)]
    pub fn step(&mut self, meter: &mut Meter<'_>) -> Step<Option<Ending>> {
        let run = self.job.run;
        let (position, lower_bound) = if self.rule == Rule::Correcting(Selection::Threshold) {
            let Some(choice) = self.choose_within_threshold()? else {
                return Ok(Some(Ending::Outgrown));
            };
            choice
        } else {
            self.choose()
        };
        // Telling the run takes a tenth of a cheap scan.
        if lower_bound >= run.upper() || meter.is_about_to_report() {
            run.prove(lower_bound);
        }
        if run.is_closed() {
            return Ok(Some(Ending::Proven));
        }
        let index = self.turn;
        let Half { expander, arcs, tree, queues, model, most_depth, path_room, .. } =
            &mut self.halves[index];
        // Here the processor can work on the heap while it waits for the state's arcs.
        if let [only] = &mut queues[..] {
            only.remove_least();
        }
        let row = tree.row(position);
        let is_expanded = tree.layout().bound_of(row) < run.upper();
        arcs.clear();
        if is_expanded {
            if tree::depth(row) as usize > *most_depth {
                return Err(wrong_depth(&***model, tree::depth(row) as usize).into());
            }
            let words = tree::depth(row) as usize * tree.layout().waypoint_words();
            let needed = Run::path_bytes(PATH_COPIES * words);
            if tree.is_crowded() || needed > path_room.bytes() && !path_room.try_resize(needed) {
                return Ok(Some(Ending::Outgrown));
            }
            arcs.cutoff = run.upper();
            expander(tree.layout().state(row), arcs);
            arcs.status()?;
            tree.prefetch(arcs);
            if !self.make_room(index)? {
                return Ok(Some(Ending::Outgrown));
            }
            meter.tick()?;
        }
        self.halves[index].tree.close(position, is_expanded);
        // The state's entry goes now: a negative cycle may reopen the state before it surfaces.
        if self.rule.queues() > 1 {
            self.least(index, 1);
        }
        self.relax_arcs(index, Some(position))?;
        // Under a negative cycle the parents come to run in a circle. A walk now and then finds it.
        self.scans_since_cycle_check += 1;
        if self.scans_since_cycle_check > self.halves[index].tree.len() {
            self.scans_since_cycle_check = 0;
            self.job.check_for_cycles(self.halves[index].side, &self.path(index, position)?)?;
        }
        self.turn = self.halves.len() - 1 - index;
        Ok(None)
    }

    /// The least entry of a queue, over the states that may still be scanned.
    #[inline(always)]
    fn least(&mut self, index: usize, queue: usize) -> Option<Waiting> {
        let (first, rest) = self.halves.split_first_mut()?;
        let (own, other) = match rest.first_mut() {
            Some(second) if index == 1 => (second, Some(&*first)),
            second => (first, second.map(|second| &*second)),
        };
        let other = other.zip(self.job.reverse.as_deref()).filter(|_| self.rule.scans_once());
        own.queues[queue].least(
            #[inline(always)]
            |position| {
                let row = own.tree.row(position);
                tree::is_closed(row)
                    || other.is_some_and(|(Half { tree, .. }, reverse)| {
                        tree.layout().key_of(row).clone_into(&mut self.twin);
                        reverse.counterpart(&mut self.twin);
                        tree.with_key(&self.twin).any(|twin| tree::is_closed(tree.row(twin)))
                    })
            },
        )
    }

    /// Takes the state from whichever queue gives the best bound, since that may raise it further.
    #[inline(always)]
    fn choose(&mut self) -> Choice {
        let mut best = NOTHING_LEFT;
        for queue in 0..self.rule.queues() {
            let near = self.least(self.turn, queue);
            let far = if self.halves.len() == 2 { self.least(1 - self.turn, queue) } else { near };
            let (Some(near), Some(far)) = (near, far) else { break };
            let objective = |label| self.guide.objective(label);
            let lower_bound = self.rule.lower_bound([near.key, far.key], objective);
            if queue == 0 || (lower_bound, near.position as usize) > (best.1, best.0) {
                best = (near.position as usize, lower_bound);
            }
        }
        best
    }

    /// The first queue is by bound. States within F move on to the second, which is by label.
    /// `None` if the second has outgrown the memory.
    #[inline(never)]
    fn choose_within_threshold(&mut self) -> Step<Option<Choice>> {
        if self.least(0, 1).is_none() {
            let Some(entry) = self.least(0, 0) else { return Ok(Some(NOTHING_LEFT)) };
            self.threshold = self.threshold.max(entry.key);
        }
        while let Some(entry) = self.least(0, 0).filter(|entry| entry.key <= self.threshold) {
            let Half { queues, tree, .. } = &mut self.halves[0];
            if !queues[1].make_room(1)? {
                return Ok(None);
            }
            queues[0].remove_least();
            queues[1].push(Waiting {
                key: tree.layout().cost_of(tree.row(entry.position as usize)),
                ..entry
            });
        }
        let threshold = self.threshold;
        Ok(Some(
            self.least(0, 1).map_or(NOTHING_LEFT, |entry| (entry.position as usize, threshold)),
        ))
    }

    #[inline(always)]
    fn make_room(&mut self, index: usize) -> Step<bool> {
        let Half { arcs, queues, tree, .. } = &mut self.halves[index];
        let extra = arcs.words().len() / tree.layout().with_payload(Layout::ARC_PAYLOAD).stride();
        for queue in queues {
            if !queue.make_room(extra)? {
                return Ok(false);
            }
        }
        tree.make_room(extra)
    }

    /// Takes the half's arcs, which leave the state at `from` or are its roots.
    #[inline(always)]
    fn relax_arcs(&mut self, index: usize, from: Option<usize>) -> Step {
        let floor = from.filter(|_| self.rule == Rule::Potentials);
        let floor = floor.and_then(|from| self.reduced_labels(index, from));
        let stride = self.halves[index].tree.layout().with_payload(Layout::ARC_PAYLOAD).stride();
        for start in (0..self.halves[index].arcs.words().len() / stride).map(|arc| arc * stride) {
            let Half { arcs, tree, .. } = &mut self.halves[index];
            let arc = &arcs.words()[start..start + stride];
            let Some(improvement) = tree.relax(from, arc, !self.rule.scans_once()) else {
                continue;
            };
            let keys = self.enqueue(index, improvement);
            if let (Some(from), Some(floor), Some(keys)) = (from, floor, keys)
                && (keys[0] < floor[0] || keys[1] < floor[1])
            {
                let tree = &self.halves[index].tree;
                let ends =
                    [from, improvement.position].map(|at| tree.layout().waypoint_of(tree.row(at)));
                let arc = self.job.show(self.halves[index].side, &ends.concat());
                let cause = format!("an estimate is inconsistent on the arc {arc}");
                return Err(Error::Failed(cause).into());
            }
            self.revise_upper_bound(index, improvement.position)?;
        }
        Ok(())
    }

    /// The label under the arc lengths that h makes non-negative, and under those that g does.
    /// `None` at a key that is on no path.
    fn reduced_labels(&mut self, index: usize, position: usize) -> Option<[Cost; 2]> {
        let Half { side, tree, .. } = &self.halves[index];
        let state = tree.layout().state(tree.row(position));
        state.key.clone_into(&mut self.twin);
        self.job.reverse.as_ref()?.counterpart(&mut self.twin);
        let ahead = self.guide.potential(*side, state.key);
        let behind = self.guide.potential(side.opposite(), &self.twin);
        let labels = [state.cost + ahead, state.cost - behind];
        (ahead.abs().max(behind.abs()) < COST_LIMIT).then_some([labels[index], labels[1 - index]])
    }

    /// Queues a state that has improved. Returns its reduced labels, if the rule uses them.
    #[inline(always)]
    fn enqueue(&mut self, index: usize, improvement: Improvement) -> Option<[Cost; 2]> {
        let tree = &self.halves[index].tree;
        let row = tree.row(improvement.position);
        let (bound, depth) = (tree.layout().bound_of(row), tree::depth(row));
        // Among equal bounds the deepest state is nearest to a solution. Where the key says nothing,
        // the shallowest is the least likely to be reopened.
        let by_bound = matches!(self.rule, Rule::Bound | Rule::Bounds) && bound > NO_BOUND;
        let tie = if by_bound { !depth } else { depth };
        let entry = |key| Waiting { key, tie, position: improvement.position as u32 };
        self.clock += 1;
        let key = match self.rule {
            Rule::Label | Rule::Labels { .. } => tree.layout().cost_of(row),
            Rule::Bound | Rule::Bounds | Rule::Correcting(Selection::Threshold) => bound,
            Rule::Correcting(Selection::Oldest) if improvement.was_open => return None,
            Rule::Correcting(Selection::Oldest) => self.clock,
            Rule::Correcting(Selection::Priority) => self.guide.priority(tree.layout().state(row)),
            Rule::Potentials => {
                let keys = self.reduced_labels(index, improvement.position)?;
                for (queue, key) in self.halves[index].queues.iter_mut().zip(keys) {
                    queue.push(entry(key));
                }
                return Some(keys);
            }
        };
        self.halves[index].queues[0].push(entry(key));
        None
    }

    /// Offers the path through a state that has improved, if it is complete and the best so far.
    #[inline(always)]
    fn revise_upper_bound(&mut self, index: usize, position: usize) -> Step {
        let (job, Half { side, model, tree, .. }) = (self.job, &self.halves[index]);
        let state = tree.layout().state(tree.row(position));
        let is_better = |objective: &Cost| *objective < job.run.upper();
        if self.halves.len() == 1 {
            let Some(objective) = model.goal(state).filter(is_better) else { return Ok(()) };
            return self.offer(Path::of(*side, self.path(0, position)?), objective);
        }
        let reverse = job.reverse()?;
        state.key.clone_into(&mut self.twin);
        reverse.counterpart(&mut self.twin);
        let mut best = None;
        for twin in self.halves[1 - index].tree.with_key(&self.twin) {
            let ends = if index == 0 { [position, twin] } else { [twin, position] };
            let [forward, backward] = [0, 1].map(|index| {
                let tree = &self.halves[index].tree;
                tree.layout().state(tree.row(ends[index]))
            });
            let meeting = reverse.join(forward, backward).filter(is_better);
            best = best.into_iter().chain(meeting.map(|objective| (objective, ends))).min();
        }
        let Some((objective, ends)) = best else { return Ok(()) };
        let path = Path { forward: self.path(0, ends[0])?, backward: self.path(1, ends[1])? };
        self.offer(path, objective)
    }

    /// Lends the job the room that was kept for the path. The next step takes that back.
    #[cold]
    fn offer(&mut self, path: Path, objective: Cost) -> Step {
        self.halves.iter_mut().for_each(|half| _ = half.path_room.try_resize(0));
        self.job.offer(path, objective)
    }

    fn path(&self, index: usize, position: usize) -> Step<Vec<u64>> {
        let Half { side, tree, .. } = &self.halves[index];
        tree.path(position).map_err(|cycle| self.job.negative_cycle(*side, &cycle).into())
    }
}
