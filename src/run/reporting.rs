//! What a search tells the user while it runs.

use std::time::Instant;

use super::progress::{Activity, Progress};
use super::{Phase, Run, Solution};
use crate::model::{INFINITY, NO_BOUND};
use crate::store::lock;

const MOST_PHASES: usize = 16;

impl Run {
    /// Says which algorithm is at work from now on.
    pub fn phase(&self, name: &'static str) {
        let mut activity = lock(&self.activity);
        if std::mem::take(&mut activity.is_expected) {
            activity.current.iter_mut().for_each(|current| current.0 = name);
        } else if activity.current.is_none_or(|(current, _)| current != name) {
            let (finished, current) = (folded(activity.phases()), Some((name, Instant::now())));
            *activity = Activity { finished, current, ..Activity::default() };
        }
    }

    /// As [`Run::phase`], but the algorithm that is named next takes over this phase's time.
    pub fn expect_phase(&self, name: &'static str) {
        let is_first = lock(&self.activity).current.is_none();
        if is_first {
            self.phase(name);
            lock(&self.activity).is_expected = true;
        }
    }

    /// Says what the algorithm is working on, and how far that has come: its layer out of how many,
    /// and its share of the work, if that is known.
    pub fn report(&self, task: &'static str, layer: Option<(usize, usize)>, fraction: Option<f64>) {
        self.team.begin_task(task);
        let mut activity = lock(&self.activity);
        let restarted =
            matches!((fraction, activity.origin), (Some(now), Some((first, _))) if now < first);
        if restarted || fraction.is_none() || activity.origin.is_none() {
            activity.origin = fraction.map(|fraction| (fraction, Instant::now()));
        }
        activity.task = Some(task);
        activity.layer = layer;
        activity.fraction = fraction;
    }

    /// Says that the task last reported has ended.
    pub fn end_task(&self) {
        self.team.begin_task("other");
        let mut activity = lock(&self.activity);
        (activity.task, activity.layer, activity.fraction) = (None, None, None);
    }

    /// Tells the user something that they should know.
    pub fn notice(&self, message: &str) {
        if let Some(tell) = self.settings.on_notice.as_ref().filter(|_| self.is_leader()) {
            tell(message);
        }
    }

    /// Notes a solution of the whole instance, if the settings ask for each better one.
    pub fn announce(&self, solution: &Solution) {
        if self.settings.reports_solutions && self.wanted_objective(solution.objective).is_some() {
            lock(&self.improvements).add(solution, self.settings.memory);
        }
    }

    /// Tells the callback of each solution that waits, and then of where the run stands.
    pub(super) fn publish_progress(&self) {
        let Some(tell) = &self.settings.on_progress else { return };
        let (solutions, latest) = lock(&self.improvements).take();
        let mut progress = self.progress();
        for Solution { objective, steps } in solutions {
            (progress.objective, progress.solution) = (Some(objective), Some(steps));
            tell(&progress);
        }
        // No objective may show before its solution has.
        if self.settings.reports_solutions {
            (progress.objective, progress.solution) = (latest, None);
        }
        tell(&progress);
    }

    pub(super) fn progress(&self) -> Progress {
        let (lower, upper) = self.whole_bounds();
        let lower = if self.has_unwanted_claims() { NO_BOUND } else { lower };
        let activity = lock(&self.activity);
        Progress {
            algorithm: activity.current.map_or("start", |(name, _)| name),
            task: activity.task,
            layer: activity.layer,
            fraction: activity.fraction,
            remaining: activity.remaining(),
            elapsed: self.started.elapsed(),
            objective: self.wanted_objective(upper),
            solution: None,
            bound: Some(lower).filter(|&lower| NO_BOUND < lower && lower < INFINITY),
            scanned: self.scanned(),
            memory_bytes: self.budget.used() as u64,
            disk_bytes: self.store.disk().used(),
        }
    }
}

/// Algorithms may take turns on each of thousands of parts. Then each gets one entry.
fn folded(phases: Vec<Phase>) -> Vec<Phase> {
    if phases.len() <= MOST_PHASES {
        return phases;
    }
    let mut totals = Vec::<Phase>::new();
    for phase in phases {
        match totals.iter_mut().find(|total| total.algorithm == phase.algorithm) {
            Some(total) => total.seconds += phase.seconds,
            None => totals.push(phase),
        }
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_phases_are_added_up_by_algorithm() {
        let turns = |count: usize| {
            let names = ["beam", "layered"].into_iter().cycle().take(count);
            let phases = names.map(|name| Phase { algorithm: name.to_owned(), seconds: 1.0 });
            Vec::from_iter(folded(phases.collect()).iter().map(|phase| phase.seconds))
        };
        assert_eq!(turns(MOST_PHASES), [1.0; MOST_PHASES]);
        assert_eq!(turns(MOST_PHASES + 1), [9.0, 8.0]);
    }
}
