//! A first order by urgency, and better ones by random moves of one job or two.

use crate::model::{Context, Cost, Piece, Pieces, Side, work_for};
use crate::numeric::Patience;
use crate::problems::sequencing::Sequencing;

/// The jobs that are timed with no effort.
const FIRST_WORK: u64 = 400_000;
/// For each job, the moves of a piece: enough to leave some forty plateaus.
const LEAST_MOVES: u64 = 2000;
/// Whatever the jobs, a piece that times this many takes a second or two, which a kill may cost.
const LONG_PIECE: u64 = 400_000_000;
/// The farthest that most moves go.
const NEAR: usize = 12;

pub(super) fn improve(problem: &Sequencing, effort: u32, context: &dyn Context) {
    let first = context.best().map_or_else(|| by_urgency(problem), |steps| steps[1..].to_vec());
    if worth(problem, &first).0 == 0 {
        context.offer(&steps_of(&first));
    }
    let jobs = first.len() as u64;
    // A few jobs have few local optima.
    let moves = (work_for(FIRST_WORK, effort) / jobs).min(jobs.pow(3) << effort.min(16));
    let pieces =
        Pieces::new(effort, moves, (LEAST_MOVES * jobs).min(LONG_PIECE / jobs), 64 * first.len());
    context.search_locally(pieces, &|piece| {
        walk(problem, piece.start.map_or(&first, |steps| &steps[1..]), piece, context)
    });
}

/// The steps of the best order that it meets, if that keeps the deadlines.
fn walk(
    problem: &Sequencing,
    start: &[usize],
    piece: Piece<'_>,
    context: &dyn Context,
) -> Option<Vec<usize>> {
    let (jobs, mut rng) = (start.len(), fastrand::Rng::with_seed(piece.seed));
    let (mut order, mut value) = (start.to_vec(), worth(problem, start));
    let (mut best, mut least) = (order.clone(), value);
    let (mut trial, mut places) = (Vec::new(), vec![0; jobs]);
    let mut patience = Patience::new(4 * NEAR * jobs);
    for _ in (0..piece.work).take_while(|count| count % 256 != 0 || !context.should_stop()) {
        let (from, reach) = (rng.usize(..jobs), if rng.u8(..4) == 0 { jobs } else { NEAR });
        trial.clone_from(&order);
        let stretch = &mut trial[from..(from + 2 + rng.usize(..reach)).min(jobs)];
        match rng.u8(..3) {
            0 => stretch.rotate_left(1),
            1 => stretch.rotate_right(1),
            _ => stretch.swap(0, stretch.len() - 1),
        }
        trial.iter().enumerate().for_each(|(place, &job)| places[job] = place);
        if problem.data.precedences.iter().any(|&(before, after)| places[before] > places[after]) {
            continue;
        }
        let own = worth(problem, &trial);
        if patience.accepts(own, value) {
            (value, order, trial) = (own, trial, order);
        }
        if value < least {
            least = value;
            best.clone_from(&order);
        }
    }
    (least.0 == 0).then(|| steps_of(&best))
}

/// The root's step comes first.
fn steps_of(order: &[usize]) -> Vec<usize> {
    [&[0], order].concat()
}

/// By how much the deadlines are missed, and the penalties.
fn worth(problem: &Sequencing, order: &[usize]) -> (Cost, Cost) {
    let (data, mut last, mut time) = (&problem.data, None, 0);
    order.iter().fold((0, 0), |(missed, cost): (Cost, Cost), &job| {
        (time, last) = (data.completion(last, time, job), Some(job));
        (missed.saturating_add((time - data.deadline(job)).max(0)), cost + problem.cost(job, time))
    })
}

/// Of the jobs that can start soonest, always the one that is due first.
fn by_urgency(problem: &Sequencing) -> Vec<usize> {
    let (data, jobs) = (&problem.data, problem.times.len());
    let mut waiting: Vec<_> =
        (0..jobs).map(|job| problem.required(Side::Forward, job).count()).collect();
    let (mut order, mut time) = (Vec::with_capacity(jobs), 0);
    loop {
        let urgency = |&job: &usize| {
            (data.release(job).max(time), data.deadline(job), problem.penalties[job].due())
        };
        let Some(job) = (0..jobs).filter(|&job| waiting[job] == 0).min_by_key(urgency) else {
            return order;
        };
        (time, waiting[job]) = (data.completion(order.last().copied(), time, job), usize::MAX);
        problem.required(Side::Backward, job).for_each(|after| waiting[after] -= 1);
        order.push(job);
    }
}
