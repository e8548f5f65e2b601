//! The search of one decision's tree, by pieces that go depth first side by side.
//!
//! In a wave each piece does a counted amount of work. Between waves, those that have run out take
//! over branches from the others. The pieces' paths say all that is left to search.

use super::Tactics;
use super::decision::Decision;
use super::graph::Pattern;
use super::path::Path;
use super::seen::Seen;
use crate::model::{Context, Pieces, map_in_parallel};
use crate::store::Budget;

/// A piece's work in one wave: about a millisecond. Longer waves let pieces search the same
/// subproblem unawares, and leave those idle that run out.
const WAVE_WORK: u64 = if cfg!(test) { 1 << 10 } else { 1 << 19 };
/// The most that a piece holds of the subproblems that it meets in a wave.
const NEWCOMER_BYTES: usize = 128 << 10;

/// What a wave has shown.
pub(super) enum Verdict {
    Open,
    /// There is no layout within the width.
    Refuted,
    Found(Vec<u32>),
}

pub(super) struct Tree<'a> {
    pattern: Pattern<'a>,
    pub width: u32,
    tactics: Tactics,
    /// What the pieces may hold together.
    memory: usize,
    pieces: Vec<Decision<'a>>,
    /// The parts of the tree that no piece has taken yet.
    waiting: Vec<Path>,
    pub seen: Seen<'a>,
    /// Roughly, the edges looked at so far.
    pub work: u64,
    /// The nodes tried since somebody last took this count.
    pub nodes: u64,
}

impl<'a> Tree<'a> {
    pub fn new(
        pattern: Pattern<'a>,
        width: u32,
        tactics: Tactics,
        memory: usize,
        for_seen: &'a Budget,
    ) -> Self {
        let (pieces, waiting) = (Vec::new(), vec![Path::whole_tree()]);
        let seen = Seen::new(for_seen);
        Self { pattern, width, tactics, memory, pieces, waiting, seen, work: 0, nodes: 0 }
    }

    /// The paths of all that is left to search.
    pub fn words(&self) -> Vec<u32> {
        let mut words = Vec::new();
        let paths = self.pieces.iter().map(Decision::path).chain(&self.waiting);
        paths.filter(|path| !path.is_empty()).for_each(|path| path.write(&mut words));
        words
    }

    /// Confines a new tree to the paths of [`Tree::words`], which had taken `work`.
    pub fn restored(mut self, mut words: &[u32], work: u64) -> Option<Self> {
        self.waiting.clear();
        while !words.is_empty() {
            self.waiting.push(Path::read(&mut words, self.pattern)?);
        }
        self.waiting.reverse();
        self.work = work;
        (!self.waiting.is_empty()).then_some(self)
    }

    /// Lets each piece do up to `most_work`. A stop cuts that short, and loses nothing.
    pub fn wave(&mut self, most_work: u64, context: &dyn Context) -> Verdict {
        self.deal();
        let busy = Vec::from_iter(self.pieces.iter_mut().filter(|piece| !piece.path().is_empty()));
        let seen = &self.seen;
        let results = map_in_parallel(context, busy.into_iter(), |piece| {
            let (mut work, mut nodes, mut found) = (0, 0, None);
            while work < most_work.min(WAVE_WORK)
                && found.is_none()
                && !piece.path().is_empty()
                && piece.newcomers.bytes() < NEWCOMER_BYTES
            {
                found = piece.step(seen, &|| context.should_stop());
                work += piece.take_work();
                nodes += 1;
            }
            (work, nodes, found)
        });
        for (work, nodes, found) in results {
            self.work += work;
            self.nodes += nodes;
            if let Some(layout) = found {
                return Verdict::Found(layout);
            }
        }
        self.pieces.iter_mut().for_each(|piece| self.seen.absorb(&mut piece.newcomers));
        let is_over = self.pieces.iter().all(|piece| piece.path().is_empty());
        if is_over && self.waiting.is_empty() { Verdict::Refuted } else { Verdict::Open }
    }

    /// Adds the pieces that the work so far has earned, and finds a path for each that has none.
    ///
    /// Each wave's work earns one, so the many trees that take a millisecond stay on one thread. Others
    /// branch out at once: a single piece that takes a wrong turn near the root is long in finding a layout.
    fn deal(&mut self) {
        let Self { pattern, width, tactics, memory, .. } = *self;
        let room = memory / (Decision::most_bytes(pattern) + NEWCOMER_BYTES);
        let most = room.clamp(1, Pieces::BATCH);
        let earned = (1 + self.work / WAVE_WORK).min(most as u64) as usize;
        self.pieces.resize_with(earned, || Decision::new(pattern, width, tactics, memory / most));
        for idle in 0..self.pieces.len() {
            if self.pieces[idle].path().is_empty() {
                let Some(path) = self.waiting.pop().or_else(|| self.split()) else { return };
                self.pieces[idle].take_up(path);
            }
        }
    }

    /// Takes branches from as near the root as any are left, where they tend to be largest.
    fn split(&mut self) -> Option<Path> {
        let forks =
            self.pieces.iter_mut().filter_map(|it| Some((it.path().shallowest_fork()?, it)));
        forks.min_by_key(|fork| fork.0)?.1.split()
    }
}
