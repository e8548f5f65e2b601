//! Testing a model's claims against the values of its states.
//!
//! The `graph` of some states gives each a least and a most value. `claims` looks for one that those refute, so a
//! counterexample is certain, also where the graph is only a part. The whole graph grows in rounds, until it is complete or fills
//! the memory. Between the rounds, and from then on, `samples` are taken around the paths of solutions.

mod claims;
mod graph;
mod packed;
mod safety;
mod samples;
mod scanner;

use std::time::Duration;

use self::graph::Graph;
use self::samples::Samples;
use self::scanner::Scanner;
use crate::error::{Error, Halt, Step};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::searched::Searched;
use crate::problems::{Checked, Finding};
use crate::run::{Bounds, Run, Settings};

/// The states and arcs of the first round. Each round has twice as many. Timed: a tenth of a second.
const FIRST_SIZE: usize = 1 << 20;
/// The samples get one part in this many of each round's size. Judged.
const SAMPLED_SHARE: usize = 4;
/// The search for a solution to sample around takes at most this long, and this share of the time limit. Judged.
const SEARCH_TIME: Duration = Duration::from_secs(2);
const SEARCH_SHARE: u32 = 8;

/// Gives the steps of the best solution that a run with these settings finds.
type Solve<'a> = &'a dyn Fn(&Settings) -> Option<Vec<usize>>;

/// `plain` has every variable in its key, and `preferring` is the same model with its preferences.
pub(in crate::problems::dypdl) fn check(
    plain: &Searched<'_>,
    preferring: Expansion<'_>,
    settings: &Settings,
    solve: Solve<'_>,
) -> Result<Checked, Error> {
    let (claims, mut states) = (list_claims(preferring.definition), 0);
    let run = Run::transient(&Settings { threads: 1, ..settings.clone() })?;
    let finding = match claims.is_empty() {
        true => Ok(Finding::Holds),
        false => search(
            plain,
            preferring,
            &run,
            &|run| first_solution(run, settings, solve),
            &mut states,
        ),
    };
    match finding {
        Ok(finding) => Ok(Checked { claims, states, finding }),
        Err(Halt::Stopped(reason)) => {
            Ok(Checked { claims, states, finding: Finding::Stopped(reason) })
        }
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn search(
    plain: &Searched<'_>,
    preferring: Expansion<'_>,
    run: &Run,
    solve: &dyn Fn(&Run) -> Option<Vec<usize>>,
    tested: &mut u64,
) -> Step<Finding> {
    let Some(mut scanner) = Scanner::new(plain)? else { return Ok(Finding::Holds) };
    let mut whole = Some(Graph::new(run, &scanner.target, preferring)?);
    let (mut samples, mut size) = (None, FIRST_SIZE);
    loop {
        if let Some(graph) = &mut whole {
            graph.grow(&mut scanner, size)?;
        }
        if let Some(graph) = whole.take_if(|graph| graph.is_complete() || graph.is_full()) {
            let (is_complete, states) = (graph.is_complete(), graph.scanned());
            let counterexample = claims::refute(graph, &scanner, preferring)?;
            *tested = states + if is_complete { 0 } else { *tested };
            match counterexample {
                Some(counterexample) => return Ok(Finding::False(counterexample)),
                None if is_complete => return Ok(Finding::Holds),
                None => {}
            }
        }
        let samples = match &mut samples {
            Some(samples) => samples,
            none => none.insert(Samples::new(run, &mut scanner, solve(run))?),
        };
        let mut sampled = 0;
        while sampled < size / SAMPLED_SHARE {
            let graph = samples.next(run, &mut scanner, preferring)?;
            sampled += graph.size();
            *tested += graph.scanned();
            if let Some(counterexample) = claims::refute(graph, &scanner, preferring)? {
                return Ok(Finding::False(counterexample));
            }
        }
        size = size.saturating_mul(2);
    }
}

/// The claims may be false, but they mostly lead to a better solution than the plain recurrence does.
fn first_solution(run: &Run, settings: &Settings, solve: Solve<'_>) -> Option<Vec<usize>> {
    let room = run.budget().try_reserve(run.budget().available())?;
    let time =
        settings.time_limit.map_or(SEARCH_TIME, |limit| SEARCH_TIME.min(limit / SEARCH_SHARE));
    [Bounds::Basic, Bounds::None].into_iter().find_map(|bounds| {
        run.check().ok()?;
        let (memory, time_limit) = (room.bytes(), Some(time));
        solve(&Settings { memory, time_limit, bounds, outlives_failure: true, ..settings.clone() })
    })
}

fn list_claims(definition: &Definition) -> String {
    let counted = |count: usize, noun: &str| match count {
        0 => None,
        1 => Some(format!("1 {noun}")),
        _ => Some(format!("{count} {noun}s")),
    };
    let claims = [
        definition.show_resource_variables().map(|names| format!("the preference on {names}")),
        counted(definition.dual_bounds.len(), "dual bound"),
        counted(definition.dominance.len(), "transition dominance"),
    ];
    Vec::from_iter(claims.into_iter().flatten()).join("; ")
}
