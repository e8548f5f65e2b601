//! Scanning a sorted run of states: its goals, and its arcs as sorted runs.

use std::cell::Cell;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::waves::{Waves, run_wave};
use crate::error::Step;
use crate::model::{Arcs, Cost, INFINITY, Layout, copy_row};
use crate::run::Run;
use crate::search::job::SAMPLED_STATES;
use crate::search::prepared::Prepared;
use crate::store::runs::{Cursor, Decoder, Frames, Sizes, SortedRun, Sorter};

/// The work of a task, which keeps a wave to seconds, in the unit of `Model::scan_work`.
const TASK_WORK: u64 = 1 << 26;
/// A task that fills its sorter more often than this leaves too many runs to keep track of.
const TASK_SPILLS: u64 = 16;
/// The work between two looks at the stop switch.
const WORK_PER_CHECK: u64 = 1 << 14;
/// The arcs of a state, until some have been counted.
const GUESSED_ARCS: u64 = 64;

/// The layout of a state on the open list: it has its bound, and then its parent, as the exclusive
/// or with itself. That is zero for a root alone.
pub(crate) fn open_layout(state: Layout) -> Layout {
    state.with_payload(1 + state.state_words())
}

/// The parent of a state on the open list.
pub(crate) fn parent_of(layout: Layout, row: &[u64]) -> Option<Vec<u64>> {
    let changes = &row[layout.state_words() + 1..];
    let parent = || row.iter().zip(changes).map(|(own, change)| own ^ change).collect();
    changes.iter().any(|&change| change != 0).then(parent)
}

/// The best goal among some states. Ties go by the row, and so the same way on any threads.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Goal {
    pub objective: Cost,
    pub row: Vec<u64>,
}

/// Which arcs a scan follows.
#[derive(Clone, Copy)]
pub(crate) struct Expansion<'a> {
    pub model: &'a Prepared<'a>,
    pub cutoff: Cost,
    /// On the open list, what a cost is worth as the bound, if the arc's own is not to be used.
    pub bound_by_cost: Option<&'a (dyn Fn(Cost) -> Cost + Sync)>,
}

/// How far the scan of a run has come.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scan {
    pub scanned: u64,
    /// The least bound of the arcs so far.
    pub least: Cost,
    #[serde(default)]
    pub goal: Option<Goal>,
    /// About how many arcs a state has, or 0 if that is not known.
    #[serde(default)]
    pub arcs_per_state: u64,
}

/// What one task of a scan has found.
#[derive(Serialize, Deserialize)]
struct Scanned {
    runs: Vec<SortedRun>,
    /// The least bound of its arcs, and their number.
    least: Cost,
    arcs: u64,
    goal: Option<Goal>,
}

/// Shows `visit` some rows of a run, in stretches, until it says that it has seen enough.
pub(crate) fn for_rows(
    run: &Run,
    sizes: Sizes,
    source: &SortedRun,
    rows: Range<u64>,
    visit: &mut dyn FnMut(&[u64]) -> Step<bool>,
) -> Step {
    let bytes = sizes.cursor_heap_bytes() + sizes.decoder_bytes();
    let _lease = run.budget().reserve(bytes, "reading a layer")?;
    let decoder = &mut Decoder::default();
    let mut cursor = Cursor::at_row(Frames::new(run.store(), sizes, source), rows.start, decoder)?;
    let mut left = (rows.end - rows.start) as usize * sizes.layout.stride();
    loop {
        let words = cursor.rows().len().min(left);
        if words == 0 || !visit(&cursor.rows()[..words])? || words == left {
            return Ok(());
        }
        run.check()?;
        cursor.pass(words, decoder)?;
        left -= words;
    }
}

impl Scan {
    pub fn new(arcs_per_state: u64) -> Self {
        Self { scanned: 0, least: INFINITY, goal: None, arcs_per_state }
    }

    /// Scans as many states of `source` as one wave takes.
    pub fn advance(
        &mut self,
        waves: &mut Waves<'_>,
        expansion: Expansion<'_>,
        source: &SortedRun,
    ) -> Step<Vec<SortedRun>> {
        let (name, run, sizing) = (waves.next_wave(), waves.run, waves.sizing);
        let (done, left) = (self.scanned, source.len() - self.scanned);
        let arcs = if self.arcs_per_state > 0 { self.arcs_per_state } else { GUESSED_ARCS };
        let by_work = TASK_WORK / run.agree(expansion.model.work())?;
        let task_len =
            sizing.task_len(left, by_work.min(TASK_SPILLS * sizing.sorted_rows as u64 / arcs));
        let tasks = (left.div_ceil(task_len) as usize).min(sizing.wave_tasks);
        let variable = variable_of(waves, expansion, source)?;
        let span = key_span(waves, source)?;
        // Rounded, so that the sorters of one wave fit the workspaces of the last.
        let expected_arcs = (arcs * task_len.min(left) * 2).next_power_of_two();
        let workers = sizing.workers.min(expansion.model.threads);
        let found = run_wave(run, tasks, workers, |task| {
            let start = done + task as u64 * task_len;
            let rows = start..(start + task_len).min(done + left);
            let mut sorter = waves.sorter(expected_arcs)?;
            sorter.expect(source.len(), span);
            sorter.start(format!("{name}-{task}"));
            scan_rows(run, sizing.sizes, expansion, variable, source, rows, sorter)
        })?;

        let scanned = left.min(tasks as u64 * task_len);
        self.scanned += scanned;
        self.arcs_per_state = found.iter().map(|one| one.arcs).sum::<u64>() / scanned.max(1) + 1;
        let mut runs = Vec::new();
        for one in found {
            self.least = self.least.min(one.least);
            self.goal = self.goal.take().into_iter().chain(one.goal).min();
            runs.extend(one.runs);
        }
        Ok(runs)
    }
}

/// How far apart the first and the last key are, if the run is long enough for that to matter.
fn key_span(waves: &Waves<'_>, source: &SortedRun) -> Step<u64> {
    let (sizes, len, mut span) = (waves.sizing.sizes, source.len(), u64::MAX);
    if sizes.layout.key == 1 && len > sizes.frame_rows as u64 {
        for_rows(waves.run, sizes, source, len - 1..len, &mut |last| {
            span = last[0] - source.shards[0].first[0];
            Ok(false)
        })?;
    }
    Ok(span)
}

fn variable_of(
    waves: &Waves<'_>,
    expansion: Expansion<'_>,
    source: &SortedRun,
) -> Step<Option<usize>> {
    let (run, Expansion { model, cutoff, .. }) = (waves.run, expansion);
    // A model that chooses from no sample chooses from none.
    if run.agree(model.variable_for(&[], cutoff, run)?.is_none())? {
        return Ok(None);
    }
    let (len, mut sample) = (source.len(), Vec::new());
    for row in (0..len).step_by(len.div_ceil(SAMPLED_STATES as u64) as usize) {
        for_rows(run, waves.sizing.sizes, source, row..row + 1, &mut |row| {
            sample.push(row.to_vec());
            Ok(true)
        })?;
    }
    let sample: Vec<&[u64]> = sample.iter().map(Vec::as_slice).collect();
    run.agree(model.variable_for(&sample, cutoff, run)?)
}

#[inline(always)]
fn least_bound(layout: Layout, arcs: &[u64]) -> Cost {
    arcs.chunks_exact(layout.stride()).map(|arc| layout.bound_of(arc)).fold(INFINITY, Cost::min)
}

/// Makes rows of the open list of the arcs out of `parent`, and gives their words.
#[inline(always)]
pub(crate) fn open_rows(
    layout: Layout,
    arcs: &[u64],
    parent: &[u64],
    bound_by_cost: Option<&(dyn Fn(Cost) -> Cost + Sync)>,
    rows: &mut [u64],
) -> usize {
    let (words, stride, mut len) = (layout.state_words(), open_layout(layout).stride(), 0);
    for arc in arcs.chunks_exact(layout.stride()) {
        let (own, changes) = rows[len..len + stride].split_at_mut(words + 1);
        copy_row(own, arc);
        if let Some(bound) = bound_by_cost {
            own[words] = bound(layout.cost_of(arc)) as u64;
        }
        changes
            .iter_mut()
            .zip(arc.iter().zip(&parent[..words]))
            .for_each(|(to, (a, b))| *to = a ^ b);
        // A loop that changes nothing would look like a root.
        len += if changes.iter().any(|&change| change != 0) { stride } else { 0 };
    }
    len
}

/// One task: expands some rows of `source` into `sorter`.
fn scan_rows(
    run: &Run,
    sizes: Sizes,
    expansion: Expansion<'_>,
    variable: Option<usize>,
    source: &SortedRun,
    rows: Range<u64>,
    mut sorter: Sorter<'_>,
) -> Step<Scanned> {
    let Expansion { model: prepared, cutoff, bound_by_cost } = expansion;
    let (model, layout) = (&**prepared, sizes.layout);
    let (arc_layout, keeps_parents) = (Arcs::layout(model), layout.payload > 0);
    let _lease = run.budget().reserve(2 * Arcs::footprint(layout), "a state's arcs")?;
    let (least, count) = (Cell::new(INFINITY), Cell::new(0));
    let mut opened = Vec::new();
    let mut drain = |arcs: &[u64], parent: &[u64]| {
        let rows = arcs.chunks_exact(arc_layout.stride());
        let lowest = match arc_layout {
            Layout::PLAIN_ARC => least_bound(Layout::PLAIN_ARC, arcs),
            _ => least_bound(arc_layout, arcs),
        };
        least.set(lowest.min(least.get()));
        count.set(count.get() + rows.len() as u64);
        if !keeps_parents {
            return sorter.add(arcs, arc_layout.stride());
        }
        opened.resize(rows.len() * layout.stride(), 0);
        let len = match arc_layout {
            Layout::PLAIN_ARC => {
                open_rows(Layout::PLAIN_ARC, arcs, parent, bound_by_cost, &mut opened)
            }
            _ => open_rows(arc_layout, arcs, parent, bound_by_cost, &mut opened),
        };
        sorter.add(&opened[..len], layout.stride())
    };
    let check = || run.check();
    let mut arcs = prepared.arcs(cutoff, &check);
    arcs.drain = Some(&mut drain);
    arcs.variable = variable;
    let (mut expander, mut best) = (model.expander(), None::<Goal>);
    let words_per_check = (WORK_PER_CHECK / prepared.work()).max(1) as usize * layout.stride();
    for_rows(run, sizes, source, rows.clone(), &mut |states| {
        for states in states.chunks(words_per_check) {
            for row in states.chunks_exact(layout.stride()) {
                let state = layout.state(row);
                if let Some(objective) = model.goal(state)
                    && best
                        .as_ref()
                        .is_none_or(|best| (objective, row) < (best.objective, &best.row))
                {
                    best = Some(Goal { objective, row: row.to_vec() });
                }
                if keeps_parents {
                    arcs.flush()?;
                    row[..layout.state_words()].clone_into(&mut arcs.parent);
                }
                expander(state, &mut arcs);
            }
            arcs.status()?;
            run.check()?;
        }
        Ok(true)
    })?;
    arcs.flush()?;
    run.count(rows.end - rows.start);
    drop(arcs);
    Ok(Scanned { runs: sorter.finish()?, least: least.get(), arcs: count.get(), goal: best })
}
