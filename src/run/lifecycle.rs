//! A run from start to end: open the work directory, watch the search, record the outcome.

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::{
    Claims, Manifest, Outcome, Proof, Run, Settings, Solution, Stats, Status, Team, periodically,
};
use crate::error::{Error, Halt, Step, StopReason};
use crate::model::{Cost, NO_BOUND, Scale};
use crate::store::{Budget, DiskMeter, Store, WorkDir, is_in_ram, lock};

/// The longest that a new solution or bound stays out of the manifest.
const MANIFEST_PERIOD: Duration = Duration::from_secs(2);

/// The instance that a run is about, as its work directory records it.
#[derive(Clone, Debug)]
pub(crate) struct Identity {
    pub problem: String,
    pub instance: String,
    pub items: usize,
    pub scale: Scale,
    pub fingerprint: u128,
    /// What the user's model claims.
    pub claims: Claims,
}

impl Identity {
    /// For an instance that came through the library and has no name.
    pub fn unnamed(problem: &str, items: usize, fingerprint: u128) -> Self {
        Self {
            problem: problem.to_owned(),
            instance: String::new(),
            items,
            scale: Scale::UNIT,
            fingerprint,
            claims: Claims::None,
        }
    }

    fn fresh_manifest(&self) -> Manifest {
        Manifest {
            fingerprint: format!("{:032x}", self.fingerprint),
            problem: self.problem.clone(),
            instance: self.instance.clone(),
            items: self.items,
            scale: self.scale,
            status: None,
            best: None,
            bound: None,
            phases: Vec::new(),
            seconds: 0.0,
            scanned: 0,
            layer: None,
            disk_bytes: 0,
            searches: serde_json::Map::new(),
            parts: None,
            pieces: None,
            start: None,
            claims: None,
            cutoff: None,
            dropped_overflows: false,
        }
    }
}

/// Runs `search` under `settings`. It is called again, without its checkpoints,
/// if it finds stored data damaged.
pub(crate) fn execute(
    settings: &Settings,
    identity: &Identity,
    search: impl FnMut(&Run) -> Step<Proof>,
) -> Result<Outcome, Error> {
    execute_checked(settings, identity, None, search)
}

/// The objective of a solution, or why it is none.
type Evaluate<'a> = &'a dyn Fn(&[usize]) -> Result<Cost, String>;

/// As [`execute`], for an instance whose identity may miss a change. A stored solution is believed
/// only if it still has its objective.
pub(crate) fn execute_checked(
    settings: &Settings,
    identity: &Identity,
    evaluate: Option<Evaluate<'_>>,
    mut search: impl FnMut(&Run) -> Step<Proof>,
) -> Result<Outcome, Error> {
    let run = Run::start(settings, identity)?;
    if let Some((evaluate, steps)) = evaluate.and_then(|evaluate| Some((evaluate, run.best()?)))
        && evaluate(&steps) != Ok(run.best_objective())
    {
        return Err(Error::Refused(format!(
            "{} belongs to another instance, since its solution does not have its objective here: \
             use another work directory",
            settings.work_dir.as_deref().unwrap_or(Path::new("")).display(),
        )));
    }
    let finished = matches!(lock(&run.manifest).status, Some(Status::Optimal | Status::Infeasible))
        && !run.has_unwanted_claims();
    let ending = run.watch(|| {
        lock(&run.manifest).best.iter().for_each(|best| run.announce(best));
        if finished {
            run.lower.store(run.best_objective(), Ordering::Relaxed);
            return run.settle_cutoff(|| Ok(())).and_then(|()| run.proof());
        }
        settings.start.iter().for_each(|start| run.offer(start.objective, &start.steps));
        run.note_start();
        run.prepare_files()?;
        let mut search = |run: &Run| {
            run.settle_claims(identity.claims, || search(run).map(drop))?;
            run.settle_cutoff(|| search(run).map(drop))?;
            search(run)
        };
        match search(&run) {
            Err(Halt::Stopped(reason)) => run.publish_bounds().and(Err(Halt::Stopped(reason))),
            Err(Halt::Failed(Error::Damaged(cause)))
                if run.ranks() == 1 && run.verify_directory().is_ok() =>
            {
                run.notice(&format!("damaged data ({cause}); computing the layers again"));
                run.discard_layers()?;
                search(&run)
            }
            ending => ending,
        }
    });
    let mut outcome = run.finish(run.conclude(ending))?;
    if finished {
        outcome.phases = lock(&run.manifest).phases.clone();
    }
    Ok(outcome)
}

/// The leader takes the directory and reads its manifest, and the other ranks get that from it.
fn open_work_dir(
    path: &Path,
    settings: &Settings,
    identity: &Identity,
    disk: &Arc<DiskMeter>,
) -> Result<(WorkDir, Option<Manifest>), Error> {
    let fingerprint = identity.fresh_manifest().fingerprint;
    let (dir, mut stored) = match settings.rank() {
        0 => (
            WorkDir::acquire(path, identity.fingerprint, disk.clone())?,
            WorkDir::read_manifest::<Manifest>(path)?,
        ),
        _ => (WorkDir::join(path, identity.fingerprint, disk.clone()), None),
    };
    if let Some(cluster) = &settings.cluster {
        let mut ranks =
            cluster.gather(&(fingerprint.clone(), stored)).map_err(|halt| match halt {
                Halt::Failed(error) => error,
                Halt::Stopped(_) => {
                    Error::Failed("a rank was stopped before the search began".to_owned())
                }
            })?;
        if ranks.iter().any(|rank| rank.0 != fingerprint) {
            return Err(Error::Refused("the ranks have read different instances".to_owned()));
        }
        stored = ranks.swap_remove(0).1;
    }
    match stored {
        Some(other) if other.fingerprint != fingerprint => Err(Error::Refused(format!(
            "{} belongs to another instance ({} {}, n = {}), or to this one with other problem \
             flags: use another work directory",
            path.display(),
            other.problem,
            other.instance,
            other.items,
        ))),
        stored => Ok((dir, stored)),
    }
}

impl Run {
    /// A run that keeps no checkpoint, for work that does not end in one best solution. No cutoff applies to it.
    pub fn transient(settings: &Settings) -> Result<Self, Error> {
        Self::trial(&Settings { cutoff: None, ..settings.clone() })
    }

    /// A run that keeps no checkpoint, for a sample of the search that these settings ask for.
    pub fn trial(settings: &Settings) -> Result<Self, Error> {
        let scratch_dir = settings.work_dir.clone().or_else(|| settings.scratch_dir.clone());
        if let Some(dir) = &settings.work_dir {
            std::fs::create_dir_all(dir).map_err(|error| Error::io(dir, error))?;
        }
        let settings = Settings { work_dir: None, scratch_dir, ..settings.clone() };
        Self::start(&settings, &Identity::unnamed("", 0, 0))
    }

    /// Proves an optimum of something else, on this thread and in `memory` that the caller has leased. Gives
    /// `None` if that is too little, or if there is no solution.
    pub fn solve_aside(
        &self,
        memory: usize,
        search: impl FnOnce(&Self) -> Step,
    ) -> Step<Option<Solution>> {
        let time_limit =
            self.settings.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        let settings = Settings {
            memory,
            time_limit,
            threads: 1,
            disk_limit: Some(0),
            work_dir: None,
            start: None,
            cluster: None,
            force_disk: false,
            on_progress: None,
            on_notice: None,
            ..self.settings.clone()
        };
        let own = Self::transient(&settings)?;
        let ending = search(&own).and_then(|()| own.proof());
        self.count(own.scanned());
        lock(&own.activity).current.inspect(|phase| self.expect_phase(phase.0));
        match ending {
            Ok(_) => Ok(lock(&own.manifest).best.take()),
            Err(Halt::Failed(Error::Refused(_)) | Halt::Stopped(_)) => self.check().map(|()| None),
            Err(halt) => Err(halt),
        }
    }

    fn start(settings: &Settings, identity: &Identity) -> Result<Self, Error> {
        let started = Instant::now();
        let disk = Arc::new(DiskMeter::new(settings.disk_allowance()));
        let fresh = identity.fresh_manifest();
        let (work_dir, stored) = match &settings.work_dir {
            Some(path) => open_work_dir(path, settings, identity, &disk)
                .map(|(dir, stored)| (Some(dir), stored))?,
            None => (None, None),
        };
        let is_resumed = stored.is_some();
        let mut manifest = stored.unwrap_or(fresh);
        if manifest.claims.is_none() && identity.claims > Claims::None {
            // Runs of format 2 relied on preferences under any bounds.
            let has_relied = is_resumed && identity.claims == Claims::Preferences;
            let wanted = identity.claims.under(settings.bounds);
            manifest.claims = Some(if has_relied { identity.claims } else { wanted });
        }
        // Stored searches may rest on a lower cutoff, and any goes on under one that is lower than its own.
        manifest.cutoff = manifest.cutoff.into_iter().chain(settings.cutoff).min();
        let budget = Budget::new(settings.memory);
        let cache_limit = if settings.force_disk { 0 } else { settings.memory };
        let files_dir = settings.files_dir().unwrap_or_default();
        let steps = manifest.best.as_ref().map_or(0, |best| best.steps.len());
        let best_room = budget.reserve(Self::path_bytes(steps), "the stored solution")?;
        Ok(Self {
            settings: settings.clone(),
            store: Store::new(budget.clone(), cache_limit, disk, files_dir, work_dir),
            team: Team::new(settings.usable_threads(), &budget),
            budget,
            started,
            is_resumed,
            stopped: OnceLock::new(),
            upper: AtomicI64::new(manifest.upper()),
            lower: AtomicI64::new(manifest.bound.unwrap_or(NO_BOUND)),
            scanned: AtomicU64::new(0),
            dropped_overflows: AtomicBool::new(manifest.dropped_overflows),
            resumed_pieces: Mutex::new(manifest.pieces.filter(|pieces| pieces.0 > 0)),
            is_alone: AtomicBool::new(false),
            manifest: Mutex::new(manifest),
            best_room: Mutex::new(best_room),
            writing: Mutex::default(),
            activity: Mutex::default(),
            improvements: Mutex::default(),
            saved_bounds: Mutex::default(),
        })
    }

    fn prepare_files(&self) -> Step {
        let asked = self.settings.work_dir.as_ref().or(self.settings.scratch_dir.as_ref());
        if let Some(dir) = asked.filter(|dir| is_in_ram(dir)) {
            self.notice(&format!(
                "{} is on tmpfs: files there take RAM beyond the memory limit, and a restart of \
                 the machine loses them",
                dir.display()
            ));
        }
        let Some(dir) = self.store.work_dir() else { return Ok(()) };
        if dir.lacks_locks() {
            self.notice("the work directory's file system has no locks: a second run is kept out only while this one shows signs of life");
        }
        lock(&self.manifest).status = None;
        self.alone(|| {
            // Without a checkpoint nothing says what the shards mean.
            if lock(&self.manifest).searches.is_empty() {
                self.store.clear()?;
            }
            dir.take_stock(self.settings.disk_limit.is_none())?;
            self.write_manifest()
        })
    }

    fn verify_directory(&self) -> Step {
        self.store.work_dir().map_or(Ok(()), WorkDir::verify)
    }

    /// Drops every search's checkpoint and shards. The best solution and the bound stay.
    pub fn discard_layers(&self) -> Step {
        lock(&self.manifest).searches.clear();
        self.drop_saved_bounds();
        self.checkpoint()?;
        self.store.cache_up_to(0);
        self.alone(|| self.store.clear())
    }

    /// Withdraws the bound and all that a search has stored, because they rest on lost arcs.
    pub fn retract(&self) {
        lock(&self.manifest).searches.clear();
        self.lower.store(NO_BOUND, Ordering::Relaxed);
    }

    /// Runs `work` beside a thread that reports progress and keeps the manifest fresh.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.settings.on_progress.is_none() && self.store.work_dir().is_none() {
            return work();
        }
        let mut written = Instant::now();
        let tick = || {
            self.publish_progress();
            if written.elapsed() >= MANIFEST_PERIOD {
                // The search's own next checkpoint reports a failure that lasts.
                let _ = self.write_manifest();
                written = Instant::now();
            }
        };
        periodically(tick, work)
    }

    fn finish(&self, ending: Step<Proof>) -> Result<Outcome, Error> {
        // Files that go missing with their directory are no fault of the search.
        let stop_reason = match ending.or_else(|halt| self.verify_directory().and(Err(halt))) {
            Ok(_) => None,
            // A stop that comes after the bounds have met costs nothing.
            Err(Halt::Stopped(reason)) => Some(reason).filter(|_| {
                !self.is_closed() || self.has_unwanted_claims() || self.has_unwanted_cutoff()
            }),
            Err(Halt::Failed(error)) => {
                // The next start then computes the layers again.
                if matches!(error, Error::Damaged(_)) {
                    lock(&self.manifest).searches.clear();
                }
                let _ = self.write_manifest();
                let has_solution = self.wanted_objective(self.best_objective()).is_some();
                if !self.settings.outlives_failure || !has_solution {
                    return Err(error);
                }
                // Whatever went wrong may have made the bound false.
                let outcome = self.outcome(Status::Stopped, Some(StopReason::Error));
                return Ok(Outcome { bound: None, failure: Some(Arc::new(error)), ..outcome });
            }
        };
        let status = match stop_reason {
            Some(_) => Status::Stopped,
            None if self.wanted_objective(self.best_objective()).is_some() => Status::Optimal,
            None if self.settings.cutoff.is_some() => Status::Cutoff,
            None => Status::Infeasible,
        };
        let stored = if stop_reason.is_some() { status } else { self.lasting_status() };
        lock(&self.manifest).status = Some(stored);
        if stop_reason.is_none() {
            let mut manifest = lock(&self.manifest);
            manifest.searches.clear();
            manifest.parts = None;
        }
        // The layers go only once the result is safe, and the result is returned in any case.
        let recorded = self.write_manifest().and_then(|()| {
            if stop_reason.is_none() && self.is_leader() { self.store.clear() } else { Ok(()) }
        });
        match recorded {
            Ok(()) => {}
            Err(Halt::Failed(error)) => self.notice(&format!("the result was not stored: {error}")),
            Err(Halt::Stopped(StopReason::Directory)) => self.notice(
                "the result was not stored: the work directory or its lock was deleted, or another run has taken it",
            ),
            Err(Halt::Stopped(_)) => self.notice("the result was not stored: the disk is full"),
        }
        if stop_reason == Some(StopReason::Time) && self.is_resumed {
            self.warn_if_stalled();
        }
        self.team.projection().inspect(|summary| self.notice(summary));
        self.publish_progress();
        Ok(self.outcome(status, stop_reason))
    }

    fn outcome(&self, status: Status, stop_reason: Option<StopReason>) -> Outcome {
        let progress = self.progress();
        Outcome {
            failure: None,
            status,
            stop_reason,
            objective: progress.objective,
            bound: progress.bound,
            solution: self.best().filter(|_| progress.objective.is_some()),
            phases: lock(&self.activity).phases(),
            stats: Stats {
                seconds: progress.elapsed.as_secs_f64(),
                scanned: progress.scanned,
                peak_memory_bytes: self.budget.peak() as u64,
                peak_disk_bytes: self.store.disk().peak(),
                written_bytes: self.store.disk().written(),
                resumed: self.is_resumed,
                widest_layer_by_rank: self
                    .settings
                    .cluster
                    .as_ref()
                    .map_or(Vec::new(), |cluster| cluster.widest_layer()),
            },
        }
    }
}
