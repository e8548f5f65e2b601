//! A model with the bounds that have been derived from it.

use super::compile::{Analysis, Locator, Map};
use super::work::{Counted, Counter};
use crate::model::{Arcs, Cost, Depth, Expander, Model, State, with_bit_instructions};
use crate::relaxation::Table;

pub(super) struct Bounded<'a> {
    pub plain: &'a dyn Model,
    pub counted: &'a Counted<'a>,
    pub map: Map,
    pub tables: Vec<Table>,
    /// What looking up one state in all tables takes, in nanoseconds.
    pub look_up_work: u64,
    /// Whether the memory of the tables is accounted for elsewhere.
    pub is_borrowed: bool,
}

impl<'a> Bounded<'a> {
    pub fn new(
        counted: &'a Counted<'a>,
        plain: &'a dyn Model,
        analysis: &Analysis<'_>,
        tables: Vec<Table>,
    ) -> Self {
        let map = analysis.map(counted.expansion, tables.iter().map(|table| table.choice));
        let look_up_work = tables.iter().map(Table::work).sum();
        Self { plain, counted, map, tables, look_up_work, is_borrowed: false }
    }

    fn expand_with(
        &self,
        locator: &mut Locator<'_>,
        counter: &mut Counter<'_>,
        state: State<'_>,
        out: &mut Arcs<'_>,
    ) {
        let sharpen = &mut |state: State<'_>, priority: &mut [Cost; 2], cutoff| {
            with_bit_instructions(
                #[inline(always)]
                || locator.sharpen(state, priority, cutoff),
            );
        };
        counter.expand(state, Some(sharpen), self.look_up_work, out);
    }
}

impl Model for Bounded<'_> {
    fn key_words(&self) -> usize {
        self.plain.key_words()
    }

    fn resources(&self) -> usize {
        self.plain.resources()
    }

    fn depth(&self) -> Depth {
        self.plain.depth()
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let mut locator = self.map.locator(&self.tables);
        self.counted.expansion.root(
            Some(&mut |state, priority, cutoff| locator.sharpen(state, priority, cutoff)),
            out,
        );
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.expand_with(
            &mut self.map.locator(&self.tables),
            &mut self.counted.counter(),
            state,
            out,
        );
    }

    fn expander(&self) -> Expander<'_> {
        let (mut locator, mut counter) = (self.map.locator(&self.tables), self.counted.counter());
        Box::new(move |state, out| self.expand_with(&mut locator, &mut counter, state, out))
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        self.plain.goal(state)
    }

    fn costs_rise(&self) -> bool {
        self.plain.costs_rise()
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        self.plain.evaluate(steps)
    }

    fn bytes(&self) -> usize {
        let tables = self.tables.iter().filter(|_| !self.is_borrowed);
        self.map.bytes() + tables.map(Table::bytes).sum::<usize>()
    }

    /// If a third of the arcs apply.
    fn scan_work(&self) -> u64 {
        let look_ups = 1 + self.counted.expansion.ground_arcs() as u64 / 3;
        self.plain.scan_work() + look_ups * self.look_up_work / 10
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        self.plain.may_lead_to(from, to)
    }
}
