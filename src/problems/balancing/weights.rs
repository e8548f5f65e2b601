//! Bin-packing bounds. A *weighting* gives each task a weight such that no station can hold more
//! than [`STATION`], so a set of tasks needs its weight's worth of stations.

use std::cmp::Reverse;
use std::ops::{Add, Sub};

use super::line::Line;
use crate::model::Cost;

/// The weight of a full station. That of `MAX_ITEMS` stations still fits 32 bits.
pub(super) const STATION: u32 = 1 << 19;

const WEIGHTINGS: usize = 16;

/// The most thresholds that are tried for each dual feasible function.
const THRESHOLDS: usize = 48;

/// The weight of a task or a set under each of several weightings.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weights(pub [u32; WEIGHTINGS]);

impl Weights {
    #[inline]
    pub fn zip(self, other: Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        Self(std::array::from_fn(|lane| combine(self.0[lane], other.0[lane])))
    }

    #[inline]
    pub fn heaviest(self) -> u32 {
        self.0.into_iter().fold(0, u32::max)
    }

    #[inline]
    pub fn stations(self) -> Cost {
        self.heaviest().div_ceil(STATION).into()
    }
}

impl Add for Weights {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_add)
    }
}

impl Sub for Weights {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_sub)
    }
}

/// The weight of `part` where `whole` fills a station, rounded down.
pub(super) fn share(part: Cost, whole: Cost) -> u32 {
    (i128::from(part) * i128::from(STATION) / i128::from(whole)) as u32
}

/// Fekete and Schepers's staircase with `steps` steps, or the plain time for none. One step counts
/// the tasks over half a cycle, two count thirds.
fn staircase(time: Cost, cycle: Cost, steps: Cost) -> u32 {
    let scaled = i128::from(time) * i128::from(steps + 1);
    if steps == 0 || scaled % i128::from(cycle) == 0 {
        share(time, cycle)
    } else {
        share((scaled / i128::from(cycle)) as Cost, steps)
    }
}

/// A staircase in which tasks shorter than `threshold`, at most half a cycle, weigh nothing. In
/// return, a task that leaves room for no others than those weighs a whole station.
fn weighting(line: &Line, steps: Cost, threshold: Cost) -> Vec<u32> {
    let weight = |&time: &Cost| match time {
        _ if time < threshold => 0,
        _ if time > line.cycle_time - threshold => STATION,
        _ => staircase(time, line.cycle_time, steps),
    };
    line.times.iter().map(weight).collect()
}

/// Each task's weights under `given` and under the dual feasible functions that suit the line best.
pub(super) fn choose(line: &Line, given: Option<Vec<u32>>) -> Vec<Weights> {
    let cycle = line.cycle_time;
    let threshold = |&time: &Cost| if 2 * time <= cycle { time } else { cycle - time + 1 };
    let mut thresholds: Vec<Cost> = line.times.iter().map(threshold).chain([0]).collect();
    thresholds.retain(|&threshold| 2 * threshold <= cycle);
    thresholds.sort_unstable();
    thresholds.dedup();
    let stride = thresholds.len().div_ceil(THRESHOLDS);
    let heaviest_first = |weights: &Vec<u32>| Reverse(weights.iter().sum::<u32>());
    let best_for = |steps| {
        let tried = thresholds.iter().step_by(stride);
        tried.map(|&threshold| weighting(line, steps, threshold)).min_by_key(heaviest_first)
    };
    let mut chosen: Vec<_> = (0..20).filter_map(best_for).collect();
    chosen.sort_by_cached_key(heaviest_first);
    // What is best for the whole line need not be for a part, so some places go to a fixed spread.
    let spread = (1..=5).map(|part| weighting(line, 0, cycle / 12 * part));
    let counts = (1..=2).map(|steps| weighting(line, steps, 0));
    let chosen: Vec<_> = given.into_iter().chain(counts).chain(spread).chain(chosen).collect();
    (0..line.times.len())
        .map(|task| Weights(std::array::from_fn(|lane| chosen[lane][task])))
        .collect()
}

/// Time in ticks, few enough to index a knapsack's table. Rounding down only lets more tasks fit.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    cycle: Cost,
    tick: Cost,
}

impl Clock {
    const MOST_TICKS: Cost = 1024;

    pub fn new(cycle: Cost) -> Self {
        Self { cycle, tick: (cycle + Self::MOST_TICKS - 1) / Self::MOST_TICKS }
    }

    pub fn ticks(self, time: Cost) -> usize {
        (time / self.tick) as usize
    }

    pub fn cycle_ticks(self) -> usize {
        self.ticks(self.cycle)
    }
}
