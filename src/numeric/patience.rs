//! Which moves a descent takes.

/// After long without a gain, so many moves are taken whatever they cost.
const FORCED_MOVES: usize = 3;

/// Takes the moves that lose nothing, and leaves a plateau by force.
pub(crate) struct Patience {
    limit: usize,
    idle: usize,
}

impl Patience {
    /// It lasts for `limit` moves without a gain.
    pub fn new(limit: usize) -> Self {
        Self { limit, idle: 0 }
    }

    /// Whether to move from the value `held` to `offered`. Less is better.
    pub fn accepts<T: Ord>(&mut self, offered: T, held: T) -> bool {
        let starts_anew = offered < held && self.idle <= self.limit;
        self.idle = if starts_anew { 0 } else { (self.idle + 1) % (self.limit + FORCED_MOVES + 1) };
        offered <= held || self.idle > self.limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn losses_are_taken_only_after_long_without_a_gain() {
        let mut patience = Patience::new(2);
        let taken = [6, 4, 6, 5, 6, 6, 6, 6].map(|offered| patience.accepts(offered, 5));
        assert_eq!(taken, [false, true, false, true, true, true, true, false]);
    }
}
