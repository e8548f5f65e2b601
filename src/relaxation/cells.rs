//! What a problem must say to be relaxed.

use serde::{Deserialize, Serialize};

use super::rows::Rows;
use super::usage::{Shape, UsageMut, members};
use crate::model::Cost;

/// The head of an arc that ends a walk. No cell may have this number.
pub(super) const SINK: u64 = u64::MAX;
/// The step of the arcs that start and end a walk.
pub(super) const NO_STEP: u32 = u32::MAX;

/// One meaning of a cell.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choice {
    /// A choice of a higher tier forgets less. Those of one tier forget different things.
    pub tier: usize,
    /// About the most arcs that its network can have.
    pub most_arcs: f64,
    /// Whether it has all that the costs depend on, if only in buckets.
    pub has_costs: bool,
    /// Whether its arcs can be certain.
    pub is_exact: bool,
    /// The choice whose place it takes if that has long cycles. It is of no use otherwise.
    pub replaces: Option<usize>,
}

pub(crate) trait Cells: Sync {
    fn shape(&self) -> Shape;

    fn root(&self) -> u64;

    /// Gives the arcs out of each cell, and its findings. For every real arc of a solution there must be one with the same
    /// step, between the cells of its states, that costs no more and whose usage holds of it.
    fn expand(&self, cells: &[u64], out: &mut CellArcs);

    /// About the most arcs that a cell has.
    fn degree(&self) -> usize;

    /// The memory that each call of [`Cells::expand`] holds.
    fn expander_bytes(&self) -> usize;

    /// Cells of one site remember the same elements. In a tour, the site is the place without the time.
    fn site(&self, cell: u64) -> u64;

    /// The most arcs of a solution, if that is known.
    fn most_steps(&self) -> Option<usize>;

    /// What is known without the [`Findings`]. Its floors say only that no level in the root is below them.
    fn stocks(&self) -> Stocks;
}

/// What a solution starts with, and what it may leave.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Stocks {
    /// The set in the root.
    pub elements: Vec<u64>,
    /// For each element that may be left at the end, or vanish without an arc that uses it, the least
    /// that this adds to the costs of the arcs. Its multiplier must not exceed that *cap*. An element
    /// without a cap is *required*.
    pub caps: Vec<Option<Cost>>,
    /// The least that each element adds to the cost of a solution that ends with it, beyond that of the last arc.
    pub leftover_costs: Vec<Cost>,
    /// For each element, how much of a vehicle it might fill: at least 1, and below 2^32. Any such loads give true cuts.
    pub loads: Vec<i64>,
    /// Each amount in the root.
    pub levels: Vec<i64>,
    /// The least that each amount can be at the end. One without such a floor gets no multiplier.
    pub floors: Vec<Option<i64>>,
}

/// What the cells so far have shown of the stocks.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Findings {
    /// The elements that may be left at the end, and those that may vanish on an arc that does not use them.
    pub left_over: Vec<u64>,
    pub vanishing: Vec<u64>,
    /// For each amount, its least level at the end of a solution, and after any arc that may lower it. `i64::MIN`
    /// stands for no limit.
    pub at_the_end: Vec<i64>,
    pub after_a_fall: Vec<i64>,
    /// Whether some arc may raise it without limit.
    pub is_boundless: Vec<bool>,
}

impl Findings {
    pub(super) fn new(Shape { words, amounts }: Shape) -> Self {
        let unseen = vec![i64::MAX; amounts];
        Self {
            left_over: vec![0; words],
            vanishing: vec![0; words],
            at_the_end: unseen.clone(),
            after_a_fall: unseen,
            is_boundless: vec![false; amounts],
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.left_over.iter_mut().zip(&other.left_over).for_each(|(all, own)| *all |= own);
        self.vanishing.iter_mut().zip(&other.vanishing).for_each(|(all, own)| *all |= own);
        for amount in 0..self.is_boundless.len() {
            self.at_the_end[amount] = self.at_the_end[amount].min(other.at_the_end[amount]);
            self.after_a_fall[amount] = self.after_a_fall[amount].min(other.after_a_fall[amount]);
            self.is_boundless[amount] |= other.is_boundless[amount];
        }
    }

    /// Completes what a problem knows of its stocks, once all cells have been expanded.
    pub(super) fn stocks(&self, mut stocks: Stocks) -> Stocks {
        let left_over =
            members(&self.left_over).map(|element| (element, stocks.leftover_costs[element]));
        for (element, cap) in left_over.chain(members(&self.vanishing).map(|element| (element, 0)))
        {
            stocks.caps[element] = Some(stocks.caps[element].unwrap_or(cap).min(cap));
        }
        for (amount, floor) in stocks.floors.iter_mut().enumerate() {
            // By induction, a level is never below both the root's and all that a fall can lead to.
            let least =
                floor.map(|root| root.min(self.after_a_fall[amount]).max(self.at_the_end[amount]));
            *floor = least.filter(|least| {
                ![i64::MIN, i64::MAX].contains(least) && !self.is_boundless[amount]
            });
        }
        stocks
    }
}

#[derive(Clone, Copy)]
pub(super) struct CellArc {
    pub head: u64,
    pub cost: Cost,
    pub step: u32,
    pub usage: u32,
}

/// Collects the arcs out of some cells, one cell after the other.
pub(crate) struct CellArcs {
    shape: Shape,
    pub(super) arcs: Vec<CellArc>,
    /// Where the arcs of each cell end.
    pub(super) ends: Vec<usize>,
    pub(super) usages: Rows,
    row: Vec<u64>,
    pub findings: Findings,
    /// In nanoseconds, about. The problem adds what it does.
    pub work: u64,
    /// Whether some arc could not be stated, as when its cost has no lower limit.
    pub has_failed: bool,
}

impl Stocks {
    /// Required elements, and no amounts.
    pub fn of_elements(elements: Vec<u64>) -> Self {
        let count = 64 * elements.len();
        Self {
            elements,
            caps: vec![None; count],
            leftover_costs: vec![0; count],
            loads: vec![1; count],
            ..Self::default()
        }
    }

    /// How much of each stock a solution can use.
    pub(super) fn supplies(&self) -> Vec<i64> {
        let elements =
            (0..self.caps.len()).map(|at| (self.elements[at / 64] >> (at % 64)) as i64 & 1);
        let amounts = self.levels.iter().zip(&self.floors);
        elements
            .chain(amounts.map(|(level, floor)| floor.map_or(0, |floor| level - floor)))
            .collect()
    }

    pub(super) fn required(&self) -> Vec<u64> {
        let mut required = self.elements.clone();
        for (element, _) in self.caps.iter().enumerate().filter(|(_, cap)| cap.is_some()) {
            required[element / 64] &= !(1 << (element % 64));
        }
        required
    }
}

impl CellArcs {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            arcs: Vec::new(),
            ends: Vec::new(),
            usages: Rows::new(shape.row_words()),
            row: vec![0; shape.row_words()],
            findings: Findings::new(shape),
            work: 0,
            has_failed: false,
        }
    }

    /// Starts the usage of the next arcs.
    pub fn new_usage(&mut self) -> (UsageMut<'_>, &mut Findings) {
        self.row.fill(0);
        (self.shape.usage_mut(&mut self.row), &mut self.findings)
    }

    pub fn usage(&mut self) -> UsageMut<'_> {
        self.shape.usage_mut(&mut self.row)
    }

    /// Adds an arc to each of `heads`.
    pub fn push(&mut self, step: u32, cost: Cost, heads: &[u64]) {
        let usage = self.usages.number(&self.row);
        self.arcs.extend(heads.iter().map(|&head| CellArc { head, cost, step, usage }));
    }

    /// Says that a solution may end in this cell, at this cost.
    pub fn push_end(&mut self, cost: Cost) {
        self.row.fill(0);
        self.push(NO_STEP, cost, &[SINK]);
    }

    pub fn end_cell(&mut self) {
        self.ends.push(self.arcs.len());
    }

    /// The cost of the arc that stands for a real one, or with no `arc` for the end of a solution. The real
    /// arc has a step and a head, leaves the sets `before` and `after`, and lowers the amounts by `falls`.
    pub fn cost_of(
        &self,
        arc: Option<(u32, u64)>,
        [before, after]: [&[u64]; 2],
        falls: &[i64],
    ) -> Option<Cost> {
        let fits = |own: &&CellArc| {
            let usage = self.shape.usage(self.usages.row(own.usage as usize));
            let are_sets_right = (0..self.shape.words).all(|word| {
                usage.uses[word] & !before[word] == 0
                    && (usage.uses[word] | usage.excludes[word]) & after[word] == 0
                    && (usage.keeps[word] & !after[word] | after[word] & !before[word]) == 0
            });
            (own.step, own.head) == arc.unwrap_or((NO_STEP, SINK))
                && are_sets_right
                && usage.amounts.iter().zip(falls).all(|(least, fall)| least <= fall)
        };
        self.arcs.iter().filter(fits).map(|own| own.cost).min()
    }
}
