//! The few times at which a sum of shifted penalties can be least or greatest.

use smallvec::SmallVec;

use crate::model::Cost;

/// Ascending times, between which the functions of interest only rise or only fall.
pub(super) struct Breakpoints(SmallVec<[Cost; 24]>);

impl Breakpoints {
    /// The ends of `from..=to`, and both sides of each break. That is enough for functions that
    /// are linear between the breaks.
    pub fn new(from: Cost, to: Cost, breaks: impl Iterator<Item = Cost>) -> Self {
        let mut times = SmallVec::from_slice(&[from, to]);
        for time in breaks.filter(|time| (from..to).contains(time)) {
            times.extend([time, time + 1]);
        }
        times.sort_unstable();
        Self(times)
    }

    /// Adds the turning points of a function that is quadratic between the breaks.
    pub fn add_turns(&mut self, function: impl Fn(Cost) -> i128) {
        for index in 1..self.0.len() {
            let (from, to) = (self.0[index - 1], self.0[index]);
            if to - from < 2 {
                continue;
            }
            let [first, second, third] = [from, from + 1, from + 2].map(&function);
            let (slope, bend) = (second - first, (third - second) - (second - first));
            if slope.signum() * bend.signum() < 0 {
                let steps = slope.unsigned_abs().div_ceil(bend.unsigned_abs());
                self.0.push(from + steps.min((to - from) as u128) as Cost);
            }
        }
        self.0.sort_unstable();
    }

    pub fn iter(&self) -> impl Iterator<Item = Cost> {
        self.0.iter().copied()
    }
}
