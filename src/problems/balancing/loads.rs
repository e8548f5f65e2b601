//! Lists the *loads* worth trying for the next station: the sets of tasks that it could take.
//!
//! Some best line starts with a load that passes all of these rules, since each repair below keeps
//! the rules before it:
//!
//! 1. One of its tasks has a follower, if any task does. Otherwise the station could go last.
//! 2. No other task could join it.
//! 3. None of its tasks could give way to one of its betters.

use super::end::End;
use super::graph::Graph;
use super::line::Line;
use super::sums::SubsetSums;
use crate::model::{Cost, Side, Subset, SubsetBuf};
use crate::numeric::{intersection, intersects};

/// The steps that a listing may take for each load of its quota.
const STEPS_PER_LOAD: usize = 32;

/// The steps between two looks at the clock.
const STEPS_PER_POLL: usize = 1 << 14;

/// What is left once some stations have been taken from either end of the line.
#[derive(Clone, Copy)]
pub(super) struct Remainder<'a> {
    pub left: Subset<'a>,
    /// The end at which the next station is taken.
    pub side: Side,
    /// The stations that have been taken at the other end.
    pub opposite: Cost,
    /// Only ways to finish in this many stations or fewer are of interest. Positive.
    pub allowed: Cost,
}

/// The part of a listing that its caller decides.
pub(super) struct Request<'a> {
    pub from: Remainder<'a>,
    pub most_idle: Cost,
    /// After this many loads, the listing goes on only for those that are fuller than their mean.
    pub quota: usize,
    pub should_stop: &'a dyn Fn() -> bool,
    /// Takes a load and its idle time, and says whether it counts towards the quota.
    pub accept: &'a mut dyn FnMut(&[usize], Cost) -> bool,
}

/// What is known of a task while a station is filled.
#[derive(Clone, Copy, Default)]
struct Slot {
    time: Cost,
    /// Its direct leaders that are left and not in the load, or `OUT`.
    waiting: u16,
    /// The candidates from this one on.
    onward: u16,
    has_followers: bool,
    /// Its tail leaves it no later station.
    is_due: bool,
}

/// Tasks that cannot be in this station wait for more leaders than there are.
const OUT: u16 = 1 << 14;

/// Buffers that one listing hands to the next. Tasks go by their position.
pub(super) struct Loads<'a> {
    line: &'a Line,
    graph: &'a Graph,
    slots: Vec<Slot>,
    candidates: Vec<usize>,
    /// The tasks that wait for no leader and are not in the load.
    ready: SubsetBuf,
    sums: SubsetSums,
    load: Vec<usize>,
}

impl<'a> Loads<'a> {
    pub fn new(line: &'a Line, graph: &'a Graph) -> Self {
        let tasks = line.times.len();
        Self {
            line,
            graph,
            slots: vec![Slot::default(); tasks],
            candidates: Vec::with_capacity(tasks),
            ready: SubsetBuf::empty(tasks),
            sums: SubsetSums::default(),
            load: Vec::with_capacity(tasks),
        }
    }

    /// Includes the stack, which takes a frame for each task of a load.
    pub fn bytes(line: &Line) -> usize {
        256 * line.times.len() + SubsetSums::bytes(line.times.len(), line.cycle_time)
    }

    /// Returns whether the list is complete.
    pub fn list(&mut self, end: &End, request: Request<'_>) -> bool {
        let Some(due) = self.prepare(end, request.from) else { return true };
        let needs_followers =
            self.candidates.iter().any(|&position| self.slots[position].has_followers);
        let (cycle, most_idle) = (self.line.cycle_time, request.most_idle);
        let steps =
            STEPS_PER_LOAD.saturating_mul(request.quota).saturating_add(self.candidates.len());
        let batch = (0, 0);
        let mut listing = Listing {
            loads: self,
            end,
            request,
            needs_followers,
            due,
            steps,
            batch,
            complete: true,
        };
        listing.extend(0, cycle, most_idle);
        listing.complete
    }

    /// Finds the candidates: the tasks that fit a station together with all their leaders. Returns
    /// how many are due, or `None` if a task cannot meet its tail.
    fn prepare(&mut self, end: &End, from: Remainder<'_>) -> Option<usize> {
        let Self { line, graph, slots, candidates, ready, .. } = self;
        slots.iter_mut().for_each(|slot| slot.waiting = 0);
        candidates.clear();
        *ready = SubsetBuf::empty(slots.len());
        let mut due = 0;
        for (position, &task) in end.tasks.iter().enumerate() {
            if !from.left.contains(task) {
                slots[position].waiting = OUT;
                continue;
            }
            let (time, waiting) = (line.times[task], slots[position].waiting);
            let leaders = || intersection(graph.leaders(end.side, task), from.left);
            let is_candidate = waiting == 0
                || waiting < OUT
                    && time + leaders().map(|other| line.times[other]).sum::<Cost>()
                        <= line.cycle_time;
            let spare_stations = from.allowed + from.opposite - end.tails[task];
            if spare_stations < Cost::from(!is_candidate) {
                return None;
            }
            if is_candidate {
                let has_followers = intersects(graph.followers(end.side, task), from.left);
                let is_due = spare_stations == 0;
                slots[position] = Slot { time, waiting, onward: 0, has_followers, is_due };
                due += usize::from(is_due);
                candidates.push(position);
                end.next[position].iter().for_each(|&next| slots[usize::from(next)].waiting += 1);
            } else {
                slots[position].waiting |= OUT;
                end.next[position].iter().for_each(|&next| slots[usize::from(next)].waiting |= OUT);
            }
            if waiting == 0 {
                ready.insert(position);
            }
        }
        candidates
            .iter()
            .rev()
            .zip(1..)
            .for_each(|(&position, onward)| slots[position].onward = onward);
        self.sums.rebuild(
            candidates.iter().rev().map(|&position| slots[position].time),
            line.cycle_time,
        );
        Some(due)
    }
}

/// The first member from `start` on.
#[inline]
fn first_from(set: Subset<'_>, start: usize) -> Option<usize> {
    let mut index = start / 64;
    let mut word = set.words().get(index)? & u64::MAX << (start % 64);
    while word == 0 {
        index += 1;
        word = *set.words().get(index)?;
    }
    Some(64 * index + word.trailing_zeros() as usize)
}

struct Listing<'a, 'b, 'c> {
    loads: &'a mut Loads<'b>,
    end: &'a End,
    request: Request<'c>,
    needs_followers: bool,
    /// The due tasks that the load lacks.
    due: usize,
    steps: usize,
    /// The number of loads since the quota was last reached, and the sum of their idle times.
    batch: (usize, i128),
    complete: bool,
}

impl Listing<'_, '_, '_> {
    /// Lists the loads that add tasks from the position `start` on. Rules 2 and 3 only ever ask for
    /// less idle time, so the subset sums see early when they cannot be met.
    fn extend(&mut self, mut start: usize, room: Cost, mut most_idle: Cost) {
        while let Some(position) = first_from(self.loads.ready.view(), start) {
            start = position + 1;
            let Slot { time, onward, is_due, .. } = self.loads.slots[position];
            if time <= room {
                most_idle = most_idle.min(self.request.most_idle);
                if !self.loads.sums.may_reach(onward.into(), room - most_idle, room) {
                    return;
                }
                self.try_with(position, room - time, most_idle);
                most_idle = most_idle.min(time - 1);
            }
            if is_due {
                return;
            }
        }
        if room <= most_idle.min(self.request.most_idle) && self.due == 0 {
            self.finish(room);
        }
    }

    fn try_with(&mut self, position: usize, room: Cost, mut most_idle: Cost) {
        let Loads { slots, ready, sums, .. } = &*self.loads;
        let Slot { time, onward, is_due, .. } = slots[position];
        if !sums.may_reach(usize::from(onward) - 1, room - most_idle, room) {
            return;
        }
        for better in intersection(self.end.betters.row(position), ready.view()) {
            most_idle = most_idle.min(slots[better].time - time - 1);
            if most_idle < 0 {
                return;
            }
        }
        if !self.step() {
            return;
        }
        let Loads { slots, ready, load, .. } = &mut *self.loads;
        ready.remove(position);
        load.push(self.end.tasks[position]);
        for next in self.end.next[position].iter().map(|&next| usize::from(next)) {
            slots[next].waiting -= 1;
            if slots[next].waiting == 0 {
                ready.insert(next);
            }
        }
        self.due -= usize::from(is_due);
        self.extend(position + 1, room, most_idle);
        self.due += usize::from(is_due);
        let Loads { slots, ready, load, .. } = &mut *self.loads;
        for next in self.end.next[position].iter().map(|&next| usize::from(next)) {
            slots[next].waiting += 1;
            ready.remove(next);
        }
        load.pop();
        ready.insert(position);
    }

    /// Counts a step, or gives up.
    fn step(&mut self) -> bool {
        if self.steps == 0
            || self.steps.is_multiple_of(STEPS_PER_POLL) && (self.request.should_stop)()
        {
            (self.request.most_idle, self.complete) = (-1, false);
            return false;
        }
        self.steps -= 1;
        true
    }

    fn finish(&mut self, idle: Cost) {
        let Loads { slots, load, .. } = &*self.loads;
        let has_followers = |&task: &usize| slots[self.end.position_of[task]].has_followers;
        if self.needs_followers && !load.iter().any(has_followers) {
            return;
        }
        if (self.request.accept)(load, idle) {
            let (count, total) = (self.batch.0 + 1, self.batch.1 + i128::from(idle));
            self.batch = (count, total);
            if count == self.request.quota {
                self.request.most_idle = (total / count as i128) as Cost - 1;
                (self.batch, self.complete) = ((0, 0), false);
            }
        }
    }
}
