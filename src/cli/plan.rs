//! `cubepath plan`.

use serde_json::json;

use super::advice::Advice;
use super::exit::Exit;
use super::report::{SCHEMA, word};
use super::session::Session;
use super::table::Table;
use super::units::show_seconds;
use super::{output, process, solve};
use crate::error::{Error, Halt};
use crate::store::show_bytes;

/// The code and the stacks that a search touches, which no plan counts.
const SEARCH_CODE_BYTES: u64 = 1 << 20;

pub(super) fn run(args: &solve::Args) -> Result<Exit, Error> {
    let (source, session) = (&args.source, Session::start(&args.search)?);
    output::check_outputs(args.output.output.as_deref().into_iter(), &source.inputs(), None)?;
    let instance = match session.load_first(source) {
        Ok(instance) => instance,
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::Stopped(reason)) => return Ok(Exit::of_stop(reason)),
    };
    let settings = args.settings_to_plan(&session, &instance)?;
    let held = process::resident() + SEARCH_CODE_BYTES;
    let mut plan = instance.forecast(&settings)?;
    let memory = plan.memory_bytes.map(|search| (held + search).min(session.mem_limit()));
    let (time_limit, disk_limit) = (args.search.time_limit, settings.disk_allowance());
    if let Some(cause) = instance.infeasibility() {
        plan.notes.insert(0, format!("No search is needed, since there is no solution: {cause}."));
    }
    plan.notes.extend_from_slice(&instance.reading.warnings);
    if plan.seconds.zip(time_limit).is_some_and(|(needed, limit)| needed > limit.as_secs_f64()) {
        plan.notes.push("The time limit may come first; --work-dir lets the run continue.".into());
    }
    let advice = Advice::for_plan(&instance, &settings, &plan);

    let text = if args.output.wants_json() {
        let mut plan = json!({
            "schema": SCHEMA,
            "problem": source.problem.name,
            "instance": source.name(),
            "n": instance.size(),
            "algorithm": plan.algorithm,
            "direction": plan.direction,
            "threads": settings.threads,
            "memory_bytes": memory,
            "disk_bytes": plan.disk_bytes,
            "seconds": plan.seconds,
            "mem_limit_bytes": session.mem_limit(),
            "disk_limit_bytes": disk_limit,
            "directory": settings.files_dir().map(|dir| dir.display().to_string()),
            "notes": plan.notes,
            "input": instance.reading.json(),
        });
        advice.add_fields(&mut plan);
        format!("{plan}\n")
    } else {
        let size = Some(instance.size()).filter(|_| !advice.has_state());
        let mut table = Table::about(source.problem.name, &source.name(), size, "plan");
        let about =
            |amount: Option<String>| amount.map_or("unknown".into(), |it| format!("about {it}"));
        let within = |bytes: Option<u64>, limit| {
            format!("{}, within {}", about(bytes.map(show_bytes)), show_bytes(limit))
        };
        let place = settings.files_dir().map(|dir| format!(" in {}", dir.display()));
        table.row("algorithm", plan.algorithm.name());
        table.row("direction", word(plan.direction));
        table.row("threads", settings.threads.to_string());
        table.row("memory", within(memory, session.mem_limit()));
        table.row("disk", within(plan.disk_bytes, disk_limit) + &place.unwrap_or_default());
        let time = about(plan.seconds.map(show_seconds));
        table.row("time", time.replace("about over", "over"));
        table.row("input", instance.reading.line());
        plan.notes.iter().for_each(|note| table.row("note", note.clone()));
        advice.add_rows(&mut table);
        table.into_text()
    };
    output::write_text(args.output.output.as_deref(), &text).map(|()| Exit::Done)
}
