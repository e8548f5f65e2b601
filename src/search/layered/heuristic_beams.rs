//! Beams outside the rounds, which look for solutions: for a first one, and beside another search.

use super::beam::{Beam, Findings, GUESSED_DEPTH, expected_depth, widest};
use crate::error::Step;
use crate::model::{COST_LIMIT, Depth, Side};
use crate::search::job::Job;
use crate::search::prepared::Prepared;
use crate::search::schedule::constants::{
    BESIDE_SHARES, DIVE_SHARE, HANDOVER_EFFORT, LAST_HEURISTIC_EFFORT,
};
use crate::search::schedule::{DEEPEST_FORECAST, work_of};

/// Wider beams are left to the rounds.
const WIDEST_DIVE: usize = 64;

/// Runs a beam of up to `width`, and offers what it finds. It may give up after `most_scans`. Gives
/// nothing if no beam fits the memory.
fn single_beam(
    job: &Job<'_>,
    side: Side,
    model: &Prepared<'_>,
    width: usize,
    most_scans: u64,
    drops_revisits: bool,
) -> Step<Option<Findings>> {
    let run = job.run;
    let depth = expected_depth(&**model).min(most_scans as usize / width.max(1));
    let width = width.min(widest(run, &**model, depth, run.budget().available() / 2));
    if width == 0 {
        return Ok(None);
    }
    let mut beam = Beam::new(run, model, width, drops_revisits)?;
    let ending =
        beam.search(run.upper(), most_scans, &mut |_| job.tend_solutions_alone(side, model));
    let findings = beam.findings.clone();
    beam.offer_best(job, side)?;
    ending.map(|()| Some(findings))
}

/// Runs a beam of up to `width` forward, and offers what it finds. It proves nothing.
pub(crate) fn quick_beam(job: &Job<'_>, model: &Prepared<'_>, width: usize) -> Step {
    let most_scans = width.saturating_mul(4 * expected_depth(&**model));
    single_beam(job, Side::Forward, model, width, most_scans as u64, false).map(drop)
}

/// Until there is a solution, runs beams of width 1, 2, 4 and so on, with about `work` in all. Where
/// the states with the best bounds are dead ends, a narrow beam often gets through and a wide one
/// does not. `model` must keep an optimal solution, since the bounds of these beams count as proven.
pub(super) fn dive(job: &Job<'_>, side: Side, model: &Prepared<'_>, work: u64) -> Step {
    let (run, mut scans_left) = (job.run, work / model.work() + 1);
    for width in (0..=WIDEST_DIVE.ilog2()).map(|log| 1 << log) {
        if run.upper() < COST_LIMIT || run.is_closed() || scans_left == 0 {
            break;
        }
        // The first goes to the end of a model whose depth is known.
        let most_scans = match model.depth() {
            Depth::Exactly(_) => u64::MAX,
            _ => scans_left.max(expected_depth(&**model) as u64 + 1),
        };
        let findings = single_beam(job, side, model, width, most_scans, job.may_drop_revisits())?;
        let Some(findings) = findings else { break };
        run.prove(findings.left_out);
        scans_left = scans_left.saturating_sub(findings.scanned);
    }
    Ok(())
}

/// Ever larger beams beside a complete search, which by itself has no solution until it ends.
pub(crate) struct TrailingBeams {
    /// The effort of the next beam.
    pub(super) effort: u32,
    /// The states that the next beam is expected to scan per unit of width.
    fullness: u64,
    is_gaining: bool,
    drops_revisits: bool,
    /// The scans of the other search when this process took it up. Earlier ones have had their beams.
    first_scan: Option<u64>,
    /// The scans of the other search at which the next long dive is due.
    next_long_dive: u64,
}

impl TrailingBeams {
    pub(super) fn beside_pass(effort: u32, fullness: u64) -> Self {
        Self {
            effort,
            fullness,
            is_gaining: false,
            drops_revisits: false,
            first_scan: None,
            next_long_dive: DEEPEST_FORECAST as u64,
        }
    }

    pub fn beside_best_first() -> Self {
        let beams = Self::beside_pass(HANDOVER_EFFORT + 1, GUESSED_DEPTH as u64);
        Self { drops_revisits: true, ..beams }
    }

    /// Runs the beams that are due after this many `scans` of the other search.
    pub fn run(&mut self, job: &Job<'_>, side: Side, model: &Prepared<'_>, scans: u64) -> Step {
        let run = job.run;
        let scans = scans.saturating_sub(*self.first_scan.get_or_insert(scans));
        // A very deep model may have every path lead to a solution, and only be too long for a dive.
        let is_very_deep = model.depth().most().is_some_and(|most| most > DEEPEST_FORECAST);
        if is_very_deep && run.upper() >= COST_LIMIT && scans >= self.next_long_dive {
            self.next_long_dive = 4 * scans;
            single_beam(job, side, model, 1, 2 * scans, self.drops_revisits)?;
        }
        while self.effort <= LAST_HEURISTIC_EFFORT && !run.is_closed() {
            let (own_scans, before) = (work_of(self.effort) / model.work(), run.upper());
            let share = match before - run.lower() {
                _ if self.is_gaining => BESIDE_SHARES[0],
                1 => BESIDE_SHARES[1],
                _ => BESIDE_SHARES[2],
            };
            if scans / share < own_scans {
                break;
            }
            dive(job, side, model, work_of(self.effort) / DIVE_SHARE)?;
            let width = (own_scans / self.fullness.max(1)).max(1);
            let most_scans = if self.drops_revisits { 2 * own_scans } else { u64::MAX };
            let findings =
                single_beam(job, side, model, width as usize, most_scans, self.drops_revisits)?;
            if let Some(findings) = findings {
                run.prove(findings.left_out);
                // A beam that ended early says little of a wider one, which may get through.
                self.fullness = (findings.scanned / width).max(self.fullness / 2);
            }
            self.is_gaining = run.upper() < before;
            self.effort += 1;
        }
        Ok(())
    }
}
