//! A turn of the neighbourhood search, and how it is cut into pieces.

use std::sync::Mutex;

use super::constants::{KEEPING_WORK, LEAST_PIECE, PIECE_BYTES, PIECE_SHARE, SURVEYS_PER_TURN};
use super::scanner::Scanner;
use super::share::Share;
use super::survey::Survey;
use super::tactics::Record;
use super::trail::Trail;
use super::walk::Walk;
use crate::error::Step;
use crate::model::{Arcs, Guide, Piece, Pieces, follow_steps};
use crate::run::Run;
use crate::search::context::accepted;
use crate::search::local_search::{self, Numbering};
use crate::search::prepared::Prepared;
use crate::store::lock;

/// The neighbourhood search of one job. Nothing of it is saved but its solutions: a continued run draws other seeds.
pub(in crate::search) struct Improver {
    share: Share,
    /// The scans of the run that the share has heard of.
    counted_scans: u64,
    record: Record,
}

impl Improver {
    pub fn new(run: &Run) -> Self {
        Self { share: Share::default(), counted_scans: run.scanned(), record: Record::default() }
    }

    /// Counts work of the rest of the run.
    pub fn earn(&mut self, work: u64) {
        self.share.earn(work);
    }

    /// Counts the run's latest and coming scans, each of which has taken `scan_work` and earns at this `pace`. Gives the work of
    /// the turn that is due, if any is.
    pub fn due_work(
        &mut self,
        run: &Run,
        coming_scans: u64,
        scan_work: u64,
        pace: f64,
    ) -> Option<u64> {
        let scans = run.scanned().saturating_add(coming_scans).saturating_sub(self.counted_scans);
        self.counted_scans += scans;
        self.earn((scans as f64 * pace * (scan_work + KEEPING_WORK) as f64) as u64);
        self.share.due_work(run.lower(), run.best_objective())
    }

    /// Looks for better solutions with this much `work`. `strong` has the bounds of the exact search, if they are
    /// better than those of `plain`. All ranks must call this together, and they must have the same best solution.
    pub fn take_turn(
        &mut self,
        run: &Run,
        guide: &dyn Guide,
        plain: &Prepared<'_>,
        strong: Option<&Prepared<'_>>,
        work: u64,
    ) -> Step {
        let (bounds, solution) =
            ((run.lower(), run.best_objective()), run.best().unwrap_or_default());
        let least_work =
            (2 * SURVEYS_PER_TURN * solution.len() as u64).saturating_mul(plain.work());
        if work < least_work {
            self.share.wait_for(least_work);
            return Ok(());
        }
        self.record.fade();
        run.report("heuristic", None, None);
        let turn = Turn {
            run,
            guide,
            plain,
            strong,
            spent: self.share.spent,
            known: &self.record,
            record: Mutex::default(),
        };
        turn.run(&solution, work)?;
        run.end_task();
        let record = lock(&turn.record).clone();
        self.record.add(&record);
        self.share.spend(work, bounds, run.best_objective() < bounds.1);
        Ok(())
    }
}

struct Turn<'a> {
    run: &'a Run,
    guide: &'a dyn Guide,
    plain: &'a Prepared<'a>,
    strong: Option<&'a Prepared<'a>>,
    /// The work of the turns before it, and their record.
    spent: u64,
    known: &'a Record,
    record: Mutex<Record>,
}

impl Turn<'_> {
    fn run(&self, solution: &[usize], work: u64) -> Step {
        let Self { run, guide, plain, .. } = *self;
        let layout = Arcs::layout(&**plain);
        let beam_bytes = (run.budget().limit() / PIECE_SHARE).clamp(PIECE_BYTES.0, PIECE_BYTES.1);
        let bytes = beam_bytes
            + 4 * Trail::bytes(layout, solution.len() + 1)
            + self.strong.map_or(0, |own| own.expander_bytes());
        // The shortlists are charged on their own, to the half that is left.
        let workers =
            (run.budget().available() / 2).saturating_sub(Survey::bytes(layout.key)) / bytes;
        let workers = workers.min(plain.threads);
        let room = run
            .budget()
            .try_reserve(workers * bytes + Survey::bytes(layout.key))
            .filter(|_| workers > 0);
        let check = || run.check();
        let survey = room.as_ref().and_then(|_| {
            Survey::new(&mut Scanner::new(plain, 0, 1, &check), guide, &guide.steps_of(solution))
        });
        if run.gather(survey.is_none())?.contains(&true) {
            return Ok(());
        }
        let Some(survey) = survey else { return Ok(()) };
        // The driver also tries mixtures of solutions, which a model's own evaluator must not see unless they are paths.
        let evaluate = |solution: &[usize]| {
            let last = follow_steps(&**plain, &guide.steps_of(solution), &mut |_| {});
            let is_goal = |last: Vec<u64>| plain.goal(layout.state(&last)).ok_or_else(String::new);
            let verdict = last.and_then(is_goal).and_then(|_| plain.evaluate(solution));
            // An evaluator may give up on a run that has long been stopped.
            accepted(verdict).or_else(|fault| run.check_patiently().and(Err(fault)))
        };
        let pieces = Pieces::new(0, work, LEAST_PIECE, bytes);
        let seeds = Numbering::Fresh(run.agree(run.scanned())?.wrapping_add(self.spent));
        local_search::drive(run, &evaluate, workers * bytes, pieces, seeds, &|piece| {
            self.piece(&survey, beam_bytes, piece)
        })
    }

    /// Gives a solution that is no worse than the piece's start, and differs from it.
    fn piece(&self, survey: &Survey, bytes: usize, piece: Piece<'_>) -> Option<Vec<usize>> {
        let Self { run, guide, plain, .. } = *self;
        let check = || run.check();
        let scanner = |model| Scanner::new(model, survey.step_words, survey.fan_out, &check);
        let scanners = (scanner(plain), self.strong.map(scanner));
        let mut walk = Walk::new(run, guide, survey, scanners, bytes, piece.seed);
        let mut best = walk.trail(&guide.steps_of(piece.start?))?;
        let mut record = Record::default();
        // A stop or a lack of memory ends the piece, and the driver then finds out for itself.
        let _ = walk.run(&mut best, piece.work, self.known, &mut record);
        lock(&self.record).add(&record);
        let solution = plain.solution(&best.keys()).unwrap_or_else(|| best.steps().collect());
        (Some(&solution[..]) != piece.start && best.steps().eq(guide.steps_of(&solution)))
            .then_some(solution)
    }
}
