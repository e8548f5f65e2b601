//! A check of the cells and the tables along one real solution.

use smallvec::SmallVec;

use super::analysis::Analysis;
use super::arcs::Arcs;
use super::elements::Words;
use super::locator::Map;
use crate::model::{Cost, INFINITY, NO_BOUND, State};
use crate::problems::dypdl::compile::Expansion;
use crate::relaxation::{CellArcs, Cells, Table};

pub(in crate::problems::dypdl) struct Audit<'a> {
    analysis: &'a Analysis<'a>,
    walks: Vec<Walk<'a>>,
    tables: &'a [Table],
    map_of_tables: Map,
    objective: Cost,
}

/// The solution so far, as a walk through the cells of one choice.
struct Walk<'a> {
    arcs: Arcs<'a>,
    map: Map,
    cost: Cost,
    last: Option<Position>,
}

/// A state's cell, its elements and its amounts.
type Position = (u64, Words, SmallVec<[i64; 8]>);

impl Analysis<'_> {
    pub fn audit<'a>(
        &'a self,
        expansion: Expansion<'_>,
        choices: &[usize],
        tables: &'a [Table],
        objective: Cost,
    ) -> Audit<'a> {
        let walk = |&choice: &usize| Walk {
            arcs: Arcs::new(self, choice, false),
            map: self.map(expansion, [choice]),
            cost: 0,
            last: None,
        };
        let walks =
            choices.iter().filter(|&&choice| choice < self.choices.len()).map(walk).collect();
        let map_of_tables = self.map(expansion, tables.iter().map(|table| table.choice));
        Audit { analysis: self, walks, tables, map_of_tables, objective }
    }
}

impl Audit<'_> {
    /// Takes the next state, with the step into it. Tells whether all is well.
    pub fn passes(&mut self, step: usize, state: State<'_>, is_last: bool) -> bool {
        let mut priority = [NO_BOUND, 0];
        self.map_of_tables.locator(self.tables).sharpen(state, &mut priority, INFINITY);
        let (analysis, objective) = (self.analysis, self.objective);
        priority[0] <= objective
            && self.walks.iter_mut().all(|walk| {
                let position = walk.map.position(state);
                walk.advance(analysis, Some(step), position.clone(), state.cost)
                    && (!is_last || walk.advance(analysis, None, position, objective))
            })
    }
}

impl Walk<'_> {
    /// Follows a step, or with none the end of the solution. Tells whether it has an arc, and whether the walk
    /// then costs no more than the solution does so far.
    fn advance(
        &mut self,
        analysis: &Analysis<'_>,
        step: Option<usize>,
        next: Position,
        real_cost: Cost,
    ) -> bool {
        let Some((cell, set, levels)) = self.last.replace(next.clone()) else {
            return next.0 == self.arcs.root();
        };
        let is_this_step = |discard: &&(usize, usize, Cost)| {
            Some(analysis.model.network.arcs[analysis.moves[discard.0].arc].step) == step
                && next.0 == cell
        };
        let cost =
            self.arcs.discards.iter().find(is_this_step).map(|discard| discard.2).or_else(|| {
                let falls = Vec::from_iter(
                    levels.iter().zip(&next.2).map(|(level, next)| level.saturating_sub(*next)),
                );
                let mut out = CellArcs::new(self.arcs.shape());
                self.arcs.expand(&[cell], &mut out);
                out.cost_of(step.map(|step| (step as u32, next.0)), [&set, &next.1], &falls)
            });
        self.cost = self.cost.saturating_add(cost.unwrap_or(0));
        cost.is_some() && self.map.cost_of(0, self.cost) <= real_cost
    }
}
