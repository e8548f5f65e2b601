//! `cubepath verify`: checks a result against the problem's definition, and runs no search.

use std::cmp::Ordering;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::args::Source;
use super::exit::Exit;
use super::output::{self, Sink, printable};
use super::problem_args::{ProblemFlags, problem_parser, problems_of_two_files};
use super::report::{SCHEMA, exact};
use super::results;
use super::session::{memory_limit, spare_memory};
use super::units::parse_memory;
use crate::error::Error;
use crate::model::{Cost, Scale, decimal};
use crate::problems::{ALL, Fields, Instance, Problem};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// The problem
    #[arg(value_parser = problem_parser())]
    problem: &'static Problem,
    /// The instance, plain, gzip or zstd; `-` is standard input
    file: PathBuf,
    #[arg(value_name = "RESULT.json", required = true, help = format!(
        "What `solve` or `enumerate` printed as JSON, after the second file of an {} if any",
        problems_of_two_files(" or ")
    ))]
    rest: Vec<PathBuf>,
    /// Cap on the memory for reading the instance
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    mem_limit: Option<u64>,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
    /// Print nothing unless the result is wrong
    #[arg(long, short)]
    quiet: bool,
    /// As for `solve`, which the Python module gives to every command
    #[arg(long, hide = true, value_name = "NAME")]
    instance_name: Option<String>,
    #[command(flatten)]
    flags: ProblemFlags,
}

/// What holds of a result that is not wrong.
struct Verdict {
    objective: Option<Cost>,
    verified: String,
    unverified: Option<&'static str>,
}

pub(super) fn run(args: &Args) -> Result<Exit, Error> {
    let mut files: Vec<_> = [&args.file].into_iter().chain(&args.rest).cloned().collect();
    let path = files.pop().unwrap_or_default();
    let source = Source {
        problem: args.problem,
        files,
        flags: args.flags.clone(),
        instance_name: args.instance_name.clone(),
    };
    let file = path.display().to_string();
    if path == Path::new("-") && source.files.contains(&path) {
        return Err(Error::Refused("only one of the files can be standard input".to_owned()));
    }
    let limit = memory_limit(args.mem_limit);
    let mut instances = source.load(spare_memory(limit)?)?;
    let (mut instance, mut exit) = (None, None);
    let (mut sink, mut written) = (Sink::growing(None)?, Ok(()));
    for result in results::read(&path, spare_memory(limit)?)? {
        let result = result?;
        // Each query has a result of its own; one instance may have many.
        instance = instances.next().or(instance.filter(|_| !source.has_queries()));
        let Some(instance) = instance.as_deref() else {
            return Err(Error::input(&file, None, "it has more results than there are queries"));
        };
        let verdict = judge(args.problem, instance, &result);
        if let Err(fault) = &verdict {
            output::tell(output::Level::Error, format_args!("{file} is wrong: {fault}"));
        }
        exit = exit.max(Some(if verdict.is_ok() { Exit::Done } else { Exit::Failed }));
        written = written
            .and_then(|()| sink.write_all(render(args, instance.scale(), verdict).as_bytes()));
    }
    sink.finish(written)?;
    exit.ok_or_else(|| Error::input(&file, None, "it holds no result"))
}

fn render(args: &Args, scale: Scale, verdict: Result<Verdict, String>) -> String {
    match verdict {
        Ok(Verdict { objective, verified, unverified }) if args.json => {
            let objective = exact(scale, objective);
            let verdict = json!({"schema": SCHEMA, "valid": true, "objective": objective,
                "verified": verified, "not_verified": unverified});
            format!("{verdict}\n")
        }
        Err(fault) if args.json => {
            format!("{}\n", json!({"schema": SCHEMA, "valid": false, "fault": fault}))
        }
        Ok(Verdict { verified, unverified, .. }) if !args.quiet => {
            let rest = unverified.map(|claim| format!("not verified: {claim}\n"));
            format!("valid: {}\n{}", printable(&verified), rest.unwrap_or_default())
        }
        _ => String::new(),
    }
}

/// Checks every claim of a result that can be checked without a search.
fn judge(problem: &Problem, instance: &dyn Instance, result: &Fields) -> Result<Verdict, String> {
    let claim = |key: &str| result.get(key).filter(|value| !value.is_null());
    if let Some(other) = claim("problem").filter(|name| *name != problem.name) {
        return Err(format!("it is a result for {other}, not for {}", problem.name));
    }
    if let Some(size) = claim("n").filter(|size| *size != instance.size()) {
        return Err(format!("it has n = {size}, and the instance has n = {}", instance.size()));
    }
    let has_solution = ALL.iter().any(|any| results::has_solution(any, result));
    let is_optimal = match claim("status").as_ref().map(|status| status.as_str().ok_or(status)) {
        Some(Ok("infeasible")) if has_solution => {
            return Err("it is infeasible, yet it has a solution".to_owned());
        }
        Some(Ok("infeasible")) => return judge_infeasibility(instance),
        Some(Ok("stopped")) if !has_solution => {
            let verified = "the run stopped without a solution, so there is none to check".into();
            return Ok(Verdict { objective: None, verified, unverified: Some("the bound") });
        }
        Some(Ok("cutoff")) if !has_solution => {
            let verified = "the result has no solution, so there is none to check".into();
            let unverified = Some("that no solution beats the bound, which takes a search");
            return Ok(Verdict { objective: None, verified, unverified });
        }
        Some(Ok("optimal")) => true,
        Some(Ok("stopped")) | None => false,
        Some(_) => return Err(format!("{} is no status", claim("status").unwrap_or_default())),
    };

    let (cost, scale) = (instance.evaluate(result)?, instance.scale());
    if let Some(cause) = instance.broken_unrounded(result) {
        return Err(format!("by the file's own numbers, {cause}"));
    }
    let value = scale.show(cost);
    let against = |key: &str| {
        claim(key).map(|claimed| {
            let is_close =
                scale.is_double && claimed.as_f64().is_some_and(|it| are_close(it, &value));
            let order =
                claimed.as_number().and_then(|number| decimal::compare(number.as_str(), &value));
            let order = if is_close { Some(Ordering::Equal) } else { order };
            order
                .map(|order| (claimed.clone(), order))
                .ok_or(format!("`{key}` is {claimed}, which is no number"))
        })
    };
    match against("objective").transpose()? {
        Some((_, Ordering::Equal)) => {}
        Some((claimed, _)) => {
            return Err(format!("it claims the objective {claimed}, and its solution has {value}"));
        }
        None if claim("status").is_some() => {
            return Err(format!("it claims no objective, and its solution has {value}"));
        }
        None => {}
    }
    let beaten = if scale.maximised { Ordering::Less } else { Ordering::Greater };
    match against("bound").transpose()? {
        Some((bound, order)) if order == beaten => {
            return Err(format!("its own solution, at {value}, beats its bound {bound}"));
        }
        Some((bound, order)) if is_optimal && order.is_ne() => {
            return Err(format!("it is called optimal, yet its bound {bound} is not {value}"));
        }
        _ => {}
    }
    let unverified = match claim("bound") {
        _ if is_optimal => Some("that no solution is better, which takes a search"),
        Some(_) => Some("that no solution beats the bound, which takes a search"),
        None => None,
    };
    let verified = format!("the solution is feasible and its objective is {value}");
    Ok(Verdict { objective: Some(cost), verified, unverified })
}

fn judge_infeasibility(instance: &dyn Instance) -> Result<Verdict, String> {
    let Some(cause) = instance.infeasibility() else {
        if instance.is_infeasibility_plain() {
            return Err("it is called infeasible, and nothing shows that".to_owned());
        }
        return Ok(Verdict {
            objective: None,
            verified: "the result has no solution, so there is none to check".to_owned(),
            unverified: Some("that no solution exists, which takes a search"),
        });
    };
    Ok(Verdict {
        objective: None,
        verified: format!("there is no solution: {cause}"),
        unverified: None,
    })
}

/// Whether two sums of doubles may differ only in the order of their terms.
fn are_close(claimed: f64, value: &str) -> bool {
    value.parse().is_ok_and(|value: f64| (claimed - value).abs() <= 1e-12 * value.abs())
}
