//! The forecast of a pass, from a sample of its first layers.

use std::time::Instant;

use super::executor::profile_of;
use super::heuristic_beams::quick_beam;
use super::layers::Layers;
use crate::error::Step;
use crate::model::Side;
use crate::run::{Algorithm, Direction, Settings};
use crate::search::Plan;
use crate::search::job::Job;
use crate::search::schedule::{Strategy, project_widths, work_of};

/// The sample takes the work of a round of this effort.
const SAMPLE_EFFORT: u32 = 3;
/// Or this many layers, which take a third of a second however thin they are.
const SAMPLE_LAYERS: usize = 1 << 12;
/// A projection beyond a year is no forecast.
const MOST_SECONDS: f64 = 365.0 * 86_400.0;
/// How many times the widest layer its runs take before they are merged.
const UNMERGED: f64 = 3.0;

/// What the pass below the best solution will take, by its first layers. The run must be a
/// transient one: this offers it solutions, and takes about a second.
pub(crate) fn forecast(job: &Job<'_>, settings: &Settings) -> Step<Plan> {
    let run = job.run;
    let side =
        if settings.direction == Direction::Backward { Side::Backward } else { Side::Forward };
    let strategy = profile_of(job).meeting.unwrap_or(Strategy::One(0));
    let mut plan = Plan::open_ended(Algorithm::Layered, settings.direction);
    let Some(depth) = job.model.depth().most() else { return Ok(plan) };
    job.improve(0)?;
    let effort = job.top_effort().min(1);
    let model = job.prepare(Side::Forward, true, effort)?;
    quick_beam(job, &model, (work_of(1) / model.work() / depth.max(1) as u64) as usize)?;
    drop(model);
    let model = job.prepare(side, strategy != Strategy::Mirror, effort)?;

    let (started, before, most_scans) =
        (Instant::now(), run.scanned(), work_of(SAMPLE_EFFORT) / model.work());
    let layers = Layers::compute(run, "sample", &model, run.upper(), (most_scans, SAMPLE_LAYERS))?;
    let (seconds, widths) = (started.elapsed().as_secs_f64(), layers.widths());
    let scanned = (run.scanned() - before).max(1) as f64;
    let Some(all) = project_widths(&widths, strategy.front_depth(depth)) else { return Ok(plan) };
    let all = &all[..all.len().min(strategy.front_depth(depth) + 1)];
    let fronts = if strategy == Strategy::Both { 2.0 } else { 1.0 };
    let (states, widest) =
        (fronts * all.iter().sum::<f64>(), all.iter().copied().fold(0.0, f64::max));
    let bytes = layers.bytes_per_state()? * (states + UNMERGED * widest);
    // The states of the first layers have about twice the arcs of those of the widest.
    let seconds = seconds + (states - scanned).max(0.0) * seconds / scanned / 2.0;
    let in_ram = if settings.work_dir.is_some() { 0 } else { settings.memory / 4 * 3 };
    plan.outgrows_disk = bytes - in_ram as f64 > settings.disk_allowance() as f64;
    if seconds.is_nan() || seconds > MOST_SECONDS {
        plan.notes.push(
            "The first layers grow too fast to project: no run ends unless the bounds prune the \
             later ones far more."
                .to_owned(),
        );
        return Ok(plan);
    }
    plan.disk_bytes = Some((bytes as u64).saturating_sub(in_ram as u64));
    plan.seconds = Some(seconds);
    plan.notes = vec![format!(
        "About {states:.1e} states, projected from the first {} layers. That is rough: expect a \
         factor of 3 where the bounds prune little. Where they prune much, or improve during the \
         run, it takes less, often by orders of magnitude. The limits hold in any case.",
        widths.len(),
    )];
    Ok(plan)
}
