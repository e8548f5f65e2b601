//! A part of a decision's tree, as the path of a depth-first search and the children that it has left.

use std::ops::Range;

use super::graph::Pattern;
use super::windows::End;

/// A position to fill.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub class: usize,
    pub end: End,
    pub distance: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub slot: Slot,
    pub vertex: usize,
}

/// All the children of a node that has not been looked at.
const ALL: Range<u32> = 0..u32::MAX;

/// The default is empty: it has nothing left to search.
#[derive(Default)]
pub(super) struct Path {
    /// Those that lead from the root to the node at hand.
    pub choices: Vec<Choice>,
    /// For the root and each later node, the children that are left, by their places among its candidates.
    untried: Vec<Range<u32>>,
}

impl Path {
    pub fn whole_tree() -> Self {
        Self { choices: Vec::new(), untried: vec![ALL] }
    }

    pub fn is_empty(&self) -> bool {
        self.untried.is_empty()
    }

    /// The next child of the node at hand, which has so many in all.
    pub fn next_child(&mut self, children: usize) -> Option<usize> {
        let untried = self.untried.last_mut()?;
        untried.end = untried.end.min(children as u32);
        untried.clone().next().map(|child| child as usize)
    }

    /// Goes down to the next child, which `choice` leads to.
    pub fn enter_child(&mut self, choice: Choice) {
        self.untried[self.choices.len()].start += 1;
        self.choices.push(choice);
        self.untried.push(ALL);
    }

    /// Gives up the node at hand, and goes up to the nearest one with a child left.
    pub fn backtrack(&mut self) {
        self.untried.pop();
        while self.untried.pop_if(|untried| untried.start >= untried.end).is_some() {}
        self.choices.truncate(self.untried.len().saturating_sub(1));
    }

    /// The least depth, above the node at hand, at which children are left.
    pub fn shallowest_fork(&self) -> Option<usize> {
        self.untried[..self.choices.len()].iter().position(|untried| !untried.is_empty())
    }

    /// Gives away the first half of the children that are left at the shallowest fork.
    pub fn split(&mut self) -> Option<Self> {
        let depth = self.shallowest_fork()?;
        let kept = &mut self.untried[depth];
        let given = kept.start..kept.start + (kept.end - kept.start).div_ceil(2);
        kept.start = given.end;
        let mut untried = vec![0..0; depth];
        untried.push(given);
        Some(Self { choices: self.choices[..depth].to_vec(), untried })
    }

    /// Appends its depth, its choices and its children. It must not be empty.
    pub fn write(&self, words: &mut Vec<u32>) {
        words.push(self.choices.len() as u32);
        for &Choice { slot, vertex } in &self.choices {
            words.extend([vertex as u32, slot.end as u32, slot.distance]);
        }
        words.extend(self.untried.iter().flat_map(|untried| [untried.start, untried.end]));
    }

    /// Takes a path off the front of `words`. `None` if they hold no path in this pattern.
    pub fn read(words: &mut &[u32], pattern: Pattern<'_>) -> Option<Self> {
        let depth = *words.split_off_first()? as usize;
        let choice = |&[vertex, end, distance]: &[u32; 3]| {
            let vertex = vertex as usize;
            let slot = Slot { class: pattern.class(vertex), end: end as End, distance };
            let fits = vertex < pattern.vertices() && end < 2 && (distance as usize) < pattern.size;
            fits.then_some(Choice { slot, vertex })
        };
        let choices = words.split_off(..3 * depth)?.as_chunks().0.iter().map(choice);
        let untried = words.split_off(..2 * (depth + 1))?.as_chunks().0.iter();
        Some(Self {
            choices: choices.collect::<Option<_>>()?,
            untried: untried.map(|&[start, end]| start..end).collect(),
        })
    }
}
