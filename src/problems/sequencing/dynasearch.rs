//! Iterated dynasearch (Congram, Potts and van de Velde), with insertions as well as swaps: each
//! step makes the best set of moves whose stretches of the order do not overlap.

use super::Sequencing;
use crate::model::{Context, Cost, Piece, Pieces, Side, work_for};
use crate::numeric::positions;

/// The farthest that one move takes a job, which keeps a step linear in the number of jobs.
const REACH: usize = 128;
/// The pairs of positions that effort 0 may examine. It is generous because a poor order makes the network
/// large: on 300 generated jobs, the bounds took 2.5 times as long as they did from an optimal order.
const BASE_WORK: u64 = 600_000;
/// The steps of a piece, which make about a hundred descents. Shorter ones would repeat each other's gains.
const LEAST_STEPS: u64 = 1024;
/// Whatever the jobs, a piece of this many pairs takes a second or two, which a kill may cost.
const LONG_PIECE: u64 = 300_000_000;
/// The random swaps between two descents.
const KICK: usize = 6;
/// The descents after which the walk returns to the best order.
const WALK: u64 = 6;

/// A change to a stretch of the order.
#[derive(Clone, Copy)]
enum Move {
    Swap,
    FirstToEnd,
    LastToFront,
}

/// A position in the current order.
#[derive(Clone, Copy, Default)]
struct Place {
    start: Cost,
    end: Cost,
    cost: Cost,
    /// The sums, over the earlier positions, of the costs and of what the last unit of time added.
    costs_before: Cost,
    slopes_before: Cost,
    /// The job may take the positions `lowest..=highest` without passing a relative.
    lowest: usize,
    highest: usize,
}

struct Search<'a> {
    problem: &'a Sequencing,
    order: Vec<usize>,
    places: Vec<Place>,
    work: u64,
}

pub(super) fn improve(problem: &Sequencing, effort: u32, context: &dyn Context) {
    context.offer(&context.best().unwrap_or_else(|| cheapest_last(problem)));
    let jobs = problem.times.len() as u64;
    if jobs < 2 {
        return;
    }
    let step = jobs * jobs.min(REACH as u64);
    // A few jobs have few local optima.
    let work = work_for(BASE_WORK.min(jobs.pow(3)).max(8 * step), effort.min(16));
    let bytes = (2 * size_of::<Place>() + 96) * problem.times.len();
    let pieces = Pieces::new(effort, work, (LEAST_STEPS * step).min(LONG_PIECE), bytes);
    context.search_locally(pieces, &|piece| Some(iterate(problem, piece.start?, piece, context)));
}

fn iterate(
    problem: &Sequencing,
    start: &[usize],
    piece: Piece<'_>,
    context: &dyn Context,
) -> Vec<usize> {
    let mut search = Search { problem, order: start.to_vec(), places: Vec::new(), work: 0 };
    let mut best = (search.survey(), search.order.clone());
    let mut rng = fastrand::Rng::with_seed(piece.seed);
    let goes_on = |search: &Search| search.work < piece.work && !context.should_stop();
    for descent in 1.. {
        while goes_on(&search) && search.step() {}
        let cost = search.survey();
        if cost <= best.0 {
            best = (cost, search.order.clone());
        } else if descent % WALK == 0 {
            search.order.clone_from(&best.1);
        }
        if best.0 == 0 || !goes_on(&search) {
            break;
        }
        search.kick(&mut rng);
    }
    best.1
}

/// Builds an order from its end, each time with the job that pays least per unit of its time.
pub(super) fn cheapest_last(problem: &Sequencing) -> Vec<usize> {
    let jobs = problem.times.len();
    let mut waiting: Vec<usize> = problem.successors.iter().map(Vec::len).collect();
    let mut ready: Vec<usize> = (0..jobs).filter(|&job| waiting[job] == 0).collect();
    let (mut order, mut end) = (Vec::with_capacity(jobs), problem.horizon);
    loop {
        let rate = |job: usize| problem.cost(job, end) as f64 / (problem.times[job] as f64 + 1e-9);
        let rates = ready.iter().map(|&job| rate(job)).enumerate();
        let Some((at, _)) = rates.min_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        let job = ready.swap_remove(at);
        order.push(job);
        end -= problem.times[job];
        for earlier in problem.required(Side::Forward, job) {
            waiting[earlier] -= 1;
            if waiting[earlier] == 0 {
                ready.push(earlier);
            }
        }
    }
    Side::Backward.to_solution(order)
}

impl Search<'_> {
    /// Fills `places` for the current order, and returns its cost.
    fn survey(&mut self) -> Cost {
        let problem = self.problem;
        let position = positions(&self.order);
        self.places.clear();
        let (mut start, mut costs_before, mut slopes_before) = (0, 0, 0);
        for &job in &self.order {
            let end = start + problem.times[job];
            let cost = problem.cost(job, end);
            let relatives =
                |side| problem.required(side, job).map(|other| position[other] as usize);
            let lowest = relatives(Side::Forward).max().map_or(0, |at| at + 1);
            let highest = relatives(Side::Backward).min().unwrap_or(position.len()) - 1;
            let place = Place { start, end, cost, costs_before, slopes_before, lowest, highest };
            self.places.push(place);
            start = end;
            costs_before += cost;
            slopes_before += cost - problem.cost(job, (end - 1).max(0));
        }
        costs_before
    }

    /// Makes the best set of independent moves, and tells whether it gained anything.
    fn step(&mut self) -> bool {
        self.survey();
        let (problem, jobs) = (self.problem, self.order.len());
        // `gains[k]` is the most that moves within the first k positions save.
        let mut gains = vec![0; jobs + 1];
        let mut moves = vec![None; jobs];
        // What the jobs behind each position, up to `last`, save when its job leaves.
        let mut relief = vec![0; jobs];
        for last in 0..jobs {
            let (late_job, late) = (self.order[last], self.places[last]);
            let late_time = late.end - late.start;
            let (mut best, mut delay) = (gains[last], 0);
            for first in (last.saturating_sub(REACH)..last).rev() {
                let (early_job, early) = (self.order[first], &self.places[first]);
                relief[first] +=
                    late.cost - problem.cost(late_job, late.end - (early.end - early.start));
                delay += problem.cost(early_job, early.end + late_time) - early.cost;
                let loss = problem.cost(early_job, late.end) - early.cost;
                let saving = late.cost - problem.cost(late_job, early.start + late_time);
                let mut consider = |change, gain: Cost, best: &mut Cost| {
                    if gains[first] + gain > *best {
                        (*best, moves[last]) = (gains[first] + gain, Some((first, change)));
                    }
                };
                let (may_sink, may_rise) = (last <= early.highest, first >= late.lowest);
                if may_sink {
                    consider(Move::FirstToEnd, relief[first] - loss, &mut best);
                }
                if may_rise {
                    consider(Move::LastToFront, saving - delay, &mut best);
                }
                let needed = best - gains[first] - (saving - loss);
                if may_sink && may_rise && self.hope_between(first, last) > needed {
                    consider(Move::Swap, saving - loss + self.gain_between(first, last), &mut best);
                }
            }
            gains[last + 1] = best;
            self.work += last.min(REACH) as u64 + 1;
        }
        self.make(&moves);
        gains[jobs] > 0
    }

    /// Makes the moves that were chosen for each last position, from the end of the order.
    fn make(&mut self, moves: &[Option<(usize, Move)>]) {
        let mut end = moves.len();
        while end > 0 {
            end -= 1;
            let Some((first, change)) = moves[end] else { continue };
            match change {
                Move::Swap => self.order.swap(first, end),
                Move::FirstToEnd => self.order[first..=end].rotate_left(1),
                Move::LastToFront => self.order[first..=end].rotate_right(1),
            }
            end = first;
        }
    }

    /// How much later the jobs between two positions run when those two are swapped.
    #[inline]
    fn shift(&self, first: usize, last: usize) -> Cost {
        let (early, late) = (&self.places[first], &self.places[last]);
        (late.end - late.start) - (early.end - early.start)
    }

    /// A quick estimate of [`Self::gain_between`], never too low if the penalties are convex.
    #[inline]
    fn hope_between(&self, first: usize, last: usize) -> Cost {
        let (from, to) = (&self.places[first + 1], &self.places[last]);
        let (shift, slopes) = (self.shift(first, last), to.slopes_before - from.slopes_before);
        let costs = to.costs_before - from.costs_before;
        // Costs with no slope come from steps, which any shift forward may undo.
        if shift < 0 && slopes == 0 { costs } else { slopes.saturating_mul(-shift).min(costs) }
    }

    fn gain_between(&self, first: usize, last: usize) -> Cost {
        let shift = self.shift(first, last);
        let between = self.order[first + 1..last].iter().zip(&self.places[first + 1..last]);
        between.map(|(&job, place)| place.cost - self.problem.cost(job, place.end + shift)).sum()
    }

    fn kick(&mut self, rng: &mut fastrand::Rng) {
        for _ in 0..KICK {
            self.survey();
            let first = rng.usize(..self.order.len());
            let last = rng.usize(first..=self.places[first].highest.min(first + REACH));
            if self.places[last].lowest <= first {
                self.order.swap(first, last);
            } else {
                self.order[first..=last].rotate_left(1);
            }
        }
    }
}
