//! Branch-and-bound on a model without cycles: a part is the set of paths that share a prefix.

use std::rc::Rc;

use super::multiple::{Coverage, MultipleBranching};
use super::refine::{Aim, refine};
use crate::error::{Error, Halt, Step};
use crate::model::{Arcs, Cost, Expander, Layout, NO_BOUND, Path, Side, follow_steps};
use crate::numeric::varint;
use crate::run::{Algorithm, Direction};
use crate::search::job::{Job, Prepared, check_depth};
use crate::store::LossyTable;

/// The effort spent on bounds and heuristics before the search, where the model can use it.
const EFFORT: u32 = 2;
/// Beyond this, touching the pages of the table costs more than it is likely to save.
const MOST_TABLE_BYTES: usize = 1 << 30;

/// Proves an optimum.
pub(crate) fn solve(job: &Job<'_>) -> Step {
    let run = job.run;
    let side = match run.settings().direction {
        Direction::Auto | Direction::Forward => Side::Forward,
        Direction::Backward => Side::Backward,
        Direction::Both => {
            let cause = "branch-and-bound runs forward or backward, not both";
            return Err(Error::Refused(cause.to_owned()).into());
        }
    };
    run.phase(Algorithm::BranchAndBound.name());
    let effort = job.model.max_effort().min(EFFORT);
    job.improve(effort)?;
    let (model, check) = (&job.prepare(side, true, effort)?, || run.check());
    let layout = Arcs::layout(&**model);
    let bytes = run.sized((run.budget().available() / 2).min(MOST_TABLE_BYTES), 0);
    // The table reserves as it grows, and the open parts must leave it the room.
    let promised = run.budget().reserve(bytes, "the table of labels")?;
    let mut prefixes = Prefixes {
        job,
        side,
        model,
        layout,
        expander: model.expander(),
        arcs: model.arcs(run.upper(), &check),
        table: LossyTable::new(run, layout, bytes)?,
        fault: None,
    };
    let promised = std::cell::Cell::new(Some(promised));
    refine(&mut prefixes, run, Aim::ProofWithDives, |prefixes| {
        promised.take();
        prefixes.fault.take().map_or(Ok(true), Err)
    })
}

struct Prefixes<'a> {
    job: &'a Job<'a>,
    side: Side,
    model: &'a Prepared<'a>,
    layout: Layout,
    expander: Expander<'a>,
    arcs: Arcs<'a>,
    /// Of two prefixes with the same key only the dominating one needs refining, which is Hall's
    /// coarsening.
    table: LossyTable<'a>,
    fault: Option<Halt>,
}

/// The packed steps `before`, which siblings share, and then `arc`. The whole has no arc.
struct Prefix {
    before: Rc<[u8]>,
    arc: Box<[u64]>,
}

impl Prefix {
    fn steps(&self) -> Vec<usize> {
        varint::unpack(&self.before).chain(self.arc.last().map(|&step| step as usize)).collect()
    }
}

impl Prefixes<'_> {
    fn extend(&mut self, prefix: &Prefix, cutoff: Cost, pieces: &mut Vec<Prefix>) -> Step {
        let (layout, steps) = (self.layout, prefix.steps());
        self.arcs.clear();
        self.arcs.cutoff = cutoff;
        if prefix.arc.is_empty() {
            self.model.roots(&mut self.arcs);
        } else {
            check_depth(&**self.model, steps.len() - 1)?;
            if !self.table.beats(&prefix.arc) {
                (self.expander)(layout.state(&prefix.arc), &mut self.arcs);
            }
        }
        self.arcs.status()?;
        let (before, mut arcs) = (Rc::from(varint::pack(&steps)), Vec::from_iter(self.arcs.rows()));
        arcs.sort_by_key(|arc| (layout.bound_of(arc), layout.cost_of(arc)));
        for arc in arcs {
            if self.table.admit(arc)? {
                pieces.push(Prefix { before: Rc::clone(&before), arc: arc.into() });
            }
        }
        Ok(())
    }
}

impl MultipleBranching for Prefixes<'_> {
    type Part = Prefix;

    fn wholes(&self) -> Vec<(Prefix, Coverage)> {
        vec![(Prefix { before: Rc::new([]), arc: Box::new([]) }, Coverage::Complete)]
    }

    fn bound(&self, _: usize, prefix: &Prefix) -> Cost {
        if prefix.arc.is_empty() { NO_BOUND } else { self.layout.bound_of(&prefix.arc) }
    }

    fn refine(&mut self, _: usize, prefix: &Prefix, cutoff: Cost, pieces: &mut Vec<Prefix>) {
        self.fault = self.extend(prefix, cutoff, pieces).err();
    }

    /// Offers a goal by itself, so that the job checks it.
    fn meet(&mut self, _: usize, prefix: &Prefix, cutoff: Cost) -> Option<(Cost, Vec<usize>)> {
        let state = (!prefix.arc.is_empty()).then(|| self.layout.state(&prefix.arc))?;
        let objective = self.model.goal(state).filter(|&objective| objective < cutoff)?;
        let offered = self.job.plain(self.side).and_then(|model| {
            let mut waypoints = Vec::new();
            let taken = &mut |arc: &[u64]| waypoints.extend(self.layout.waypoint_of(arc));
            follow_steps(&*model, &prefix.steps(), taken).map_err(Error::Failed)?;
            self.job.offer(Path::of(self.side, waypoints), objective)
        });
        self.fault = self.fault.take().or(offered.err());
        None
    }

    fn heap_bytes(&self, prefix: &Prefix) -> usize {
        // The last of the siblings keeps the whole list alive, so each is charged for it.
        size_of_val(&*prefix.before) + size_of_val(&*prefix.arc) + 4 * size_of::<usize>()
    }
}
