//! The families of a table of data, by levels of growing size. Threads and ranks share a level, and a
//! work directory keeps it.

use serde::{Deserialize, Serialize};

use super::constraints::Constraints;
use super::counting::{Counter, Level, PURPOSE};
use super::families::{Families, Family};
use super::score::{Score, Scorer};
use crate::error::Step;
use crate::model::{Cost, bits_of};
use crate::run::Run;
use crate::search::Checkpoint;

/// In the manifest.
pub(super) const KEY: &str = "scores";
/// A task fixes at most so many of the first parents.
const LONGEST_PREFIX: usize = 3;
/// A family in its list, in its level's index, and as the text of a checkpoint.
const FAMILY_BYTES: usize = 160;
/// From this size on, the user is told that BDeu may take very long.
const SLOW_SIZE: usize = 5;

/// The local search gets effort 0 for so many rows that have been counted, which take some 10 ms, and one more for
/// each four times as many. Judged: it then has a fifth of the time, up to some seconds.
const ROWS_FOR_EFFORT: u64 = 8_000_000;
const MOST_EFFORT: u32 = 5;

/// Part of the work directory's format, with the lists of families as its body.
#[derive(Serialize, Deserialize)]
struct Position {
    /// The optional parents of the level's sets.
    size: usize,
    next_task: usize,
    /// Whether the level has a set whose supersets may be worth keeping.
    goes_on: bool,
    is_done: bool,
}

/// All the families that cost less than `reach` more than the best of their subsets. Before each size, `use_so_far` gets
/// those of the smaller ones, with an effort that takes a small share of the time so far.
pub(super) fn families(
    scorer: &Scorer,
    constraints: &Constraints,
    reach: Cost,
    run: &Run,
    use_so_far: &dyn Fn(&Families, u32) -> Step,
) -> Step<Families> {
    run.phase("scoring");
    let (mut checkpoint, position) = Checkpoint::open(run, KEY)?;
    let mut position =
        position.unwrap_or(Position { size: 1, next_task: 0, goes_on: false, is_done: false });
    let (variables, required) = (scorer.data.columns.len(), &constraints.required);
    let base_costs: Vec<_> = (0..variables)
        .map(|child| run.check().map(|()| scorer.cost(child, required[child])))
        .collect::<Step<_>>()?;
    let bases = || {
        base_costs
            .iter()
            .zip(required)
            .map(|(&cost, &parents)| vec![Family { cost, parents }])
            .collect()
    };
    let mut lists: Vec<Vec<Family>> = checkpoint.body()?.unwrap_or_else(bases);
    checkpoint.keep_only(std::iter::empty())?;
    let mut lease = run.budget().empty_lease();
    let mut charge = |lists: &[Vec<Family>]| {
        lease.resize(FAMILY_BYTES * lists.iter().map(Vec::len).sum::<usize>(), PURPOSE)
    };
    charge(&lists)?;

    // A constant explains nothing, and nothing explains it.
    let varying = (0..variables)
        .filter(|&it| scorer.data.columns[it].states > 1)
        .fold(0u64, |set, it| set | 1 << it);
    let optional: Vec<_> =
        (0..variables).map(|child| constraints.optional(child) & varying).collect();
    let penalty_limits: Vec<_> =
        (0..variables).map(|parent| penalty_limit(scorer, parent, reach)).collect();
    let mut counted_rows = 0;
    while !position.is_done {
        let (size, so_far) = (position.size, Families::new(lists.clone()));
        use_so_far(&so_far, (counted_rows / ROWS_FOR_EFFORT).max(1).ilog(4).min(MOST_EFFORT))?;
        run.prove(bound(scorer, constraints, &so_far, size));
        drop(so_far);
        if size == SLOW_SIZE
            && scorer.score != Score::Bic
            && constraints.most_parents == variables - 1
            && variables > 20
        {
            run.notice("BDeu rules out few parent sets, so with this many variables it may need --max-parents to end");
        }
        let has_room = |&child: &usize| {
            required[child].count_ones() as usize + size <= constraints.most_parents
        };
        let groups = grouped(bits_of(varying).filter(has_room), required);
        let by_last: Vec<_> =
            lists.iter().zip(required).map(|(list, &own)| by_last(list, own, variables)).collect();
        let (optional, penalty_limits, base_costs, by_last) =
            (&optional[..], &penalty_limits[..], &base_costs[..], &by_last[..]);
        let level =
            Level { run, scorer, size, reach, optional, penalty_limits, base_costs, by_last };

        let each = Counter::bytes(&scorer.data, size);
        let threads = (run.budget().available() / 2 / each).clamp(1, run.threads());
        let _buffers = run.budget().reserve(threads * each, "counting the data")?;
        let mut counters: Vec<_> = (0..threads).map(|_| Counter::new(&level)).collect();
        let length = (size - 1).clamp(1, LONGEST_PREFIX);
        let prefixes = variables.pow(length as u32);
        let (tasks, batch) = (
            groups.len() * prefixes,
            run.agree(run.sized(variables * (threads * run.ranks()).div_ceil(2), 3))?,
        );
        while position.next_task < tasks {
            let first = position.next_task;
            position.next_task = tasks.min(first + batch);
            run.share(position.next_task - first, &mut counters, |counter, task| {
                let (task, digits) = (first + task, (0..length as u32).rev());
                let prefix: Vec<_> =
                    digits.map(|digit| task / variables.pow(digit) % variables).collect();
                let (required, children) = groups[task / prefixes];
                if prefix.is_sorted_by(|one, other| one < other) {
                    counter.walk(&level, children, required, &prefix)
                } else {
                    Ok(())
                }
            })?;
            for (goes_on, rows, found) in run.gather(harvest(&mut counters))? {
                counted_rows += rows;
                position.goes_on |= goes_on;
                found.into_iter().for_each(|(child, family)| lists[child].push(family));
            }
            charge(&lists)?;
            run.report(
                "scoring",
                Some((size, constraints.most_parents)),
                Some(position.next_task as f64 / tasks as f64),
            );
            if run.agree(checkpoint.is_due())? {
                checkpoint.save(&position, &lists)?;
            }
        }
        position =
            Position { size: size + 1, next_task: 0, goes_on: false, is_done: !position.goes_on };
        if position.is_done && run.store().work_dir().is_some() {
            checkpoint.save(&position, &lists)?;
        }
    }
    Ok(Families::new(lists))
}

/// A bound on the cost of a network, given the families with fewer than `size` optional parents. Any other family
/// costs at least its penalty, and BDeu has none.
fn bound(scorer: &Scorer, constraints: &Constraints, so_far: &Families, size: usize) -> Cost {
    let least = |child: usize| {
        let (known, required) = (so_far.of(child)[0].cost, constraints.required[child]);
        // Each optional parent has at least two states.
        let configurations = scorer.data.configurations(required) * 2f64.powi(size as i32);
        let larger = scorer.cost_from(0, scorer.penalty(child, configurations))
            - (2.0 * scorer.error).ceil() as Cost;
        let has_room = required.count_ones() as usize + size <= constraints.most_parents;
        if has_room { known.min(larger) } else { known }
    };
    (0..so_far.variables()).map(least).sum()
}

/// The penalty of which a parent's share is more than all that it can explain.
fn penalty_limit(scorer: &Scorer, parent: usize, reach: Cost) -> f64 {
    let states = scorer.data.columns[parent].states as f64;
    (scorer.entropy(parent) + reach as f64 + 4.0 * scorer.error) * states / (states - 1.0)
}

/// Each set of required parents, with the children that have it.
fn grouped(children: impl Iterator<Item = usize>, required: &[u64]) -> Vec<(u64, u64)> {
    let mut groups = std::collections::BTreeMap::new();
    children.for_each(|child| *groups.entry(required[child]).or_default() |= 1u64 << child);
    groups.into_iter().collect()
}

fn by_last(families: &[Family], required: u64, variables: usize) -> Vec<Vec<Family>> {
    let mut lists = vec![Vec::new(); variables];
    for &family in families.iter().filter(|family| family.parents != required) {
        lists[(family.parents ^ required).ilog2() as usize].push(family);
    }
    lists.iter_mut().for_each(|list| list.sort_unstable());
    lists
}

fn harvest(counters: &mut [Counter]) -> (bool, u64, Vec<(usize, Family)>) {
    let goes_on = counters.iter().any(|counter| counter.goes_on);
    let rows = counters.iter_mut().map(|counter| std::mem::take(&mut counter.counted_rows)).sum();
    (goes_on, rows, counters.iter_mut().flat_map(|counter| counter.found.drain(..)).collect())
}
