//! An ordering problem by way of its reduction: each part is solved alone, and the orders are joined.

use std::time::{Duration, Instant};

use super::context::accepted;
use crate::error::{Error, Step};
use crate::model::{
    Combination, Cost, INFINITY, MAX_ITEMS, OrderingProblem, Reduction, evaluate_order,
};
use crate::run::{Bounds, Rest, Run, Settings, Solution, periodically};

/// Before any search, each part gets its heuristic and bounds of no effort. If several parts of
/// `LARGE_PART` items are left, they get this too, since the first search may never end.
const SURVEY_EFFORT: u32 = 3;
const LARGE_PART: usize = 30;
/// The orders are joined before a large part, or else after this many times as long as it last took.
const JOINING_RATIO: u32 = 20;

/// A part of up to this many items takes milliseconds, which is too little to share among threads. If there
/// are many, each gets a thread and this memory, which holds its dense sweep.
const SMALL_PART: usize = 20;
const SMALL_PART_BYTES: usize = 8 << 20;
const MANY_PARTS: usize = 8;
/// The small parts between two chances to save.
const SMALL_PART_BATCH: usize = 256;

/// Does a task to a part, in a run that is about that part.
type Work<'a> = &'a (dyn Fn(&dyn OrderingProblem, &Run, Task) -> Step + Sync);

/// What is done to a part.
pub(super) enum Task {
    /// Its heuristic and its bounds of this effort.
    Survey(u32),
    Solve,
}

/// The reduction that a fresh run with these settings uses.
pub(super) fn reduction<'a>(
    problem: &'a dyn OrderingProblem,
    settings: &Settings,
) -> Option<Box<dyn Reduction + 'a>> {
    (settings.bounds == Bounds::Strong).then(|| problem.reduction()).flatten()
}

/// The part that decides how long a run takes.
pub(super) fn largest<'a>(
    reduction: &'a dyn Reduction,
    settings: &Settings,
) -> Result<Option<Box<dyn OrderingProblem + 'a>>, Error> {
    let sizes = reduction.sizes();
    let Some(&items) = sizes.last() else { return Ok(None) };
    if items > MAX_ITEMS {
        return Err(Error::Refused(format!(
            "after the reductions a part has {items} items, more than the {MAX_ITEMS} that a search takes"
        )));
    }
    let bytes = reduction.bytes() + reduction.part_bytes(sizes.len() - 1);
    crate::store::Budget::new(settings.memory).reserve(bytes, "the instance's parts")?;
    reduction.part(sizes.len() - 1).map(Some).map_err(Error::Refused)
}

/// Solves the parts until the bounds of the whole meet.
pub(super) fn solve(
    problem: &dyn OrderingProblem,
    reduction: &dyn Reduction,
    run: &Run,
    work: Work<'_>,
) -> Step {
    let _lease = run.budget().reserve(reduction.bytes(), "the instance's parts")?;
    let mut parts = Parts::resume(problem, reduction, run, work)?;
    let ending = parts.solve();
    parts.join().and(ending)
}

struct Parts<'a> {
    problem: &'a dyn OrderingProblem,
    reduction: &'a dyn Reduction,
    run: &'a Run,
    work: Work<'a>,
    orders: Vec<Vec<usize>>,
    /// The objective of each order, or `INFINITY` for one that only holds its part's place.
    uppers: Vec<Cost>,
    lowers: Vec<Cost>,
    /// The combinations of all the lowers and of all the uppers.
    totals: [Total; 2],
    /// The part whose checkpoints the run has.
    resumed: Option<usize>,
    next_joining: Instant,
}

impl<'a> Parts<'a> {
    fn resume(
        problem: &'a dyn OrderingProblem,
        reduction: &'a dyn Reduction,
        run: &'a Run,
        work: Work<'a>,
    ) -> Step<Self> {
        let (sizes, known) = (reduction.sizes(), run.best());
        let stored = run.with_parts(|parts| {
            parts.bounds.resize(sizes.len(), 0);
            parts.clone()
        });
        let mut orders = match &known {
            Some(order) => reduction.project(order),
            None => sizes.iter().map(|&items| Vec::from_iter(0..items)).collect(),
        };
        let mut uppers = vec![INFINITY; sizes.len()];
        for index in (0..sizes.len()).filter(|_| known.is_some()) {
            let _lease = run.budget().reserve(reduction.part_bytes(index), "a part")?;
            let part = reduction.part(index).map_err(Error::Refused)?;
            uppers[index] = accepted(evaluate_order(&*part, &orders[index]))?;
        }
        let is_better = |best: &Solution| uppers.get(stored.current) >= Some(&best.objective);
        if let Some(best) = stored.best.filter(is_better) {
            (uppers[stored.current], orders[stored.current]) =
                (best.objective, best.steps.to_vec());
        }
        let totals = [&stored.bounds, &uppers].map(|costs| Total::of(reduction, costs));
        let resumed = run.agree(run.has_checkpoints().then_some(stored.current))?;
        let (lowers, next_joining) = (stored.bounds, Instant::now() + Duration::from_millis(100));
        Ok(Self {
            problem,
            reduction,
            run,
            work,
            orders,
            uppers,
            lowers,
            totals,
            resumed,
            next_joining,
        })
    }

    /// The bound from which a part starts. Where the largest part counts, none need beat another's bound.
    fn floor(&self, index: usize) -> Cost {
        match self.reduction.combination() {
            Combination::Sum => self.lowers[index],
            Combination::Largest => self.totals[0].value().max(self.run.lower()),
        }
    }

    fn is_open(&self, index: usize) -> bool {
        self.floor(index) < self.uppers[index] && !self.run.is_closed()
    }

    fn solve(&mut self) -> Step {
        if let Some(index) = self.resumed {
            self.visit(index, Task::Solve)?;
        }
        self.solve_small_parts()?;
        let mut open = Vec::from_iter(0..self.orders.len());
        for &index in &open {
            self.visit(index, Task::Survey(0))?;
        }
        let is_large =
            |&index: &usize| self.is_open(index) && self.orders[index].len() >= LARGE_PART;
        let large = self.run.agree(Vec::from_iter(open.iter().copied().filter(is_large)))?;
        for &index in large.iter().filter(|_| large.len() > 1) {
            self.visit(index, Task::Survey(SURVEY_EFFORT))?;
        }
        if self.reduction.combination() == Combination::Largest {
            open.sort_by_key(|&index| std::cmp::Reverse(self.uppers[index]));
        }
        self.run.agree(open)?.into_iter().try_for_each(|index| self.visit(index, Task::Solve))
    }

    /// Solves them side by side, each in a run of its own. One that needs more memory is left open.
    fn solve_small_parts(&mut self) -> Step {
        let Self { run, reduction, work, .. } = *self;
        let is_small =
            |&index: &usize| self.is_open(index) && self.orders[index].len() <= SMALL_PART;
        let small = Vec::from_iter((0..self.orders.len()).filter(is_small));
        let has_room = run.budget().limit() >= 4 * SMALL_PART_BYTES
            && run.budget().available() >= SMALL_PART_BYTES;
        if small.len() < run.sized(MANY_PARTS, 2) || run.gather(has_room)?.contains(&false) {
            return Ok(());
        }
        for batch in small.chunks(SMALL_PART_BATCH) {
            let rooms = std::iter::from_fn(|| run.budget().try_reserve(SMALL_PART_BYTES));
            let mut workers =
                Vec::from_iter(rooms.take(run.threads()).map(|room| (room, Vec::new())));
            run.share(batch.len(), &mut workers, |(_, solved), task| {
                let part = reduction.part(batch[task]).map_err(Error::Refused)?;
                let best =
                    run.solve_aside(SMALL_PART_BYTES, |own| work(&*part, own, Task::Solve))?;
                solved.extend(best.map(|best| (batch[task], best)));
                Ok(())
            })?;
            let solved = Vec::from_iter(workers.into_iter().flat_map(|worker| worker.1));
            for (index, best) in run.gather(solved)?.into_iter().flatten() {
                run.with_parts(|parts| parts.bounds[index] = best.objective);
                self.record(index, best.objective, Some(best));
            }
            if Instant::now() >= self.next_joining {
                self.join()?;
            }
        }
        Ok(())
    }

    fn record(&mut self, index: usize, lower: Cost, best: Option<Solution>) {
        self.totals[0].replace(std::mem::replace(&mut self.lowers[index], lower), lower);
        if let Some(Solution { objective, steps }) = best {
            self.totals[1]
                .replace(std::mem::replace(&mut self.uppers[index], objective), objective);
            self.orders[index] = steps.to_vec();
        }
    }

    fn visit(&mut self, index: usize, task: Task) -> Step {
        let run = self.run;
        let is_resumed = self.resumed.take().is_some();
        if !run.agree(self.is_open(index) || is_resumed)? {
            return Ok(());
        }
        let is_long = self.orders[index].len() >= LARGE_PART && matches!(task, Task::Solve);
        if is_long || Instant::now() >= self.next_joining {
            self.join()?;
        }
        let _lease = run.budget().reserve(self.reduction.part_bytes(index), "a part")?;
        let part = self.reduction.part(index).map_err(Error::Refused)?;
        let (floor, old) = (self.floor(index), [self.lowers[index], self.uppers[index]]);
        let best = Solution { objective: old[1], steps: self.orders[index][..].into() };
        let [lower, upper] = [0, 1].map(|side| self.totals[side].without(old[side]));
        let rest =
            Rest { combination: self.reduction.combination(), lower, upper, known: run.lower() };
        run.enter_part(index, (old[1] < INFINITY).then_some(best), floor, rest);
        let work = || (self.work)(&*part, run, task);
        let is_watched = is_long && run.settings().reports_solutions;
        let ending = if is_watched { periodically(self.announcer(index), work) } else { work() };
        let ending = ending.and_then(|()| {
            // This also gives all ranks the same solution.
            if run.agree(run.has_checkpoints())? { run.discard_layers() } else { Ok(()) }
        });
        let ending = ending.or_else(|halt| run.publish_bounds().and(Err(halt)));
        run.drop_saved_bounds();
        let (best, lower) = run.leave_part();
        self.record(index, lower, best);
        ending
    }

    /// Announces the order that the parts make with the run's best one of this part, whenever that has improved.
    fn announcer(&self, index: usize) -> impl FnMut() + Send {
        let Self { problem, reduction, run, .. } = *self;
        let (mut orders, mut announced) = (self.orders.clone(), self.uppers[index]);
        move || {
            if std::mem::replace(&mut announced, run.best_objective()) > announced {
                orders[index] = run.best().unwrap_or_default();
                let order = reduction.lift(&orders);
                if let Ok(objective) = evaluate_order(problem, &order) {
                    run.announce(&Solution::new(objective, order));
                }
            }
        }
    }

    /// Offers the order that the parts make.
    fn join(&mut self) -> Step {
        let started = Instant::now();
        let order = self.reduction.lift(&self.orders);
        let objective = accepted(evaluate_order(self.problem, &order))?;
        let [lower, upper] = self.totals.each_ref().map(Total::value);
        if objective > upper || objective < lower {
            let cause = format!("parts worth {lower} to {upper} make a solution of {objective}");
            return Err(Error::Failed(cause).into());
        }
        self.run.offer_latest(objective, &order);
        self.run.prove(lower);
        self.next_joining = Instant::now() + started.elapsed() * JOINING_RATIO;
        Ok(())
    }
}

/// The combination of many costs, of which one changes at a time.
struct Total {
    combination: Combination,
    /// How many there are of each.
    counts: std::collections::BTreeMap<Cost, usize>,
    sum: i128,
}

impl Total {
    fn of(reduction: &dyn Reduction, costs: &[Cost]) -> Self {
        let mut total = Self { combination: reduction.combination(), counts: [].into(), sum: 0 };
        costs.iter().chain([&reduction.constant()]).for_each(|&cost| total.insert(cost));
        total
    }

    fn insert(&mut self, cost: Cost) {
        *self.counts.entry(cost).or_default() += 1;
        self.sum += i128::from(cost);
    }

    fn remove(&mut self, cost: Cost) {
        match self.counts.get_mut(&cost) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(self.counts.remove(&cost)),
        }
        self.sum -= i128::from(cost);
    }

    fn replace(&mut self, old: Cost, new: Cost) {
        self.remove(old);
        self.insert(new);
    }

    fn without(&mut self, cost: Cost) -> Cost {
        self.remove(cost);
        let value = self.value();
        self.insert(cost);
        value
    }

    fn value(&self) -> Cost {
        match (self.combination, self.counts.keys().next_back().copied().unwrap_or(0)) {
            (Combination::Largest, most) => most,
            (_, INFINITY..) => INFINITY,
            _ => self.sum as Cost,
        }
    }
}
