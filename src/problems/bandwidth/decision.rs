//! A depth-first search that decides whether a pattern has a layout of a given width.
//!
//! A node fills the first open position at one end, of the rows or of the columns: whichever has
//! the fewest candidates.
//!
//! A path names children by their places among the candidates, so a node must have the same windows
//! however they are derived. It has: the rules of `windows` are monotone, and applied until none
//! narrows a window.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use super::Tactics;
use super::gaps::Gaps;
use super::graph::{Graph, Pattern};
use super::path::{Choice, Path, Slot};
use super::seen::{Newcomers, Seen};
use super::twins::eldest_twins;
use super::windows::{End, Failure, Window, Windows};
use crate::model::Side;

/// Subproblems come up again far more often while only one end is filled, so the other has to offer
/// this many times fewer candidates.
const FAR_END_PRICE: usize = 4;
/// The most nodes of a path that have their windows stored. A search seldom backs up further at once.
const MOST_STORED: usize = 64;

pub(super) struct Decision<'a> {
    pattern: Pattern<'a>,
    tactics: Tactics,
    windows: Windows<'a>,
    eldest_twins: Vec<u32>,
    gaps: Option<Gaps<'a>>,
    key: Vec<u8>,
    pub newcomers: Newcomers,
    path: Path,
    /// The settled windows of the root, once they are known.
    root: Option<Box<[Window]>>,
    /// Those of the last nodes of the path, each with its depth. Others are derived from the root's.
    stored: VecDeque<(usize, Box<[Window]>)>,
    most_stored: usize,
}

impl<'a> Decision<'a> {
    /// The memory that one has a use for.
    pub fn most_bytes(pattern: Pattern<'_>) -> usize {
        pattern.vertices() * (Graph::VERTEX_BYTES + MOST_STORED * size_of::<Window>())
    }

    /// The words of a subproblem's row in the table.
    pub fn row_words(pattern: Pattern<'_>) -> usize {
        (2 * digits(pattern) as usize * pattern.vertices()).div_ceil(size_of::<u64>()) + 1
    }

    /// It has nothing to search yet. Its stored windows take at most `bytes`, or those of one node.
    pub fn new(pattern: Pattern<'a>, width: u32, tactics: Tactics, bytes: usize) -> Self {
        let eldest_twins = match tactics.twins {
            true => eldest_twins(pattern),
            false => (0..pattern.vertices() as u32).collect(),
        };
        let most_stored =
            (bytes / (pattern.vertices() * size_of::<Window>()).max(1)).clamp(1, MOST_STORED);
        let windows = Windows::new(pattern, width);
        let gaps = Gaps::new(pattern, width, tactics.ends().start).filter(|_| tactics.twins);
        let tactics = match gaps {
            Some(_) => {
                Tactics { side: tactics.side.or(Some(Side::Forward)), mirror: false, ..tactics }
            }
            None => tactics,
        };
        Self {
            pattern,
            tactics,
            windows,
            eldest_twins,
            gaps,
            key: Vec::new(),
            newcomers: Newcomers::default(),
            path: Path::default(),
            root: None,
            stored: VecDeque::new(),
            most_stored,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn take_up(&mut self, path: Path) {
        self.path = path;
        self.stored.clear();
    }

    /// As [`Path::split`].
    pub fn split(&mut self) -> Option<Path> {
        self.path.split()
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> u64 {
        self.windows.take_work()
    }

    /// Tries the next child of the node at hand, or gives that node if it is a layout. After a stop,
    /// the path still holds all that is left to search.
    pub fn step(&mut self, seen: &Seen<'_>, should_stop: &dyn Fn() -> bool) -> Option<Vec<u32>> {
        match self.descend(seen, should_stop) {
            Ok(layout) => return layout,
            Err(Failure::Stopped) => {}
            Err(Failure::NoLayout) => {
                self.path.backtrack();
                let depth = self.path.choices.len();
                self.stored.truncate(self.stored.partition_point(|stored| stored.0 <= depth));
            }
        }
        None
    }

    /// `NoLayout` means that nothing is left to search at the node where the path then ends.
    fn descend(
        &mut self,
        seen: &Seen<'_>,
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<u32>>, Failure> {
        self.restore(should_stop)?;
        let Some(slot) = self.tightest_slot() else {
            return Ok(Some(self.windows.all().iter().map(|window| window[0]).collect()));
        };
        let candidates = self.candidates(slot);
        let child = self.path.next_child(candidates.len()).ok_or(Failure::NoLayout)?;
        self.path.enter_child(Choice { slot, vertex: candidates[child] });
        self.apply(self.path.choices.len() - 1)?;
        self.windows.settle(should_stop)?;
        if !self.allows_gaps() || self.tactics.memory && !self.remember(seen) {
            return Err(Failure::NoLayout);
        }
        self.store();
        Ok(None)
    }

    /// Sets the windows to those of the node at hand.
    fn restore(&mut self, should_stop: &dyn Fn() -> bool) -> Result<(), Failure> {
        if self.root.is_none() {
            self.windows.settle(should_stop)?;
        }
        let root = self.root.get_or_insert_with(|| self.windows.all().into());
        let (known, windows) = self.stored.back().map_or((0, &*root), |last| (last.0, &last.1));
        self.windows.restore(windows);
        if known < self.path.choices.len() {
            (known..self.path.choices.len()).try_for_each(|depth| self.apply(depth))?;
            self.windows.settle(should_stop)?;
            self.store();
        }
        Ok(())
    }

    fn store(&mut self) {
        if self.stored.len() == self.most_stored {
            self.stored.pop_front();
        }
        self.stored.push_back((self.path.choices.len(), self.windows.all().into()));
    }

    /// Makes the path's choice at this depth.
    fn apply(&mut self, depth: usize) -> Result<(), Failure> {
        let Choice { slot, vertex } = self.path.choices[depth];
        if depth == 0 && slot.distance == 0 && self.tactics.mirror {
            // Of a layout and its mirror image, one has the lower vertex at this end.
            for other in self.members(slot.class) {
                if self.eldest_twins[other] < self.eldest_twins[vertex] {
                    self.windows.keep_away(other, 1 - slot.end, 1)?;
                }
            }
        }
        self.windows.place(vertex, slot.end, slot.distance)
    }

    fn members(&self, class: usize) -> Range<usize> {
        class * self.pattern.size..(class + 1) * self.pattern.size
    }

    /// The first open position of a class from an end, and how many vertices can take it.
    fn first_open(&self, class: usize, end: End) -> Option<(Slot, usize)> {
        let (mut distance, mut count) = (u32::MAX, 0);
        for vertex in self.members(class).filter(|&vertex| !self.windows.is_fixed(vertex)) {
            let own = self.windows.all()[vertex][end];
            count = if own < distance { 1 } else { count + usize::from(own == distance) };
            distance = distance.min(own);
        }
        (count > 0).then_some((Slot { class, end, distance }, count))
    }

    fn tightest_slot(&self) -> Option<Slot> {
        let classes = 0..self.pattern.classes().count();
        let slots = classes.flat_map(|class| self.tactics.ends().map(move |end| (class, end)));
        let slots = slots.filter_map(|(class, end)| self.first_open(class, end));
        let price = |&(slot, count): &(Slot, usize)| {
            (if slot.end == 0 { count } else { count * FAR_END_PRICE }, slot.distance)
        };
        slots.min_by_key(price).map(|(slot, _)| slot)
    }

    /// The vertices to try, most urgent first. Open twins can trade places, so one stands for all.
    fn candidates(&self, Slot { class, end, distance }: Slot) -> Vec<usize> {
        let windows = self.windows.all();
        let fits = |&vertex: &usize| windows[vertex][end] == distance;
        let mut candidates: Vec<usize> = self.members(class).filter(fits).collect();
        candidates.sort_unstable_by_key(|&vertex| {
            let urgency = Reverse(windows[vertex][1 - end]);
            (urgency, self.pattern.degree(vertex), self.eldest_twins[vertex], vertex)
        });
        candidates.dedup_by_key(|vertex| self.eldest_twins[*vertex]);
        candidates
    }

    fn allows_gaps(&mut self) -> bool {
        let Some(mut gaps) = self.gaps.take() else { return true };
        let open = |class| self.first_open(class, self.tactics.ends().start);
        let filled =
            [0, 1].map(|class| open(class).map_or(self.pattern.size as u32, |it| it.0.distance));
        let is_allowed = gaps.allow(self.windows.all(), filled);
        self.gaps = Some(gaps);
        is_allowed
    }

    /// Whether the windows are new. They carry all that the filled ends ask of the vertices in
    /// between, so the order within the ends is left out.
    fn remember(&mut self, seen: &Seen<'_>) -> bool {
        let digits = digits(self.pattern);
        let gone = [self.pattern.size as u32; 2];
        self.key.clear();
        for (class, members) in self.pattern.classes().enumerate() {
            let filled = [0, 1].map(|end| self.first_open(class, end).map(|open| open.0.distance));
            let is_open = |window: &Window| {
                (0..2).all(|end| filled[end].is_some_and(|filled| window[end] >= filled))
            };
            for (vertex, window) in members.map(|vertex| (vertex, &self.windows.all()[vertex])) {
                // Gaps count from one end, so their rule also depends on what is fixed at the other.
                let matters = |gaps: &Gaps<'_>| {
                    let end = self.tactics.ends().start;
                    gaps.matters[vertex] || filled[end].is_some_and(|filled| window[end] >= filled)
                };
                let is_kept = is_open(window) || self.gaps.as_ref().is_some_and(matters);
                let window = if is_kept { *window } else { gone };
                for digit in 0..digits {
                    self.key.extend(window.map(|distance| (distance >> (8 * digit)) as u8));
                }
            }
        }
        self.newcomers.admit(&self.key, seen)
    }
}

/// The bytes of a distance in a key.
fn digits(pattern: Pattern<'_>) -> u32 {
    (usize::BITS - pattern.size.leading_zeros()).div_ceil(8)
}
