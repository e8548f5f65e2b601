//! A *burst*: many depths of a thin search in RAM, where a wave would write a file for each.
//!
//! It scans just what the waves would, a generation at a time. Each state is looked up among the
//! closed ones on disk, and all that the burst has closed is written once, at its end.

use crate::error::Step;
use crate::model::{Arcs, Cost, Layout};
use crate::run::Run;
use crate::search::external::{Expansion, Goal, for_rows, open_rows};
use crate::store::runs::{Lookup, Reducer, RowSort, Sizes, SortedRun};
use crate::store::{Lease, Probe, StateTable};

/// A wave takes about as long as this many states do in a burst, so a wider frontier gets a wave.
const WIDEST_START: usize = 256;
/// A burst ends once a generation has this many states.
const WIDEST_GENERATION: usize = 4 * WIDEST_START;
/// It ends too after this many states or this much work, which is about a second, and at a key
/// with this many states, with each of which a new state is compared.
const MOST_STATES: usize = 1 << 16;
const MOST_WORK: u64 = 1 << 26;
const LARGEST_FRONT: usize = 32;

/// Rows of the open list.
pub(super) struct Burst<'a> {
    sizes: Sizes,
    /// The states that it has scanned.
    pub closed: StateTable<'a>,
    /// The states that it has reached and not scanned.
    pub due: Vec<u64>,
    pub goal: Option<Goal>,
    lease: Lease,
}

/// Whether a frontier is thin enough for a burst.
pub(super) fn suits(run: &Run, frontier: &SortedRun) -> bool {
    frontier.len() <= run.sized(WIDEST_START, 2) as u64
}

impl<'a> Burst<'a> {
    /// Scans `frontier`, and goes on with the successors whose bound is below `ceiling`.
    pub fn run(
        run: &'a Run,
        sizes: Sizes,
        expansion: Expansion<'_>,
        ceiling: Cost,
        frontier: &SortedRun,
        closed: Vec<&SortedRun>,
    ) -> Step<Self> {
        let layout = sizes.layout;
        let fitting = run.budget().available() / 4 / StateTable::row_bytes(layout);
        let most_states = (MOST_WORK / expansion.model.work()) as usize;
        let most_states = run.sized(most_states.min(MOST_STATES).min(fitting), 3);
        let mut burst = Self {
            sizes,
            closed: StateTable::with_capacity(run, layout, frontier.len() as usize)?.with_fronts(),
            due: Vec::new(),
            goal: None,
            lease: run.budget().empty_lease(),
        };
        let mut generation = Vec::new();
        for_rows(run, sizes, frontier, 0..frontier.len(), &mut |rows| {
            generation.extend_from_slice(rows);
            Ok(true)
        })?;
        let runs = closed.len();
        let mut on_disk = Lookup::new(run, sizes, closed, run.budget().available() / 2)?;
        let check = || run.check();
        let mut arcs = expansion.model.arcs(expansion.cutoff, &check);
        let mut expander = expansion.model.expander();
        let (mut is_first, mut is_crowded) = (true, false);
        while !generation.is_empty() {
            let mut next = Vec::new();
            for row in generation.chunks_exact(layout.stride()) {
                check()?;
                let Some(front) = burst.front_unless_dominated(row) else { continue };
                if !is_first && is_dominated(&mut on_disk, runs, layout, row)? {
                    continue;
                }
                is_crowded |= front >= LARGEST_FRONT;
                burst.closed.push(row);
                if let Some(objective) = expansion.model.goal(layout.state(row)) {
                    let goal = Goal { objective, row: row.to_vec() };
                    burst.goal = burst.goal.take().into_iter().chain([goal]).min();
                }
                arcs.clear();
                expander(layout.state(row), &mut arcs);
                arcs.status()?;
                burst.file_successors(row, &arcs, expansion, ceiling, &mut next)?;
            }
            let waiting = (next.len() + burst.due.len()) / layout.stride();
            let is_over = is_crowded
                || next.len() > WIDEST_GENERATION * layout.stride()
                || burst.closed.len() + waiting > most_states;
            if is_over || !burst.closed.make_room(next.len() / layout.stride())? {
                burst.due.append(&mut next);
            }
            let mut scratch =
                vec![0; next.len() / layout.stride() * RowSort::scratch_words(layout)];
            let mut sort = RowSort::new(run, layout, Reducer::Pareto, false);
            sort.sort(&mut next, &mut scratch).as_ref().clone_into(&mut generation);
            is_first = false;
        }
        run.count(burst.closed.len() as u64);
        Ok(burst)
    }

    /// The number of scanned states that have the key of `row`, if none dominates it.
    fn front_unless_dominated(&self, row: &[u64]) -> Option<usize> {
        let is_dominated = matches!(self.closed.probe(row), Probe::Dominated(_));
        (!is_dominated).then(|| self.closed.with_key(row).count())
    }

    /// Adds the successors of `parent` that lie under the ceiling to `next`, and the others to `due`.
    fn file_successors(
        &mut self,
        parent: &[u64],
        arcs: &Arcs<'_>,
        expansion: Expansion<'_>,
        ceiling: Cost,
        next: &mut Vec<u64>,
    ) -> Step {
        let layout = self.sizes.layout;
        let words = arcs.rows().len() * layout.stride();
        // The lists grow by doubling, and a generation is copied while it is sorted.
        let bytes = 4 * size_of::<u64>() * (self.due.len() + next.len() + words);
        if bytes > self.lease.bytes() {
            self.lease.resize(bytes, "the open list")?;
        }
        let mut rows = vec![0; words];
        let arc_layout = layout.with_payload(Layout::ARC_PAYLOAD);
        let len = open_rows(arc_layout, arcs.words(), parent, expansion.bound_by_cost, &mut rows);
        for row in rows[..len].chunks_exact(layout.stride()) {
            let list = if layout.bound_of(row) < ceiling { &mut *next } else { &mut self.due };
            list.extend_from_slice(row);
        }
        Ok(())
    }
}

fn is_dominated(closed: &mut Lookup<'_>, runs: usize, layout: Layout, row: &[u64]) -> Step<bool> {
    let mut is_dominated = false;
    for run in 0..runs {
        closed.find(run, row, |known| is_dominated |= layout.dominates(known, row))?;
    }
    Ok(is_dominated)
}
