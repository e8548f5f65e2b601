//! `cubepath status`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::output;
use super::report::{SCHEMA, exact, word};
use super::table::{Table, gap};
use super::units::show_seconds;
use crate::error::Error;
use crate::model::{Cost, INFINITY};
use crate::run::{Manifest, Status};
use crate::store::{WorkDir, show_bytes};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// The work directory of a run or of a batch
    dir: PathBuf,
    /// Print JSON, an object a run
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Error::Refused(format!("{} is no work directory: {cause}", args.dir.display()))
    };
    let entries = fs::read_dir(&args.dir).map_err(|error| refuse(&error))?;
    let print = |run: &Standing| {
        output::write_text(None, &if args.json { run.json() } else { run.summary() })
    };
    if let Some(run) = Standing::read(&args.dir)? {
        return print(&run).map(|()| Exit::Done);
    }
    let mut dirs: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    dirs.sort();
    let mut exit = None;
    for run in
        dirs.iter().filter(|dir| dir.is_dir()).filter_map(|dir| Standing::read(dir).transpose())
    {
        let shown = run.and_then(|run| print(&run)).inspect_err(output::complain);
        exit = exit.max(Some(shown.map_or_else(|error| Exit::of_error(&error), |()| Exit::Done)));
    }
    exit.ok_or_else(|| refuse(&"it holds no manifest"))
}

/// Where the run in one directory stands.
struct Standing<'a> {
    dir: &'a Path,
    is_live: bool,
    manifest: Manifest,
}

impl<'a> Standing<'a> {
    fn read(dir: &'a Path) -> Result<Option<Self>, Error> {
        // In this order a run that ends in between looks finished, not killed.
        let is_live = WorkDir::is_held(dir);
        Ok(WorkDir::read_manifest(dir)?.map(|manifest| Self { dir, is_live, manifest }))
    }

    fn is_finished(&self) -> bool {
        matches!(self.manifest.status, Some(Status::Optimal | Status::Infeasible | Status::Cutoff))
    }

    fn status(&self) -> String {
        if self.is_live && !self.is_finished() {
            "running".to_owned()
        } else {
            word(self.manifest.status.unwrap_or(Status::Stopped))
        }
    }

    fn bounds(&self) -> (Option<Cost>, Option<Cost>) {
        let objective = self.manifest.best.as_ref().map(|best| best.objective);
        (objective, self.manifest.bound.filter(|&bound| bound < INFINITY))
    }

    /// A finished run has freed its layers, after it wrote its last manifest.
    fn layer_and_disk(&self) -> (Option<(usize, usize)>, u64) {
        if self.is_finished() { (None, 0) } else { (self.manifest.layer, self.manifest.disk_bytes) }
    }

    fn json(&self) -> String {
        let (run, (objective, bound)) = (&self.manifest, self.bounds());
        let (layer, disk_bytes) = self.layer_and_disk();
        let standing = json!({
            "schema": SCHEMA,
            "directory": self.dir.display().to_string(),
            "problem": run.problem,
            "instance": run.instance,
            "n": run.items,
            "status": self.status(),
            "live": self.is_live,
            "objective": exact(run.scale, objective),
            "bound": exact(run.scale, bound),
            "gap": gap(run.scale, objective, bound),
            "algorithm": run.phases.last().map(|phase| &phase.algorithm),
            "layer": layer.map(|(layer, _)| layer),
            "layers": layer.map(|(_, layers)| layers),
            "phases": run.phases,
            "seconds": run.seconds,
            "scanned": run.scanned,
            "disk_bytes": disk_bytes,
        });
        format!("{standing}\n")
    }

    fn summary(&self) -> String {
        let (run, (objective, bound)) = (&self.manifest, self.bounds());
        let (layer, disk_bytes) = self.layer_and_disk();
        let mut table = Table::about(&run.problem, &run.instance, Some(run.items), &self.status());
        if run.status != Some(Status::Infeasible) {
            table.bounds(run.scale, objective, bound);
        }
        if let Some((layer, layers)) = layer {
            table.row("layer", format!("{layer} of {layers}"));
        }
        table.phases(&run.phases);
        let (time, disk) = (show_seconds(run.seconds), show_bytes(disk_bytes));
        table.row("so far", format!("{time}, {} nodes scanned, {disk} on disk", run.scanned));
        if !self.is_live && !self.is_finished() {
            let how = if run.status.is_none() { "it was killed or failed; " } else { "" };
            table.row("next", format!("{how}the same command, run again, continues"));
        }
        table.into_text()
    }
}
