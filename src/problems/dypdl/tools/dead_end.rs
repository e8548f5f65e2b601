//! How far a path gets in a model that has no solution, and what fails there.

use std::time::{Duration, Instant};

use super::beam::Beam;
use crate::model::{Arcs, INFINITY, Model};
use crate::problems::dypdl::definition::{Definition, Transition};
use crate::problems::dypdl::evaluate::{Evaluated, Evaluator};
use crate::problems::dypdl::explain::false_part;
use crate::problems::dypdl::searched::Searched;

/// The work of the beam. Timed: about a fifth of a second.
const WORK: u64 = 4_000_000;
/// For models whose scans take far longer than their work says. Judged.
const MOST_TIME: Duration = Duration::from_secs(2);
/// So many steps are tried with the plain evaluator, and so many of their failures are shown. Judged.
const MOST_TRIED: usize = 5000;
const MOST_SHOWN: usize = 3;

/// Why a step leads nowhere, after how many of the conditions on its way it has passed.
struct Failure {
    passed: usize,
    step: usize,
    cause: String,
}

pub(in crate::problems::dypdl) fn dead_end(model: &Searched<'_>, memory: usize) -> Option<String> {
    let (scans, deadline) = (WORK / model.scan_work(), Instant::now() + MOST_TIME);
    let ending = Beam { model, is_by_bounds: false, scans, deadline, memory }.run(&mut |_| {})?;
    if ending.objective < INFINITY {
        let cause = "the search ruled out every candidate, yet a path reaches a base case. So a \
                     claim of the model's is false: `cubepath check` finds it";
        return Some(cause.to_owned());
    }
    let (definition, deepest) = (model.expansion.definition, ending.last_layer.first()?);
    let state = Arcs::layout(model).state(deepest);
    let cells = model.expansion.cells(state.key, state.resources);
    let scope = if ending.is_complete { "that can be reached" } else { "that a sample reached" };
    let mut sentences = vec![format!(
        "no path reaches a base case. The deepest state {scope}, at depth {}, is {}",
        ending.depth,
        definition.show_state(&cells)
    )];
    sentences.extend(
        failures(definition, Evaluator::at(definition, &cells), deadline + MOST_TIME)
            .unwrap_or_default(),
    );
    Some(sentences.join(". "))
}

/// A sentence on the base case, and one for each of the transitions that get farthest.
fn failures(
    definition: &Definition,
    mut now: Evaluator<'_>,
    deadline: Instant,
) -> Evaluated<Vec<String>> {
    let mut sentences = Vec::new();
    for (number, case) in (1..).zip(&definition.base_cases).take(MOST_SHOWN) {
        now.locals.clear();
        let part = false_part(definition, &mut now, &case.condition)?;
        sentences.push(format!("There, base case {number} fails at {part}"));
    }
    let (forced, mut failures) = (now.forced_step(definition)?, Vec::<Failure>::new());
    let steps =
        definition.transitions.iter().flat_map(|own| own.steps.all().map(move |it| (own, it)));
    for (transition, step) in steps
        .filter(|it| forced.is_none_or(|own| own == it.1))
        .take(MOST_TRIED)
        .take_while(|_| Instant::now() < deadline)
    {
        failures.push(failure(definition, &mut now, transition, step)?);
    }
    let farthest = failures.iter().map(|failure| failure.passed).max();
    // Steps that fail sooner than others of their transition are mostly those of elements that are used up.
    failures.sort_by_key(|failure| std::cmp::Reverse(failure.passed));
    let mut shown = Vec::new();
    for Failure { passed, step, cause } in failures {
        let transition = definition.transition_of(step).map(|own| own.steps.first);
        if shown.len() < MOST_SHOWN
            && (Some(passed) == farthest || passed > 0 && !shown.contains(&transition))
        {
            let role = if forced.is_some() { "The forced" } else { "The transition" };
            sentences.push(format!("{role} `{}` {cause}", definition.step_name(step)));
            shown.push(transition);
        }
    }
    Ok(sentences)
}

/// A step that leads to a feasible state fails too, or the state would not be the deepest.
fn failure(
    definition: &Definition,
    now: &mut Evaluator<'_>,
    transition: &Transition,
    step: usize,
) -> Evaluated<Failure> {
    now.locals = transition.steps.arguments(step);
    for (passed, condition) in transition.preconditions.iter().enumerate() {
        if !now.holds(condition)? {
            let cause =
                format!("fails its precondition {}", false_part(definition, now, condition)?);
            return Ok(Failure { passed, step, cause });
        }
    }
    let broken = Evaluator::new(definition, now.successor(transition)?)
        .explain_broken_constraint(definition)?;
    let cause = match broken {
        Some(broken) => format!("leads to a state that breaks {broken}"),
        None => "applies, but leads to no state that is deeper".to_owned(),
    };
    Ok(Failure { passed: usize::MAX, step, cause })
}
