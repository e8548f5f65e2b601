//! A first order by urgency, and better ones by simulated annealing. A move swaps two jobs, or two neighbouring
//! stretches.
//!
//! A constant marked *tried* was compared with other values on Cicirello's sequences of 60 jobs with setups.

use fastrand::Rng;

use crate::model::{Context, Cost, INFINITY, Piece, Pieces, Side, work_for};
use crate::numeric::{Patience, by_key, log_uniform};
use crate::problems::sequencing::Sequencing;

/// The moves with no effort, without setups and with them. Judged: the bounds do far less where there are setups.
const FIRST_MOVES: [u64; 2] = [15_000, 100_000];
/// Times the square of the jobs: the moves of one cooling. A piece has at least so many coolings. Tried.
const COOLING_MOVES: u64 = 300;
const LEAST_COOLINGS: u64 = 8;
/// Whatever the jobs, a piece of this many moves takes a second or two, which a kill may cost.
const LONG_PIECE: u64 = 20_000_000;
/// The farthest that most moves go, and the longest stretch that is moved for the sake of one setup. Judged.
const NEAR: usize = 12;
/// With setups, most moves make a job follow one of so many after which its setup is the shortest. Tried.
const CHEAPEST_SETUPS: usize = 5;
/// A cooling starts between the first two of these temperatures, and ends at the last. They are shares of what it
/// typically changes to swap two neighbours. Tried.
const HOT: (f64, f64) = (0.04, 0.22);
const COLD: f64 = 0.012;

/// By how much the deadlines are missed, and the penalties.
type Worth = (Cost, Cost);

pub(super) fn improve(problem: &Sequencing, effort: u32, context: &dyn Context) {
    let first = context.best().map_or_else(|| by_urgency(problem), |steps| steps[1..].to_vec());
    if Schedule::new(problem, &first).worth().0 == 0 {
        context.offer(&steps_of(&first));
    }
    let (jobs, has_setups) = (first.len(), problem.data.has_setups());
    if jobs < 2 {
        return;
    }
    let cheapest_before = |job: usize| {
        let others = by_key(jobs, |other| problem.data.setup(Some(other), job));
        Vec::from_iter(others.into_iter().filter(|&other| other != job).take(CHEAPEST_SETUPS))
    };
    let cheapest = Vec::from_iter((0..jobs).filter(|_| has_setups).map(cheapest_before));
    // A few jobs have few local optima, and the moves of many take longer.
    let (square, slowness) = ((jobs * jobs) as u64, 1 + jobs as u64 / 100);
    let most = (square.saturating_pow(2) / 8).saturating_mul(1 << effort.min(16));
    let moves = work_for(FIRST_MOVES[usize::from(has_setups)], effort).min(most) / slowness;
    let least = (LEAST_COOLINGS * COOLING_MOVES * square).min(LONG_PIECE / slowness);
    context.search_locally(Pieces::new(effort, moves, least, 128 * jobs), &|piece| {
        let start = piece.start.map_or(&first[..], |steps| &steps[1..]);
        anneal(Schedule::new(problem, start), &cheapest, piece, context)
    });
}

/// The steps of the best order that it meets, if that keeps the deadlines. Each cooling starts from the best so far.
fn anneal(
    mut best: Schedule<'_>,
    cheapest: &[Vec<usize>],
    piece: Piece<'_>,
    context: &dyn Context,
) -> Option<Vec<usize>> {
    let mut rng = Rng::with_seed(piece.seed);
    let coolings = piece.work.div_ceil(COOLING_MOVES * best.order.len().pow(2) as u64);
    for _ in (0..coolings).take_while(|_| !context.should_stop()) {
        cool(&mut best, cheapest, piece.work / coolings, &mut rng, context);
    }
    (best.worth().0 == 0).then(|| steps_of(&best.order))
}

/// Makes `best` the best schedule that it meets. Until one keeps the deadlines, it only descends.
fn cool(
    best: &mut Schedule<'_>,
    cheapest: &[Vec<usize>],
    moves: u64,
    rng: &mut Rng,
    context: &dyn Context,
) {
    let (mut schedule, jobs) = (best.clone(), best.order.len());
    let hot = log_uniform(HOT, rng);
    let (mut temperature, cooling) =
        (hot * schedule.typical_change(), libm::pow(COLD / hot, 1.0 / moves as f64));
    let (mut patience, mut stretch) = (Patience::new(4 * NEAR * jobs), Vec::new());
    // The running mean of what the moves that were taken have added to the setups, if they added anything.
    let mut usual_addition = schedule.totals[jobs].0 as f32 / jobs as f32;
    for _ in (0..moves).take_while(|count| count % 1024 != 0 || !context.should_stop()) {
        temperature *= cooling;
        let is_near = cheapest.is_empty() || rng.u8(..3) == 0;
        let change = if is_near {
            Some(schedule.near_move(rng))
        } else {
            schedule.cheap_move(cheapest, rng)
        };
        let Some(change) = change else { continue };
        // Timing a move takes far longer than this test, which few pass that add much to the setups.
        let (added, held) = (schedule.added_setups(change) as f32, schedule.worth());
        if added > 0.0 && held.0 == 0 && added * added * rng.f32() > usual_addition * usual_addition
        {
            continue;
        }
        schedule.moved(change, &mut stretch);
        let tolerated = (-temperature * f64::from(libm::logf(1.0 - rng.f32()))) as Cost;
        let limit = if held.0 == 0 { (0, held.1.saturating_add(tolerated)) } else { (INFINITY, 0) };
        let Some(own) = schedule.worth_with(change.from, &stretch, limit) else { continue };
        if schedule.keeps_precedences(change.from, &stretch)
            && (held.0 == 0 || patience.accepts(own, held))
        {
            schedule.replace(change.from, &stretch);
            usual_addition += if added > 0.0 { (added - usual_addition) / 32.0 } else { 0.0 };
            if own < best.worth() {
                best.clone_from(&schedule);
            }
        }
    }
}

/// Swaps the jobs from one place to the middle with those from there to another place. Without a middle, it swaps the
/// first and the last of them all.
#[derive(Clone, Copy)]
struct Move {
    from: usize,
    middle: Option<usize>,
    to: usize,
}

#[derive(Clone)]
struct Schedule<'a> {
    problem: &'a Sequencing,
    order: Vec<usize>,
    places: Vec<usize>,
    /// Before each place and after the last: the time, and the worth so far.
    totals: Vec<(Cost, Worth)>,
}

impl<'a> Schedule<'a> {
    fn new(problem: &'a Sequencing, order: &[usize]) -> Self {
        let totals = vec![(0, (0, 0)); order.len() + 1];
        let mut own = Self { problem, order: order.to_vec(), places: vec![0; order.len()], totals };
        own.replace(0, order);
        own
    }

    fn worth(&self) -> Worth {
        self.totals[self.order.len()].1
    }

    #[inline(always)]
    fn after(
        &self,
        (time, (missed, cost)): (Cost, Worth),
        last: Option<usize>,
        job: usize,
    ) -> (Cost, Worth) {
        let end = self.problem.data.completion(last, time, job);
        let delay = (end - self.problem.data.deadline(job)).max(0);
        (end, (missed.saturating_add(delay), cost + self.problem.cost(job, end)))
    }

    fn job_before(&self, place: usize) -> Option<usize> {
        place.checked_sub(1).map(|before| self.order[before])
    }

    fn replace(&mut self, from: usize, stretch: &[usize]) {
        self.order[from..][..stretch.len()].copy_from_slice(stretch);
        for place in from..self.order.len() {
            self.places[self.order[place]] = place;
            self.totals[place + 1] =
                self.after(self.totals[place], self.job_before(place), self.order[place]);
        }
    }

    /// The worth if `stretch` took the place of the jobs from `from` on, unless that is beyond `limit`.
    fn worth_with(&self, from: usize, stretch: &[usize], limit: Worth) -> Option<Worth> {
        let (mut total, mut last) = (self.totals[from], self.job_before(from));
        for &job in stretch {
            total = self.after(total, last.replace(job), job);
        }
        for place in from + stretch.len()..self.order.len() {
            total = self.after(total, last.replace(self.order[place]), self.order[place]);
            // Penalties never fall, so jobs that start no earlier cost at least what they did.
            let ((time, own), (old_time, old), all) = (total, self.totals[place + 1], self.worth());
            let least = (own.0.saturating_add(all.0 - old.0), own.1 + all.1 - old.1);
            if time == old_time || time > old_time && least > limit {
                return (least <= limit).then_some(least);
            }
        }
        (total.1 <= limit).then_some(total.1)
    }

    fn keeps_precedences(&self, from: usize, stretch: &[usize]) -> bool {
        let is_inside = |job: &usize| self.places[*job] >= from;
        stretch.iter().enumerate().all(|(place, &job)| {
            self.problem
                .required(Side::Forward, job)
                .filter(is_inside)
                .all(|before| stretch[..place].contains(&before))
        })
    }

    /// A move that mostly keeps to a few places.
    fn near_move(&self, rng: &mut Rng) -> Move {
        let (jobs, reach) = (self.order.len(), if rng.u8(..4) == 0 { usize::MAX } else { NEAR });
        let from = rng.usize(..jobs - 1);
        let to = from + 2 + rng.usize(..reach.min(jobs - from - 1));
        let middle = match rng.u8(..5) {
            0 => None,
            1 => Some(from + 1),
            2 => Some(to - 1),
            _ => Some(rng.usize(from + 1..to)),
        };
        Move { from, middle, to }
    }

    /// A swap of two neighbouring stretches in which one or two of the three new setups are among the `cheapest`, if the
    /// draw gives one.
    fn cheap_move(&self, cheapest: &[Vec<usize>], rng: &mut Rng) -> Option<Move> {
        let first = rng.usize(..self.order.len());
        // Each cut lies before a place, whose job then follows the one before the next cut.
        let next_cut = |cut: usize, rng: &mut Rng| {
            let others = &cheapest[*self.order.get(cut)?];
            Some(self.places[others[rng.usize(..others.len())]] + 1)
        };
        let second = next_cut(first, rng)?;
        let third = match rng.u8(..4) {
            0 => first + 1,
            1 => self.order.len().min(first + rng.usize(1..=NEAR)),
            _ => next_cut(second, rng)?,
        };
        let mut cuts = [first, third, second];
        let least = (0..3).min_by_key(|&at| cuts[at])?;
        cuts.rotate_left(least);
        let [from, middle, to] = cuts;
        (from < middle && middle < to).then_some(Move { from, middle: Some(middle), to })
    }

    /// By how much a move lengthens the setups.
    fn added_setups(&self, Move { from, middle, to }: Move) -> Cost {
        // The setup before the job at a place, if it followed the job before another.
        let setup = |cut: usize, place: usize| {
            self.order
                .get(place)
                .map_or(0, |&job| self.problem.data.setup(self.job_before(cut), job))
        };
        match middle.or((to - from == 2).then_some(from + 1)) {
            Some(middle) => {
                setup(from, middle) + setup(to, from) + setup(middle, to)
                    - setup(from, from)
                    - setup(middle, middle)
                    - setup(to, to)
            }
            None => {
                let old = [from, from + 1, to - 1, to].map(|place| setup(place, place));
                setup(from, to - 1)
                    + setup(to, from + 1)
                    + setup(to - 1, from)
                    + setup(from + 1, to)
                    - old.iter().sum::<Cost>()
            }
        }
    }

    /// Makes `stretch` the jobs that a move concerns, in their new order.
    fn moved(&self, Move { from, middle, to }: Move, stretch: &mut Vec<usize>) {
        stretch.clear();
        stretch.extend_from_slice(&self.order[middle.unwrap_or(from)..to]);
        match middle {
            Some(middle) => stretch.extend_from_slice(&self.order[from..middle]),
            None => stretch.swap(0, to - from - 1),
        }
    }

    /// The geometric mean of what it changes to swap two neighbours, where that changes anything.
    fn typical_change(&self) -> f64 {
        let change = |place: usize| {
            let swapped =
                self.worth_with(place, &[self.order[place + 1], self.order[place]], (INFINITY, 0))?;
            Some(swapped.1.abs_diff(self.worth().1)).filter(|&change| change > 0)
        };
        let places = (0..self.order.len() - 1).step_by(1 + self.order.len() / 64);
        let logarithms =
            Vec::from_iter(places.filter_map(change).map(|change| libm::log(change as f64)));
        libm::exp(logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64)
    }
}

/// The root's step comes first.
fn steps_of(order: &[usize]) -> Vec<usize> {
    [&[0], order].concat()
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

#[test]
fn a_move_is_timed_as_the_whole_schedule_would_be() {
    let mut rng = Rng::with_seed(0);
    for seed in 0..300 {
        let problem = &super::tests::timed(2 + seed as usize % 9, seed).0;
        let mut schedule = Schedule::new(problem, &by_urgency(problem));
        let (jobs, mut stretch) = (schedule.order.len(), Vec::new());
        let anyone = vec![Vec::from_iter(0..jobs); jobs];
        let setups = |own: &Schedule<'_>| -> Cost {
            (0..jobs).map(|place| problem.data.setup(own.job_before(place), own.order[place])).sum()
        };
        for _ in 0..40 {
            let change = schedule
                .cheap_move(&anyone, &mut rng)
                .unwrap_or_else(|| schedule.near_move(&mut rng));
            schedule.moved(change, &mut stretch);
            let mut next = schedule.clone();
            next.replace(change.from, &stretch);
            let (worth, limit) = (next.worth(), schedule.worth());
            assert_eq!(
                schedule.worth_with(change.from, &stretch, limit),
                (worth <= limit).then_some(worth)
            );
            assert_eq!(schedule.added_setups(change), setups(&next) - setups(&schedule));
            let is_in_order = problem
                .data
                .precedences
                .iter()
                .all(|pair| next.places[pair.0] < next.places[pair.1]);
            assert_eq!(schedule.keeps_precedences(change.from, &stretch), is_in_order);
            if is_in_order {
                schedule = next;
            }
        }
    }
}
