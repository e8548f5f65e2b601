//! Byers and Waterman's stack: a depth-first walk over the paths whose objectives lie in a range.

use std::cmp::Reverse;

use super::{Branch, Paths, Point};
use crate::error::{Error, Step};
use crate::model::Cost;
use crate::run::Run;
use crate::store::Lease;

/// The nodes scanned between two readings of the clock.
const CHECK_PERIOD: u64 = 16;

pub(super) struct Stack<'a> {
    run: &'a Run,
    /// Solutions up to this objective are passed over.
    floor: Cost,
    /// May be lowered during the walk.
    pub ceiling: Cost,
    /// Branches yet to take, each with the length of the path that it extends.
    pending: Vec<(usize, Branch)>,
    path: Vec<usize>,
    /// The nodes of `path`, the root first.
    nodes: Vec<u64>,
    words: usize,
    /// The label and the least objective at the end of `path`, until that node is scanned.
    arrived: Option<(Cost, Cost)>,
    branches: Vec<Branch>,
    scanned: u64,
    lease: Lease,
}

impl<'a> Stack<'a> {
    /// A walk over the objectives above `floor` and up to `ceiling`.
    pub fn new(
        paths: &dyn Paths,
        run: &'a Run,
        optimum: Cost,
        floor: Cost,
        ceiling: Cost,
    ) -> Step<Self> {
        let (nodes, label) = paths.root();
        Ok(Self {
            run,
            floor,
            ceiling,
            pending: Vec::new(),
            path: Vec::new(),
            words: nodes.len(),
            nodes,
            arrived: Some((label, optimum)),
            branches: Vec::new(),
            scanned: 0,
            lease: run.budget().empty_lease(),
        })
    }

    /// The path of the solution that `advance` has just found.
    pub fn path(&self) -> &[usize] {
        &self.path
    }

    /// Moves to the next solution and gives its objective.
    pub fn advance(&mut self, paths: &mut dyn Paths) -> Step<Option<Cost>> {
        while let Some((label, least)) = self.arrived.take().or_else(|| self.descend(paths)) {
            self.scanned += 1;
            if self.scanned.is_multiple_of(CHECK_PERIOD) {
                self.run.count(CHECK_PERIOD);
                self.run.check()?;
                self.charge()?;
            }
            let (depth, path) = (self.path.len(), Some(&self.path[..]));
            let node = &self.nodes[depth * self.words..];
            if !paths.is_end(node) {
                paths.branches(Point { node, label, path }, self.ceiling, &mut self.branches)?;
                // The best branch comes off first, which helps a caller who lowers the ceiling.
                self.branches.sort_unstable_by_key(|branch| Reverse((branch.least, branch.step)));
                self.pending.extend(self.branches.drain(..).map(|branch| (depth, branch)));
            } else if least > self.floor {
                return Ok(Some(least));
            }
        }
        Ok(None)
    }

    /// Takes the topmost branch that still qualifies.
    fn descend(&mut self, paths: &dyn Paths) -> Option<(Cost, Cost)> {
        let mut popped = std::iter::from_fn(|| self.pending.pop());
        let (depth, branch) = popped.find(|(_, branch)| branch.least <= self.ceiling)?;
        self.path.truncate(depth);
        self.path.push(branch.step);
        let end = (depth + 1) * self.words;
        self.nodes.truncate(end);
        self.nodes.extend_from_within(end - self.words..);
        paths.follow(&mut self.nodes[end..], branch.step);
        Some((branch.label, branch.least))
    }

    fn charge(&mut self) -> Result<(), Error> {
        // The path counts twice, for the copy that the caller makes.
        let words = 2 * self.path.capacity() + self.nodes.capacity();
        let bytes = self.pending.capacity() * size_of::<(usize, Branch)>() + 8 * words;
        if bytes > self.lease.bytes() {
            self.lease.resize(bytes, "the stack")?;
        }
        Ok(())
    }
}
