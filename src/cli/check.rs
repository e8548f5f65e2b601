//! `cubepath check`: tests the claims of a user's model.

use std::time::Duration;

use serde_json::json;

use super::args::{OutputFlags, SearchFlags, Source};
use super::exit::Exit;
use super::report::{SCHEMA, stop_phrase};
use super::session::Session;
use super::table::Table;
use super::units::show_seconds;
use super::{output, process};
use crate::error::{Error, Halt};
use crate::problems::{Checked, Finding};

/// Samples never run out, so a check needs a limit. Judged: a modeller waits for it.
const DEFAULT_TIME: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[group(skip)]
#[command(mut_args = hide_unless_limit)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    output: OutputFlags,
}

/// It takes the flags of `solve`, so that one line serves both, but only the limits bear on it.
fn hide_unless_limit(arg: clap::Arg) -> clap::Arg {
    let is_used = arg.is_positional()
        || ["mem_limit", "time_limit", "threads", "json", "output"]
            .contains(&arg.get_id().as_str());
    arg.hide(!is_used)
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let source = &args.source;
    let time_limit = args.search.time_limit.or(Some(DEFAULT_TIME));
    let session =
        Session::start(&SearchFlags { time_limit, work_dir: None, ..args.search.clone() })?;
    output::check_outputs(args.output.output.as_deref().into_iter(), &source.inputs(), None)?;
    let instance = match session.load_first(source) {
        Ok(instance) => Ok(instance),
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::Stopped(reason)) => Err(reason),
    };
    let checked = match &instance {
        Ok(instance) => {
            let cause = || {
                format!(
                    "`check` tests the claims of a `dypdl` model, and `{}` has none of yours",
                    source.problem.name
                )
            };
            let model = instance.user_model().ok_or_else(|| Error::Refused(cause()))?;
            model.check(&session.settings(session.spare_memory()?, process::started()))?
        }
        Err(reason) => {
            Checked { claims: "not read".to_owned(), states: 0, finding: Finding::Stopped(*reason) }
        }
    };
    let text = if args.output.wants_json() {
        let input = instance.ok().map(|instance| instance.reading.json());
        as_json(source, &checked, input)
    } else {
        summary(source, &checked)
    };
    output::write_text(args.output.output.as_deref(), &text)?;
    Ok(match checked.finding {
        Finding::Holds => Exit::Done,
        Finding::False(_) => Exit::Failed,
        Finding::Stopped(reason) => Exit::of_stop(reason),
    })
}

fn as_json(source: &Source, checked: &Checked, input: Option<serde_json::Value>) -> String {
    let (status, valid, stop_reason, counterexample) = match &checked.finding {
        Finding::Holds => ("holds", Some(true), None, None),
        Finding::Stopped(reason) => ("stopped", None, Some(reason), None),
        Finding::False(own) => {
            let counterexample =
                json!({"claim": own.claim, "cause": own.cause, "states": own.states});
            ("false", Some(false), None, Some(counterexample))
        }
    };
    let verdict = json!({
        "schema": SCHEMA,
        "problem": source.problem.name,
        "instance": source.name(),
        "status": status,
        "valid": valid,
        "stop_reason": stop_reason,
        "claims": checked.claims,
        "counterexample": counterexample,
        "tested_states": checked.states,
        "seconds": process::started().elapsed().as_secs_f64(),
        "input": input,
    });
    format!("{verdict}\n")
}

fn summary(source: &Source, Checked { claims, states, finding }: &Checked) -> String {
    let verdict = match finding {
        Finding::Holds if claims.is_empty() => "it makes no claim".to_owned(),
        Finding::Holds => "every claim holds".to_owned(),
        Finding::False(counterexample) => format!("a {} is false", counterexample.claim),
        Finding::Stopped(reason) => format!("{}, with no counterexample", stop_phrase(*reason)),
    };
    let mut table = Table::about(source.problem.name, &source.name(), None, &verdict);
    if let Finding::False(counterexample) = finding {
        table.row("cause", &counterexample.cause);
        counterexample.states.iter().for_each(|state| table.row(state.role, &state.shown));
    }
    if !claims.is_empty() {
        let scope = match finding {
            Finding::Holds => format!("all {states} states of this instance"),
            Finding::False(_) => format!("{states} states"),
            Finding::Stopped(_) => {
                format!("{states} sampled states; a smaller instance can be tested in full")
            }
        };
        table.row("claims", claims);
        table.row("tested", scope);
        table.row("used", show_seconds(process::started().elapsed().as_secs_f64()));
    }
    table.into_text()
}
