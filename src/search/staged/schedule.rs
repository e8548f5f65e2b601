//! Which pass comes next.

use serde::{Deserialize, Serialize};

use super::pass::{Findings, Tally};
use crate::run::Direction;

/// How much wider a direction's next pass is than its last.
pub(super) const GROWTH: usize = 4;

/// A wider level could not be sorted between two looks at the clock.
pub(super) const WIDEST: usize = 1 << 21;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Contender {
    pub direction: Direction,
    /// That of its next pass.
    pub width: usize,
    /// That of its last pass.
    covered: usize,
    /// The nodes of its last pass times the levels at which that fell short of a proof.
    handicap: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Schedule {
    /// The directions that memory allows a wider pass.
    contenders: Vec<Contender>,
    /// How far the next pass has come.
    pub tally: Tally,
}

impl Schedule {
    pub fn new(direction: Direction) -> Self {
        let directions = match direction {
            Direction::Auto => vec![Direction::Both, Direction::Forward, Direction::Backward],
            direction => vec![direction],
        };
        let contender = |direction| Contender { direction, width: GROWTH, covered: 0, handicap: 0 };
        Self {
            contenders: directions.into_iter().map(contender).collect(),
            tally: Tally::default(),
        }
    }

    /// Directions differ by orders of magnitude, and the one that meets the hard part of an instance
    /// first shows it early: its passes are short and nearly complete.
    pub fn next(&self) -> Option<Contender> {
        self.contenders.iter().copied().min_by_key(|contender| contender.handicap)
    }

    pub fn finished(&mut self, pass: Contender, findings: &Findings) {
        let tally = std::mem::take(&mut self.tally);
        for contender in &mut self.contenders {
            // A pass from both ends that kept to one is that end's pass too.
            let is_same =
                contender.direction == pass.direction || contender.direction == findings.direction;
            if is_same && contender.covered < pass.width {
                contender.covered = pass.width;
                contender.width = (GROWTH * pass.width).min(WIDEST);
                contender.handicap = tally.nodes.saturating_mul(1 + tally.cut_levels);
            }
        }
        self.drop_spent();
    }

    pub fn ran_out_of_memory(&mut self, pass: Contender) {
        self.tally = Tally::default();
        let failed =
            self.contenders.iter_mut().filter(|contender| contender.direction == pass.direction);
        failed.for_each(|contender| contender.width /= 2);
        self.drop_spent();
    }

    fn drop_spent(&mut self) {
        self.contenders.retain(|contender| contender.width > contender.covered);
    }
}
