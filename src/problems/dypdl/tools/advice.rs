//! What would make a model faster, by what a sample of its states shows. None of it bears on a result.

use std::time::{Duration, Instant};

use hashbrown::HashSet;

use super::beam::Beam;
use super::bound_advice::of_dual_bounds;
use crate::model::{Arcs, COST_LIMIT, Cost, Layout, Model, Scale, hash_words};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::definition::Variable;
use crate::problems::dypdl::expression::Type;
use crate::problems::dypdl::searched::Searched;

/// The work of the beam. Timed: about a twentieth of a second.
const BEAM_WORK: u64 = 1_000_000;
/// The most time that the beam takes. A stopped run owes its result within a second.
const BEAM_TIME: Duration = Duration::from_millis(100);
/// A sample of fewer states says nothing. Judged.
const LEAST_STATES: usize = 500;
/// Preferences that drop a smaller share of the states seldom apply. Judged.
const SELDOM: f64 = 0.02;
/// A variable in which a greater share of the states differ from some other state, and in nothing else, is worth a preference. Judged.
const OFTEN: f64 = 0.25;
/// The most numbers that are tried for a preference.
const MOST_CANDIDATES: usize = 8;

/// What the layers of the beam have shown.
#[derive(Default)]
struct Census {
    states: usize,
    dominated: usize,
    /// For each number without a preference: its variable, and the states that differ from an earlier one only there.
    twins: Vec<(usize, usize)>,
    /// A few states of each layer, on which the dual bounds are timed.
    timed: Vec<Vec<u64>>,
}

/// `upper` is the objective that a search has to beat, if one is known. `has_derived` says whether bounds are derived that
/// may take the place of the model's own.
pub(in crate::problems::dypdl) fn advice(
    model: &Searched<'_>,
    scale: Scale,
    upper: Option<Cost>,
    has_derived: bool,
    memory: usize,
) -> Vec<String> {
    let mut census = Census::new(model.expansion);
    let (scans, deadline) = (BEAM_WORK / model.scan_work(), Instant::now() + BEAM_TIME);
    let beam = Beam { model, is_by_bounds: true, scans, deadline, memory };
    let Some(ending) = beam.run(&mut |layer| census.count(model, layer)) else { return Vec::new() };
    if ending.is_complete {
        return Vec::new();
    }
    let is_cut_short = Instant::now() >= deadline;
    let upper = upper.or(Some(ending.objective).filter(|&objective| objective < COST_LIMIT));
    let mut advice = Vec::new();
    if model.expansion.definition.dual_bounds.is_empty() {
        advice.push(match has_derived {
            true => "The model has no dual bound, so only the derived bounds prune. One of your own helps if it knows what they forget.",
            false => "The model has no dual bound, and no derived one prunes. Even a simple one, such as the least cost of each thing that is left, drops states and guides the beams.",
        }.to_owned());
    } else {
        let states = if census.timed.is_empty() { &ending.last_layer } else { &census.timed };
        advice.extend(of_dual_bounds(model, scale, upper, states, has_derived));
    }
    if upper.is_none() && !is_cut_short {
        advice.push("No solution has been found, so no bound can prune. Give one with --start, or a value with --cutoff.".to_owned());
    }
    if census.states >= LEAST_STATES {
        advice.extend(census.of_preferences(model.expansion));
    }
    advice
}

impl Census {
    fn new(expansion: Expansion<'_>) -> Self {
        let is_candidate = |own: &Variable| {
            own.preference.is_none() && matches!(own.ty, Type::Integer | Type::Continuous)
        };
        let variables = expansion.definition.variables.iter().enumerate();
        let twins = variables.filter(|own| is_candidate(own.1)).map(|own| (own.0, 0));
        Self { twins: twins.take(MOST_CANDIDATES).collect(), ..Self::default() }
    }

    fn count(&mut self, model: &Searched<'_>, layer: &[Vec<u64>]) {
        let (layout, expansion) = (Arcs::layout(model), model.expansion);
        self.states += layer.len();
        let mut sorted = Vec::from_iter(layer.iter().map(Vec::as_slice));
        sorted.sort_unstable_by_key(|&arc| (layout.key_of(arc), layout.state(arc).resources));
        for twins in sorted.chunk_by(|one, other| layout.same_key(one, other)) {
            self.dominated += dominated(layout, twins);
        }
        if self.timed.len() < LEAST_STATES {
            self.timed.extend(layer.iter().take(4).cloned());
        }
        for (variable, twins) in &mut self.twins {
            let slot: usize =
                expansion.definition.variables[..*variable].iter().map(|own| own.ty.cells()).sum();
            let others = layer.iter().map(|arc| {
                let mut cells = expansion.cells(layout.key_of(arc), layout.state(arc).resources);
                cells[slot] = 0;
                hash_words(cells.into_iter().map(|cell| cell as u64))
            });
            *twins += layer.len() - HashSet::<u64>::from_iter(others).len();
        }
    }

    fn of_preferences(&self, expansion: Expansion<'_>) -> Vec<String> {
        let (variables, states) = (&expansion.definition.variables, self.states);
        let share = |count: usize| count as f64 / states as f64;
        let mut advice = Vec::new();
        if let Some(names) = expansion.definition.show_resource_variables()
            && share(self.dominated) < SELDOM
        {
            advice.push(format!(
                "The preferences on {names} seldom apply: they drop {} of {states} sampled states. Two states must agree in all other variables, and one must be no worse in each of these and in its cost. Fewer variables, or coarser units, would let more of them meet.",
                self.dominated,
            ));
        }
        for &(variable, twins) in self.twins.iter().filter(|own| share(own.1) > OFTEN) {
            advice.push(format!(
                "{:.0}% of {states} sampled states differ from another only in `{}`. If less of it, or more, is never worse, give it a preference, and test that with `cubepath check`.",
                100.0 * share(twins),
                variables[variable].name,
            ));
        }
        advice
    }
}

/// How many states of one key are dominated by one of the few before them, which come first by their resources.
fn dominated(layout: Layout, twins: &[&[u64]]) -> usize {
    const COMPARED: usize = 32;
    let is_dominated = |&place: &usize| {
        twins[..place]
            .iter()
            .rev()
            .take(COMPARED)
            .any(|other| layout.dominates(other, twins[place]))
    };
    (0..twins.len()).filter(is_dominated).count()
}
