//! Penalties that are single steps, by the dynamic program of Lawler and Moore.
//!
//! The jobs that are in time may as well go first, by their due dates. So it is enough to know, job by job,
//! the most that can be saved with each amount of time. Precedences only make that a bound.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Sequencing;
use crate::model::{
    Context, Cost, OrderingProblem, in_parallel, save_with_head, saved_with_head, work_for,
};
use crate::numeric::by_key;

/// The cells that effort 0 may fill.
const FIRST_WORK: u64 = 16_000_000;
/// The cells of a row that one thread fills at a time, in some 100 µs.
const PIECE: usize = 1 << 16;
/// That of the saved state. Its head is the number of finished rows, or null once the result is reported.
const STATE: &str = "sequencing-late-jobs";

struct Table {
    /// How many jobs have been considered.
    rows: usize,
    /// The most that those of them which end by each time can save.
    savings: Vec<Cost>,
    /// For each job, a bit for each time: whether the job is one of those that save it.
    is_taken: Vec<u64>,
}

/// Proves the program's value and offers its order, if the penalties, the effort and the memory allow.
pub(super) fn solve(problem: &Sequencing, effort: u32, context: &dyn Context) -> Option<()> {
    let Sequencing { times, penalties, horizon, .. } = problem;
    let is_step = |job: usize| penalties[job].saturation() <= penalties[job].due() + 1;
    let due = |job: usize| penalties[job].due();
    let jobs = by_key(times.len(), due);
    // The others are in time wherever they go.
    let tight = &jobs[..jobs.partition_point(|&job| due(job) < *horizon)];
    let span = tight.last().map_or(0, |&job| due(job)) as usize + 1;
    let cells = span.checked_mul(tight.len())?;
    if !tight.iter().all(|&job| is_step(job))
        || cells as u64 > work_for(FIRST_WORK, effort)
        || span.saturating_mul(2 * size_of::<Cost>()).saturating_add(cells / 8 + 8 * tight.len())
            > context.allowance()
    {
        return None;
    }
    let words = span.div_ceil(64);
    let mut table =
        Table { rows: 0, savings: vec![0; span], is_taken: vec![0; words * tight.len()] };
    if let Some((rows, mut tables)) = saved_with_head::<Option<usize>>(context, STATE) {
        let rows = rows?;
        let is_read = rows <= tight.len()
            && tables.read_exact(cast_slice_mut(&mut table.savings)).is_ok()
            && tables.read_exact(cast_slice_mut(&mut table.is_taken[..rows * words])).is_ok();
        if is_read { table.rows = rows } else { table.savings.fill(0) }
    }
    let mut before = vec![0; span];
    while let Some(&job) = tight.get(table.rows) {
        table.add_row(problem, job, &mut before, context);
        let is_stopping = context.should_stop();
        if is_stopping || context.is_save_due() {
            let tables =
                [cast_slice(&table.savings), cast_slice(&table.is_taken[..table.rows * words])];
            save_with_head(context, STATE, &table.rows, &tables);
        }
        if is_stopping {
            return None;
        }
    }
    context.prove(problem.offset + problem.worst() - table.savings[span - 1]);
    let (mut end, mut is_early) = (span - 1, vec![false; times.len()]);
    for (row, &job) in tight.iter().enumerate().rev() {
        is_early[job] = table.is_taken[row * words + end / 64] >> (end % 64) & 1 == 1;
        if is_early[job] {
            end = end.min(due(job) as usize) - times[job] as usize;
        }
    }
    let order = by_key(times.len(), |job| (!is_early[job], due(job)));
    if problem.evaluate(&order).is_ok() {
        context.offer(&order);
    }
    save_with_head(context, STATE, &None::<usize>, &[]);
    Some(())
}

impl Table {
    /// `before` is a buffer as long as a row.
    fn add_row(
        &mut self,
        problem: &Sequencing,
        job: usize,
        before: &mut Vec<Cost>,
        context: &dyn Context,
    ) {
        std::mem::swap(&mut self.savings, before);
        let (time, due) = (problem.times[job] as usize, problem.penalties[job].due() as usize);
        let (worst, before) = (problem.cost(job, problem.horizon), &before[..]);
        let bits = &mut self.is_taken[self.rows * before.len().div_ceil(64)..];
        let pieces = self.savings.chunks_mut(PIECE).zip(bits.chunks_mut(PIECE / 64));
        in_parallel(context, pieces.enumerate(), |(piece, (savings, bits))| {
            for (index, (savings, word)) in savings.chunks_mut(64).zip(bits).enumerate() {
                *word = 0;
                for (bit, saving) in savings.iter_mut().enumerate() {
                    let end = piece * PIECE + 64 * index + bit;
                    let with =
                        end.min(due).checked_sub(time).map_or(0, |start| before[start] + worst);
                    *saving = before[end].max(with);
                    *word |= u64::from(with > before[end]) << bit;
                }
            }
        });
        self.rows += 1;
    }
}
