//! A beam of the schedule: fitted to the memory, and stored between its layers.

use std::time::Instant;

use super::beam::{self, Beam, Stored};
use super::work::Work;
use crate::error::{Step, unless_disk_is_full};
use crate::model::Side;
use crate::search::external::Checkpoint;
use crate::search::job::Job;
use crate::search::prepared::Prepared;
use crate::search::schedule::constants::{WIDEST_BEAM, WIDEST_STAGED_BEAM};
use crate::search::schedule::{BeamReport, Position, Profile};

/// Beams up to this width look for states that recur, which would slow wider ones.
const WIDEST_PROBE: usize = 1 << 10;
/// What a pass keeps in memory about each layer that it has stored.
const LAYER_BYTES: u64 = 512;
/// The back pointers of a deep beam go to disk until its width is one part in this many of the depth.
const DEPTH_PER_WIDTH: u64 = 8;

#[derive(Clone, Copy)]
pub(super) struct RoundBeam<'a> {
    pub job: &'a Job<'a>,
    pub side: Side,
    pub end: usize,
    pub model: &'a Prepared<'a>,
    pub profile: &'a Profile,
    pub position: &'a Position,
    /// The states that it is expected to scan per unit of width.
    pub fullness: u64,
}

impl RoundBeam<'_> {
    /// Runs the `stored` beam if it fits, and else one of up to the `wanted` width.
    pub fn run(
        &self,
        wanted: u64,
        stored: Option<Stored>,
        checkpoint: &mut Checkpoint<'_>,
    ) -> Step<BeamReport> {
        let (Self { job, model, profile, fullness, .. }, run) = (*self, self.job.run);
        let widest = run.gather(self.widest())?.into_iter().min().unwrap_or(0);
        // A stored beam needs only the back pointers that it has, and finds out if they fit.
        let fitting = run.gather(beam::widest(run, &**model, 0, run.budget().available()))?;
        let mut stored = stored.filter(|stored| fitting.iter().all(|&width| stored.width <= width));
        let width = stored.as_ref().map_or((wanted as usize).max(1).min(widest), |beam| beam.width);
        if width == 0 {
            return Ok(BeamReport { is_last: true, ..BeamReport::default() });
        }
        let is_probe = profile.may_hand_over && width <= WIDEST_PROBE;
        let fresh = || Beam::new(run, model, width, is_probe || self.position.hands_over(profile));
        let mut beam = fresh()?;
        if let Some(older) = &stored
            && !beam.restore(checkpoint, older)?
        {
            drop(beam);
            (beam, stored) = (fresh()?, None);
        }
        let is_depth_known =
            profile.depth.most().is_some_and(|most| most as u64 <= profile.expected_depth);
        let may_give_up = !is_depth_known && profile.may_hand_over;
        let most_scans = if may_give_up { 4 * fullness * width as u64 } else { u64::MAX };
        let cutoff = run.upper();
        let ending = beam.search(cutoff, most_scans, &mut |beam| {
            self.store(beam, &mut stored, checkpoint)?;
            job.tend_solutions_alone(self.side, model)
        });
        let (findings, layers) = (beam.findings.clone(), beam.layers() as u64);
        beam.offer_best(job, self.side)?;
        ending?;
        run.prove(findings.left_out.min(cutoff));
        let is_one_variable = profile.counts_stages && findings.variables.is_power_of_two();
        Ok(BeamReport {
            width: width as u64,
            layers,
            scanned: findings.scanned,
            cut_layers: findings.cut_layers,
            exact_widths: findings.exact_widths,
            bound: findings.left_out.min(cutoff),
            only_end: is_one_variable.then(|| findings.variables.ilog2() as usize),
            wanders: findings.wanders,
            is_last: findings.is_cramped || 2 * width > widest,
            is_too_deep: layers * LAYER_BYTES > run.budget().limit() as u64 / 8,
        })
    }

    /// The widest beam that this process has room for, on any number of threads.
    fn widest(&self) -> usize {
        let (Self { model, profile, fullness, .. }, run) = (*self, self.job.run);
        // Threads take up to a quarter of the budget.
        let room = (run.budget().limit() / 8 * 5).saturating_sub(model.table_bytes());
        let room = room.min(run.budget().available() / 8 * 7);
        let layers = profile.expected_depth.max(fullness).min(2 * fullness);
        let in_memory = beam::widest(run, &**model, layers as usize, room);
        let spilling = (fullness / DEPTH_PER_WIDTH).next_power_of_two() as usize;
        let widest = in_memory.max(spilling.min(beam::widest(run, &**model, 0, room / 2)));
        widest
            .min(run.sized(if profile.counts_stages { WIDEST_STAGED_BEAM } else { WIDEST_BEAM }, 2))
    }

    /// The ranks of a cluster each run the whole beam, and do not keep in step.
    fn store(
        &self,
        beam: &mut Beam<'_>,
        stored: &mut Option<Stored>,
        checkpoint: &mut Checkpoint<'_>,
    ) -> Step {
        let is_stored = stored.as_ref().is_some_and(|stored| stored.layers == Some(beam.layers()));
        if is_stored || self.job.run.ranks() > 1 || !checkpoint.is_due() {
            return Ok(());
        }
        let started = Instant::now();
        let saved = beam.store(checkpoint, self.end, stored.as_ref()).and_then(|newer| {
            let Some(newer) = newer else { return Ok(()) };
            checkpoint.save(self.position, &Work::<(), _>::Beam(&newer))?;
            checkpoint.keep_only(stored.insert(newer).shards())
        });
        checkpoint.rest_after(started);
        // The beam itself needs no disk, so it goes on with an older checkpoint.
        unless_disk_is_full(saved).map(drop)
    }
}
