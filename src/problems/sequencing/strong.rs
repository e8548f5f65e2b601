//! The lattice with windows, a relaxation's bounds, and the rules that look at the placed set.

use super::basic::Basic;
use super::relaxation::{Estimate, Relaxation};
use super::windows::Windows;
use crate::model::{Cost, INFINITY, Lattice, Side, Subset, Successor};

/// With more jobs left than this, an arc is not worth a new look at all their charges.
const MAX_THOROUGH: usize = 200;

pub(super) struct Strong<'a> {
    basic: Basic<'a>,
    relaxation: Relaxation<'a>,
    /// How much time may be placed ahead of each job, if it is to keep its window.
    slack: Vec<Cost>,
    timeless: Vec<usize>,
}

impl<'a> Strong<'a> {
    pub fn new(basic: Basic<'a>, relaxation: Relaxation<'a>) -> Self {
        let (problem, windows) = (basic.problem, &relaxation.windows);
        let jobs = 0..problem.times.len();
        let slack = jobs.clone().map(|job| match basic.side {
            Side::Forward => windows.latest[job] - problem.times[job],
            Side::Backward => problem.horizon - windows.earliest[job],
        });
        let timeless = jobs.filter(|&job| problem.times[job] == 0).collect();
        Self { slack: slack.collect(), timeless, basic, relaxation }
    }

    /// The end of the gap at which the next job goes.
    fn edge(&self, (start, end): (Cost, Cost)) -> Cost {
        if self.basic.side == Side::Forward { start } else { end }
    }

    /// A bound on what the jobs outside `placed` cost.
    fn rest(&self, placed: Subset<'_>, gap: (Cost, Cost)) -> Cost {
        match &self.relaxation.estimate {
            Estimate::Hopeless => INFINITY,
            Estimate::Charges(charges) => charges.rest(self.basic.problem, placed.missing(), gap),
            Estimate::Timetable(_) if gap.0 == gap.1 => 0,
            Estimate::Timetable(table) => {
                table.candidates(placed, self.edge(gap)).next().map_or(INFINITY, |(_, rest)| rest)
            }
        }
    }
}

impl Lattice for Strong<'_> {
    fn items(&self) -> usize {
        self.basic.items()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, job: usize) -> Option<Cost> {
        self.basic.extend(label, placed, job)
    }

    fn objective(&self, label: Cost) -> Cost {
        self.basic.objective(label)
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        let rest = self.rest(placed, self.basic.gap(placed));
        if rest >= INFINITY { INFINITY } else { self.objective(label) + rest.max(0) }
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let (Basic { problem, side }, windows) = (&self.basic, &self.relaxation.windows);
        let gap = self.basic.gap(placed);
        let busy = problem.horizon - (gap.1 - gap.0);
        let (mut urgent, mut least, mut next) = (0, INFINITY, INFINITY);
        for job in placed.missing() {
            let slack = self.slack[job];
            next = next.min(slack.max(least));
            if slack < least {
                (urgent, least) = (job, slack);
            }
        }
        let test =
            self.relaxation.dominance.as_ref().map(|rules| rules.next_job_test(*side, placed));
        let may_come = |job: usize| {
            busy + problem.times[job] <= if job == urgent { next } else { least }
                && windows.admits(job, self.basic.completion(gap, job))
                && placed.includes(windows.required(*side, job))
                && test.as_ref().is_none_or(|test| test(job, self.basic.completion(gap, job)))
        };
        let cost = |job| problem.cost(job, self.basic.completion(gap, job));
        let room = cutoff - self.objective(label);
        let mut push = |item: usize, rest: Cost| {
            let (own, rest) = (cost(item), rest.max(cost(item)));
            if rest < room.min(INFINITY) {
                out.push(Successor {
                    item,
                    label: label + own,
                    bound: self.objective(label) + rest,
                });
            }
        };
        match &self.relaxation.estimate {
            Estimate::Hopeless => {}
            Estimate::Charges(charges) => {
                let rest_given = charges.rest_given(problem, placed.missing(), gap);
                let is_thorough = self.items() - placed.len() <= MAX_THOROUGH;
                for job in placed.missing().filter(|&job| may_come(job)) {
                    let mut rest = rest_given(job, self.basic.completion(gap, job));
                    if is_thorough && rest < room {
                        let others = placed.missing().filter(|&other| other != job);
                        let left = self.basic.narrowed(gap, job);
                        rest = rest.max(cost(job) + charges.rest(problem, others, left));
                    }
                    push(job, rest);
                }
            }
            Estimate::Timetable(table) => {
                let candidates = table.candidates(placed, self.edge(gap));
                let cheap = candidates.take_while(|&(_, rest)| rest < room);
                cheap.filter(|&(job, _)| may_come(job)).for_each(|(job, rest)| push(job, rest));
                for &job in
                    self.timeless.iter().filter(|&&job| !placed.contains(job) && may_come(job))
                {
                    push(job, cost(job) + self.rest(placed, gap));
                }
            }
        }
    }

    fn bytes(&self) -> usize {
        let estimate = match &self.relaxation.estimate {
            Estimate::Hopeless => 0,
            Estimate::Charges(charges) => charges.bytes(),
            Estimate::Timetable(table) => table.bytes(),
        };
        Windows::bytes(self.items()) + estimate
    }
}
