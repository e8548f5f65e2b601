//! Where a model puts the arcs out of a state, and what it may ask of the search meanwhile.

use std::cell::Cell;

use super::{COST_LIMIT, Cost, INFINITY, Layout, NO_BOUND, State};
use crate::error::{Error, Halt, Step};

/// Arcs go on to the search in batches of about this many words, which stay in the nearest cache.
const BATCH_WORDS: usize = 1 << 11;

/// Takes a batch of arcs, and the [`Arcs::parent`] of that moment.
pub(crate) type Drain<'a> = &'a mut dyn FnMut(&[u64], &[u64]) -> Step;

/// Claims this many bytes in all for a list of arcs.
pub(crate) type Charge = Box<dyn FnMut(usize) -> Result<(), Error>>;

/// What a search lets a model leave out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pruning {
    pub bounds: bool,
    pub dominance: bool,
}

/// What a beam tells a model of the layer that it expands.
#[derive(Clone, Copy)]
pub(crate) struct BeamLayer<'a> {
    pub quota: usize,
    pub has_key: &'a dyn Fn(&[u64]) -> bool,
}

/// Collects the arcs that a [`Model`](crate::Model) gives.
///
/// A unit test can make one with [`Arcs::new`], hand it to the model, and read it with
/// [`Arcs::iter`].
pub struct Arcs<'a> {
    /// An arc is a row: its state, then its bound, its tie-break and its step.
    layout: Layout,
    words: Vec<u64>,
    len: usize,
    costs_rise: bool,
    pub(crate) pruning: Pruning,
    pub(crate) cutoff: Cost,
    pub(crate) variable: Option<usize>,
    pub(crate) beam: Option<BeamLayer<'a>>,
    /// The least bound of what the model has left out to keep a quota.
    pub(crate) left_out: Cost,
    /// A set of steps whose arcs are not needed.
    pub(crate) barred: Vec<u64>,
    /// Whatever a search needs to know of the state that it expands.
    pub(crate) parent: Vec<u64>,
    pub(crate) check: Option<&'a dyn Fn() -> Step>,
    /// Without one, the arcs stay here until they are cleared.
    pub(crate) drain: Option<Drain<'a>>,
    pub(crate) charge: Option<Charge>,
    halt: Cell<Option<Box<Halt>>>,
}

impl<'a> Arcs<'a> {
    pub(super) fn of_layout(layout: Layout, costs_rise: bool) -> Self {
        Self {
            layout,
            words: Vec::new(),
            len: 0,
            costs_rise,
            pruning: Pruning { bounds: true, dominance: true },
            cutoff: INFINITY,
            variable: None,
            beam: None,
            left_out: INFINITY,
            barred: Vec::new(),
            parent: Vec::new(),
            check: None,
            drain: None,
            charge: None,
            halt: Cell::new(None),
        }
    }

    /// Adds the arc `step`, which leads to `state`. No two arcs of a state have the same step.
    ///
    /// `bound` is a lower bound on the whole objective of every solution that takes this arc, the
    /// cost so far included.
    #[inline(always)]
    pub fn push(&mut self, step: usize, state: State<'_>, bound: Option<Cost>) {
        self.push_with_tie_break(step, state, bound, state.cost);
    }

    /// As [`Arcs::push`]. Of arcs with equal bounds a beam keeps those with the least `tie_break`,
    /// which is otherwise the cost.
    #[inline(always)]
    pub fn push_with_tie_break(
        &mut self,
        step: usize,
        state: State<'_>,
        bound: Option<Cost>,
        tie_break: Cost,
    ) {
        let State { key, cost, resources } = state;
        let floor = if self.costs_rise { cost } else { NO_BOUND };
        let bound = bound.filter(|_| self.pruning.bounds).map_or(floor, |bound| bound.max(floor));
        if (key.len(), resources.len()) != (self.layout.key, self.layout.resources)
            || cost.unsigned_abs() >= COST_LIMIT.unsigned_abs()
        {
            return self.reject(key.len(), resources.len());
        }
        if bound < self.cutoff {
            let (own, rest) = self.append(key.len() + resources.len() + 4).split_at_mut(key.len());
            own.copy_from_slice(key);
            rest[0] = cost as u64;
            let (own, rest) = rest[1..].split_at_mut(resources.len());
            own.copy_from_slice(bytemuck::cast_slice(resources));
            rest.copy_from_slice(&[bound as u64, tie_break as u64, step as u64]);
        }
    }

    /// Arcs whose bound reaches this are dropped, so the model need not make them.
    #[inline]
    pub fn cutoff(&self) -> Cost {
        if self.pruning.bounds { self.cutoff } else { INFINITY }
    }

    /// Whether the search has a use for the arc of this step. A model may leave the others out, which makes the
    /// neighbourhood search several times as fast. The exact searches want every arc.
    #[inline]
    pub fn wants(&self, step: usize) -> bool {
        self.barred.get(step / 64).is_none_or(|word| word >> (step % 64) & 1 == 0)
    }

    /// True in an exact search, and false in a search that has no use for some steps.
    #[inline]
    pub(crate) fn wants_every_arc(&self) -> bool {
        self.barred.is_empty()
    }

    /// Whether the model may drop arcs by its dominance rules. They must spare an arc that starts
    /// a best completion of the state. Where this is false, every arc is needed.
    #[inline]
    pub fn allows_dominance(&self) -> bool {
        self.pruning.dominance
    }

    /// Whether a state with this key is known to be expanded in the same layer, so that a dominance
    /// rule may defer to it. States must never defer to each other in a circle.
    #[inline]
    pub fn has_rival(&self, key: &[u64]) -> bool {
        let beam = self.beam.filter(|_| self.pruning.dominance && key.len() == self.layout.key);
        beam.is_some_and(|beam| (beam.has_key)(key))
    }

    /// What [`Model::choose_variable`](crate::Model::choose_variable) chose for this layer, in the searches that ask it.
    pub fn variable(&self) -> Option<usize> {
        self.variable
    }

    /// About how many arcs of this state a beam has use for. A model with countless arcs may give
    /// that many good ones, and then call [`Arcs::leave_out`]. With `None` it must give them all.
    pub fn quota(&self) -> Option<usize> {
        self.beam.map(|beam| beam.quota)
    }

    /// Says that arcs were left out for the quota, and that no solution through them is below
    /// `bound`.
    pub fn leave_out(&mut self, bound: Cost) {
        self.left_out = self.left_out.min(bound.max(NO_BOUND));
        if self.beam.is_none() && !self.should_stop() {
            self.fail("the model left out arcs where the search had set no quota");
        }
    }

    /// Whether the search is ending, so that a long expansion may return at once.
    pub fn should_stop(&self) -> bool {
        let halt = self.halt.take().or_else(|| self.check?().err().map(Box::new));
        let stops = halt.is_some();
        self.halt.set(halt);
        stops
    }

    /// Ends the search with [`Error::Refused`] and this message.
    #[cold]
    pub fn fail(&mut self, cause: impl Into<String>) {
        self.halt.get_mut().get_or_insert_with(|| Box::new(Error::Refused(cause.into()).into()));
    }

    /// The step, the state and the bound of each arc so far.
    pub fn iter(&self) -> impl Iterator<Item = (usize, State<'_>, Option<Cost>)> {
        let layout = self.layout;
        self.rows().map(move |row| {
            let bound = Some(layout.bound_of(row)).filter(|&bound| bound > NO_BOUND);
            (Self::step_of(row), layout.state(row), bound)
        })
    }

    #[cold]
    fn reject(&mut self, key: usize, resources: usize) {
        let declared = (self.layout.key, self.layout.resources);
        if (key, resources) == declared {
            return self.fail("a cost reached 2^60 in magnitude");
        }
        self.fail(format!(
            "a state has {key} words of key and {resources} resources, and the model declares {} \
             and {}",
            declared.0, declared.1
        ));
    }

    /// The memory that one with a drain holds.
    pub(crate) fn footprint(layout: Layout) -> usize {
        2 * (size_of::<[u64; BATCH_WORDS]>() + 32 * layout.row_bytes())
    }

    #[inline]
    pub(crate) fn step_of(row: &[u64]) -> usize {
        row[row.len() - 1] as usize
    }

    /// Room for whole rows, which the caller fills and has checked against the cutoff.
    #[inline(always)]
    pub(crate) fn append(&mut self, words: usize) -> &mut [u64] {
        if self.len + words > self.words.len() {
            self.make_room(words);
        }
        self.len += words;
        &mut self.words[self.len - words..self.len]
    }

    #[cold]
    fn make_room(&mut self, words: usize) {
        if self.len >= BATCH_WORDS {
            self.pass_on();
        }
        if self.len + words <= self.words.len() {
            return;
        }
        let mut size = (2 * self.words.len()).max(64).max(self.len + words);
        // The old list lasts while it is copied.
        let bytes = (size + self.words.len()) * size_of::<u64>();
        if let Some(charge) = self.charge.as_mut().filter(|_| size > 4 * BATCH_WORDS)
            && let Err(error) = charge(bytes)
        {
            self.halt.get_mut().get_or_insert_with(|| Box::new(error.into()));
            (self.len, size) = (0, self.words.len().max(words));
        }
        self.words.resize(size, 0);
    }

    fn pass_on(&mut self) {
        let Some(drain) = &mut self.drain else { return };
        let rows = &self.words[..std::mem::take(&mut self.len)];
        if self.halt.get_mut().is_none() {
            *self.halt.get_mut() = drain(rows, &self.parent).err().map(Box::new);
        }
    }

    #[inline]
    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words[..self.len].chunks_exact(self.layout.stride())
    }

    #[inline]
    pub(crate) fn words(&self) -> &[u64] {
        &self.words[..self.len]
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Fails if the arcs so far are incomplete: the model or the drain has failed, or was stopped.
    #[inline]
    pub(crate) fn status(&mut self) -> Step {
        self.halt.get_mut().take().map_or(Ok(()), |halt| Err(*halt))
    }

    /// Passes the waiting arcs to the drain, and gives the status.
    #[inline]
    pub(crate) fn flush(&mut self) -> Step {
        self.pass_on();
        self.status()
    }
}
