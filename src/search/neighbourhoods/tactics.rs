//! Which neighbourhood, ranking and width come next. Each such *tactic* gets work in proportion to what it has
//! lately gained, and none starves.

use std::ops::Range;

use fastrand::Rng;

use super::constants::{FIRST_TRY_WORK, LEVELS, PRIOR_SHARE, SHORTEST_STRETCH};
use crate::numeric::log_uniform;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// Some steps in a row are free.
    Stretch,
    /// A few related elements are free, or else a few places.
    Related,
    /// A few blocks may be put in any order, or else all places are free.
    Shuffle,
    /// Very few elements of a stretch may go anywhere in it, or else a few of its places are free.
    Scatter,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ranker {
    Prices,
    PricesWithResources,
    PlainBounds,
    /// Those that the exact search has now.
    StrongBounds,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tactic {
    pub shape: Shape,
    pub ranker: Ranker,
    /// It decides the width of the beam, and the size of the neighbourhood.
    pub level: usize,
}

const SHAPES: [Shape; 4] = [Shape::Stretch, Shape::Related, Shape::Shuffle, Shape::Scatter];
const RANKERS: [Ranker; 4] =
    [Ranker::Prices, Ranker::PricesWithResources, Ranker::PlainBounds, Ranker::StrongBounds];
pub(super) const TACTICS: usize = SHAPES.len() * RANKERS.len() * LEVELS;

/// The work, the gains and the tries of each tactic.
#[derive(Clone)]
pub(super) struct Record {
    work: [u64; TACTICS],
    gains: [u64; TACTICS],
    tries: [u64; TACTICS],
}

impl Default for Record {
    fn default() -> Self {
        Self { work: [0; TACTICS], gains: [0; TACTICS], tries: [0; TACTICS] }
    }
}

impl Tactic {
    pub fn numbered(number: usize) -> Self {
        Self {
            shape: SHAPES[number % SHAPES.len()],
            ranker: RANKERS[number / SHAPES.len() % RANKERS.len()],
            level: number / SHAPES.len() / RANKERS.len(),
        }
    }
}

impl Record {
    /// Notes one try of the tactic with this number.
    pub fn note(&mut self, number: usize, work: u64, gain: u64) {
        self.work[number] += work;
        self.gains[number] += gain;
        self.tries[number] += 1;
    }

    pub fn add(&mut self, other: &Self) {
        for number in 0..TACTICS {
            self.work[number] += other.work[number];
            self.gains[number] += other.gains[number];
            self.tries[number] += other.tries[number];
        }
    }

    /// Lets the past count half.
    pub fn fade(&mut self) {
        self.work
            .iter_mut()
            .chain(&mut self.gains)
            .chain(&mut self.tries)
            .for_each(|own| *own /= 2);
    }

    /// The chance of each tactic to come next. One that `is_open` gets work by its gains for its work, to the power of
    /// 1.5. So that none starves, each counts as having also had a part of the mean work and of the mean gain.
    pub fn chances(&self, is_open: impl Fn(Tactic) -> bool) -> Vec<f64> {
        let open = Vec::from_iter((0..TACTICS).filter(|&number| is_open(Tactic::numbered(number))));
        let mean = |counts: &[u64]| {
            (1 + open.iter().map(|&number| counts[number]).sum::<u64>()) as f64 / open.len() as f64
        };
        let (mean_work, mean_gain) = (mean(&self.work), mean(&self.gains) + 1.0);
        let mut chances = vec![0.0; TACTICS];
        for number in open {
            let (work, gain) = (self.work[number] as f64, self.gains[number] as f64);
            let rate = (gain + PRIOR_SHARE * mean_gain) / (work + PRIOR_SHARE * mean_work);
            let guess = FIRST_TRY_WORK * 5u64.pow(Tactic::numbered(number).level as u32);
            let work_per_try = (work + guess as f64) / (self.tries[number] + 1) as f64;
            chances[number] = rate * rate.sqrt() / work_per_try;
        }
        chances
    }
}

/// The number of a tactic.
pub(super) fn draw(chances: &[f64], rng: &mut Rng) -> usize {
    let mut left = rng.f64() * chances.iter().sum::<f64>();
    let is_drawn = |&chance: &f64| {
        left -= chance;
        left <= 0.0 && chance > 0.0
    };
    chances.iter().position(is_drawn).unwrap_or(0)
}

/// Some of `len` things in a row, where there is at least one. Each doubling of their number is equally likely,
/// and those at the ends are as likely to be among them as the others.
pub(super) fn stretch_of(len: usize, rng: &mut Rng) -> Range<usize> {
    let shortest = SHORTEST_STRETCH.min(len) as f64;
    let length = log_uniform((shortest, len as f64), rng).round() as usize;
    let start =
        rng.usize(..=len - length / 2).saturating_sub(length / 4).min(len - length.min(len));
    start..len.min(start + length)
}
