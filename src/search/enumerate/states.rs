//! The solutions of any model as paths through its states.
//!
//! The walk has bounds and no distances, so it meets dead ends. It remembers them, and a state that
//! a dead end dominates is one too. Where there may be cycles, a path never goes on to a state that
//! one of its own dominates.

use hashbrown::HashMap;

use super::distances::cutoff_above;
use super::{Branch, Enumerable, Paths, Point, Window};
use crate::error::Step;
use crate::model::{Arcs, Cost, Guide, Layout, Model, Side, State, Unguided, copy_row};
use crate::run::Run;
use crate::search::job::{Job, check_depth};
use crate::search::prepared::Prepared;
use crate::store::{Lease, LossyTable};

/// The effort spent on bounds, where the model can use it.
const EFFORT: u32 = 2;
const MOST_TABLE_BYTES: usize = 1 << 30;
/// The step that ends a path in its goal, and the depth of the node to which it leads.
const STOP: usize = usize::MAX;
const NO_STATE: u64 = u64::MAX;

pub(crate) struct States<'a>(pub &'a dyn Model);

self_cell::self_cell!(
    struct Bounded<'a> {
        owner: Job<'a>,
        #[not_covariant]
        dependent: Prepared,
    }
);

impl Enumerable for States<'_> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        state_paths(self.0, Unguided::of(self.0), run, window)
    }
}

/// As [`States`], for a model that nothing else holds.
pub(crate) struct Owned<M>(pub M);

impl<M: Model> Enumerable for Owned<M> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        state_paths(&self.0, Unguided::of(&self.0), run, window)
    }
}

pub(crate) fn state_paths<'a>(
    plain: &'a dyn Model,
    guide: &'a dyn Guide,
    run: &'a Run,
    window: Window,
) -> Step<Box<dyn Paths + 'a>> {
    let cutoff = cutoff_above(window.widest);
    let model = Bounded::try_new(Job::guided(run, plain, guide)?, |job| {
        job.prepare_below(Side::Forward, cutoff, job.top_effort().min(EFFORT))
    })?;
    let bytes = run.budget().available() / 3;
    Ok(Box::new(StatePaths {
        plain,
        model,
        optimum: window.optimum,
        layout: Arcs::layout(plain),
        frames: Vec::new(),
        arcs: Vec::new(),
        taken: Vec::new(),
        fruitful: 0,
        chains: HashMap::new(),
        lease: run.budget().empty_lease(),
        dead_ends: None,
        table_bytes: run.sized(bytes.min(MOST_TABLE_BYTES), 0),
    }))
}

/// A node is its depth, the roots' being 1, and then its state. A step is an index into its arcs.
struct StatePaths<'a> {
    plain: &'a dyn Model,
    model: Bounded<'a>,
    optimum: Cost,
    layout: Layout,
    /// For each node of the present path, where its arcs start. In a count, for the last node alone.
    frames: Vec<usize>,
    arcs: Vec<u64>,
    /// For each state of the present path, where the arc to it starts. If there may be cycles, the
    /// last word but one of that arc is replaced by the place in `taken` of the state before it that
    /// has the same hash, or by `NO_STATE`.
    taken: Vec<usize>,
    /// The walk below this many of the first states has met a goal, or has lost an arc to a cycle.
    /// The others are dead ends so far.
    fruitful: usize,
    /// For the hash of a key, the place in `taken` of the last state that has it.
    chains: HashMap<u64, u64>,
    lease: Lease,
    /// With the ceiling up to which they have no solution.
    dead_ends: Option<(Cost, LossyTable<'a>)>,
    table_bytes: usize,
}

impl StatePaths<'_> {
    fn has_cycles(&self) -> bool {
        self.plain.depth().most().is_none()
    }

    fn arc_at(&self, start: usize) -> &[u64] {
        &self.arcs[start..][..self.layout.stride()]
    }

    /// Makes `path` the present path, and learns the dead ends among the states that it leaves.
    fn move_to(&mut self, path: &[usize], ceiling: Cost) -> Step {
        let link = self.layout.stride() - 2;
        self.dead_ends.take_if(|known| known.0 < ceiling);
        let mut table = match self.dead_ends.take() {
            Some((_, table)) => table,
            None => LossyTable::new(self.model.borrow_owner().run, self.layout, self.table_bytes)?,
        };
        let Some((&step, before)) = path.split_last() else {
            // The walk before may have been left unfinished.
            self.clear();
            self.dead_ends = Some((ceiling, table));
            return Ok(());
        };
        for place in (before.len()..self.taken.len()).rev() {
            let arc = self.arc_at(self.taken[place]);
            if place >= self.fruitful {
                table.admit(arc)?;
            }
            match (self.layout.hash_of(arc), arc[link]) {
                _ if !self.has_cycles() => {}
                (hash, NO_STATE) => drop(self.chains.remove(&hash)),
                (hash, earlier) => drop(self.chains.insert(hash, earlier)),
            }
        }
        self.dead_ends = Some((ceiling, table));
        self.fruitful = self.fruitful.min(before.len());
        self.taken.truncate(before.len());
        self.arcs.truncate(self.frames.get(path.len()).map_or(self.arcs.len(), |&end| end));
        self.frames.truncate(path.len());
        let start = self.frames[before.len()] + step * self.layout.stride();
        if self.has_cycles() {
            let earlier =
                self.chains.insert(self.layout.hash_of(self.arc_at(start)), before.len() as u64);
            self.arcs[start + link] = earlier.unwrap_or(NO_STATE);
        }
        self.taken.push(start);
        Ok(())
    }

    fn clear(&mut self) {
        self.frames.clear();
        self.arcs.clear();
        self.taken.clear();
        self.chains.clear();
        self.fruitful = 0;
    }

    /// Whether the present path, or a dead end, rules an arc out.
    fn is_futile(&mut self, start: usize, ceiling: Cost) -> Step<bool> {
        let (layout, job, arc) = (self.layout, self.model.borrow_owner(), self.arc_at(start));
        let mut place = self.chains.get(&self.layout.hash_of(arc)).copied().unwrap_or(NO_STATE);
        while place != NO_STATE {
            let state = self.arc_at(self.taken[place as usize]);
            if layout.same_key(state, arc) && layout.dominates(state, arc) {
                // A solution that took a dearer cycle would beat the optimum without it. So the arc
                // is a dead end after any path, and not just after this one.
                let price = layout.cost_of(arc) - layout.cost_of(state);
                if !job.guide.costs_add_up() || price <= ceiling - self.optimum {
                    self.fruitful = self.taken.len();
                }
                return Ok(true);
            } else if job.is_endless_gain(state, arc) {
                let cycle = self.taken[place as usize..].iter().chain([&start]);
                let cycle = cycle.flat_map(|&start| layout.waypoint_of(self.arc_at(start)));
                return Err(job
                    .negative_cycle(Side::Forward, &Vec::from_iter(cycle.copied()))
                    .into());
            }
            place = state[layout.stride() - 2];
        }
        Ok(self.dead_ends.as_ref().is_some_and(|(_, table)| table.covers(arc)))
    }

    /// Adds a frame with the arcs out of `state`, or else with the roots.
    fn push_frame(&mut self, state: Option<State<'_>>, ceiling: Cost) -> Step {
        let Self { model, frames, arcs: all, taken, chains, lease, .. } = self;
        model.with_dependent(|job, model| {
            let check = || job.run.check();
            let mut arcs = model.arcs(cutoff_above(ceiling), &check);
            match state {
                Some(state) => model.expand(state, &mut arcs),
                None => model.roots(&mut arcs),
            }
            arcs.status()?;
            // A table holds its old buckets too while it grows.
            let words = all.len() + arcs.words().len() + frames.len() + taken.len();
            let bytes = words * size_of::<u64>() + 3 * chains.allocation_size();
            if bytes > lease.bytes() {
                lease.resize(bytes, "a path's arcs")?;
            }
            frames.push(all.len());
            all.extend_from_slice(arcs.words());
            Ok(())
        })
    }
}

impl Paths for StatePaths<'_> {
    fn root(&self) -> (Vec<u64>, Cost) {
        (vec![0; 1 + self.layout.state_words()], 0)
    }

    fn is_end(&self, node: &[u64]) -> bool {
        node[0] == STOP as u64
    }

    fn branches(&mut self, from: Point<'_>, ceiling: Cost, out: &mut Vec<Branch>) -> Step {
        let (layout, depth) = (self.layout, from.node[0] as usize);
        let state = (depth > 0).then(|| layout.state(&from.node[1..]));
        check_depth(self.plain, depth.saturating_sub(1))?;
        match from.path {
            Some(path) => self.move_to(path, ceiling)?,
            None => self.clear(),
        }
        self.push_frame(state, ceiling)?;
        if let Some(least) =
            state.and_then(|state| self.plain.goal(state)).filter(|&goal| goal <= ceiling)
        {
            out.push(Branch { step: STOP, label: 0, least });
            self.fruitful = self.taken.len();
        }
        let starts = (self.frames[self.frames.len() - 1]..self.arcs.len()).step_by(layout.stride());
        for (step, start) in starts.enumerate() {
            if from.path.is_none() || !self.is_futile(start, ceiling)? {
                out.push(Branch { step, label: 0, least: layout.bound_of(self.arc_at(start)) });
            }
        }
        Ok(())
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        if step == STOP {
            node.fill(0);
            node[0] = STOP as u64;
            return;
        }
        let frame = self.frames[(node[0] as usize).min(self.frames.len() - 1)];
        node[0] += 1;
        copy_row(&mut node[1..], self.arc_at(frame + step * self.layout.stride()));
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        self.plain.depth().most().map(|_| node[0] as usize)
    }

    fn solution(&self, path: &[usize]) -> Vec<usize> {
        let stride = self.layout.stride();
        let taken = path[..path.len() - 1].iter().zip(&self.frames);
        let arcs = taken.map(|(&step, frame)| self.arc_at(frame + step * stride));
        let keys: Vec<u64> =
            arcs.clone().flat_map(|arc| self.layout.key_of(arc)).copied().collect();
        self.plain.solution(&keys).unwrap_or_else(|| arcs.map(Arcs::step_of).collect())
    }

    fn serves_any_ceiling(&self) -> bool {
        true
    }
}
