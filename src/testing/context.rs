//! A context for calling a problem's bounds and heuristics outside a run.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};

use crate::model::{Context, Cost, INFINITY, NO_BOUND, OrderingProblem};

/// It notes what it is offered and told, but its own upper bound never moves.
pub(crate) struct FixedContext<'a> {
    /// It evaluates the offers. Without one they are ignored.
    problem: Option<&'a dyn OrderingProblem>,
    allowance: usize,
    upper: Cost,
    best: Option<&'a [usize]>,
    allows_dominance: bool,
    offered: AtomicI64,
    proven: AtomicI64,
    states: Mutex<HashMap<String, Vec<u8>>>,
    /// How often it has been asked whether to stop, and from which question on it says yes.
    polls: AtomicU64,
    stop_at: AtomicU64,
}

impl<'a> FixedContext<'a> {
    pub fn new(problem: &'a dyn OrderingProblem, allowance: usize) -> Self {
        Self { problem: Some(problem), ..Self::for_bounds(allowance) }
    }

    pub fn for_bounds(allowance: usize) -> Self {
        Self {
            problem: None,
            allowance,
            upper: INFINITY,
            best: None,
            allows_dominance: false,
            offered: INFINITY.into(),
            proven: NO_BOUND.into(),
            states: Mutex::default(),
            polls: 0.into(),
            stop_at: u64::MAX.into(),
        }
    }

    pub fn knowing(self, upper: Cost, best: Option<&'a [usize]>) -> Self {
        Self { upper, best, ..self }
    }

    pub fn with_dominance(self, allows_dominance: bool) -> Self {
        Self { allows_dominance, ..self }
    }

    /// Makes a call that is stopped once it has asked so many times. Gives its result unless it was, and
    /// the number of its questions, which measures its work.
    pub fn stopping_after<T>(&self, polls: u64, call: impl FnOnce() -> T) -> (Option<T>, u64) {
        self.polls.store(0, Relaxed);
        self.stop_at.store(polls, Relaxed);
        let result = call();
        self.stop_at.store(u64::MAX, Relaxed);
        let asked = self.polls.load(Relaxed);
        ((asked <= polls).then_some(result), asked)
    }

    /// Stops `call` again and again, each time later, until it gets through.
    pub fn interrupting<T>(&self, rng: &mut fastrand::Rng, call: impl Fn() -> T) -> T {
        let attempt = |round: u64| self.stopping_after(rng.u64(..=round * round), &call).0;
        (1..).find_map(attempt).expect("the rounds never end")
    }

    /// Checks that a bound finishes in at most twelve slices of a sixth of its work, and is then rebuilt
    /// within one. `self` has no saved state, and is left with none.
    pub fn assert_resumes<T>(&self, call: impl Fn() -> T) -> [T; 2] {
        let (whole, work) = self.stopping_after(u64::MAX, &call);
        self.states.lock().unwrap().clear();
        let sliced = (0..12).find_map(|_| self.stopping_after(work / 6, &call).0);
        assert!(
            self.stopping_after(work / 6, &call).0.is_some(),
            "no rebuild in a sixth of {work}"
        );
        self.states.lock().unwrap().clear();
        [whole, sliced].map(|result| result.expect("twelve slices are enough"))
    }

    /// Cuts each saved state short.
    pub fn truncate_states(&self, rng: &mut fastrand::Rng) {
        let share = rng.f64();
        let mut states = self.states.lock().unwrap();
        states.values_mut().for_each(|state| state.truncate((state.len() as f64 * share) as usize));
    }

    pub fn best_offered(&self) -> Cost {
        self.offered.load(Relaxed)
    }

    pub fn proven(&self) -> Cost {
        self.proven.load(Relaxed)
    }
}

impl Context for FixedContext<'_> {
    fn allowance(&self) -> usize {
        self.allowance
    }

    fn should_stop(&self) -> bool {
        self.polls.fetch_add(1, Relaxed) >= self.stop_at.load(Relaxed)
    }

    fn upper(&self) -> Cost {
        self.upper
    }

    fn lower(&self) -> Cost {
        NO_BOUND
    }

    fn best(&self) -> Option<Vec<usize>> {
        self.best.map(<[usize]>::to_vec)
    }

    fn offer(&self, order: &[usize]) {
        let Some(problem) = self.problem else { return };
        let mut sorted = order.to_vec();
        sorted.sort_unstable();
        assert!(sorted.into_iter().eq(0..problem.items()), "{order:?} is no permutation");
        self.offered
            .fetch_min(problem.evaluate(order).expect("an offered order is feasible"), Relaxed);
    }

    fn prove(&self, bound: Cost) {
        self.proven.fetch_max(bound.min(self.upper), Relaxed);
    }

    fn allows_dominance(&self) -> bool {
        self.allows_dominance
    }

    fn save(&self, name: &str, pieces: &[&[u8]]) {
        self.states.lock().unwrap().insert(name.to_owned(), pieces.concat());
    }

    fn saved(&self, name: &str) -> Option<Box<dyn Read + '_>> {
        Some(Box::new(Cursor::new(self.states.lock().unwrap().get(name)?.clone())))
    }
}
