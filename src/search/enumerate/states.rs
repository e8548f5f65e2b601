//! The solutions of any model as paths through its states.
//!
//! The walk has bounds and no distances, so it meets dead ends. It remembers them, and a state that
//! a dead end dominates is one too. Where there may be cycles, a path never goes on to a state that
//! one of its own dominates.

use super::distances::cutoff_above;
use super::{Branch, Enumerable, Paths, Point, Window};
use crate::error::Step;
use crate::model::{Arcs, Cost, Layout, Model, Side};
use crate::run::Run;
use crate::search::job::{Job, Prepared, check_depth, negative_cycle};
use crate::store::{Lease, LossyTable};

/// The effort spent on bounds, where the model can use it.
const EFFORT: u32 = 2;
const MOST_TABLE_BYTES: usize = 1 << 30;
/// The step that ends a path in its goal, and the depth of the node to which it leads.
const STOP: usize = usize::MAX;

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
        state_paths(self.0, run, window)
    }
}

/// As [`States`], for a model that nothing else holds.
pub(crate) struct Owned<M>(pub M);

impl<M: Model> Enumerable for Owned<M> {
    fn paths<'a>(&'a self, run: &'a Run, window: Window) -> Step<Box<dyn Paths + 'a>> {
        state_paths(&self.0, run, window)
    }
}

pub(crate) fn state_paths<'a>(
    plain: &'a dyn Model,
    run: &'a Run,
    window: Window,
) -> Step<Box<dyn Paths + 'a>> {
    let cutoff = cutoff_above(window.widest);
    let model = Bounded::try_new(Job::new(run, plain)?, |job| {
        job.prepare_below(Side::Forward, cutoff, job.top_effort().min(EFFORT))
    })?;
    let bytes = run.budget().available() / 3;
    Ok(Box::new(StatePaths {
        plain,
        model,
        layout: Arcs::layout(plain),
        frames: Vec::new(),
        dead_ends: None,
        table_bytes: run.sized(bytes.min(MOST_TABLE_BYTES), 0),
    }))
}

/// A node is its depth, the roots' being 1, and then its state. A step is an index into its arcs.
struct StatePaths<'a> {
    plain: &'a dyn Model,
    model: Bounded<'a>,
    layout: Layout,
    /// The nodes of the present path. In a count, the last node alone.
    frames: Vec<Frame>,
    /// With the ceiling up to which they have no solution.
    dead_ends: Option<(Cost, LossyTable<'a>)>,
    table_bytes: usize,
}

struct Frame {
    node: Vec<u64>,
    arcs: Vec<u64>,
    _lease: Lease,
    /// Whether all the walk below it has met no goal, and lost no arc to a cycle.
    is_dead: bool,
}

impl StatePaths<'_> {
    /// Leaves the frames above `depth`, and learns the dead ends among them.
    fn retreat_to(&mut self, depth: usize, ceiling: Cost) -> Step {
        if depth == 0 {
            // The walk before may have been left unfinished.
            self.frames.clear();
        }
        self.dead_ends.take_if(|known| known.0 < ceiling);
        let table = match self.dead_ends.take() {
            Some((_, table)) => table,
            None => LossyTable::new(self.model.borrow_owner().run, self.layout, self.table_bytes)?,
        };
        let (_, table) = self.dead_ends.insert((ceiling, table));
        let mut dead = self.frames.drain(depth..).filter(|frame| frame.is_dead);
        dead.try_for_each(|frame| table.admit(&frame.node[1..]).map(drop))
    }

    /// Whether the present path, or a dead end, rules an arc out.
    fn is_futile(&mut self, arc: &[u64]) -> Step<bool> {
        let layout = self.layout;
        let cyclic = self.frames.iter().skip(1).filter(|_| self.plain.depth().most().is_none());
        let states = cyclic.map(|frame| &frame.node[1..]);
        for (depth, state) in
            states.clone().enumerate().filter(|(_, own)| layout.same_key(own, arc))
        {
            if layout.dominates(state, arc) {
                self.frames.iter_mut().for_each(|frame| frame.is_dead = false);
                return Ok(true);
            } else if layout.dominates(arc, state) {
                let cycle =
                    states.skip(depth).chain([arc]).map(|own| format!("{:?}", layout.key_of(own)));
                return Err(negative_cycle(cycle.collect()).into());
            }
        }
        Ok(self.dead_ends.as_ref().is_some_and(|(_, table)| table.covers(arc)))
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
            Some(_) => self.retreat_to(depth, ceiling)?,
            None => self.frames.clear(),
        }
        let arcs = self.model.with_dependent(|job, model| {
            let check = || job.run.check();
            let mut arcs = model.arcs(cutoff_above(ceiling), &check);
            match state {
                Some(state) => model.expand(state, &mut arcs),
                None => model.roots(&mut arcs),
            }
            arcs.status().map(|()| arcs.words().to_vec())
        })?;
        let bytes = size_of_val(&arcs[..]) + size_of_val(from.node) + 3 * size_of::<Frame>();
        let _lease = self.model.borrow_owner().run.budget().reserve(bytes, "a path's arcs")?;
        self.frames.push(Frame {
            node: from.node.to_vec(),
            arcs: Vec::new(),
            _lease,
            is_dead: true,
        });
        if let Some(least) =
            state.and_then(|state| self.plain.goal(state)).filter(|&goal| goal <= ceiling)
        {
            out.push(Branch { step: STOP, label: 0, least });
            self.frames.iter_mut().for_each(|frame| frame.is_dead = false);
        }
        for (step, arc) in arcs.chunks_exact(layout.stride()).enumerate() {
            if from.path.is_none() || !self.is_futile(arc)? {
                out.push(Branch { step, label: 0, least: layout.bound_of(arc) });
            }
        }
        let last = self.frames.len() - 1;
        self.frames[last].arcs = arcs;
        Ok(())
    }

    fn follow(&self, node: &mut [u64], step: usize) {
        if step == STOP {
            node.fill(0);
            node[0] = STOP as u64;
            return;
        }
        let frame = &self.frames[(node[0] as usize).min(self.frames.len() - 1)];
        node[0] += 1;
        node[1..].copy_from_slice(
            &frame.arcs[step * self.layout.stride()..][..self.layout.state_words()],
        );
    }

    fn level(&self, node: &[u64]) -> Option<usize> {
        self.plain.depth().most().map(|_| node[0] as usize)
    }

    fn solution(&self, path: &[usize]) -> Vec<usize> {
        let stride = self.layout.stride();
        let taken = path[..path.len() - 1].iter().zip(&self.frames);
        let arcs = taken.map(|(&step, frame)| &frame.arcs[step * stride..][..stride]);
        let keys: Vec<u64> =
            arcs.clone().flat_map(|arc| self.layout.key_of(arc)).copied().collect();
        self.plain.solution(&keys).unwrap_or_else(|| arcs.map(Arcs::step_of).collect())
    }

    fn serves_any_ceiling(&self) -> bool {
        true
    }
}
