//! The lazy list of solutions, as passes of the stack over rising ranges of objectives.
//!
//! Distances for a wide window can cost far more than the few solutions that a reader takes, so they
//! are computed for a narrow one first, and again for a wider one whenever that is used up.
//!
//! A sorted list alternates two kinds of pass. One streams all the solutions of a single objective,
//! however many tie. The other keeps the next best in a heap of bounded size, whose worst entry
//! prunes the walk. The heap grows with the list, so repeated walking stays in proportion.

use std::collections::BinaryHeap;

use super::paths::{Enumerable, Paths, Window, fresh_paths};
use super::plateau::Plateau;
use super::stack::Stack;
use crate::error::Step;
use crate::model::Cost;
use crate::numeric::varint;
use crate::run::Run;
use crate::store::Lease;

/// A solution's objective and steps.
pub(crate) type Listed = (Cost, Vec<usize>);

/// The solutions that the first heap takes.
const FIRST_BATCH: usize = 16;
/// Larger batches save little walking, and could not be sorted or dropped quickly on a stop.
const MOST_BATCH_BYTES: usize = 128 << 20;
/// The first window beyond the optimum is this fraction of it.
const FIRST_WIDENING: Cost = 1024;

pub(crate) struct Listing<'a>(Option<Passes<'a>>);

impl<'a> Listing<'a> {
    pub(super) fn new(
        problem: &'a dyn Enumerable,
        run: &'a Run,
        window: Option<Window>,
        best: &'a [usize],
        sorted: bool,
    ) -> Self {
        Self(window.map(|window| {
            Passes {
                problem,
                run,
                window,
                sorted,
                plateau: problem
                    .ordering()
                    .and_then(|orders| Plateau::around(orders, run, window.optimum, best)),
                opening: Some(best).filter(|_| problem.has_solved_steps()),
                has_opened: false,
                paths: None,
                reach: window.optimum - 1,
                growth: 2,
                last_work: 0,
                floor: window.optimum - 1,
                tie_is_next: true,
                stride: Cost::MAX,
                stream: None,
                batch: None,
                listed: 0,
            }
        }))
    }
}

impl Iterator for Listing<'_> {
    type Item = Step<Listed>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.0.as_mut()?.advance().transpose();
        if !matches!(item, Some(Ok(_))) {
            self.0 = None;
        }
        item
    }
}

struct Passes<'a> {
    problem: &'a dyn Enumerable,
    run: &'a Run,
    window: Window,
    sorted: bool,
    plateau: Option<Plateau<'a>>,
    /// The solve's own solution, which comes first since a walk may take long to find any.
    opening: Option<&'a [usize]>,
    has_opened: bool,
    paths: Option<Box<dyn Paths + 'a>>,
    /// The ceiling that `paths` serves.
    reach: Cost,
    /// The factor by which the slack grows next.
    growth: Cost,
    /// The nodes scanned for `paths`.
    last_work: u64,
    /// The passes so far cover the objectives up to this one.
    floor: Cost,
    /// Whether some solution is known to have the objective just above `floor`.
    tie_is_next: bool,
    /// The range of objectives that should fill the next heap. Starting from a far wider one, a heap
    /// is refilled many times over.
    stride: Cost,
    stream: Option<Stack<'a>>,
    batch: Option<(std::vec::IntoIter<Held>, Lease)>,
    listed: usize,
}

impl Passes<'_> {
    fn advance(&mut self) -> Step<Option<Listed>> {
        if let Some(steps) = self.opening.filter(|_| !self.has_opened) {
            self.has_opened = true;
            return Ok(Some((self.window.optimum, steps.to_vec())));
        }
        if let (Some(plateau), None) = (&mut self.plateau, &self.paths)
            && let Some(order) = plateau.next_order()?
        {
            return Ok(Some((self.window.optimum, order)));
        }
        loop {
            while let Some(solution) = self.next_of_pass()? {
                self.listed += 1;
                if self.opening == Some(&solution.1)
                    || self.plateau.as_ref().is_some_and(|plateau| plateau.contains(&solution.1))
                {
                    continue;
                }
                return Ok(Some(solution));
            }
            (self.stream, self.batch) = (None, None);
            if self.floor == self.window.ceiling {
                return Ok(None);
            }
            if self.floor == self.reach {
                self.widen()?;
            }
            self.start_pass()?;
        }
    }

    fn next_of_pass(&mut self) -> Step<Option<Listed>> {
        if let Some((batch, _)) = &mut self.batch {
            return batch
                .next()
                .map(|solution| self.run.check().map(|()| solution.unpack()))
                .transpose();
        }
        let (Some(stack), Some(paths)) = (&mut self.stream, &mut self.paths) else {
            return Ok(None);
        };
        Ok(stack.advance(&mut **paths)?.map(|objective| (objective, paths.solution(stack.path()))))
    }

    fn widen(&mut self) -> Step {
        let Window { optimum, widest, .. } = self.window;
        let slack = match self.reach - optimum {
            ..0 => 0,
            0 => (optimum.abs() / FIRST_WIDENING).max(1),
            slack => slack.saturating_mul(self.growth),
        };
        let window = Window { optimum, ceiling: optimum.saturating_add(slack).min(widest), widest };
        self.paths = None;
        let before = self.run.scanned();
        let paths = self.paths.insert(fresh_paths(self.problem, self.run, window)?);
        self.reach = if paths.serves_any_ceiling() { widest } else { window.ceiling };
        // While the work hardly depends on the window, small steps would only repeat it.
        let work = self.run.scanned() - before;
        self.growth = if work <= 2 * self.last_work { self.growth.saturating_mul(2) } else { 2 };
        self.last_work = work;
        self.run.phase("enumerate");
        Ok(())
    }

    fn start_pass(&mut self) -> Step {
        let Some(paths) = self.paths.as_deref_mut() else { return Ok(()) };
        let mut stack = Stack::new(paths, self.run, self.window.optimum, self.floor, self.reach)?;
        if self.sorted && !self.tie_is_next {
            let budget = self.run.budget();
            let lease =
                budget.reserve((budget.available() / 2).min(MOST_BATCH_BYTES), "sorting")?;
            let (most, room) = (FIRST_BATCH + 2 * self.listed, lease.bytes());
            let tried = self.floor.saturating_add(self.stride).min(self.reach);
            stack.ceiling = tried;
            let batch = best(&mut stack, paths, most, room)?;
            self.stride = match stack.ceiling - self.floor {
                _ if batch.is_empty() => Cost::MAX,
                range if stack.ceiling < tried => range + 1,
                range => range.saturating_mul(2),
            };
            self.batch = Some((batch.into_iter(), lease));
            (self.floor, self.tie_is_next) = (stack.ceiling, stack.ceiling < tried);
        } else {
            if self.sorted {
                stack.ceiling = self.floor + 1;
            }
            (self.floor, self.tie_is_next) = (stack.ceiling, false);
            self.stream = Some(stack);
        }
        Ok(())
    }
}

/// All of the stack's solutions in order, after its ceiling has been lowered until they fit.
fn best(stack: &mut Stack, paths: &mut dyn Paths, most: usize, room: usize) -> Step<Vec<Held>> {
    let (mut heap, mut bytes) = (BinaryHeap::new(), 0);
    while let Some(objective) = stack.advance(paths)? {
        let held = Held::new(objective, &paths.solution(stack.path()));
        bytes += held.bytes();
        heap.push(held);
        while let Some(worst) = heap.peek()
            && (heap.len() > most || bytes > room || worst.objective > stack.ceiling)
        {
            stack.ceiling = stack.ceiling.min(worst.objective - 1);
            bytes -= worst.bytes();
            heap.pop();
        }
    }
    let mut batch = heap.into_vec();
    batch.sort_unstable_by_key(|held| held.objective);
    Ok(batch)
}

/// A solution in the heap. Its steps are packed into seven bits a byte, as most are small.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Held {
    objective: Cost,
    packed: Box<[u8]>,
}

impl Held {
    fn new(objective: Cost, steps: &[usize]) -> Self {
        Self { objective, packed: varint::pack(steps) }
    }

    fn unpack(self) -> Listed {
        (self.objective, varint::unpack(&self.packed).collect())
    }

    /// Its memory, with its place in a vector that doubles and the allocator's rounding.
    fn bytes(&self) -> usize {
        2 * size_of::<Self>() + (self.packed.len() + 8).next_multiple_of(16).max(32)
    }
}
