//! The line a station at a time, from either end.

use super::end::End;
use super::graph::Graph;
use super::lattice::stations_by;
use super::line::Line;
use super::loads::{Loads, Remainder, Request};
use super::packing::{self, Packer, Packing};
use super::weights::{self, STATION, Weights, share};
use crate::model::{Context, Cost, Side, Subset};
use crate::numeric::{BitMatrix, intersection, intersects};

/// The linear program is solved again for each remainder if it beats the total time by this weight.
const WORTHWHILE_GAIN: u32 = STATION / 20;

/// The tie-break of a remainder counts its bound this many times, so that burdens keep their precision.
const TIE_BREAK_SCALE: u64 = 256;

/// The tables behind the strong bounds and the dominance rules.
pub(super) struct Stations<'a> {
    pub line: &'a Line,
    pub graph: Graph,
    pub weights: Vec<Weights>,
    ends: [End; 2],
    /// Kept if it is worth solving again for each remainder.
    packing: Option<Packing>,
    burdens: Vec<u64>,
}

impl<'a> Stations<'a> {
    /// `None` if the line is infeasible, the tables do not fit, or the context says to stop. Effort
    /// adds the linear program.
    pub fn new(line: &'a Line, effort: u32, context: &dyn Context) -> Option<Self> {
        let spare = context.allowance().checked_sub(Self::table_bytes(line))?;
        if line.times.iter().any(|&time| time > line.cycle_time) {
            return None;
        }
        let should_stop = || context.should_stop();
        let graph = Some(Graph::new(line)).filter(|_| !should_stop())?;
        let fits = (1..=packing::MOST_TASKS).contains(&line.times.len())
            && 2 * Packing::bytes(line) <= spare;
        let packing = (effort > 0 && fits && has_long_tasks(line))
            .then(|| Packing::new(line, packing::all_loads(line, &graph), &should_stop));
        let weights =
            weights::choose(line, packing.as_ref().map(|packing| packing.weights.clone()));
        let end = |side| End::new(line, &graph, &weights, side, &should_stop);
        let ends = [end(Side::Forward)?, end(Side::Backward)?];
        let shares = || line.times.iter().map(|&time| share(time, line.cycle_time));
        let worthwhile = shares().sum::<u32>() + WORTHWHILE_GAIN;
        let packing = packing.filter(|packing| packing.weights.iter().sum::<u32>() > worthwhile);
        let burdens = shares().map(burden).collect();
        Some(Self { line, graph, weights, ends, packing, burdens })
    }

    fn table_bytes(line: &Line) -> usize {
        let tasks = line.times.len();
        3 * BitMatrix::bytes(tasks) + 2 * End::bytes(line) + 256 * tasks
    }

    pub fn end(&self, side: Side) -> &End {
        &self.ends[usize::from(side == Side::Backward)]
    }

    pub fn measure(&self, tasks: impl Iterator<Item = usize>) -> (Cost, Weights) {
        tasks.fold((0, Weights::default()), |(time, weights), task| {
            (time + self.line.times[task], weights + self.weights[task])
        })
    }
}

/// What a task with this share of a cycle adds to the tie-break of a remainder; never zero. The linear
/// term prefers full stations, and the square saves the short tasks for filling later gaps.
fn burden(share: u32) -> u64 {
    let share = u64::from(share);
    1 + TIE_BREAK_SCALE * share / 10 + TIE_BREAK_SCALE * share * share / u64::from(STATION) / 4
}

/// Whether tasks over a quarter of a cycle take most of the time. Otherwise the short ones fill the
/// gaps, and the linear program says no more than the total time.
fn has_long_tasks(line: &Line) -> bool {
    let long = line.times.iter().filter(|&&time| 4 * time > line.cycle_time);
    3 * long.sum::<Cost>() >= 2 * line.times.iter().sum::<Cost>()
}

impl Stations<'_> {
    /// A lower bound on the optimum.
    pub fn bound(&self) -> Cost {
        let (time, weights) = self.measure(0..self.line.times.len());
        let [forward, backward] = &self.ends;
        let through = forward.tails.iter().zip(&backward.tails).map(|(tail, head)| head + tail - 1);
        through.fold(stations_by(self.line, time).max(weights.stations()), Cost::max)
    }

    pub fn filler(&self) -> Filler<'_> {
        Filler {
            stations: self,
            loads: Loads::new(self.line, &self.graph),
            packer: self.packing.as_ref().map(|packing| packing.packer(self.line)),
        }
    }

    /// Puts the tasks of one station in a feasible order.
    pub fn arrange(&self, stage: &mut [usize]) {
        stage.sort_by_key(|&task| self.end(Side::Forward).position_of[task]);
    }

    pub fn bytes(&self) -> usize {
        Self::table_bytes(self.line)
            + self.packing.as_ref().map_or(0, |_| Packing::bytes(self.line))
    }

    pub fn filler_bytes(&self) -> usize {
        Loads::bytes(self.line) + self.packing.as_ref().map_or(0, |_| Packing::bytes(self.line))
    }
}

/// A remainder less one station.
#[derive(Clone, Copy)]
pub(super) struct Child<'a> {
    pub left: Subset<'a>,
    /// A lower bound on the stations that `left` needs.
    pub needs: Cost,
    /// Lower is more promising, and the empty set has 0.
    pub tie_break: u64,
}

/// One thread's means of filling stations.
pub(super) struct Filler<'a> {
    stations: &'a Stations<'a>,
    loads: Loads<'a>,
    packer: Option<Packer<'a>>,
}

impl Filler<'_> {
    /// Whether `is_rival` holds for some set that needs no more stations than what is left. For one
    /// side, this relation between sets has no cycle.
    ///
    /// A rival lacks a task that could come next, and may have in its place one to which that task
    /// is a better.
    pub fn is_dominated(&self, from: Remainder<'_>, is_rival: &dyn Fn(Subset<'_>) -> bool) -> bool {
        let (graph, end) = (&self.stations.graph, self.stations.end(from.side));
        let is_free = |&task: &usize| !intersects(graph.leaders(from.side, task), from.left);
        let (mut rival, placed) = (from.left.to_buf(), from.left.complement());
        from.left.iter().filter(is_free).any(|task| {
            rival.remove(task);
            let found = is_rival(rival.view())
                || intersection(end.lessers.row(task), placed.view()).filter(is_free).any(
                    |lesser| {
                        rival.insert(lesser);
                        let found = is_rival(rival.view());
                        rival.remove(lesser);
                        found
                    },
                );
            rival.insert(task);
            found
        })
    }

    /// Emits children. If the remainder can be finished as allowed, one of them needs a station less.
    ///
    /// It may give up after about `quota` children, or when `should_stop` says so. Then it returns
    /// a lower bound on the stations that the remainder needs.
    pub fn branch(
        &mut self,
        from: Remainder<'_>,
        quota: usize,
        should_stop: &dyn Fn() -> bool,
        emit: &mut dyn FnMut(Child<'_>),
    ) -> Option<Cost> {
        let Stations { line, burdens, .. } = self.stations;
        let (time, weights) = self.stations.measure(from.left.iter());
        let fitted =
            self.packer.as_mut().map(|packer| packer.weigh(from.left, from.allowed, should_stop));
        let fitted = |task: usize| fitted.map_or(0, |weights| weights[task]);
        let fitted_total: u32 = from.left.iter().map(fitted).sum();
        let burden: u64 = from.left.iter().map(|task| burdens[task]).sum();
        let needs = |time: Cost, weight: u32| {
            ((time + line.cycle_time - 1) / line.cycle_time).max(weight.div_ceil(STATION).into())
        };
        let own_needs = needs(time, weights.heaviest().max(fitted_total));
        if own_needs > from.allowed {
            return None;
        }
        let mut left = from.left.to_buf();
        let weight_of_time = f64::from(STATION) / line.cycle_time as f64;
        let mut accept = |load: &[usize], idle: Cost| {
            let (mut weights, mut fitted_total, mut burden) = (weights, fitted_total, burden);
            for &task in load {
                weights = weights - self.stations.weights[task];
                fitted_total -= fitted(task);
                burden -= burdens[task];
            }
            let (time, weight) =
                (time - line.cycle_time + idle, weights.heaviest().max(fitted_total));
            let needs = needs(time, weight).max(Cost::from(burden > 0));
            if needs >= from.allowed {
                return false;
            }
            let tie_break = TIE_BREAK_SCALE
                * u64::from(weight).max((time as f64 * weight_of_time) as u64)
                + burden;
            load.iter().for_each(|&task| left.remove(task));
            emit(Child { left: left.view(), needs, tie_break });
            load.iter().for_each(|&task| left.insert(task));
            true
        };
        let most_idle = (from.allowed * line.cycle_time - time).min(line.cycle_time);
        let request = Request { from, most_idle, quota, should_stop, accept: &mut accept };
        (!self.loads.list(self.stations.end(from.side), request)).then_some(own_needs)
    }
}
