//! The Held-Karp recurrence as a user would write it: a `Model` with no bounds.

use cubepath::{Arcs, Cost, Depth, Model, State};

use crate::support::members;

pub struct HeldKarp(pub Vec<Vec<u32>>);

impl HeldKarp {
    /// Points in a square, at their rounded distances.
    pub fn random(cities: usize) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let points: Vec<_> = (0..cities).map(|_| [rng.f64(), rng.f64()]).collect();
        let distance =
            |a: &[f64; 2], b: &[f64; 2]| (1000.0 * (a[0] - b[0]).hypot(a[1] - b[1])) as u32;
        Self(points.iter().map(|a| points.iter().map(|b| distance(a, b)).collect()).collect())
    }

    fn all(&self) -> u32 {
        (1 << self.0.len()) - 1
    }
}

impl Model for HeldKarp {
    fn depth(&self) -> Depth {
        Depth::Exactly(self.0.len() - 1)
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(0, State { key: &[1 << 5], cost: 0, resources: &[] }, None);
    }

    #[inline]
    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        let (visited, row) = (state.key[0] >> 5, &self.0[state.key[0] as usize % 32]);
        for city in members(self.all() ^ visited as u32) {
            let key = &[(visited | 1 << city) << 5 | city as u64];
            out.push(
                city,
                State { key, cost: state.cost + Cost::from(row[city]), resources: &[] },
                None,
            );
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        let home = || state.cost + Cost::from(self.0[state.key[0] as usize % 32][0]);
        (state.key[0] >> 5 == u64::from(self.all())).then(home)
    }
}
