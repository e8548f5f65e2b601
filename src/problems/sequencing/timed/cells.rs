//! The schedules as walks through cells: the time at which a job ends, and that job if setups depend on it.

use crate::model::{COST_LIMIT, Context, Cost, Fingerprint, Side, SubsetBuf, evaluate_order};
use crate::problems::sequencing::Sequencing;
use crate::relaxation::{CellArcs, Cells, Choice, Relaxable, Shape, Stocks, Table};

/// Times are kept exactly, or in buckets of up to 4 to the power of this.
const MOST_COARSENINGS: u32 = 8;
/// What one arc takes, in nanoseconds. Timed.
const ARC_WORK: u64 = 40;

pub(super) struct Walks<'a> {
    problem: &'a Sequencing,
    context: &'a dyn Context,
    /// The memory that the other bounds hold.
    held_bytes: usize,
    choices: Vec<Choice>,
}

/// The cells of one choice.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    problem: &'a Sequencing,
    /// The binary logarithm of a bucket's width.
    shift: u32,
}

impl<'a> Walks<'a> {
    pub fn new(problem: &'a Sequencing, held_bytes: usize, context: &'a dyn Context) -> Self {
        let mut times = problem.times.clone();
        times.sort_unstable();
        // In wider buckets, a walk could do many jobs in no time.
        let coarsenings = (times.get(times.len() / 8).map_or(0, |&time| time.max(1).ilog2() / 2))
            .min(MOST_COARSENINGS);
        let choice = |choice: usize| {
            let Grid { shift, .. } = Grid::new(problem, choice);
            let cells =
                Grid::new(problem, choice).lasts() as f64 * ((problem.horizon >> shift) + 1) as f64;
            let most_arcs = cells * times.len() as f64 * if shift > 0 { 2.0 } else { 1.0 };
            Choice {
                tier: coarsenings as usize - choice,
                most_arcs,
                has_costs: true,
                ..Choice::default()
            }
        };
        Self {
            problem,
            context,
            held_bytes,
            choices: (0..=coarsenings as usize).map(choice).collect(),
        }
    }
}

impl Relaxable for Walks<'_> {
    fn fingerprint(&self) -> u64 {
        Fingerprint::new("timed sequencing").numbers([self.problem.horizon]).finish() as u64
    }

    fn choices(&self) -> &[Choice] {
        &self.choices
    }

    fn elements(&self) -> usize {
        self.problem.times.len()
    }

    fn memory(&self) -> (usize, usize) {
        let memory = self.context.allowance().saturating_sub(self.held_bytes);
        (memory, memory)
    }

    fn cells(&self, choice: usize, _marks_certain: bool) -> Box<dyn Cells + '_> {
        Box::new(Grid::new(self.problem, choice))
    }

    fn ceiling(&self, upper: Cost) -> Cost {
        if upper < COST_LIMIT { upper - self.problem.offset } else { COST_LIMIT }
    }

    fn prove(&self, ceiling: Cost) {
        self.context.prove(ceiling + self.problem.offset);
    }

    fn allows_tie_breaks(&self) -> bool {
        false
    }

    fn propose(&self, jobs: &[u32]) {
        let order = Vec::from_iter(jobs.iter().map(|&job| job as usize));
        if evaluate_order(self.problem, &order).is_ok() {
            self.context.offer(&[&[0], &order[..]].concat());
        }
    }

    /// The schedule's own local search and beams do that.
    fn improve(&self, _tables: &dyn Fn() -> Vec<Table>, _work: u64) {}
}

impl<'a> Grid<'a> {
    pub fn new(problem: &'a Sequencing, choice: usize) -> Self {
        Self { problem, shift: 2 * choice as u32 }
    }

    /// How many last jobs the cells tell apart, with none as one of them.
    fn lasts(self) -> u64 {
        if self.problem.data.has_setups() { self.problem.times.len() as u64 + 1 } else { 1 }
    }

    /// It wraps only for a horizon so long that no network of it fits any memory.
    #[inline]
    pub fn cell(self, last: Option<usize>, end: Cost) -> u64 {
        let last = last.filter(|_| self.lasts() > 1).map_or(0, |last| last as u64 + 1);
        ((end >> self.shift) as u64).wrapping_mul(self.lasts()).wrapping_add(last)
    }
}

impl Cells for Grid<'_> {
    fn shape(&self) -> Shape {
        Shape { words: self.problem.times.len().div_ceil(64), amounts: 0 }
    }

    fn root(&self) -> u64 {
        self.cell(None, 0)
    }

    /// A penalty never falls, so an arc costs what its job does at the earliest time of the bucket.
    fn expand(&self, cells: &[u64], out: &mut CellArcs) {
        let (problem, data) = (self.problem, &self.problem.data);
        let least_end: Cost = problem.times.iter().sum();
        let insert = |set: &mut [u64], job: usize| set[job / 64] |= 1 << (job % 64);
        for &cell in cells {
            let (last, start) = (
                (cell % self.lasts()).checked_sub(1).map(|it| it as usize),
                (cell / self.lasts()) as Cost,
            );
            let times = [start << self.shift, ((start + 1) << self.shift) - 1];
            if times[1] >= least_end {
                out.push_end(0);
            }
            for job in (0..problem.times.len()).filter(|&job| Some(job) != last) {
                let [earliest, latest] = times.map(|time| data.completion(last, time, job));
                let deadline = data.deadline(job).min(problem.horizon);
                if earliest > deadline {
                    continue;
                }
                let (usage, _) = out.new_usage();
                insert(usage.uses, job);
                problem
                    .required(Side::Forward, job)
                    .chain([job])
                    .for_each(|gone| insert(usage.excludes, gone));
                problem.required(Side::Backward, job).for_each(|later| insert(usage.keeps, later));
                let heads = [earliest, latest.min(deadline)].map(|end| self.cell(Some(job), end));
                out.push(
                    job as u32,
                    problem.cost(job, earliest),
                    &heads[usize::from(heads[0] == heads[1])..],
                );
                out.work += ARC_WORK;
            }
            out.end_cell();
        }
    }

    fn degree(&self) -> usize {
        1 + 2 * self.problem.times.len()
    }

    fn expander_bytes(&self) -> usize {
        0
    }

    fn site(&self, cell: u64) -> u64 {
        cell % self.lasts()
    }

    fn most_steps(&self) -> Option<usize> {
        Some(self.problem.times.len())
    }

    fn stocks(&self) -> Stocks {
        let jobs = self.problem.times.len();
        let elements = SubsetBuf::of(jobs, 0..jobs).view().words()[..self.shape().words].to_vec();
        Stocks::of_elements(elements)
    }
}
