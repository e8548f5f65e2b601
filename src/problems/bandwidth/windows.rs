//! The positions that each vertex can still take in a layout of a given width.
//!
//! Two rules narrow the windows until neither applies. A vertex's neighbours need distinct
//! positions, and it must stay within the width of the one that ends up furthest in (Caprara and
//! Salazar-González). And where as many windows lie inside an interval as it has positions, no other
//! vertex of their class can go there (a Hall interval).

use std::collections::VecDeque;
use std::ops::Range;

use super::graph::Pattern;
use crate::numeric::find;

/// A vertex's least distance from the left end and from the right, so one rule serves both ends.
pub(super) type Window = [u32; 2];

/// An index into a [`Window`].
pub(super) type End = usize;

const WORK_PER_CHECK: u64 = 1 << 18;
const NONE: u32 = u32::MAX;

/// Why windows could not be settled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    NoLayout,
    Stopped,
}

pub(super) struct Windows<'a> {
    pattern: Pattern<'a>,
    width: u32,
    windows: Vec<Window>,
    /// The vertices whose neighbours have moved away from an end.
    agenda: VecDeque<(u32, u8)>,
    is_on_agenda: Vec<[bool; 2]>,
    /// Whether a window has shrunk since the Hall intervals were last looked for.
    has_changed: bool,
    distances: Vec<u32>,
    schedule: Schedule,
    /// Roughly, the edges looked at.
    work: u64,
    next_check: u64,
}

impl<'a> Windows<'a> {
    /// Every vertex anywhere, not yet settled.
    pub fn new(pattern: Pattern<'a>, width: u32) -> Self {
        let vertices = pattern.vertices();
        Self {
            pattern,
            width,
            windows: vec![[0; 2]; vertices],
            agenda: (0..vertices as u32).flat_map(|vertex| [(vertex, 0), (vertex, 1)]).collect(),
            is_on_agenda: vec![[true; 2]; vertices],
            has_changed: false,
            distances: Vec::new(),
            schedule: Schedule::default(),
            work: 0,
            next_check: WORK_PER_CHECK,
        }
    }

    pub fn all(&self) -> &[Window] {
        &self.windows
    }

    /// The work done since the last call.
    pub fn take_work(&mut self) -> u64 {
        self.next_check = WORK_PER_CHECK;
        std::mem::take(&mut self.work)
    }

    /// Goes back to windows that were settled.
    pub fn restore(&mut self, windows: &[Window]) {
        self.windows.copy_from_slice(windows);
        self.work += 4 * windows.len() as u64;
        self.agenda.clear();
        self.is_on_agenda.fill([false; 2]);
        self.has_changed = false;
    }

    pub fn is_fixed(&self, vertex: usize) -> bool {
        self.windows[vertex][0] + self.windows[vertex][1] + 1 == self.pattern.size as u32
    }

    /// Puts `vertex` at exactly `distance` from `end`.
    pub fn place(&mut self, vertex: usize, end: End, distance: u32) -> Result<(), Failure> {
        self.keep_away(vertex, end, distance)?;
        self.keep_away(vertex, 1 - end, self.pattern.size as u32 - 1 - distance)
    }

    /// Keeps `vertex` at least `distance` from `end`.
    #[inline]
    pub fn keep_away(&mut self, vertex: usize, end: End, distance: u32) -> Result<(), Failure> {
        if distance <= self.windows[vertex][end] {
            return Ok(());
        }
        if distance + self.windows[vertex][1 - end] >= self.pattern.size as u32 {
            return Err(Failure::NoLayout);
        }
        self.windows[vertex][end] = distance;
        self.has_changed = true;
        self.work += self.pattern.degree(vertex) as u64;
        for other in self.pattern.neighbours(vertex) {
            if distance >= self.least_that_matters(other, end) && !self.is_on_agenda[other][end] {
                self.is_on_agenda[other][end] = true;
                self.agenda.push_back((other as u32, end as u8));
            }
        }
        Ok(())
    }

    /// A neighbour closer to `end` than this cannot pull `vertex`, even with all the others behind it.
    #[inline]
    fn least_that_matters(&self, vertex: usize, end: End) -> u32 {
        let reach = self.windows[vertex][end] + self.width;
        (reach + 2).saturating_sub(self.pattern.degree(vertex) as u32)
    }

    /// Applies both rules until neither narrows a window.
    pub fn settle(&mut self, should_stop: &dyn Fn() -> bool) -> Result<(), Failure> {
        loop {
            while let Some((vertex, end)) = self.agenda.pop_front() {
                self.follow_neighbours(vertex as usize, end.into())?;
                self.check(should_stop)?;
            }
            if !std::mem::take(&mut self.has_changed) {
                return Ok(());
            }
            for class in self.pattern.classes() {
                self.avoid_full_intervals(class.clone(), 0)?;
                self.avoid_full_intervals(class, 1)?;
            }
            self.check(should_stop)?;
        }
    }

    fn check(&mut self, should_stop: &dyn Fn() -> bool) -> Result<(), Failure> {
        if self.work >= self.next_check {
            self.next_check = self.work + WORK_PER_CHECK;
            if should_stop() {
                return Err(Failure::Stopped);
            }
        }
        Ok(())
    }

    fn follow_neighbours(&mut self, vertex: usize, end: End) -> Result<(), Failure> {
        self.is_on_agenda[vertex][end] = false;
        self.work += 2 * self.pattern.degree(vertex) as u64;
        let least = self.least_that_matters(vertex, end);
        let distances = self.pattern.neighbours(vertex).map(|other| self.windows[other][end]);
        self.distances.clear();
        self.distances.extend(distances.filter(|&distance| distance >= least));
        self.distances.sort_unstable();
        let furthest = self.distances.iter().copied().reduce(|last, next| next.max(last + 1));
        self.keep_away(vertex, end, furthest.unwrap_or(0).saturating_sub(self.width))
    }

    /// Gives each vertex the first free position, earliest deadline first. That fails only if no
    /// assignment exists, and a run of taken positions that ends at the deadline is a Hall interval.
    fn avoid_full_intervals(&mut self, class: Range<usize>, end: End) -> Result<(), Failure> {
        let size = self.pattern.size;
        self.work += 4 * size as u64;
        self.schedule.reset(size);
        for (member, window) in self.windows[class.clone()].iter().enumerate() {
            let first = &mut self.schedule.first_due[size - 1 - window[1 - end] as usize];
            self.schedule.next_due[member] = std::mem::replace(first, member as u32);
        }
        for deadline in 0..size {
            let mut member = self.schedule.first_due[deadline];
            while member != NONE {
                let vertex = class.start + member as usize;
                let earliest = self.windows[vertex][end];
                let position = find(&mut self.schedule.next_free, earliest);
                if position as usize > deadline {
                    return Err(Failure::NoLayout);
                }
                self.schedule.next_free[position as usize] = position + 1;
                let allowed = find(&mut self.schedule.next_allowed, earliest);
                self.keep_away(vertex, end, allowed)?;
                member = self.schedule.next_due[member as usize];
            }
            self.schedule.close_run_ending_at(deadline);
        }
        Ok(())
    }
}

/// The scratch space of the search for Hall intervals.
#[derive(Default)]
struct Schedule {
    /// A linked list of the vertices with each deadline.
    first_due: Vec<u32>,
    next_due: Vec<u32>,
    /// Each position leads to the next one that is not taken.
    next_free: Vec<u32>,
    /// Each position leads to the next one outside the Hall intervals.
    next_allowed: Vec<u32>,
    /// Where the Hall interval that ends at a position starts.
    interval_starts: Vec<u32>,
}

impl Schedule {
    fn reset(&mut self, size: usize) {
        self.first_due.clear();
        self.first_due.resize(size, NONE);
        self.next_due.resize(size, NONE);
        self.interval_starts.resize(size, 0);
        for links in [&mut self.next_free, &mut self.next_allowed] {
            links.clear();
            links.extend(0..=size as u32);
        }
    }

    #[inline]
    fn close_run_ending_at(&mut self, last: usize) {
        let mut start = last + 1;
        while start > 0 && self.next_free[start - 1] as usize != start - 1 {
            start -= 1;
            if self.next_allowed[start] as usize == start {
                self.next_allowed[start] += 1;
            } else {
                start = self.interval_starts[start] as usize;
            }
        }
        self.interval_starts[last] = start as u32;
    }
}
