//! What a heuristic or a bound may ask of the run, and tell it.

use std::io::{BufRead, BufReader, Read};
use std::sync::Mutex;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Cost;

/// The run, as a [`Model`](crate::Model) sees it while it builds bounds or looks for solutions.
pub trait Context: Sync {
    /// The memory that the call may hold at any moment, the result included.
    fn allowance(&self) -> usize;

    /// Whether the call should return now with what it has. Ask at least ten times a second.
    fn should_stop(&self) -> bool;

    /// The best known objective. It is 2^60 or more while there is no solution.
    fn upper(&self) -> Cost;

    /// The best proven lower bound. It is -2^60 or less while there is none.
    fn lower(&self) -> Cost;

    /// The best known solution.
    fn best(&self) -> Option<Vec<usize>>;

    /// Proposes a solution. It is evaluated, and kept if it is the best so far.
    fn offer(&self, steps: &[usize]);

    /// Records that no solution has an objective below `min(bound, upper())`.
    fn prove(&self, bound: Cost);

    /// What [`Arcs::allows_dominance`](crate::Arcs::allows_dominance) will say to the model that
    /// is being built.
    fn allows_dominance(&self) -> bool {
        false
    }

    /// Calls `task` once for each number below `tasks`, on all of the run's threads. For a repeatable
    /// run, no task may depend on another, and the allowance must cover all of them at once.
    fn parallel(&self, tasks: usize, task: &(dyn Fn(usize) + Sync)) {
        (0..tasks).for_each(task);
    }

    /// Runs a local search as `pieces`, on all threads and ranks. Each gives the best solution that it
    /// has found, if any. A stopped run goes on with the pieces that are left. For a repeatable run,
    /// a piece asks this context nothing but whether to stop, and offers it nothing.
    fn search_locally(&self, pieces: Pieces, search: &PieceSearch<'_>) {
        for seed in (0..pieces.count as u64).take_while(|_| !self.should_stop()) {
            let found = search(Piece { start: self.best().as_deref(), seed, work: pieces.work });
            found.inspect(|steps| self.offer(steps));
        }
    }

    /// Keeps a bound's state, the `pieces` one after the other, for its next call. With a work
    /// directory it also outlasts the process. Call this before returning, and whenever
    /// [`Context::is_save_due`]. A bound that does so gets ever larger efforts, beyond its
    /// [`max_effort`](crate::Model::max_effort).
    fn save(&self, _name: &str, _pieces: &[&[u8]]) {}

    /// Whether a kill would now cost enough work to call [`Context::save`].
    fn is_save_due(&self) -> bool {
        false
    }

    /// A state that was saved under this name: the last, if there was room for it. A bound must
    /// start afresh if there is none, or reading fails.
    fn saved(&self, _name: &str) -> Option<Box<dyn Read + '_>> {
        None
    }
}

/// How the work of a local search is cut up, for [`Context::search_locally`].
#[derive(Clone, Copy, Debug)]
pub struct Pieces {
    pub(crate) effort: u32,
    pub(crate) count: usize,
    pub(crate) work: u64,
    pub(crate) bytes: usize,
}

impl Pieces {
    /// The most pieces of any task that run side by side: as many as a large machine has cores. Those
    /// of a local search start from one solution.
    pub(crate) const BATCH: usize = 32;

    /// Cuts up the `work` of an effort, in any unit. No piece gets less than `least_work`, unless it
    /// is the only one, and each holds `bytes` of memory. Once the pieces fill a batch, they grow in
    /// length as they do in number.
    pub fn new(effort: u32, work: u64, least_work: u64, bytes: usize) -> Self {
        let most = usize::try_from(work / least_work.max(1)).unwrap_or(usize::MAX).max(1);
        let count = most.min(Self::BATCH * (most / Self::BATCH).isqrt().max(1));
        Self { effort, count, work: work / count as u64, bytes }
    }
}

/// One run of a local search.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Piece<'a> {
    /// The best solution when the piece's batch began.
    pub start: Option<&'a [usize]>,
    /// No other piece of the run has the same.
    pub seed: u64,
    /// Its share of the work.
    pub work: u64,
}

/// Runs a [`Piece`], and gives the best solution that it has found.
pub type PieceSearch<'a> = dyn Fn(Piece<'_>) -> Option<Vec<usize>> + Sync + 'a;

/// Calls `work` on each of `items`, as [`Context::parallel`] does on numbers.
pub(crate) fn in_parallel<T>(
    context: &dyn Context,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    let (tasks, items) = (items.len(), Mutex::new(items));
    context.parallel(tasks, &|_| {
        let item = items.lock().ok().and_then(|mut items| items.next());
        item.map(&work);
    });
}

/// As [`in_parallel`], and gives the results in the order of the items.
pub(crate) fn map_in_parallel<T, R: Send>(
    context: &dyn Context,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut results = Vec::from_iter((0..items.len()).map(|_| None));
    in_parallel(context, items.zip(&mut results), |(item, result)| *result = Some(work(item)));
    results.into_iter().flatten().collect()
}

/// The results of two calls, which run side by side.
pub(crate) fn both<A: Send, B: Send>(
    context: &dyn Context,
    one: impl Fn() -> A + Sync,
    other: impl Fn() -> B + Sync,
) -> (A, B) {
    let (mut first, mut second) = (None, None);
    let calls: [&mut (dyn FnMut() + Send); 2] =
        [&mut || first = Some(one()), &mut || second = Some(other())];
    in_parallel(context, calls.into_iter(), |call| call());
    // A user's context might leave out a task.
    (first.unwrap_or_else(one), second.unwrap_or_else(other))
}

/// Saves a state that is a line of JSON, its *head*, and then any large tables as they are.
pub(crate) fn save_with_head(
    context: &dyn Context,
    name: &str,
    head: &impl Serialize,
    tables: &[&[u8]],
) {
    if let Ok(head) = serde_json::to_vec(head) {
        context.save(name, &[&[&head[..], b"\n"], tables].concat());
    }
}

/// The head of such a state, and a reader of its tables.
pub(crate) fn saved_with_head<'a, T: DeserializeOwned>(
    context: &'a dyn Context,
    name: &str,
) -> Option<(T, Box<dyn Read + 'a>)> {
    let (mut state, mut head) = (BufReader::new(context.saved(name)?), Vec::new());
    state.read_until(b'\n', &mut head).ok()?;
    Some((serde_json::from_slice(&head).ok()?, Box::new(state)))
}

/// The next `len` values of a saved state.
pub(crate) fn read_values<T: bytemuck::Pod>(state: &mut dyn Read, len: usize) -> Option<Vec<T>> {
    let mut values = vec![T::zeroed(); len];
    state.read_exact(bytemuck::cast_slice_mut(&mut values)).ok().map(|()| values)
}

pub(crate) fn read_value<T: bytemuck::Pod>(state: &mut dyn Read) -> Option<T> {
    read_values(state, 1)?.pop()
}

/// `first`, four times over for each step of effort.
pub(crate) fn work_for(first: u64, effort: u32) -> u64 {
    first.saturating_mul(4u64.saturating_pow(effort))
}
