//! Testing a model's claims against an exhaustive search, which names what is wrong with them.

use hashbrown::HashMap;

use super::job::Job;
use super::network::checks::Flaw;
use super::prepared::{Prepared, charge_to};
use crate::error::Step;
use crate::model::{Arcs, Cost, Depth, INFINITY, Layout, Model, Side, follow_steps};
use crate::store::Lease;

/// What a state takes beside its words: its entries in the lists and the maps.
const STATE_BYTES: usize = 384;

/// A flaw between the ends of two lists of steps.
type Finding = Option<Flaw<Vec<usize>>>;

/// A state that some path reaches.
struct Node {
    row: Vec<u64>,
    /// The node and the step that first led to it.
    from: (Option<usize>, usize),
    depth: usize,
    /// The step of each arc and its head. `None` where a cycle was cut.
    arcs: Option<Vec<(usize, usize)>>,
    /// The least objective of the solutions through it that were followed to their end.
    best: Cost,
}

/// Every state of one side, with nothing pruned and no state merged with a different one.
struct Explored<'a> {
    model: &'a dyn Model,
    layout: Layout,
    /// A node before the roots comes first.
    nodes: Vec<Node>,
    by_key: HashMap<Vec<u64>, Vec<usize>>,
    lease: Lease,
}

/// The first claim of the job's model that fails. The run must hold no solution.
pub(crate) fn of_model(job: &Job<'_>) -> Step<Finding> {
    let mut sides = Vec::new();
    for side in [Side::Forward, Side::Backward] {
        if side == Side::Backward && job.reverse.is_none() {
            break;
        }
        let plain = job.plain(side)?;
        let explored = Explored::new(job, job.side(side)?)?;
        let mut flaw = explored.of_states(job).or(explored.of_pruning(job, &plain, "")?);
        for effort in 0..=job.model.max_effort() {
            for dominance in [false, true] {
                let strong = job.strengthened(side, dominance, effort, Some(INFINITY))?;
                flaw =
                    flaw.or(explored.of_pruning(job, &strong, &format!(" at effort {effort}"))?);
            }
        }
        if let Some(mut flaw) = flaw {
            flaw.cause += if side == Side::Backward { ", in the reverse model" } else { "" };
            return Ok(Some(flaw));
        }
        sides.push(explored);
    }
    let flaw = sides[0].of_goals(job).or_else(|| sides[0].of_joins(job, sides.get(1)?));
    job.run.check().map(|()| flaw)
}

impl<'a> Explored<'a> {
    fn new(job: &Job<'_>, model: &'a dyn Model) -> Step<Self> {
        let (layout, mut arcs) = (Arcs::layout(model).with_payload(0), Arcs::unpruned(model));
        let start = Node { row: Vec::new(), from: (None, 0), depth: 0, arcs: None, best: INFINITY };
        let lease = job.run.budget().empty_lease();
        arcs.charge = Some(charge_to(job.run.budget()));
        let mut all = Self { model, layout, nodes: vec![start], by_key: HashMap::new(), lease };
        let mut next = 0;
        while let Some(node) = all.nodes.get(next) {
            job.run.check()?;
            arcs.clear();
            let is_cut = model
                .depth()
                .most()
                .map_or_else(|| all.is_covered(next), |most| node.depth > most + 1);
            match next {
                0 => model.roots(&mut arcs),
                _ if is_cut => {}
                _ => model.expand(layout.state(&node.row), &mut arcs),
            }
            arcs.status()?;
            // Any arc may lead to a new state.
            let (each, held) = (STATE_BYTES + 2 * layout.row_bytes(), all.lease.bytes());
            let (count, before) = (arcs.rows().len(), all.nodes.len());
            all.lease.resize(held + count * (16 + each), "all the model's states")?;
            let heads =
                arcs.rows().map(|arc| (Arcs::step_of(arc), all.number(arc, next))).collect();
            all.nodes[next].arcs = (!is_cut).then_some(heads);
            all.lease.try_resize(held + count * 16 + (all.nodes.len() - before) * each);
            next += 1;
        }
        all.find_completions(job)?;
        Ok(all)
    }

    /// Whether an earlier node dominates this one.
    fn is_covered(&self, node: usize) -> bool {
        let row = &self.nodes[node].row;
        let covers =
            |&other: &usize| other < node && self.layout.dominates(&self.nodes[other].row, row);
        node > 0 && self.by_key[self.layout.key_of(row)].iter().any(covers)
    }

    fn number(&mut self, arc: &[u64], from: usize) -> usize {
        let (row, depth) = (&arc[..self.layout.stride()], self.nodes[from].depth + 1);
        let twins = self.by_key.entry(self.layout.key_of(arc).to_vec()).or_default();
        let is_cyclic = self.model.depth() == Depth::Unbounded;
        let is_same = |node: &Node| node.row == row && (is_cyclic || node.depth == depth);
        twins.iter().copied().find(|&twin| is_same(&self.nodes[twin])).unwrap_or_else(|| {
            let from = (Some(from), Arcs::step_of(arc));
            twins.push(self.nodes.len());
            self.nodes.push(Node { row: row.to_vec(), from, depth, arcs: None, best: INFINITY });
            self.nodes.len() - 1
        })
    }

    fn goal(&self, node: usize) -> Option<Cost> {
        (node > 0).then(|| self.model.goal(self.layout.state(&self.nodes[node].row)))?
    }

    fn arcs(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        self.nodes[node].arcs.iter().flatten().copied()
    }

    fn find_completions(&mut self, job: &Job<'_>) -> Step {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            job.run.check()?;
            for node in (0..self.nodes.len()).rev() {
                let onward = self.arcs(node).map(|(_, head)| self.nodes[head].best);
                let best = onward.chain(self.goal(node)).min().unwrap_or(INFINITY);
                has_changed |= best < std::mem::replace(&mut self.nodes[node].best, best);
            }
        }
        Ok(())
    }

    fn steps(&self, node: usize) -> Vec<usize> {
        let backward = std::iter::successors(Some(node), |&node| self.nodes[node].from.0);
        let mut steps: Vec<_> =
            backward.filter(|&node| node > 0).map(|node| self.nodes[node].from.1).collect();
        steps.reverse();
        steps
    }

    /// The nodes of all states, or of those until the run has to stop.
    fn states(&self, job: &Job<'_>) -> impl Iterator<Item = usize> {
        (1..self.nodes.len()).take_while(|_| job.run.check().is_ok())
    }

    fn flaw(&self, from: usize, to: usize, cause: String) -> Finding {
        Some(Flaw { from: self.steps(from), to: self.steps(to), cause })
    }

    /// Tests the depth, the steps, `costs_rise`, `may_lead_to`, and dominance among states.
    fn of_states(&self, job: &Job<'_>) -> Finding {
        let (model, layout) = (self.model, self.layout);
        self.states(job).find_map(|node| {
            let (Node { row, depth, .. }, goal) = (&self.nodes[node], self.goal(node));
            let is_misplaced = goal.is_some()
                && matches!(model.depth(), Depth::Exactly(arcs) if arcs + 1 != *depth);
            if is_misplaced || model.depth().most().is_some_and(|most| *depth > most + 1) {
                return self.flaw(
                    node,
                    node,
                    format!("a path has {} arcs, against `depth`", depth - 1),
                );
            } else if model.costs_rise() && goal.is_some_and(|goal| goal < layout.cost_of(row)) {
                return self.flaw(
                    node,
                    node,
                    "a goal is below its cost, against `costs_rise`".into(),
                );
            }
            for (index, (step, head)) in self.arcs(node).enumerate() {
                let to = &self.nodes[head].row;
                let cause = if self.arcs(node).take(index).any(|arc| arc.0 == step) {
                    format!("two arcs have the step {step}")
                } else if model.costs_rise() && layout.cost_of(to) < layout.cost_of(row) {
                    "the cost falls, against `costs_rise`".to_owned()
                } else if !model.may_lead_to(layout.key_of(row), layout.key_of(to)) {
                    "`may_lead_to` denies this arc".to_owned()
                } else {
                    continue;
                };
                return self.flaw(node, head, cause);
            }
            let twins = self.by_key[layout.key_of(row)].iter().copied();
            let mut worse = twins.filter(|&other| layout.dominates(row, &self.nodes[other].row));
            worse.find_map(|other| {
                let cause = self.shortfall(node, other)?;
                self.flaw(node, other, format!("the first state dominates the second, but {cause}"))
            })
        })
    }

    /// Why `better` cannot stand in for `worse`.
    fn shortfall(&self, better: usize, worse: usize) -> Option<String> {
        if self.goal(better).unwrap_or(INFINITY) > self.goal(worse).unwrap_or(INFINITY) {
            return Some("is a worse goal".to_owned());
        }
        self.nodes[better].arcs.as_ref()?;
        let (step, _) = self.arcs(worse).find(|&(_, head)| {
            let (layout, head) = (self.layout, &self.nodes[head].row);
            let mut own = self.arcs(better).map(|(_, own)| &self.nodes[own].row);
            !own.any(|own| layout.same_key(own, head) && layout.dominates(own, head))
        })?;
        Some(format!("has no arc as good as its step {step}"))
    }

    /// Tests the bounds of a prepared model, and that it spares the completions that it must.
    fn of_pruning(&self, job: &Job<'_>, model: &Prepared<'_>, when: &str) -> Step<Finding> {
        let (check, mut expander) = (|| job.run.check(), model.expander());
        let (layout, mut arcs) = (Arcs::layout(self.model), model.arcs(INFINITY, &check));
        for (node, own) in self.nodes.iter().enumerate().filter(|(_, own)| own.best < INFINITY) {
            check()?;
            // Just above a completion, bounds that are meant for the cutoff prune hardest.
            let mut cutoffs: Vec<_> =
                self.arcs(node).map(|(_, head)| self.nodes[head].best).collect();
            cutoffs
                .retain(|&best| best < INFINITY && (best == own.best || !arcs.allows_dominance()));
            cutoffs.sort_unstable();
            cutoffs.dedup();
            for best in cutoffs {
                arcs.clear();
                arcs.cutoff = best + 1;
                match node {
                    0 => model.roots(&mut arcs),
                    _ => expander(layout.state(&own.row), &mut arcs),
                }
                arcs.status()?;
                let is_kept = |step| arcs.rows().any(|arc| Arcs::step_of(arc) == step);
                let mut needed = self.arcs(node).filter(|&(_, head)| self.nodes[head].best == best);
                let lost = if !arcs.allows_dominance() {
                    needed
                        .find(|&(step, _)| !is_kept(step))
                        .map(|arc| (arc.1, "the bound of this arc exceeds"))
                } else if self.goal(node) == Some(best) || self.model.depth() == Depth::Unbounded {
                    None
                } else {
                    let needed: Vec<_> = needed.collect();
                    let is_lost = needed.iter().all(|&(step, _)| !is_kept(step));
                    is_lost
                        .then(|| (needed[0].1, "the dominance rules drop every arc that leads to"))
                };
                if let Some((head, cause)) = lost {
                    return Ok(self.flaw(
                        node,
                        head,
                        format!("{cause} its best completion, {best}{when}"),
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Tests `evaluate` on a path to each goal.
    fn of_goals(&self, job: &Job<'_>) -> Finding {
        self.states(job).find_map(|node| {
            let (objective, steps) = (self.goal(node)?, self.steps(node));
            let (layout, mut keys) = (Arcs::layout(self.model), Vec::new());
            follow_steps(self.model, &steps, &mut |arc| keys.extend(layout.key_of(arc))).ok()?;
            let own = self.model.solution(&keys);
            match self.model.evaluate(own.as_ref().unwrap_or(&steps)) {
                // Keys do not tell parallel arcs apart.
                Ok(value) if value == objective || own.is_some() && value < objective => None,
                verdict => self.flaw(
                    node,
                    node,
                    format!("`goal` gives {objective}, and `evaluate` {verdict:?}"),
                ),
            }
        })
    }

    /// Tests that each state's best completion is its best join with the other side.
    fn of_joins(&self, job: &Job<'_>, backward: &Self) -> Finding {
        let (layout, reverse) = (self.layout, job.reverse.as_deref()?);
        let (ahead, behind) = (self.nodes[0].best, backward.nodes[0].best);
        if ahead != behind {
            return self.flaw(
                0,
                0,
                format!("the optimum is {ahead}, and that of the reverse model {behind}"),
            );
        }
        self.states(job).find_map(|node| {
            let (Node { row, best, .. }, mut key) = (&self.nodes[node], Vec::new());
            layout.key_of(row).clone_into(&mut key);
            reverse.counterpart(&mut key);
            let twins = backward.by_key.get(&key).into_iter().flatten();
            let join = |&twin: &usize| {
                reverse.join(layout.state(row), layout.state(&backward.nodes[twin].row))
            };
            let joined = twins.filter_map(join).min().unwrap_or(INFINITY);
            let is_wrong =
                joined > *best || joined < *best && self.model.depth() != Depth::Unbounded;
            let cause = format!("the best completion is {best}, and the best `join` {joined}");
            self.flaw(node, node, cause).filter(|_| is_wrong)
        })
    }
}
