//! A key is the last job, where setups depend on it, and the jobs that are left. The resource is the time
//! at which the machine is free.

use smallvec::SmallVec;

use super::cells::{Grid, Walks};
use super::local_search;
use crate::model::{
    Arcs, COST_LIMIT, Context, Cost, Depth, Expander, INFINITY, Model, OrderingProblem, Side,
    State, Subset, SubsetBuf, with_bit_instructions, work_for,
};
use crate::numeric::by_key;
use crate::problems::sequencing::prices::Charges;
use crate::problems::sequencing::{Sequencing, relaxation};
use crate::relaxation::{Growth, Reader, Table};

/// What the relaxed network may take at effort 0, in nanoseconds: about as much as the search then does.
const FIRST_NETWORK_WORK: u64 = 8_000_000;

pub(super) struct Schedules<'a> {
    problem: &'a Sequencing,
    /// Each job's latest completion.
    latest: Vec<Cost>,
    /// The jobs in the order of that.
    by_urgency: Vec<usize>,
    charges: Option<Charges>,
    tables: Vec<Table>,
    last_release: Cost,
    /// The words before the set.
    lead: usize,
}

impl<'a> Schedules<'a> {
    pub fn new(problem: &'a Sequencing) -> Self {
        let latest =
            (0..problem.times.len()).map(|job| problem.data.deadline(job).min(problem.horizon));
        Self::with(problem, latest.collect(), None)
    }

    fn with(problem: &'a Sequencing, latest: Vec<Cost>, charges: Option<Charges>) -> Self {
        let by_urgency = by_key(latest.len(), |job| latest[job]);
        Self {
            problem,
            latest,
            by_urgency,
            charges,
            tables: Vec::new(),
            last_release: (0..problem.times.len())
                .map(|job| problem.data.release(job))
                .max()
                .unwrap_or(0),
            lead: problem.data.has_setups().into(),
        }
    }

    /// A bound on the penalties of `jobs`, by urgency, if the machine is free at `time`. `None` if they cannot
    /// keep their deadlines.
    #[inline(always)]
    fn rest(&self, jobs: impl Iterator<Item = usize> + Clone, time: Cost) -> Option<Cost> {
        let (problem, mut busy, mut alone) = (self.problem, time, 0);
        for job in jobs.clone() {
            busy += problem.times[job];
            let end = (time + problem.times[job])
                .max(problem.data.release(job) + problem.data.times[job]);
            if busy.max(end) > self.latest[job] {
                return None;
            }
            alone += problem.cost(job, end);
        }
        Some(
            self.charges
                .as_ref()
                .map_or(alone, |it| it.rest(problem, jobs, (time, problem.horizon)).max(alone)),
        )
    }

    fn readers(&self) -> Vec<Reader<'_>> {
        self.tables.iter().map(Table::reader).collect()
    }

    /// The network's bound for a schedule that has this `cost`, a last job with its end, and `jobs` left.
    #[inline(always)]
    fn walked(
        &self,
        readers: &mut [Reader<'_>],
        (last, end): (Option<usize>, Cost),
        jobs: &[u64],
        cost: Cost,
        cutoff: Cost,
    ) -> Cost {
        readers.iter_mut().fold(cost, |bound, reader| {
            let (Table { choice, ceiling, .. }, offset) = (reader.table, self.problem.offset);
            let beyond = if *ceiling < COST_LIMIT { ceiling + offset } else { INFINITY };
            let rest = reader.rest(
                Grid::new(self.problem, *choice).cell(last, end),
                jobs,
                &[],
                cutoff - cost,
            );
            rest.map_or(beyond, |rest| (cost + rest.units).min(beyond)).max(bound)
        })
    }

    #[inline(always)]
    fn expand_with(&self, readers: &mut [Reader<'_>], state: State<'_>, out: &mut Arcs<'_>) {
        let (problem, data, time) = (self.problem, &self.problem.data, state.resources[0]);
        let rest = Subset::new(&state.key[self.lead..], self.latest.len());
        let last = state.key[..self.lead].first().and_then(|&word| (word as usize).checked_sub(1));
        let jobs: SmallVec<[usize; 64]> =
            self.by_urgency.iter().copied().filter(|&job| rest.contains(job)).collect();
        let is_free = |&job: &usize| {
            problem.required(Side::Forward, job).all(|before| !rest.contains(before))
        };
        let ends = jobs
            .iter()
            .copied()
            .filter(|&job| out.wants(job))
            .filter(is_free)
            .map(|job| (job, data.completion(last, time, job)));
        let ends: SmallVec<[_; 64]> = ends.collect();
        // A job need not wait while another could run to its end. With setups that other may cost more time.
        let gap_filled =
            ends.iter().map(|own| own.1).min().filter(|_| self.lead == 0 && out.allows_dominance());
        // The neighbourhood search mostly ranks the states by itself, and a bound takes far longer than its arc.
        let has_bounds = out.pruning.bounds || out.wants_every_arc();
        let priced = self
            .charges
            .as_ref()
            .map(|it| it.rest_given(problem, jobs.iter().copied(), (time, problem.horizon)));
        let mut key = SmallVec::<[u64; 4]>::from_slice(state.key);
        for (job, end) in ends {
            if end > self.latest[job]
                || gap_filled.is_some_and(|filled| filled < end && filled <= end - data.times[job])
                || priced
                    .as_ref()
                    .is_some_and(|priced| state.cost + priced(job, end) >= out.cutoff())
            {
                continue;
            }
            let others = jobs.iter().copied().filter(|&other| other != job);
            // States that would only wait for a release tie in time.
            let mut starts =
                others.clone().map(|other| data.release(other) - data.setup(Some(job), other));
            // After the last release any of those is as good as the least.
            let needed = if end >= self.last_release { starts.next() } else { starts.min() };
            let (free, cost) =
                (needed.map_or(0, |needed| needed.max(end)), state.cost + problem.cost(job, end));
            key[..self.lead].fill(job as u64 + 1);
            key[self.lead + job / 64] ^= 1 << (job % 64);
            let walked =
                self.walked(readers, (Some(job), end), &key[self.lead..], cost, out.cutoff());
            if walked < out.cutoff()
                && let Some(bound) = if has_bounds { self.rest(others, free) } else { Some(0) }
            {
                let state = State { key: &key, cost, resources: &[free] };
                out.push_with_tie_break(job, state, Some(walked.max(cost + bound)), end);
            }
            key[self.lead + job / 64] ^= 1 << (job % 64);
        }
    }
}

impl Model for Schedules<'_> {
    fn key_words(&self) -> usize {
        self.lead + self.latest.len().div_ceil(64)
    }

    fn resources(&self) -> usize {
        1
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(self.latest.len())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        let (jobs, cost) = (self.latest.len(), self.problem.offset);
        let key = [&[0][..self.lead], SubsetBuf::of(jobs, 0..jobs).view().words()].concat();
        if let Some(rest) = self.rest(self.by_urgency.iter().copied(), 0) {
            let walked =
                self.walked(&mut self.readers(), (None, 0), &key[self.lead..], cost, INFINITY);
            out.push(0, State { key: &key, cost, resources: &[0] }, Some(walked.max(cost + rest)));
        }
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        self.expand_with(&mut self.readers(), state, out);
    }

    fn expander(&self) -> Expander<'_> {
        let mut readers = self.readers();
        Box::new(move |state, out| {
            with_bit_instructions(
                #[inline(always)]
                || self.expand_with(&mut readers, state, out),
            );
        })
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        state.key[self.lead..].iter().all(|&word| word == 0).then_some(state.cost)
    }

    fn costs_rise(&self) -> bool {
        true
    }

    fn evaluate(&self, steps: &[usize]) -> Result<Cost, String> {
        crate::model::evaluate_order(self.problem, steps.get(1..).unwrap_or_default())
    }

    fn improve(&self, effort: u32, context: &dyn Context) {
        local_search::improve(self.problem, effort, context);
    }

    fn strengthen(&self, effort: u32, context: &dyn Context) -> Option<Box<dyn Model + '_>> {
        let order = context.best().map(|steps| steps[1..].to_vec());
        let (latest, charges) = relaxation::with_idle_time(
            self.problem,
            order,
            effort.min(self.max_effort()),
            context,
        )?;
        let mut strong = Schedules::with(self.problem, latest, charges);
        let walks = Walks::new(self.problem, strong.bytes(), context);
        // Without charges, no order is left.
        if let Some(mut growth) =
            strong.charges.as_ref().and_then(|_| Growth::open(&walks, context))
        {
            growth.grow(work_for(FIRST_NETWORK_WORK, effort));
            strong.tables = if context.should_stop() { Vec::new() } else { growth.tables() };
        }
        Some(Box::new(strong))
    }

    fn max_effort(&self) -> u32 {
        self.problem.max_effort().min(self.latest.len().ilog2())
    }

    fn bytes(&self) -> usize {
        let tables: usize = self.tables.iter().map(Table::bytes).sum();
        16 * self.latest.len() + self.charges.as_ref().map_or(0, Charges::bytes) + tables
    }

    fn scan_work(&self) -> u64 {
        let jobs = self.latest.len() as u64;
        2 * jobs + jobs * jobs / 16
    }

    fn may_lead_to(&self, from: &[u64], to: &[u64]) -> bool {
        from.iter().zip(to).skip(self.lead).all(|(from, to)| to & !from == 0)
    }
}
