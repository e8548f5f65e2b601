//! Each kind of claim, held against the values of a graph's states.

use super::graph::{Arc, Graph};
use super::packed::Packed;
use super::safety::{Circle, find_circle};
use super::scanner::{Scanner, exceeds};
use crate::error::Step;
use crate::model::{COST_LIMIT, Cost, Depth, INFINITY, NO_BOUND};
use crate::problems::dypdl::compile::Expansion;
use crate::problems::dypdl::definition::{Definition, Objective};
use crate::problems::dypdl::evaluate::{Evaluated, Evaluator};
use crate::problems::{Counterexample, Witness};

type Refutation = Step<Option<Counterexample>>;

pub(super) fn refute(
    mut graph: Graph<'_>,
    scanner: &Scanner<'_>,
    preferring: Expansion<'_>,
) -> Refutation {
    let definition = preferring.definition;
    graph.evaluate(definition.objective)?;
    let trial = Trial { graph: &graph, scanner, definition, objective: definition.objective };
    if let Some(counterexample) = trial.of_dual_bounds()?.or(trial.of_dominance()?) {
        return Ok(Some(counterexample));
    }
    let has_preferences = definition.resource_variables().next().is_some();
    let may_circle = !definition.dominance.is_empty() && preferring.depth() == Depth::Unbounded;
    if !has_preferences && !may_circle {
        return Ok(None);
    }
    let packed = Packed::new(&graph, scanner, preferring)?;
    let mut order = Vec::from_iter((0..graph.nodes.len()).filter(|&node| graph.is_scanned(node)));
    order.sort_unstable_by(|&one, &other| packed.row(one).cmp(packed.row(other)));
    match trial.of_preferences(&packed, &order)? {
        None if may_circle || !preferring.dominates_across_depths() => {
            trial.of_circles(&packed, order)
        }
        refutation => Ok(refutation),
    }
}

struct Trial<'t, 's> {
    graph: &'t Graph<'t>,
    scanner: &'t Scanner<'s>,
    definition: &'t Definition,
    objective: Objective,
}

impl Trial<'_, '_> {
    /// The nodes that have a known completion and are no base states, the deepest first. Those make the simplest counterexamples.
    fn solvable(&self) -> impl Iterator<Item = usize> + use<'_> {
        let nodes = &self.graph.nodes;
        (0..nodes.len()).rev().filter(|&node| nodes[node].most < INFINITY && !nodes[node].is_base)
    }

    fn cells(&self, node: usize) -> Vec<i64> {
        self.scanner.cells(self.graph.key(node))
    }

    fn witness(&self, role: &'static str, node: usize) -> Witness {
        let cells = self.cells(node);
        Witness {
            role,
            variables: self.definition.state_json(&cells).into(),
            shown: self.definition.show_state(&cells),
        }
    }

    fn show(&self, cost: Cost) -> String {
        self.objective.scale().show(cost.clamp(1 - COST_LIMIT, COST_LIMIT - 1))
    }

    /// A state's `least` value, as a phrase.
    fn at_best(&self, least: Cost) -> String {
        match least {
            INFINITY => "no completion".to_owned(),
            _ => format!("no completion better than {}", self.show(least)),
        }
    }

    fn of_dual_bounds(&self) -> Refutation {
        if self.definition.dual_bounds.is_empty() {
            return Ok(None);
        }
        for node in self.solvable() {
            self.graph.check_for_stop(node)?;
            let most = self.graph.nodes[node].most;
            if !exceeds(self.objective, self.scanner.dual_bound(self.graph.key(node))?, most) {
                continue;
            }
            let (number, bound) = self.tightest_bound(node).unwrap_or_default();
            let cause = format!(
                "dual bound {number} gives {bound} for this state, from which a completion is worth {}",
                self.show(most)
            );
            return Ok(Some(Counterexample {
                claim: "dual bound",
                cause,
                states: vec![self.witness("state", node)],
            }));
        }
        Ok(None)
    }

    /// The number and the value of the dual bound that is tightest at a node.
    fn tightest_bound(&self, node: usize) -> Option<(usize, String)> {
        let (mut now, ty) = (Evaluator::at(self.definition, &self.cells(node)), self.objective.ty);
        let bounds = (1..).zip(&self.definition.dual_bounds);
        let bounds = bounds
            .filter_map(|(number, bound)| Some((number, now.value(bound).ok()?.cells(ty)[0])));
        let tightest =
            bounds.max_by_key(|own| if self.objective.is_maximised { !own.1 } else { own.1 });
        tightest.map(|(number, cell)| (number, ty.show(&[cell])))
    }

    fn least_by(&self, arc: &Arc) -> Cost {
        arc.terms.with_rest(self.objective, self.graph.nodes[arc.head as usize].least)
    }

    /// The arcs that the dominance keeps must have a completion as good as any.
    fn of_dominance(&self) -> Refutation {
        if self.definition.dominance.is_empty() {
            return Ok(None);
        }
        let graph = self.graph;
        let most_by =
            |arc: &Arc| arc.terms.with_rest(self.objective, graph.nodes[arc.head as usize].most);
        for node in self.solvable() {
            graph.check_for_stop(node)?;
            let kept = graph.arcs(node).iter().filter(|arc| arc.is_kept);
            let least = kept.map(|arc| self.least_by(arc)).min().unwrap_or(INFINITY);
            let dropped = graph.arcs(node).iter().filter(|arc| !arc.is_kept);
            if let Some(lost) = dropped.min_by_key(|arc| most_by(arc))
                && exceeds(self.objective, least, most_by(lost))
            {
                let harm = format!(
                    "It leads to a completion that is worth {}, and the transitions that are left have {}",
                    self.show(most_by(lost)),
                    self.at_best(least),
                );
                return Ok(Some(self.against_dominance(node, lost.step as usize, &harm)));
            }
        }
        Ok(None)
    }

    fn against_dominance(&self, node: usize, dropped: usize, harm: &str) -> Counterexample {
        let winner = self.dominating_step(node, dropped).ok().flatten();
        let winner = winner.map(|step| format!(" for `{}`", self.definition.step_name(step)));
        let dropped = self.definition.step_name(dropped);
        let cause =
            format!("in this state, `{dropped}` is dropped{}. {harm}", winner.unwrap_or_default());
        Counterexample {
            claim: "transition dominance",
            cause,
            states: vec![self.witness("state", node)],
        }
    }

    fn dominating_step(&self, node: usize, loser: usize) -> Evaluated<Option<usize>> {
        let mut now = Evaluator::at(self.definition, &self.cells(node));
        for rule in
            self.definition.dominance.iter().filter(|own| own.dominated.all().contains(&loser))
        {
            for step in rule.dominating.all().filter(|&step| step != loser) {
                let transition = self.definition.transition_of(step);
                if !transition.map_or(Ok(false), |own| now.is_applicable(own, step))? {
                    continue;
                }
                now.locals =
                    [rule.dominating.arguments(step), rule.dominated.arguments(loser)].concat();
                if now.holds(&rule.condition)? {
                    return Ok(Some(step));
                }
            }
        }
        Ok(None)
    }

    /// Of the counterexamples, it gives one whose states differ in the fewest variables.
    /// `order` has the scanned nodes by their packed rows.
    fn of_preferences(&self, packed: &Packed, order: &[usize]) -> Refutation {
        let nodes = &self.graph.nodes;
        let mut simplest: Option<(Vec<String>, [usize; 2])> = None;
        'groups: for twins in order.chunk_by(|&one, &other| packed.key(one) == packed.key(other)) {
            let mut worst = NO_BOUND;
            for (place, &other) in twins.iter().enumerate() {
                let is_refuting = |&&own: &&usize| {
                    exceeds(self.objective, nodes[own].least, nodes[other].most)
                        && packed.prefers(own, other)
                };
                if worst > nodes[other].most {
                    self.graph.run.check()?;
                    if let Some(&preferred) = twins[..place].iter().rev().find(is_refuting) {
                        let names = self.differences(preferred, other);
                        if simplest.as_ref().is_none_or(|own| names.len() < own.0.len())
                            && simplest.insert((names, [preferred, other])).0.len() == 1
                        {
                            break 'groups;
                        }
                    }
                }
                worst = worst.max(nodes[other].least);
            }
        }
        Ok(simplest.map(|(names, [preferred, other])| {
            let cause = format!(
                "the preference on {} is false: the preferred state has {}, and the other has one that is worth {}",
                names.join(" or "),
                self.at_best(nodes[preferred].least),
                self.show(nodes[other].most),
            );
            self.against_preference(cause, preferred, other)
        }))
    }

    fn of_circles(&self, packed: &Packed, order: Vec<usize>) -> Refutation {
        Ok(find_circle(self.graph, packed, order, self.objective)?.map(|circle| match circle {
            Circle::Preference { preferred, other } => {
                let cause = format!(
                    "by {}, a state is preferred only because it can wait: each of its best completions passes a state that may be dropped for one that is no nearer to the end. A search that compares states of different depths then loses them, as `astar` and DIDP's solvers do",
                    self.differences(preferred, other).join(" and "),
                );
                self.against_preference(cause, preferred, other)
            }
            Circle::Dominance { node, step } => {
                let harm = "The transitions that are left reach a best completion only by coming back to one that is dropped";
                self.against_dominance(node, step, harm)
            }
        }))
    }

    fn against_preference(&self, cause: String, preferred: usize, other: usize) -> Counterexample {
        let states = vec![self.witness("preferred", preferred), self.witness("other", other)];
        Counterexample { claim: "preference", cause, states }
    }

    /// The names of the variables in which two states differ.
    fn differences(&self, one: usize, other: usize) -> Vec<String> {
        let [one, other] = [one, other].map(|node| self.cells(node));
        let pairs = self.definition.split(&one).zip(self.definition.split(&other));
        pairs
            .filter(|(one, other)| one.1 != other.1)
            .map(|(own, _)| format!("`{}`", own.0.name))
            .collect()
    }
}
