//! Problems that count stages: the layered search on their models whose arcs take a whole stage.

use serde::Deserialize;

use super::context::{RunContext, accepted};
use super::job::Job;
use super::layered::{self, BeamOfFormat1, End, STAGES_KEY};
use crate::error::{Error, Step};
use crate::model::{Cost, Model, OrderingProblem, Side, SubsetBuf, evaluate_order};
use crate::run::{Algorithm, Bounds, Direction, Run, Settings};

/// The effort of the beams that find a line for another search.
const HEURISTIC_EFFORT: u32 = 2;
/// The directions of [`OrderingProblem::stages`].
const DIRECTIONS: [Direction; 3] = [Direction::Forward, Direction::Backward, Direction::Both];

/// Whether `auto` starts with this search.
pub(super) fn goes_first(problem: &dyn OrderingProblem, settings: &Settings) -> bool {
    settings.algorithm == Algorithm::Auto
        && settings.bounds == Bounds::Strong
        && problem.has_stages()
}

fn models<'a>(problem: &'a dyn OrderingProblem, run: &Run) -> Step<Vec<Box<dyn Model + 'a>>> {
    let models =
        problem.stages(&RunContext::new(run, |order| accepted(evaluate_order(problem, order)))?);
    run.check().map(|()| models)
}

/// Looks for good solutions with narrow beams, on behalf of another search. It proves nothing.
pub(super) fn improve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    quick_beams(&models(problem, run)?, run, HEURISTIC_EFFORT)
}

/// One forward and one backward.
fn quick_beams(models: &[Box<dyn Model + '_>], run: &Run, effort: u32) -> Step {
    for model in models.iter().take(2) {
        let job = Job::new(run, &**model)?;
        let model = job.strengthened(Side::Forward, true, effort, Some(run.upper()))?;
        layered::quick_beam(&job, &model, 4usize.pow(effort))?;
    }
    Ok(())
}

/// Searches until the bounds meet, unless the tables do not fit the memory.
pub(super) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    let models = models(problem, run)?;
    if run.gather(models.is_empty())?.contains(&true) {
        return Ok(());
    }
    migrate(run, problem.items())?;
    // Beams of one state often find the optimum, and else tighten the cutoff of the wider ones.
    if !run.settings().skip_heuristics {
        quick_beams(&models, run, 0)?;
    }
    let jobs = models.iter().map(|model| Job::new(run, &**model)).collect::<Step<Vec<_>>>()?;
    let ends: Vec<_> = jobs.iter().map(|job| End { job, side: Side::Forward }).collect();
    let open = end_of(run.settings().direction).map_or(vec![2, 0, 1], |end| vec![end]);
    layered::solve_by_stages(&ends, &open)
}

fn end_of(direction: Direction) -> Option<usize> {
    DIRECTIONS.iter().position(|&known| known == direction)
}

/// The checkpoint of format 1.
const OLD_KEY: &str = "staged";

#[derive(Deserialize)]
struct OldSchedule {
    contenders: Vec<OldContender>,
    tally: OldBeam,
}

#[derive(Deserialize)]
struct OldContender {
    direction: Direction,
    width: usize,
    handicap: u64,
}

#[derive(Deserialize)]
struct OldBeam {
    nodes: u64,
    cut_levels: u64,
    left_out: Option<Cost>,
    stretches: Vec<OldShard>,
}

/// Some layers, each with its side and its number of 16-bit cells.
#[derive(Deserialize)]
struct OldShard {
    shard: String,
    levels: Vec<(Side, usize)>,
}

/// Rewrites the checkpoint of format 1, if there is one.
fn migrate(run: &Run, items: usize) -> Step {
    let Some(OldSchedule { contenders, tally }) = run.load(OLD_KEY)? else { return Ok(()) };
    // A beam of width 4 has no effort.
    let effort = |own: &OldContender| own.width.max(4).ilog(4) - 1;
    let ends = contenders
        .iter()
        .filter_map(|own| Some((end_of(own.direction)?, effort(own), own.handicap)));
    let root = [SubsetBuf::of(items, 0..items).view().words(), &[0]].concat();
    // Each layer as its shard, its first frame, its side and its cells.
    let mut layers = tally.stretches.iter().flat_map(|stretch| {
        stretch.levels.iter().scan(0, |frames, &(side, cells)| {
            let first = std::mem::replace(frames, *frames + cells.div_ceil(1 << 15));
            Some((&stretch.shard, first..*frames, side))
        })
    });
    let (words, mut at_back) = (root.len(), 0u64);
    let mut next_layer = || {
        let Some((shard, frames, side)) = layers.next() else { return Ok(None) };
        let (mut reader, mut cells) = (run.store().open(shard, 1 << 16)?, Vec::<u16>::new());
        for frame in frames {
            cells.extend_from_slice(bytemuck::try_cast_slice(reader.frame(frame)?).unwrap_or(&[]));
        }
        let before = at_back;
        at_back += u64::from(side == Side::Backward);
        let states = old_states(&cells, words, before ^ at_back);
        Ok(Some(states.ok_or_else(|| Error::Damaged(format!("{shard} is malformed")))?))
    };
    let under_way =
        contenders.iter().min_by_key(|own| own.handicap).filter(|_| !tally.stretches.is_empty());
    let beam = under_way.map(|own| BeamOfFormat1 {
        end: end_of(own.direction).unwrap_or(0),
        width: own.width,
        scanned: tally.nodes,
        cut_layers: tally.cut_levels,
        left_out: tally.left_out,
        root,
        next_layer: &mut next_layer,
    });
    layered::adopt_beams(run, STAGES_KEY, &ends.collect::<Vec<_>>(), beam)?;
    run.forget(OLD_KEY)
}

/// Each state is the two halves of its parent's place, the size of its stage, and the stage's items.
fn old_states(mut cells: &[u16], words: usize, last_word: u64) -> Option<Vec<u64>> {
    let mut states = Vec::new();
    while let Some(&[low, high, len]) = cells.split_off(..3) {
        let mut changes = vec![0; words];
        for &item in cells.split_off(..len.into())? {
            *changes.get_mut(usize::from(item) / 64)? |= 1 << (item % 64);
        }
        changes[words - 1] = last_word;
        states.push(u64::from(high) << 16 | u64::from(low));
        states.extend(changes);
    }
    Some(states)
}
