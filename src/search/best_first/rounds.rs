//! A best-first search from start to end: rounds of better bounds, and the move to disk.

use super::bands::{self, Bands, Position};
use super::in_memory::{BestFirst, Ending};
use super::open_list::OpenList;
use super::rule::{self, Rule};
use crate::error::{Error, Step};
use crate::model::{COST_LIMIT, Depth, Layout, Side};
use crate::run::{Algorithm, Direction};
use crate::search::external::{Checkpoint, Sizing, open_layout};
use crate::search::job::Job;
use crate::search::meter::Meter;
use crate::search::prepared::Prepared;
use crate::search::schedule::{Cutoffs, work_of};
use crate::store::show_bytes;

/// The scans after which a model of one depth is searched in bands even if memory is left: merging
/// sorted runs is faster than probing a table that has outgrown the processor's cache.
const STRICT_SCANS: u64 = 1 << 17;
/// With a work directory, any other search goes on in bands after this work, since only bands are saved. They
/// take three times as long on a road network, so a first run risks some seconds, as it does between two
/// checkpoints. A run that has been stopped before risks a fraction of a second.
const FIRST_UNSAVED_WORK: u64 = 1 << 27;
const LATER_UNSAVED_WORK: u64 = 1 << 22;
/// A deeper model gets one bucket for all depths, since each bucket costs files in every band.
const MOST_BUCKETS: usize = 1 << 10;

/// A heuristic that runs beside a search. It is called now and then with the side and the model
/// that are searched, and the number of states scanned so far.
pub(crate) type Beside<'a> = &'a mut dyn FnMut(Side, &Prepared<'_>, u64) -> Step;

/// Why an algorithm does not fit a problem, if it is one of these searches and does not.
pub(crate) fn refusal(
    algorithm: Algorithm,
    direction: Direction,
    labels_rise: bool,
    is_reversible: bool,
) -> Option<String> {
    if rule::needs_rising_labels(algorithm) && !labels_rise {
        return Some(format!("{algorithm} allows no negative arc, and this problem may have one"));
    }
    (!is_reversible && sides(algorithm, direction).contains(&Side::Backward)).then(|| {
        format!("{algorithm} would have to search backward, which this problem does not allow")
    })
}

fn sides(algorithm: Algorithm, direction: Direction) -> &'static [Side] {
    match direction {
        _ if rule::is_two_sided(algorithm) => &[Side::Forward, Side::Backward],
        Direction::Backward => &[Side::Backward],
        _ => &[Side::Forward],
    }
}

/// Proves an optimum, starting from the run's best solution and bound. There must be no [`refusal`].
pub(crate) fn solve(job: &Job<'_>, algorithm: Algorithm, mut beside: Option<Beside<'_>>) -> Step {
    let (run, top) = (job.run, job.top_effort());
    let sides = sides(algorithm, run.settings().direction);
    let by_cost = rule::needs_rising_labels(algorithm);
    let (mut checkpoint, stored) = Checkpoint::open::<Position>(run, bands::KEY)?;
    let is_ours = |stored: &Position| (stored.side, stored.by_cost) == (sides[0], by_cost);
    let mut resumed = match stored.filter(is_ours) {
        Some(position) => checkpoint.body::<OpenList>()?.map(|list| (position, list)),
        None => None,
    };
    for effort in resumed.as_ref().map_or(0, |resumed| resumed.0.effort.min(top))..=top {
        run.phase(algorithm.name());
        if effort > 0 && resumed.is_none() {
            job.improve(effort)?;
        }
        if run.agree(run.is_closed())? {
            break;
        }
        // Each end trusts the other's labels to be the least, which dominance does not leave them.
        let prepare = |&side| Ok((side, job.prepare(side, sides.len() == 1, effort)?));
        let models = sides.iter().map(prepare).collect::<Step<Vec<_>>>()?;
        let (side, model) = &models[0];
        let is_last = effort == top || resumed.as_ref().is_some_and(|resumed| resumed.0.is_last);
        let mut meter = Meter::new(run, model.work(), (!is_last).then(|| work_of(effort)));
        let beside = &mut |scans| beside.as_mut().map_or(Ok(()), |it| it(*side, model, scans));
        let on_disk = match resumed.take() {
            Some((position, mut list)) => {
                list.keeps_parents = job.needs_exact_parents();
                let shards = list.runs().flat_map(|run| &run.shards);
                checkpoint.keep_only(shards.map(|shard| shard.name.as_str()))?;
                Some((position, list))
            }
            None => {
                run.forget(bands::KEY)?;
                checkpoint = Checkpoint::new(run, bands::KEY, None);
                let start = if model.layout() == Layout::new(1, 0) {
                    start::<true>
                } else {
                    start::<false>
                };
                start(job, Rule::of(algorithm, job.guide), &models, effort, &mut meter, beside)?
            }
        };
        if let Some((position, list)) = on_disk {
            run.phase(if by_cost { Algorithm::Dijkstra } else { Algorithm::Astar }.name());
            let most_scans = run.agree(meter.left())?;
            Bands { job, model, position, list }.search(&mut checkpoint, most_scans, beside)?;
        }
    }
    run.store().cache_up_to(0);
    Ok(())
}

/// Searches in the leader's memory, and gives the open list if that ends neither the search nor the
/// meter. `PLAIN` is as for its trees.
fn start<const PLAIN: bool>(
    job: &Job<'_>,
    mut rule: Rule,
    models: &[(Side, Prepared<'_>)],
    effort: u32,
    meter: &mut Meter<'_>,
    beside: &mut dyn FnMut(u64) -> Step,
) -> Step<Option<(Position, OpenList)>> {
    let (run, check, (side, model)) = (job.run, || job.run.check(), &models[0]);
    let (guide, memory) = (job.guide, run.budget().available());
    let is_graded = matches!(model.depth(), Depth::Exactly(..MOST_BUCKETS));
    let by_cost = matches!(rule, Rule::Label | Rule::Labels { .. });
    let unsaved_work = if run.is_resumed() { LATER_UNSAVED_WORK } else { FIRST_UNSAVED_WORK };
    // The bounds when the scans last doubled, and before that.
    let (mut tree, mut marks) = (None, [run.lower(); 2]);
    while run.is_leader() && tree.is_none() {
        let spills = !rule.is_two_sided() && !guide.may_have_negative_cycles();
        // A limit too small for the open list still serves a search that never needs it.
        let least = Sizing::least_bytes(open_layout(model.layout()));
        let headroom = spills.then(|| run.budget().try_reserve(least.max(memory / 8)));
        let most_scans = match spills {
            _ if guide.may_have_negative_cycles() => u64::MAX,
            true if is_graded || run.ranks() > 1 => run.sized(STRICT_SCANS, 3),
            true if run.store().work_dir().is_some() => run.sized(unsaved_work / model.work(), 3),
            _ => run.sized(u64::MAX, 3),
        };
        let (mut search, mut ending) = (BestFirst::<PLAIN>::new(job, rule, models, &check)?, None);
        for scans in 1..=most_scans {
            ending = search.step(meter)?;
            if ending.is_some() || meter.left() == 0 {
                break;
            } else if scans.is_power_of_two() {
                marks = [run.lower(), marks[0]];
                beside(scans)?;
                job.tend_alone(*side, model)?;
                if job.is_outdated() {
                    return Ok(None);
                }
            }
        }
        drop(headroom);
        if ending == Some(Ending::Proven) || meter.left() == 0 {
            break;
        } else if guide.may_have_negative_cycles() {
            return Err(Error::Refused(format!(
                "the memory limit is too small: with negative arcs and no consistent estimate the \
                 nodes must fit in memory, and {} does not hold them",
                show_bytes(memory as u64)
            ))
            .into());
        }
        tree = spills.then(|| search.into_tree());
        rule = if by_cost { Rule::Label } else { Rule::Bound };
        run.phase(if by_cost { Algorithm::Dijkstra } else { Algorithm::Astar }.name());
    }
    if !run.agree(tree.is_some())? {
        return Ok(None);
    }
    let objective = |cost| guide.objective(cost);
    let bound_by_cost = by_cost.then_some(&objective as _);
    let list = OpenList::of_tree(job, bands::KEY, tree, is_graded, bound_by_cost)?;
    let stride = if marks[1] > -COST_LIMIT { (run.lower() - marks[1]).min(COST_LIMIT) } else { 0 };
    let (floor, scanned) = (list.least_deferred, meter.scanned());
    let cutoffs = Cutoffs { stride, scanned };
    let is_last = effort == job.top_effort();
    let position = Position { side: *side, by_cost, effort, is_last, cutoffs, floor, scanned };
    Ok(Some((run.agree(position)?, list)))
}
