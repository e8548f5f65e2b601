//! The jobs' penalties for the dense sweep's vector kernel.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::ramp::Ramp;
use crate::model::{
    ArcForm, Cost, Extent, KernelRequest, Numbering, Rest, VectorKernel, bits_of, sum_over,
    wide_sum,
};
use crate::search::dense::vector::{self, Costs, Family, Label, PrecedenceMask, TileShape, Vector};

/// The sum, over the jobs, of its ramps at its completion time. The terms of a ramp may be
/// negative, but a job's total is never negative and never falls with time.
pub(super) struct Penalties {
    pub times: Vec<Cost>,
    pub ramps: Vec<Vec<Ramp>>,
    /// For each job, the mask of those that must be placed before it.
    pub predecessors: Vec<u64>,
    pub is_backward: bool,
}

impl Penalties {
    fn penalty(&self, job: usize, time: Cost) -> Cost {
        self.ramps[job].iter().map(|ramp| ramp.at(time)).sum::<i128>() as Cost
    }

    fn horizon(&self) -> Cost {
        self.times.iter().sum()
    }
}

impl ArcForm for Penalties {
    fn renumbered(&self, numbering: Numbering<'_>) -> Box<dyn ArcForm> {
        Box::new(Self {
            times: numbering.list(&self.times),
            ramps: numbering.list(&self.ramps),
            predecessors: numbering.masks(&self.predecessors),
            is_backward: numbering.is_backward,
        })
    }

    fn influence(&self, job: usize) -> f64 {
        self.times[job] as f64
    }

    fn extent(&self) -> Extent {
        let horizon = self.horizon();
        let worst = (0..self.times.len()).map(|job| i128::from(self.penalty(job, horizon)));
        Extent { term: worst.clone().fold(wide_sum(&self.times), i128::max), cost: worst.sum() }
    }

    fn step(&self, label: u64, placed: u64, job: usize) -> Option<u64> {
        let taken = sum_over(&self.times, placed);
        let end = if self.is_backward { self.horizon() - taken } else { taken + self.times[job] };
        (self.predecessors[job] & !placed == 0).then(|| label + self.penalty(job, end) as u64)
    }

    fn rest(&self, high: u64, tile_bits: usize, _level: Level) -> Rest {
        // Forward, a job to come ends after the placed ones; backward, it ends at all.
        let start = if self.is_backward { 0 } else { sum_over(&self.times, high) };
        let least = |job: usize| self.penalty(job, start + self.times[job]);
        let waiting = !high & ((1 << self.times.len()) - (1 << tile_bits));
        let mut rest = Rest { fixed: bits_of(waiting).map(least).sum(), ..Rest::default() };
        (0..tile_bits).for_each(|job| rest.unplaced[job] = least(job));
        rest
    }

    fn kernel(&self, request: KernelRequest) -> Box<dyn VectorKernel + '_> {
        vector::kernel(self, request)
    }
}

/// The jobs by a clock that runs down from the horizon when backward, and then shows when the job
/// just placed starts.
struct Clock {
    start: Cost,
    /// What placing each job does to it.
    ticks: Vec<Cost>,
    /// For each job and ramp: the first reading at which it counts, the reading at which it starts,
    /// its step, its slope and its curve.
    ramps: Vec<Vec<[Cost; 5]>>,
}

impl Clock {
    fn new(jobs: &Penalties) -> Self {
        let (horizon, backward) = (jobs.horizon(), Cost::from(jobs.is_backward));
        let by_clock = |(ramps, time): (&Vec<Ramp>, &Cost)| {
            let shifted = |ramp: &Ramp| {
                let start = ramp.start - backward * time;
                [(start + 1).max(0), start, ramp.step, ramp.slope, ramp.curve]
            };
            ramps.iter().filter(|ramp| ramp.start < horizon).map(shifted).collect()
        };
        Self {
            start: backward * horizon,
            ticks: jobs.times.iter().map(|time| time * (1 - 2 * backward)).collect(),
            ramps: jobs.ramps.iter().zip(&jobs.times).map(by_clock).collect(),
        }
    }
}

impl Family for Penalties {
    fn costs<S: Simd, T: Label>(&self, tile: TileShape<S, T>) -> impl Costs<S, T> {
        let clock = Clock::new(self);
        PenaltyCosts {
            tile,
            precedences: PrecedenceMask::new(tile, &self.predecessors),
            reading: tile.splat(0),
            ticks_within: tile.table(&|set| sum_over(&clock.ticks, set)),
            clock,
        }
    }
}

struct PenaltyCosts<S: Simd, T: Label> {
    tile: TileShape<S, T>,
    precedences: PrecedenceMask<S, T>,
    clock: Clock,
    /// The clock's reading, split into the present tile's part and a table.
    reading: Vector<S, T>,
    ticks_within: Vec<Vector<S, T>>,
}

impl<S: Simd, T: Label> Costs<S, T> for PenaltyCosts<S, T> {
    #[inline(always)]
    fn enter(&mut self, high: u64) -> bool {
        self.reading = self.tile.splat(self.clock.start + sum_over(&self.clock.ticks, high));
        self.precedences.enter(high)
    }

    #[inline(always)]
    fn common(&self, at: usize) -> Vector<S, T> {
        self.reading + self.ticks_within[at]
    }

    #[inline(always)]
    fn arc(&self, reading: Vector<S, T>, _at: usize, job: usize) -> Vector<S, T> {
        let (tile, mut total) = (self.tile, self.tile.splat(0));
        for &[first, start, step, slope, curve] in &self.clock.ramps[job] {
            let late = reading - tile.splat(start);
            let penalty = (late * tile.splat(curve) + tile.splat(slope)) * late + tile.splat(step);
            total = reading.simd_ge(tile.splat(first)).select(total + penalty, total);
        }
        total
    }

    #[inline(always)]
    fn blocked(&self, at: usize) -> Option<Vector<S, T>> {
        Some(self.precedences.blocked(at))
    }
}
