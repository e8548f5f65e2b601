//! From a real state to its cell and its stocks, and from a table's rest to a bound of the search.

use smallvec::SmallVec;

use super::analysis::Analysis;
use super::change::Gauge;
use super::choices::Layout;
use super::elements::{ElementWord, Words};
use super::sums::Sum;
use crate::model::{COST_LIMIT, Cost, INFINITY, NO_BOUND, State, double};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::compile::packing::Place;
use crate::relaxation::{Reader, Rest, Table};

/// A continuous cost of more units than this gets no bound, since its rounding would no longer be covered.
const MOST_REAL_COST: f64 = (1u64 << 50) as f64;

/// What a search needs of the analysis.
pub(in crate::problems::dypdl) struct Map {
    words: Vec<(Place, ElementWord)>,
    /// The numbers that the layouts need, each with its quantity.
    variables: Vec<(usize, Place)>,
    sums: Vec<(usize, Sum)>,
    quantities: usize,
    /// That of each table.
    layouts: Vec<Layout>,
    gauge: Gauge,
    slack: Cost,
}

/// One thread's view of the state that it looked at last.
pub(in crate::problems::dypdl) struct Locator<'a> {
    map: &'a Map,
    readers: Vec<Reader<'a>>,
    set: Words,
    values: Vec<i64>,
    breaks_ties: bool,
}

impl Analysis<'_> {
    pub fn map(&self, expansion: Expansion<'_>, choices: impl IntoIterator<Item = usize>) -> Map {
        let (model, places) = (&self.model, &expansion.packing.places);
        let layouts: Vec<_> =
            choices.into_iter().map(|choice| self.layouts[choice].clone()).collect();
        let is_needed = |quantity: &usize| {
            layouts.iter().flat_map(Layout::quantities).any(|own| own == *quantity)
        };
        Map {
            words: model.words.iter().map(|&word| (places[word.slot], word)).collect(),
            variables: (0..model.slots.len())
                .filter(is_needed)
                .map(|slot| (slot, places[slot]))
                .collect(),
            sums: model
                .sums
                .iter()
                .filter(|own| own.0 >= model.first_sum() && is_needed(&own.0))
                .cloned()
                .collect(),
            quantities: model.intervals.len(),
            layouts,
            gauge: self.gauge,
            slack: expansion.slack,
        }
    }

    /// The bound that holds if no walk is below this ceiling.
    pub fn bound_beyond(&self, ceiling: Cost) -> Cost {
        self.gauge.beyond(ceiling)
    }

    /// The least cost of a walk that stands for no solution below `upper`.
    pub fn ceiling(&self, upper: Cost) -> Cost {
        match self.gauge.unit {
            Some(unit) if upper < COST_LIMIT => {
                ((real(upper) / unit).ceil() as i64).clamp(-COST_LIMIT, COST_LIMIT - 1) + 1
            }
            _ => upper.min(COST_LIMIT),
        }
    }
}

impl Gauge {
    /// The bound of a state that is on no solution below a table's ceiling.
    #[inline(always)]
    fn beyond(self, ceiling: Cost) -> Cost {
        match self.unit {
            _ if ceiling >= COST_LIMIT => INFINITY,
            Some(unit) => double::nearest_cost(double::ordinal((ceiling - 1) as f64 * unit)),
            None => ceiling,
        }
    }
}

fn real(cost: Cost) -> f64 {
    double::from_ordinal(double::ordinal_of_cost(cost))
}

impl Map {
    pub fn locator<'a>(&'a self, tables: &'a [Table]) -> Locator<'a> {
        let mut values = vec![0; self.quantities];
        self.sums.iter().for_each(|(quantity, sum)| values[*quantity] = sum.constant);
        Locator {
            map: self,
            readers: tables.iter().map(Table::reader).collect(),
            set: Words::from_elem(0, self.words.len()),
            values,
            breaks_ties: tables.first().is_some_and(Table::has_multipliers),
        }
    }

    /// A state's cell in the first layout, its elements and its amounts.
    pub(super) fn position(&self, state: State<'_>) -> (u64, Words, SmallVec<[i64; 8]>) {
        let mut locator = self.locator(&[]);
        locator.read(state);
        (locator.cell(&self.layouts[0]), locator.set.clone(), locator.levels(&self.layouts[0]))
    }

    pub fn bytes(&self) -> usize {
        64 * 8 * self.words.len() * (1 + self.sums.len()) + 1024 * self.layouts.len()
    }

    /// A bound on a cost so far plus so many units.
    #[inline(always)]
    pub(super) fn cost_of(&self, cost: Cost, units: i64) -> Cost {
        let Some(unit) = self.gauge.unit else { return cost.saturating_add(units).max(NO_BOUND) };
        if (real(cost) / unit).abs() > MOST_REAL_COST {
            return NO_BOUND;
        }
        // A unit and a double cover the rounding of this sum.
        let sum = real(cost)
            + units.saturating_sub(1) as f64
                * unit
                * if units < 0 { 1.0 + f64::EPSILON } else { 1.0 - f64::EPSILON };
        double::nearest_cost(double::ordinal(sum) - 1 - self.slack)
    }
}

impl Locator<'_> {
    #[inline(always)]
    fn read(&mut self, State { key, resources, .. }: State<'_>) {
        for (index, (place, word)) in self.map.words.iter().enumerate() {
            let elements = (place.read(key, resources) as u64 ^ word.flip) & word.root;
            let last = std::mem::replace(&mut self.set[index], elements);
            for (quantity, sum) in &self.map.sums {
                self.values[*quantity] +=
                    sum.over(index, elements & !last) - sum.over(index, last & !elements);
            }
        }
        self.map
            .variables
            .iter()
            .for_each(|(slot, place)| self.values[*slot] = place.read(key, resources));
    }

    #[inline(always)]
    fn cell(&self, layout: &Layout) -> u64 {
        let parts = layout
            .coordinates
            .iter()
            .map(|own| own.bucket(self.values[own.quantity]).wrapping_mul(own.stride));
        parts.fold(0, u64::wrapping_add)
    }

    #[inline(always)]
    fn levels(&self, layout: &Layout) -> SmallVec<[i64; 8]> {
        layout.amounts.iter().map(|own| own.gauge.level(self.values[own.quantity])).collect()
    }

    /// Raises the bound of a state, as far as that matters below `cutoff`, and sets its tie-break.
    #[inline(always)]
    pub fn sharpen(&mut self, state: State<'_>, [bound, tie_break]: &mut [Cost; 2], cutoff: Cost) {
        let map = self.map;
        self.read(state);
        // What the best table's bound was before it was rounded up.
        let mut unrounded = None;
        for (index, layout) in map.layouts.iter().enumerate() {
            if *bound >= cutoff {
                return;
            }
            let (cell, levels) = (self.cell(layout), self.levels(layout));
            let reader = &mut self.readers[index];
            let beyond = map.gauge.beyond(reader.table.ceiling);
            let is_real = map.gauge.unit.is_some();
            let enough = if is_real { Cost::MAX } else { cutoff.saturating_sub(state.cost) };
            let Some(Rest { units, rounding }) = reader.rest(cell, &self.set, &levels, enough)
            else {
                *bound = beyond.max(*bound);
                continue;
            };
            // A real cost is no whole number of units, so its rest must not be rounded up.
            let own = map.cost_of(state.cost, units - i64::from(is_real)).min(beyond);
            *bound = own.max(*bound);
            unrounded = unrounded.or((own < beyond).then_some((own, rounding)));
        }
        if let Some((own, rounding)) = unrounded.filter(|_| self.breaks_ties) {
            let shortfall = own.saturating_sub(*bound).saturating_mul(1 << Rest::FRACTION_BITS);
            *tie_break = shortfall.saturating_sub(rounding).max(-COST_LIMIT);
        }
    }
}
