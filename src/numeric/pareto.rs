//! Which points others dominate, by the divide and conquer of Kung, Luccio and Preparata.
//!
//! A point dominates another if none of its coordinates is larger. For n points of d coordinates the
//! time is about n (log n)^(d-1), and no memory is needed beside the list of the points.

/// Up to this many points on either side, comparing all pairs is quicker than dividing them.
const FEW_POINTS: usize = 8;
/// A division of more points than this is long enough to ask first whether to stop.
const LEAST_CHECKED_POINTS: usize = 1 << 10;

/// A point is named by the place in `values` at which its coordinates start.
pub(crate) struct Points<'a> {
    pub values: &'a [i64],
    pub dimensions: usize,
    /// Is told of each point that is dropped, and then of one that dominates it and is not dropped yet.
    pub on_drop: &'a mut dyn FnMut(u64, u64),
    /// Once this holds, the points that have not been compared are kept.
    pub should_stop: &'a dyn Fn() -> bool,
}

/// Moves the points for which `goes_first` holds to the start, in their order, and counts them.
#[inline]
fn partition(points: &mut [u64], mut goes_first: impl FnMut(u64) -> bool) -> usize {
    let mut count = 0;
    for index in 0..points.len() {
        if goes_first(points[index]) {
            points.swap(count, index);
            count += 1;
        }
    }
    count
}

impl Points<'_> {
    /// Moves the Pareto front of `sorted` to its start, in any order, and gives its size. The points
    /// must be in lexicographic order, and of equal ones the first stays. In two dimensions the
    /// front keeps that order.
    pub fn front(&mut self, sorted: &mut [u64]) -> usize {
        // The order settles the first coordinate.
        self.front_within(sorted, &mut Vec::from_iter(1..self.dimensions))
    }

    /// Moves the `candidates` that no rival dominates to the start, in any order, and counts them.
    pub fn undominated(&mut self, candidates: &mut [u64], rivals: &mut [u64]) -> usize {
        self.sift(candidates, rivals, &mut Vec::from_iter(0..self.dimensions), 0)
    }

    #[inline]
    fn coordinate(&self, point: u64, dimension: usize) -> i64 {
        self.values[point as usize + dimension]
    }

    /// Whether no rival dominates the point in these dimensions. If one does, the point is dropped.
    #[inline(always)]
    fn survives(&mut self, point: u64, rivals: &[u64], open: &[usize]) -> bool {
        let dominates = |&&rival: &&u64| {
            open.iter().all(|&axis| self.coordinate(rival, axis) <= self.coordinate(point, axis))
        };
        let winner = rivals.iter().rev().find(dominates);
        winner.inspect(|&&winner| (self.on_drop)(point, winner)).is_none()
    }

    fn front_within(&mut self, sorted: &mut [u64], open: &mut [usize]) -> usize {
        if sorted.len() > FEW_POINTS && open.len() > 1 {
            let (early, late) = sorted.split_at_mut(sorted.len() / 2);
            let kept_early = self.front_within(early, open);
            let kept_late = self.front_within(late, open);
            let kept_late = self.sift(&mut late[..kept_late], &mut early[..kept_early], open, 0);
            let middle = early.len();
            sorted.copy_within(middle..middle + kept_late, kept_early);
            return kept_early + kept_late;
        }
        let mut kept = 0usize;
        for index in 0..sorted.len() {
            // In one dimension, the last point that was kept is the least.
            let survives = match *open {
                [axis] => self.survives(sorted[index], &sorted[kept.max(1) - 1..kept], &[axis]),
                _ => self.survives(sorted[index], &sorted[..kept], open),
            };
            if survives {
                sorted[kept] = sorted[index];
                kept += 1;
            }
        }
        kept
    }

    /// As [`Points::undominated`], where no rival is worse than any candidate outside the `open`
    /// dimensions. `turn` says which of those divides the points.
    fn sift(
        &mut self,
        candidates: &mut [u64],
        rivals: &mut [u64],
        open: &mut [usize],
        turn: usize,
    ) -> usize {
        if candidates.len().min(rivals.len()) <= FEW_POINTS || open.is_empty() {
            return partition(candidates, |point| self.survives(point, rivals, open));
        } else if candidates.len() > LEAST_CHECKED_POINTS && (self.should_stop)() {
            return candidates.len();
        }
        let last = open.len() - 1;
        open.swap(turn % open.len(), last);
        let axis = open[last];
        if last == 0 {
            let least = rivals.iter().min_by_key(|&&rival| self.coordinate(rival, axis)).copied();
            return partition(candidates, |point| self.survives(point, least.as_slice(), open));
        }
        let values = rivals.iter().map(|&rival| self.coordinate(rival, axis));
        let (low, high) =
            values.fold((i64::MAX, i64::MIN), |all, it| (all.0.min(it), all.1.max(it)));
        let pivot = low + (high.abs_diff(low) / 2) as i64;
        let low_rivals = partition(rivals, |rival| self.coordinate(rival, axis) <= pivot);
        let (low_rivals, high_rivals) = rivals.split_at_mut(low_rivals);
        let below = partition(candidates, |point| self.coordinate(point, axis) < pivot);
        let (low_points, high_points) = candidates.split_at_mut(below);

        // Between low rivals and high candidates this dimension is settled.
        let kept_high = self.sift(high_points, low_rivals, &mut open[..last], turn);
        let kept_high = self.sift(&mut high_points[..kept_high], high_rivals, open, turn + 1);
        // If all rivals are at the pivot, none can dominate a candidate below it.
        let kept_low =
            if low == high { below } else { self.sift(low_points, low_rivals, open, turn + 1) };
        candidates.copy_within(below..below + kept_high, kept_low);
        kept_low + kept_high
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use fastrand::Rng;

    use super::*;

    /// Points near the plane on which the coordinates add up to 0, so that many are undominated.
    fn near_a_plane(count: usize, dimensions: usize, range: i64, rng: &mut Rng) -> Vec<i64> {
        let point = |_| {
            let mut point = Vec::from_iter((1..dimensions).map(|_| rng.i64(-range..=range)));
            point.push(rng.i64(0..=range / 4 + 1) - point.iter().sum::<i64>());
            point
        };
        (0..count).flat_map(point).collect()
    }

    #[test]
    fn fronts_and_survivors_equal_those_of_comparing_all_pairs() {
        for seed in 0..400 {
            let rng = &mut Rng::with_seed(seed);
            let (count, dimensions) = (rng.usize(..300), rng.usize(1..8));
            let range = [1, 5, 1000, 1 << 59][rng.usize(..4)];
            let values = &near_a_plane(count, dimensions, range, rng);
            let at = |point: u64| &values[point as usize..][..dimensions];
            let dominates = |one, other| at(one).iter().zip(at(other)).all(|(a, b)| a <= b);
            let mut dropped = Vec::new();
            let on_drop = &mut |point, winner| {
                assert!(dominates(winner, point) && !dropped.contains(&winner), "seed {seed}");
                dropped.push(point);
            };
            let mut points = Points { values, dimensions, on_drop, should_stop: &|| false };
            let mut all = Vec::from_iter((0..values.len() as u64).step_by(dimensions));
            let sorted = |points: &[u64]| {
                let mut points = points.to_vec();
                points.sort_by_key(|&point| (at(point), point));
                points
            };

            let mut front = sorted(&all);
            let is_first = |&(place, &point): &(usize, &u64)| {
                !front[..place].iter().any(|&earlier| dominates(earlier, point))
            };
            let expected =
                Vec::from_iter(front.iter().enumerate().filter(is_first).map(|it| *it.1));
            let kept = points.front(&mut front);
            assert_eq!(sorted(&front[..kept]), expected, "seed {seed}");

            let (candidates, rivals) = all.split_at_mut(count / 2);
            let mut expected = sorted(candidates);
            expected.retain(|&point| !rivals.iter().any(|&rival| dominates(rival, point)));
            let mut points = Points { on_drop: &mut |_, _| {}, ..points };
            let kept = points.undominated(candidates, rivals);
            assert_eq!(sorted(&candidates[..kept]), expected, "seed {seed}");
        }
    }

    #[test]
    fn a_stop_is_heeded_and_loses_no_undominated_point() {
        let values = &Vec::from_iter((0..50_000).flat_map(|x| [x, x * 7919 % 1000, -x]));
        let asked = Cell::new(0);
        let should_stop = &|| asked.replace(asked.get() + 1) > 3;
        let mut points = Points { values, dimensions: 3, on_drop: &mut |_, _| {}, should_stop };
        assert_eq!(points.front(&mut Vec::from_iter((0..150_000).step_by(3))), 50_000);
        assert!(asked.get() > 4);
    }
}
