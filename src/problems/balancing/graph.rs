//! The precedences, closed under transitivity.

use super::line::Line;
use crate::model::{Side, Subset};

/// A set of tasks for each task.
pub(super) struct Relation {
    words: Vec<u64>,
    tasks: usize,
}

impl Relation {
    pub fn new(tasks: usize) -> Self {
        Self { words: vec![0; tasks * tasks.div_ceil(64)], tasks }
    }

    pub fn bytes(tasks: usize) -> usize {
        8 * tasks * tasks.div_ceil(64)
    }

    /// The tasks that the line names as coming before each task, as seen from `side`.
    pub fn stated(line: &Line, side: Side) -> Self {
        let mut relation = Self::new(line.times.len());
        for &(before, after) in &line.precedences {
            match side {
                Side::Forward => relation.insert(after, before),
                Side::Backward => relation.insert(before, after),
            }
        }
        relation
    }

    #[inline]
    pub fn of(&self, task: usize) -> Subset<'_> {
        Subset::new(&self.words[task * self.tasks.div_ceil(64)..], self.tasks)
    }

    pub fn insert(&mut self, task: usize, member: usize) {
        self.words[task * self.tasks.div_ceil(64) + member / 64] |= 1 << (member % 64);
    }

    /// Warshall's algorithm, a word at a time.
    fn closed(mut self) -> Self {
        let stride = self.tasks.div_ceil(64);
        for via in 0..self.tasks {
            let beyond = self.of(via).to_buf();
            for row in self.words.chunks_mut(stride) {
                if row[via / 64] >> (via % 64) & 1 == 1 {
                    row.iter_mut().zip(beyond.view().words()).for_each(|(own, new)| *own |= new);
                }
            }
        }
        self
    }
}

/// The members of both sets, in ascending order.
#[inline]
pub(super) fn common<'a>(one: Subset<'a>, other: Subset<'a>) -> impl Iterator<Item = usize> + 'a {
    let mut words =
        one.words().iter().zip(other.words()).map(|(one, other)| one & other).enumerate();
    let (mut index, mut word) = (0, 0u64);
    std::iter::from_fn(move || {
        while word == 0 {
            (index, word) = words.next()?;
        }
        let member = 64 * index + word.trailing_zeros() as usize;
        word &= word - 1;
        Some(member)
    })
}

/// Whether the sets have a member in common.
#[inline]
pub(super) fn meet(one: Subset<'_>, other: Subset<'_>) -> bool {
    one.words().iter().zip(other.words()).any(|(one, other)| one & other != 0)
}

pub(super) struct Graph {
    earlier: Relation,
    later: Relation,
}

impl Graph {
    pub fn new(line: &Line) -> Self {
        let closure = |side| Relation::stated(line, side).closed();
        Self { earlier: closure(Side::Forward), later: closure(Side::Backward) }
    }

    /// A task has more leaders than any of them.
    pub fn feasible_order(&self) -> Vec<usize> {
        let mut tasks: Vec<usize> = (0..self.earlier.tasks).collect();
        tasks.sort_by_cached_key(|&task| self.earlier.of(task).len());
        tasks
    }

    /// All the tasks that `side` must place before `task`.
    #[inline]
    pub fn leaders(&self, side: Side, task: usize) -> Subset<'_> {
        match side {
            Side::Forward => self.earlier.of(task),
            Side::Backward => self.later.of(task),
        }
    }

    /// All the tasks that `side` must place after `task`.
    #[inline]
    pub fn followers(&self, side: Side, task: usize) -> Subset<'_> {
        self.leaders(side.opposite(), task)
    }
}
