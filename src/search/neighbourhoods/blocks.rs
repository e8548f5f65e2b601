//! The neighbourhoods of a model with elements. A span of the trail is cut into *blocks*, each of which is
//! run through without a break, from either end. The *kept* blocks stay in their order, and the *free* ones go
//! anywhere between them.

use std::ops::Range;

use fastrand::Rng;

use super::repair::Neighbourhood;
use super::scanner::Scanner;
use super::survey::Elements;
use super::tactics::{Shape, stretch_of};
use super::trail::Trail;

const NO_ELEMENT: u32 = u32::MAX;

pub(super) struct Blocks<'a> {
    elements: &'a Elements,
    trail: &'a Trail,
    /// The uses of the trail that may change. Those after them are the last kept block.
    span: Range<usize>,
    kept: Vec<Range<usize>>,
    free_count: u32,
    /// For each element, what using it begins.
    entries: Vec<Entry>,
    /// The steps of all elements but those at the ends of free blocks.
    barred: Vec<u64>,
    /// Whether the trail uses every element, so that a path must have done all free blocks before it leaves the span.
    uses_all: bool,
    /// Two elements, of which the second must not come right after the first.
    banned: Option<(u32, u32)>,
}

#[derive(Clone, Copy)]
enum Entry {
    /// It lies within a block, or outside the span.
    Closed,
    /// The trail does not use it.
    Unused,
    /// A block, by the index of this use and of that at its other end. A kept one has its rank.
    Block { from: u32, to: u32, rank: Option<u32> },
}

#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// The index of the last use and of the one that ends its block. They are equal between two blocks.
    at: u32,
    to: u32,
    kept_done: u32,
    free_done: u32,
    last_element: u32,
}

/// Where the uses of a trail are cut, and which are free.
struct Cuts<'a> {
    elements: &'a Elements,
    trail: &'a Trail,
    /// For each element, the index of its use.
    index_of: Vec<Option<usize>>,
    /// A cut lies before the use with its index.
    cuts: Vec<usize>,
    is_free: Vec<bool>,
    unused: Vec<usize>,
}

impl Cuts<'_> {
    /// One of the elements that are related to a use, the nearer the likelier. Gives its use, and frees it if it has none.
    fn related(&mut self, index: usize, rng: &mut Rng) -> Option<usize> {
        let related = &self.elements.related[self.trail.uses[index].0];
        let element = *related.get((rng.f64().powi(2) * related.len() as f64) as usize)?;
        self.unused.extend(self.index_of[element].is_none().then_some(element));
        self.index_of[element]
    }

    fn free_singly(&mut self, uses: Range<usize>) {
        self.cuts.extend(uses.start..=uses.end);
        self.is_free[uses].fill(true);
    }

    /// Frees short strings around related uses, and cuts the trail beside some that are related to those.
    fn free_strings(&mut self, count: usize, rng: &mut Rng) {
        let len = self.is_free.len();
        let mut freed = vec![rng.usize(..len)];
        for _ in 0..4 * count {
            let known = freed[rng.usize(..freed.len())];
            let index = self.related(known, rng).filter(|_| self.is_free[known]).unwrap_or(known);
            if self.is_free[index] || freed.len() > count {
                continue;
            }
            let length = if rng.bool() { 1 } else { rng.usize(1..=count.div_ceil(2)) };
            let start = index.saturating_sub(rng.usize(..length));
            self.free_singly(start..len.min(start + length));
            freed.extend(start..len.min(start + length));
        }
        for &index in freed.iter().chain(&freed).chain(&freed) {
            let beside = self.related(index, rng);
            self.cuts.extend(beside.into_iter().flat_map(|other| [other, other + 1]));
        }
    }

    /// Cuts the trail so that the end of each block is related to that of another, as Lin and Kernighan do.
    fn cut_in_a_chain(&mut self, count: usize, rng: &mut Rng) {
        let len = self.is_free.len();
        let mut end = rng.usize(..len);
        self.cuts.push(end + 1);
        for _ in 0..count {
            let other = self.related(end, rng).unwrap_or_else(|| rng.usize(..len));
            let cuts_before = rng.u8(..3) > 0;
            self.cuts.push(if cuts_before { other } else { other + 1 });
            end = if cuts_before { other.saturating_sub(1) } else { (other + 1).min(len - 1) };
        }
        self.is_free.fill(true);
    }
}

impl<'a> Blocks<'a> {
    /// The trail must use some element. With `is_kick`, it is none of the paths.
    pub fn new(
        trail: &'a Trail,
        elements: &'a Elements,
        shape: Shape,
        level: usize,
        is_kick: bool,
        rng: &mut Rng,
    ) -> Self {
        let len = trail.uses.len();
        let mut index_of = vec![None; elements.steps.len()];
        trail.uses.iter().enumerate().for_each(|(index, own)| index_of[own.0] = Some(index));
        let mut plan = Cuts {
            elements,
            trail,
            index_of,
            cuts: Vec::new(),
            is_free: vec![false; len],
            unused: Vec::new(),
        };
        let is_unused = |element: &usize| {
            plan.index_of[*element].is_none() && !elements.steps[*element].is_empty()
        };
        let all_unused = Vec::from_iter((0..elements.steps.len()).filter(is_unused));
        match shape {
            Shape::Stretch => {
                plan.free_singly(stretch_of(len, rng));
                plan.unused.clone_from(&all_unused);
            }
            Shape::Scatter => {
                let stretch = if rng.bool() { 0..len } else { stretch_of(len, rng) };
                plan.cuts.extend(stretch.start..=stretch.end);
                for _ in 0..rng.usize(2 + 2 * level..=3 + 3 * level) {
                    plan.is_free[rng.usize(stretch.clone())] = true;
                    plan.unused.extend(rng.choice(&all_unused));
                }
            }
            Shape::Related => plan.free_strings(rng.usize(2 + level..=5 + 5 * level), rng),
            Shape::Shuffle => plan.cut_in_a_chain(rng.usize(3 + level..=7 + 7 * level), rng),
        }
        let Cuts { mut cuts, is_free, unused, .. } = plan;
        cuts.sort_unstable();
        cuts.dedup();
        let mut own = Self {
            elements,
            trail,
            span: cuts[0]..cuts[cuts.len() - 1],
            kept: Vec::new(),
            free_count: 0,
            entries: vec![Entry::Closed; elements.steps.len()],
            barred: elements.all_steps.clone(),
            uses_all: all_unused.is_empty(),
            banned: None,
        };
        all_unused.into_iter().for_each(|element| own.entries[element] = Entry::Unused);
        unused.into_iter().for_each(|element| own.unbar(element));
        cuts.windows(2).for_each(|ends| own.add_block(ends[0]..ends[1], is_free[ends[0]]));
        if own.span.end < len {
            own.add_block(own.span.end..len, false);
        }
        let free_starts =
            Vec::from_iter(cuts.iter().copied().filter(|&cut| cut < own.span.end && is_free[cut]));
        own.banned = rng
            .choice(free_starts)
            .filter(|_| is_kick)
            .map(|index| (own.element_before(index), trail.uses[index].0 as u32));
        own
    }

    fn add_block(&mut self, uses: Range<usize>, is_free: bool) {
        let rank = (!is_free).then_some(self.kept.len() as u32);
        let ways = [(uses.start, uses.end - 1), (uses.end - 1, uses.start)];
        // What follows the span stays as it is.
        for (from, to) in ways.into_iter().take(if uses.start < self.span.end { 2 } else { 1 }) {
            let element = self.trail.uses[from].0;
            self.entries[element] = Entry::Block { from: from as u32, to: to as u32, rank };
            if is_free {
                self.unbar(element);
            }
        }
        self.free_count += u32::from(is_free);
        self.kept.extend((!is_free).then_some(uses));
    }

    fn unbar(&mut self, element: usize) {
        self.elements.steps[element]
            .iter()
            .for_each(|step| self.barred[step / 64] &= !(1 << (step % 64)));
    }

    fn element_before(&self, index: usize) -> u32 {
        index.checked_sub(1).map_or(NO_ELEMENT, |before| self.trail.uses[before].0 as u32)
    }

    /// The index of the use that must come next, within a block.
    fn next_use(&self, Progress { at, to, .. }: Progress) -> Option<usize> {
        (at != to).then(|| if at < to { at + 1 } else { at - 1 } as usize)
    }

    fn allow(&self, scanner: &mut Scanner<'_>, index: usize) {
        self.elements.steps[self.trail.uses[index].0].iter().for_each(|&step| scanner.allow(step));
    }
}

impl Neighbourhood for Blocks<'_> {
    type Progress = Progress;

    fn start(&self) -> (usize, Progress) {
        let place = self.span.start.checked_sub(1).map_or(0, |before| self.trail.uses[before].1);
        (
            place,
            Progress {
                at: 0,
                to: 0,
                kept_done: 0,
                free_done: 0,
                last_element: self.element_before(self.span.start),
            },
        )
    }

    fn scan(&self, scanner: &mut Scanner<'_>, state: &[u64], progress: Progress) -> Option<usize> {
        if let Some(index) = self.next_use(progress) {
            scanner.bar(&self.elements.all_steps);
            self.allow(scanner, index);
        } else {
            scanner.bar(&self.barred);
            if let Some(block) = self.kept.get(progress.kept_done as usize) {
                self.allow(scanner, block.start);
                self.allow(scanner, block.end - 1);
            }
        }
        scanner.scan(state);
        None
    }

    #[inline]
    fn advance(&self, mut progress: Progress, state: &[u64], arc: &[u64]) -> Option<Progress> {
        let Some(element) = self.elements.used_by(state, arc) else { return Some(progress) };
        let last_element = std::mem::replace(&mut progress.last_element, element as u32);
        match (self.next_use(progress), self.entries[element]) {
            _ if self.banned == Some((last_element, element as u32)) => return None,
            (_, Entry::Unused) => {}
            (Some(index), _) if self.trail.uses[index].0 == element => progress.at = index as u32,
            (None, Entry::Block { from, to, rank }) => {
                let leaves_some =
                    from as usize >= self.span.end && progress.free_done < self.free_count;
                if rank.is_some_and(|rank| rank != progress.kept_done)
                    || leaves_some && self.uses_all
                {
                    return None;
                }
                (progress.at, progress.to) = (from, to);
                progress.kept_done += u32::from(rank.is_some());
                progress.free_done += u32::from(rank.is_none());
            }
            _ => return None,
        }
        Some(progress)
    }

    fn place_beyond(&self, progress: Progress) -> Option<usize> {
        let (element, place) = self.trail.uses[progress.at as usize];
        (progress.at as usize >= self.span.end && element as u32 == progress.last_element)
            .then_some(place)
    }
}
