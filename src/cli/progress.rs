//! What the user sees of a run while it lasts: a bar or plain lines, notices, and the trace.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::args::OutputFlags;
use super::output::Level;
use super::report::exact;
use super::table::{gap, show_gap};
use super::units::show_seconds;
use super::{output, process};
use crate::error::Error;
use crate::io::text::Reading;
use crate::model::{Cost, Scale};
use crate::problems::{Fields, Loaded};
use crate::run::{Progress, Settings};
use crate::store::{lock, show_bytes};

const BAR_STEPS: u64 = 1000;
/// Plain lines start this far apart, and grow sparser up to the longest pause.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// The trace has a line for each change of algorithm, layer or bound, and at least one this often.
const TRACE_PERIOD: Duration = Duration::from_secs(5);
/// The history is thinned to half when it reaches this length.
const HISTORY_POINTS: usize = 2000;

/// The two bounds at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
    pub seconds: f64,
    pub objective: Option<Cost>,
    pub bound: Option<Cost>,
}

/// Standard error and the trace, shared by all the runs of a command.
pub(super) struct Monitor {
    quiet: bool,
    bar: Option<ProgressBar>,
    next_line: Mutex<Instant>,
    trace: Mutex<Option<File>>,
}

impl Monitor {
    /// A bar suits one run at a time, with nothing else being written to the terminal.
    pub fn new(flags: &OutputFlags, suits_bar: bool) -> Result<Arc<Self>, Error> {
        let is_dumb = std::env::var_os("TERM").is_none_or(|name| name == "dumb");
        let has_bar = suits_bar && !flags.quiet && !is_dumb && std::io::stderr().is_terminal();
        Ok(Arc::new(Self {
            quiet: flags.quiet,
            bar: has_bar.then(|| ProgressBar::new(BAR_STEPS)),
            next_line: Mutex::new(Instant::now() + FIRST_PAUSE),
            trace: Mutex::new(flags.trace.as_deref().map(open_trace).transpose()?),
        }))
    }

    /// Follows the run that `settings` are for.
    pub fn watch(
        self: &Arc<Self>,
        name: &str,
        scale: Scale,
        settings: &mut Settings,
    ) -> Arc<Watch> {
        let watch = Arc::new(Watch {
            monitor: self.clone(),
            name: name.to_owned(),
            scale,
            instance: OnceLock::new(),
            seen: Mutex::default(),
        });
        let (watcher, monitor) = (watch.clone(), self.clone());
        settings.on_progress = Some(Arc::new(move |progress| watcher.update(progress)));
        settings.on_notice = Some(Arc::new(move |notice| monitor.warn(notice)));
        watch
    }

    /// Says how an instance was read.
    pub fn introduce(&self, name: &str, reading: &Reading) {
        self.say(&format!("{name}: read as {}", reading.line()));
        reading.warnings.iter().for_each(|warning| self.warn(&format!("{name}: {warning}")));
    }

    pub fn warn(&self, notice: &str) {
        if !self.quiet {
            self.insist(Level::Warning, notice);
        }
    }

    pub fn say(&self, line: &str) {
        if !self.quiet {
            self.insist(Level::Remark, line);
        }
    }

    /// Says what even `--quiet` must not hide.
    pub fn insist(&self, level: Level, message: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| output::tell(level, message)),
            None => output::tell(level, message),
        }
    }

    /// Takes the bar off the screen for good.
    pub fn close(&self) {
        self.bar.as_ref().inspect(|bar| bar.finish_and_clear());
    }

    fn is_line_due(&self) -> bool {
        let (mut next, now) = (lock(&self.next_line), Instant::now());
        let is_due = now >= *next;
        if is_due {
            *next = now + (process::started().elapsed() / 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        }
        is_due
    }
}

fn open_trace(path: &Path) -> Result<File, Error> {
    (File::options().create(true).append(true).open(path))
        .map_err(|error| Error::Refused(format!("{} cannot be written: {error}", path.display())))
}

/// One run under a [`Monitor`].
pub(super) struct Watch {
    monitor: Arc<Monitor>,
    name: String,
    scale: Scale,
    /// It says what the steps of a solution mean.
    instance: OnceLock<Arc<Loaded>>,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    /// The last progress that was worth a line of the trace.
    last: Option<Progress>,
    history: Vec<Sample>,
    seconds: f64,
}

impl Watch {
    /// Lets the trace have the solutions that the run reports.
    pub fn show_solutions_of(&self, instance: Arc<Loaded>) {
        self.instance.get_or_init(|| instance);
    }

    /// The bounds each time that one of them moved, and at the end.
    pub fn history(&self) -> Vec<Sample> {
        let seen = lock(&self.seen);
        let end = seen.history.last().map(|&last| Sample { seconds: seen.seconds, ..last });
        seen.history.iter().copied().chain(end).collect()
    }

    fn update(&self, progress: &Progress) {
        self.record(progress);
        match &self.monitor.bar {
            Some(bar) => self.draw(bar, progress),
            None if !self.monitor.quiet && self.monitor.is_line_due() => {
                output::tell(Level::Remark, self.line(progress));
            }
            None => {}
        }
    }

    fn record(&self, now: &Progress) {
        let mut seen = lock(&self.seen);
        seen.seconds = now.elapsed.as_secs_f64();
        let state = |at: &Progress| (at.algorithm, at.layer, at.objective, at.bound);
        let is_stale = |last: &Progress| now.elapsed >= last.elapsed + TRACE_PERIOD;
        if seen.last.as_ref().is_some_and(|last| state(last) == state(now) && !is_stale(last)) {
            return;
        }
        seen.last = Some(Progress { solution: None, ..now.clone() });
        self.trace(now);
        let (history, objective, bound) = (&mut seen.history, now.objective, now.bound);
        if history.last().is_none_or(|last| (last.objective, last.bound) != (objective, bound)) {
            if history.len() == HISTORY_POINTS {
                *history = history.iter().copied().step_by(2).collect();
            }
            history.push(Sample { seconds: now.elapsed.as_secs_f64(), objective, bound });
        }
    }

    fn trace(&self, progress: &Progress) {
        let mut trace = lock(&self.monitor.trace);
        let Some(file) = trace.as_mut() else { return };
        let line = json!({
            "instance": self.name,
            "seconds": progress.elapsed.as_secs_f64(),
            "algorithm": progress.algorithm,
            "task": progress.task,
            "layer": progress.layer.map(|(layer, _)| layer),
            "layers": progress.layer.map(|(_, layers)| layers),
            "objective": exact(self.scale, progress.objective),
            "bound": exact(self.scale, progress.bound),
            "gap": gap(self.scale, progress.objective, progress.bound),
            "scanned": progress.scanned,
            "memory_bytes": process::resident(),
            "disk_bytes": progress.disk_bytes,
            "eta_seconds": progress.remaining.map(|left| left.as_secs_f64()),
        });
        let mut line = Fields::from(line);
        if let Some((instance, steps)) = self.instance.get().zip(progress.solution.as_ref()) {
            line.insert("solution", instance.bare_fields(steps));
        }
        let mut text = serde_json::to_vec(&line).unwrap_or_default();
        text.push(b'\n');
        if let Err(error) = file.write_all(&text) {
            *trace = None;
            self.monitor.warn(&format!("the trace ends here: {error}"));
        }
    }

    fn line(&self, progress: &Progress) -> String {
        let done = progress.fraction.map(|done| format!(", {:.0}% done", 100.0 * done));
        format!(
            "[{}] {}: {}{}, {}, {}{}",
            show_seconds(progress.elapsed.as_secs_f64()),
            output::printable(&self.name),
            stage(progress),
            done.unwrap_or_default(),
            self.bounds(progress),
            resources(progress),
            eta(progress),
        )
    }

    fn draw(&self, bar: &ProgressBar, progress: &Progress) {
        // Colour is left out under NO_COLOR by `indicatif` itself.
        let template = match progress.fraction {
            Some(_) => "{bar:24.cyan/blue} {percent:>3}% {prefix}\n{wide_msg}",
            None => "{spinner:.cyan} {prefix}\n{wide_msg}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style);
        }
        let elapsed = show_seconds(progress.elapsed.as_secs_f64());
        bar.update(|state| {
            state.set_pos((progress.fraction.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
        });
        bar.set_prefix(format!("{}, {elapsed}{}", stage(progress), eta(progress)));
        bar.set_message(format!("{}, {}", self.bounds(progress), resources(progress)));
    }

    fn bounds(&self, progress: &Progress) -> String {
        let show = |cost: Option<Cost>| cost.map_or("-".to_owned(), |cost| self.scale.show(cost));
        let gap =
            gap(self.scale, progress.objective, progress.bound).map_or("-".to_owned(), show_gap);
        format!("best {}, bound {}, gap {gap}", show(progress.objective), show(progress.bound))
    }
}

fn stage(progress: &Progress) -> String {
    let task = progress.task.map(|task| format!(" {task}"));
    let layer = progress.layer.map(|(layer, layers)| format!(", layer {layer}/{layers}"));
    format!("{}{}{}", progress.algorithm, task.unwrap_or_default(), layer.unwrap_or_default())
}

fn resources(progress: &Progress) -> String {
    format!("memory {}, disk {}", show_bytes(process::resident()), show_bytes(progress.disk_bytes))
}

/// Empty where none is known.
fn eta(progress: &Progress) -> String {
    let known = progress.task.zip(progress.remaining);
    let eta = |(task, left): (_, Duration)| {
        format!(", ETA of this {task} {}", show_seconds(left.as_secs_f64()))
    };
    known.map(eta).unwrap_or_default()
}
