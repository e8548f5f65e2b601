//! A model as the relaxation sees it.

use super::bounded::Bounded;
use super::compile::Analysis;
use super::merit::root_bound;
use super::work::Counted;
use crate::model::{Arcs, Context, Cost, Model, Side};
use crate::relaxation::{Cells, Choice, Relaxable, Table};
use crate::search::job::Job;
use crate::search::layered::quick_beam;

/// It lasts for one call of the run's.
pub(super) struct Problem<'a> {
    pub counted: &'a Counted<'a>,
    pub plain: &'a dyn Model,
    pub analysis: &'a Analysis<'a>,
    pub context: &'a dyn Context,
}

impl Relaxable for Problem<'_> {
    fn fingerprint(&self) -> u64 {
        self.analysis.fingerprint()
    }

    fn choices(&self) -> &[Choice] {
        &self.analysis.choices
    }

    fn elements(&self) -> usize {
        self.analysis.elements()
    }

    /// What a search holds meanwhile depends on the threads. Whole sixteenths of the limit seldom do.
    fn memory(&self) -> (usize, usize) {
        let allowance = self.context.allowance();
        let sixteenth =
            self.counted.run.map_or(allowance / 7, |run| run.budget().limit() / 16).max(1);
        let own =
            |sixteenths: usize| (sixteenths * sixteenth).saturating_sub(self.analysis.bytes());
        (own((allowance / sixteenth).min(7)), own(7))
    }

    fn cells(&self, choice: usize, marks_certain: bool) -> Box<dyn Cells + '_> {
        self.analysis.cells(choice, marks_certain)
    }

    fn ceiling(&self, upper: Cost) -> Cost {
        self.analysis.ceiling(upper)
    }

    fn prove(&self, ceiling: Cost) {
        self.context.prove(self.analysis.bound_beyond(ceiling));
    }

    fn allows_tie_breaks(&self) -> bool {
        self.analysis.allows_tie_breaks()
    }

    /// A walk lacks the steps that only discard an element. Those are often forced, and are then put in.
    fn propose(&self, steps: &[u32]) {
        if self.counted.run.is_none_or(|run| run.settings().skip_heuristics) {
            return;
        }
        let (model, layout) = (self.plain, Arcs::layout(self.plain));
        let (mut arcs, mut taken) = (Arcs::unpruned(model), Vec::new());
        let mut wanted = [0].iter().chain(steps).map(|&step| step as usize).peekable();
        model.roots(&mut arcs);
        while taken.len() <= steps.len() + self.elements() {
            let next = arcs.rows().find(|row| wanted.peek() == Some(&Arcs::step_of(row)));
            let only = arcs.rows().next().filter(|_| arcs.rows().len() == 1);
            let Some(row) = next.inspect(|_| _ = wanted.next()).or(only).map(<[u64]>::to_vec)
            else {
                return;
            };
            taken.push(Arcs::step_of(&row));
            arcs.clear();
            model.expand(layout.state(&row), &mut arcs);
            if arcs.status().is_err() {
                return;
            } else if let Some(objective) = model.goal(layout.state(&row)) {
                if objective < self.context.upper() {
                    self.context.offer(&taken);
                }
                return;
            }
        }
    }

    fn improve(&self, tables: &dyn Fn() -> Vec<Table>, work: u64) {
        let Some(run) = self.counted.run.filter(|run| !run.settings().skip_heuristics) else {
            return;
        };
        let bounded = Bounded {
            is_borrowed: true,
            ..Bounded::new(self.counted, self.plain, self.analysis, tables())
        };
        self.context.prove(root_bound(&bounded));
        let depth = self.plain.depth().most().unwrap_or(1000) as u64 + 1;
        let width = (work / 20 / bounded.scan_work() / depth) as usize;
        // Whatever fails here fails in the search too, which reports it.
        let _ = Job::new(run, &bounded)
            .map(Job::without_neighbourhoods)
            .and_then(|job| quick_beam(&job, &job.plain(Side::Forward)?, width.max(1)));
    }
}
