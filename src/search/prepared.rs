//! A model as one search expands it.

use std::ops::Deref;

use crate::error::Step;
use crate::model::{Arcs, Charge, Cost, Layout, Model, Pruning};
use crate::run::Run;
use crate::store::{Budget, Lease};

/// The work that a model declares for a scan, within a range whose sums and products cannot overflow.
pub(super) fn declared_work(model: &dyn Model) -> u64 {
    model.scan_work().clamp(1, 1 << 27)
}

/// One side's model with the bounds and rules that a search may use.
pub(crate) struct Prepared<'a> {
    plain: &'a dyn Model,
    strong: Option<Box<dyn Model + 'a>>,
    pruning: Pruning,
    /// The threads that may expand its states at once.
    pub threads: usize,
    budget: Budget,
    lease: Lease,
    _expanders: Lease,
}

impl<'a> Deref for Prepared<'a> {
    type Target = dyn Model + 'a;

    fn deref(&self) -> &Self::Target {
        self.strong.as_deref().unwrap_or(self.plain)
    }
}

impl<'a> Prepared<'a> {
    /// Charges the memory of the `strong` model, and that of the threads' expanders.
    pub(super) fn new(
        run: &Run,
        plain: &'a dyn Model,
        strong: Option<Box<dyn Model + 'a>>,
        pruning: Pruning,
    ) -> Step<Self> {
        let budget = run.budget();
        let lease = budget.reserve(strong.as_ref().map_or(0, |strong| strong.bytes()), "bounds")?;
        let each = strong.as_deref().unwrap_or(plain).expander_bytes();
        let threads = (budget.available() / 8 / each.max(1)).clamp(1, run.threads());
        let _expanders = budget.reserve(threads * each, "expanding states")?;
        Ok(Self { plain, strong, pruning, threads, budget: budget.clone(), lease, _expanders })
    }

    /// Whether it has better bounds than the model as it was given.
    pub fn is_strong(&self) -> bool {
        self.strong.is_some()
    }

    /// The layout of its states.
    pub fn layout(&self) -> Layout {
        Arcs::layout(self.plain).with_payload(0)
    }

    /// A place for its arcs below `cutoff`. `check` lets a long expansion notice a stop.
    pub fn arcs<'c>(&self, cutoff: Cost, check: &'c dyn Fn() -> Step) -> Arcs<'c> {
        let mut arcs = Arcs::new(self.plain);
        (arcs.pruning, arcs.cutoff, arcs.check) = (self.pruning, cutoff, Some(check));
        arcs.charge = Some(charge_to(&self.budget));
        arcs
    }

    /// Its roots below `cutoff`, as arcs.
    pub fn root_arcs(&self, cutoff: Cost) -> Step<Arcs<'static>> {
        let mut arcs = self.arcs(cutoff, &|| Ok(()));
        self.roots(&mut arcs);
        arcs.status().map(|()| arcs)
    }

    /// The variable of a layer, from a few of its states.
    pub fn variable_for(&self, sample: &[&[u64]], cutoff: Cost, run: &Run) -> Step<Option<usize>> {
        if !self.pruning.dominance {
            return Ok(None);
        }
        let states: Vec<_> = sample.iter().map(|row| self.layout().state(row)).collect();
        let check = || run.check();
        let mut arcs = self.arcs(cutoff, &check);
        let variable = self.choose_variable(&states, &mut arcs);
        arcs.status().map(|()| variable)
    }

    /// Whether it may drop arcs by dominance rules.
    pub fn allows_dominance(&self) -> bool {
        self.pruning.dominance
    }

    pub fn work(&self) -> u64 {
        declared_work(&**self)
    }

    /// The memory that its stronger bounds hold.
    pub fn table_bytes(&self) -> usize {
        self.lease.bytes()
    }
}

/// Charges a list of arcs that has grown long to the budget.
pub(crate) fn charge_to(budget: &Budget) -> Charge {
    let mut lease = budget.empty_lease();
    Box::new(move |bytes| lease.resize(bytes, "the arcs of one state"))
}
