//! A context that interrupts a bound or a search again and again, as a batch system does.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::model::{Context, Cost, INFINITY, NO_BOUND};

/// What a work directory would hold.
struct Kept {
    best: Option<Vec<usize>>,
    upper: Cost,
    lower: Cost,
    states: HashMap<String, Vec<u8>>,
}

pub(crate) struct SlicedContext<'a> {
    evaluate: &'a (dyn Fn(&[usize]) -> Cost + Sync),
    allowance: usize,
    kept: Mutex<Kept>,
    /// The calls of `should_stop` so far, which measure time here.
    polls: AtomicU64,
    /// The slice under way ends at this many.
    deadline: u64,
    /// Whether it ends by a kill, after which nothing is kept.
    kills: bool,
}

impl<'a> SlicedContext<'a> {
    pub fn new(evaluate: &'a (dyn Fn(&[usize]) -> Cost + Sync), allowance: usize) -> Self {
        let kept = Kept { best: None, upper: INFINITY, lower: NO_BOUND, states: HashMap::new() };
        let (kept, polls) = (Mutex::new(kept), AtomicU64::new(0));
        Self { evaluate, allowance, kept, polls, deadline: u64::MAX, kills: false }
    }

    /// Calls `work` until a call ends within its `slice` of polls, and gives the polls of all the
    /// calls. Stops and kills take turns. Panics if the work gets nowhere.
    pub fn in_slices(&mut self, slice: u64, work: impl Fn(&Self)) -> u64 {
        let before = self.polls.load(Relaxed);
        for call in 0..1000 {
            self.deadline = self.polls.load(Relaxed).saturating_add(slice);
            self.kills = call % 2 == 1;
            work(self);
            if !self.is_over() {
                self.deadline = u64::MAX;
                return self.polls.load(Relaxed) - before;
            }
        }
        panic!("a thousand slices of {slice} polls do not finish the work");
    }

    fn is_over(&self) -> bool {
        self.polls.load(Relaxed) >= self.deadline
    }

    fn change(&self, change: impl FnOnce(&mut Kept)) {
        if !(self.kills && self.is_over()) {
            change(&mut self.kept.lock().unwrap());
        }
    }
}

impl Context for SlicedContext<'_> {
    fn allowance(&self) -> usize {
        self.allowance
    }

    fn should_stop(&self) -> bool {
        self.polls.fetch_add(u64::from(!self.is_over()), Relaxed);
        self.is_over() || self.lower() >= self.upper()
    }

    fn upper(&self) -> Cost {
        self.kept.lock().unwrap().upper
    }

    fn lower(&self) -> Cost {
        self.kept.lock().unwrap().lower
    }

    fn best(&self) -> Option<Vec<usize>> {
        self.kept.lock().unwrap().best.clone()
    }

    fn offer(&self, steps: &[usize]) {
        let objective = (self.evaluate)(steps);
        if objective < self.upper() {
            self.change(|kept| (kept.upper, kept.best) = (objective, Some(steps.to_vec())));
        }
    }

    fn prove(&self, bound: Cost) {
        self.change(|kept| kept.lower = kept.lower.max(bound.min(kept.upper)));
    }

    fn save(&self, name: &str, pieces: &[&[u8]]) {
        self.change(|kept| drop(kept.states.insert(name.to_owned(), pieces.concat())));
    }

    fn is_save_due(&self) -> bool {
        true
    }

    fn saved(&self, name: &str) -> Option<Box<dyn Read + '_>> {
        Some(Box::new(Cursor::new(self.kept.lock().unwrap().states.get(name)?.clone())))
    }
}
