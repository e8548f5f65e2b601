//! A job's penalty as pieces of polynomials.

use super::ramp::Ramp;
use crate::model::Cost;

/// `constant + linear * t + square * t * t` for the times after `start`. The coefficients wrap
/// round, which leaves every value that fits in a `Cost` exact.
#[derive(Clone, Copy, Debug, Default)]
struct Piece {
    start: Cost,
    constant: Cost,
    linear: Cost,
    square: Cost,
}

impl Piece {
    #[inline]
    fn at(&self, time: Cost) -> Cost {
        let rate = self.square.wrapping_mul(time).wrapping_add(self.linear);
        rate.wrapping_mul(time).wrapping_add(self.constant)
    }

    fn plus(self, ramp: Ramp) -> Self {
        let Ramp { start, step, slope, curve } = ramp;
        let from_start = Self { start, constant: step, linear: slope, square: curve };
        let linear = slope.wrapping_sub(curve.wrapping_mul(start).wrapping_mul(2));
        Self {
            start,
            constant: self.constant.wrapping_add(from_start.at(start.wrapping_neg())),
            linear: self.linear.wrapping_add(linear),
            square: self.square.wrapping_add(curve),
        }
    }

    fn in_units_of(self, tick: Cost) -> Self {
        Self {
            start: self.start.div_euclid(tick),
            constant: self.constant,
            linear: self.linear.wrapping_mul(tick),
            square: self.square.wrapping_mul(tick).wrapping_mul(tick),
        }
    }
}

/// What a job pays beyond its penalty at time 0: never negative, never falling.
#[derive(Clone, Debug)]
pub(super) struct Penalty {
    /// The last time at which the job pays nothing, or the horizon.
    due: Cost,
    /// The first time at which the job pays as much as at the horizon.
    saturation: Cost,
    curved: bool,
    /// Most penalties have no other piece, so this one is kept at hand.
    last: Piece,
    earlier: Vec<Piece>,
}

impl Penalty {
    /// The sum of `ramps`, less `base`, which is that sum at time 0. The result counts time in
    /// ticks, as `horizon` does.
    pub fn new(ramps: &[Ramp], base: Cost, tick: Cost, horizon: Cost) -> Self {
        let reached = ramps.iter().copied().filter(|ramp| ramp.start < horizon * tick);
        let mut ramps: Vec<Ramp> = reached.collect();
        ramps.sort_by_key(|ramp| ramp.start);
        let curved = ramps.iter().any(|ramp| ramp.curve != 0);
        let mut last = Piece { start: -1, constant: -base, ..Piece::default() };
        let mut earlier = Vec::new();
        for ramp in ramps {
            if ramp.start > last.start {
                earlier.push(last.in_units_of(tick));
            }
            last = last.plus(ramp);
        }
        let mut penalty =
            Self { due: -1, saturation: 0, curved, last: last.in_units_of(tick), earlier };
        penalty.due = last_where(0, horizon, |time| penalty.at(time) == 0);
        let worst = penalty.at(horizon);
        penalty.saturation = last_where(-1, horizon, |time| penalty.at(time) < worst) + 1;
        penalty
    }

    /// The penalty for completion at `time`, from 0 to the horizon.
    #[inline]
    pub fn at(&self, time: Cost) -> Cost {
        if time <= self.due {
            0
        } else if time > self.last.start {
            self.last.at(time)
        } else {
            self.earlier[self.earlier.partition_point(|piece| piece.start < time) - 1].at(time)
        }
    }

    pub fn due(&self) -> Cost {
        self.due
    }

    pub fn saturation(&self) -> Cost {
        self.saturation
    }

    /// The times after which another polynomial takes over.
    pub fn breaks(&self) -> impl Iterator<Item = Cost> {
        self.earlier.iter().chain([&self.last]).skip(1).map(|piece| piece.start)
    }

    pub fn is_curved(&self) -> bool {
        self.curved
    }
}

/// The last time in `from..=to` that passes a test which is taken to hold at `from`, and fails for good once
/// it has failed.
fn last_where(mut from: Cost, mut to: Cost, test: impl Fn(Cost) -> bool) -> Cost {
    while from < to {
        let middle = to - (to - from) / 2;
        if test(middle) { from = middle } else { to = middle - 1 }
    }
    from
}
