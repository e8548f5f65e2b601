//! Odd-clique inequalities on the cut that one item makes, and the search for violated ones.
//!
//! Give each of an odd number of items a sign. However the centre splits them, the signed counts on
//! its two sides differ by at least 1. With s = 1 for a pair on one side and -1 for a split pair,
//! that reads: the sum over pairs of sign * sign * s is at least (1 - size) / 2.

/// Larger cliques cost more to keep than they add.
const LARGEST: usize = 7;
pub(super) const MOST_PAIRS: usize = LARGEST * (LARGEST - 1) / 2;
/// Smaller violations are the noise of an unfinished solve.
const LEAST_VIOLATION: f32 = 0.02;

/// Signed items, in ascending order, the first one positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Clique {
    centre: u8,
    len: u8,
    members: [(u8, i8); LARGEST],
}

impl Clique {
    fn new(centre: usize, signed: &[(usize, f32)]) -> Self {
        let mut members = [(0, 0); LARGEST];
        for (member, &(item, sign)) in members.iter_mut().zip(signed) {
            *member = (item as u8, sign as i8);
        }
        members[..signed.len()].sort_unstable();
        let first = members[0].1;
        members.iter_mut().for_each(|member| member.1 *= first);
        Self { centre: centre as u8, len: signed.len() as u8, members }
    }

    pub fn centre(&self) -> usize {
        self.centre.into()
    }

    /// Each pair with its coefficient. The sum over the split pairs is at most [`Clique::limit`].
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize, i8)> + '_ {
        let members = &self.members[..self.len.into()];
        members.iter().enumerate().flat_map(move |(at, one)| {
            members[..at].iter().map(|other| (one.0.into(), other.0.into(), one.1 * other.1))
        })
    }

    pub fn limit(&self) -> i8 {
        self.members.iter().map(|member| member.1).sum::<i8>().pow(2) / 4
    }
}

/// A fractional cut: for each pair, 1 if it is on one side of the centre and -1 if it is split. The
/// diagonal and the centre's own row and column are 0.
pub(super) struct Sides {
    centre: usize,
    items: usize,
    agreement: Vec<f32>,
}

impl Sides {
    /// `split` says, from 0 to 1, whether the centre lies between two other items.
    pub fn new(items: usize, centre: usize, split: impl Fn(usize, usize) -> f64) -> Self {
        let mut agreement = vec![0.0; items * items];
        for one in (0..items).filter(|&item| item != centre) {
            for other in (0..one).filter(|&item| item != centre) {
                let value = 1.0 - 2.0 * split(one, other) as f32;
                (agreement[one * items + other], agreement[other * items + one]) = (value, value);
            }
        }
        Self { centre, items, agreement }
    }

    fn row(&self, item: usize) -> &[f32] {
        &self.agreement[item * self.items..][..self.items]
    }

    /// For each pair, the triangle on it that is violated most, with its violation.
    pub fn triangles(&self) -> Vec<(f32, Clique)> {
        let mut found = Vec::new();
        for one in (0..self.items).filter(|&item| item != self.centre) {
            for other in (0..one).filter(|&item| item != self.centre) {
                let (mut worst, mut members) = (LEAST_VIOLATION, None);
                let pair = self.row(one)[other];
                for (third, (&a, &b)) in self.row(one).iter().zip(self.row(other)).enumerate() {
                    let (alike, unlike) = ((a + b).abs() - pair, (a - b).abs() + pair);
                    if alike.max(unlike) - 1.0 > worst
                        && ![one, other, self.centre].contains(&third)
                    {
                        worst = alike.max(unlike) - 1.0;
                        let sign = if alike > unlike { 1.0 } else { -1.0 };
                        members =
                            Some([(one, 1.0), (other, sign), (third, -(a + sign * b).signum())]);
                    }
                }
                found.extend(members.map(|members| (worst, Clique::new(self.centre, &members))));
            }
        }
        found
    }

    /// The violated cliques that `tries` local searches find, mostly of five items.
    pub fn cliques(&self, tries: usize, rng: &mut fastrand::Rng) -> Vec<(f32, Clique)> {
        let sizes = [5, 5, 5, LARGEST].into_iter().cycle().take(tries);
        sizes.filter(|&size| size < self.items).filter_map(|size| self.clique(size, rng)).collect()
    }

    /// Grows a clique of `size` greedily from three random items, then swaps members while that helps.
    fn clique(&self, size: usize, rng: &mut fastrand::Rng) -> Option<(f32, Clique)> {
        // What each item would add to the sum with a positive sign.
        let mut field = vec![0.0; self.items];
        let mut free = vec![1.0f32; self.items];
        free[self.centre] = 0.0;
        let shift = |field: &mut [f32], item: usize, sign: f32| {
            field.iter_mut().zip(self.row(item)).for_each(|(sum, value)| *sum += sign * value);
        };
        let (mut members, mut sum) = (Vec::<(usize, f32)>::with_capacity(size), 0.0);
        let mut idle = 0;
        while idle < size {
            let mut before = f32::INFINITY;
            if members.len() == size {
                let (item, sign) = members.remove(0);
                (before, free[item]) = (sum, 1.0);
                shift(&mut field, item, -sign);
                sum -= sign * field[item];
            }
            let (item, sign) = if members.len() < 3 {
                (rng.usize(..self.items), if rng.bool() { 1.0 } else { -1.0 })
            } else {
                let mut best = (0, -1.0);
                for (item, (value, free)) in field.iter().zip(&free).enumerate() {
                    if (value.abs() + 1.0) * free > best.1 {
                        best = (item, (value.abs() + 1.0) * free);
                    }
                }
                (best.0, -field[best.0].signum())
            };
            if free[item] > 0.0 {
                sum += sign * field[item];
                free[item] = 0.0;
                shift(&mut field, item, sign);
                members.push((item, sign));
                idle = if sum < before - 1e-3 { 0 } else { idle + 1 };
            }
        }
        let violation = (1.0 - size as f32) / 2.0 - sum;
        (violation > LEAST_VIOLATION).then(|| (violation, Clique::new(self.centre, &members)))
    }
}
