//! Estimates from landmarks and from coordinates, for a graph without negative arcs.
//!
//! Both give *potentials*: functions p with p(head) ≤ p(tail) + length on every arc. Then
//! p(b) - p(a) is a consistent lower bound on the distance from a to b, and so is the largest of
//! several.

use std::f64::consts::TAU;

use super::road_map::RoadMap;
use crate::error::Step;
use crate::model::{Cost, INFINITY};
use crate::search::network::Check;

/// Scaled distances stay below this. A larger difference of potentials means that there is no path.
const SPAN: Cost = 1 << 30;
/// The straight line is approximated by a polygon with this many sides.
const DIRECTIONS: usize = 16;
/// One arc in this many may be faster than the slope of a direction allows.
const OUTLIER_SHARE: usize = 100;
/// The roots that are tried for one that reaches most of the graph.
const ROOT_TRIALS: usize = 4;

pub(crate) struct Potentials {
    /// A row of `columns` for each node. None is negative, so differences do not overflow.
    values: Vec<i32>,
    columns: usize,
    filled: usize,
    /// Lengths are shifted right by this, and rounded down, to fit the table.
    shift: u32,
}

impl Potentials {
    /// The columns that it takes to hold all that is asked for.
    pub fn columns_for(has_coordinates: bool, landmarks: usize) -> usize {
        usize::from(has_coordinates) * DIRECTIONS + 2 * landmarks
    }

    pub fn bytes(nodes: usize, columns: usize) -> usize {
        nodes * columns * size_of::<i32>()
    }

    /// Fills `columns` with up to `landmarks` landmarks, and the rest from the coordinates.
    pub fn new(
        map: &RoadMap,
        coordinates: &[[Cost; 2]],
        landmarks: usize,
        columns: usize,
        check: Check<'_>,
    ) -> Step<Self> {
        let shift = (map.longest_path / SPAN).checked_ilog2().map_or(0, |log| log + 1);
        let mut this = Self { values: vec![0; map.nodes() * columns], columns, filled: 0, shift };
        let (mut chosen, mut rng) = (Vec::new(), fastrand::Rng::with_seed(0));
        for _ in 0..landmarks.min(columns / 2) {
            let landmark = this.worst_served(map, &chosen, &mut rng, check)?;
            this.add_landmark(map, landmark, check)?;
            chosen.push(landmark);
        }
        let directions = if coordinates.is_empty() { 0 } else { columns - this.filled };
        for direction in 0..directions {
            this.add_direction(
                map,
                coordinates,
                TAU * direction as f64 / directions as f64,
                check,
            )?;
        }
        Ok(this)
    }

    /// A lower bound on the distance, or `Cost::MAX` if there is no path.
    #[inline]
    pub fn estimate(&self, from: usize, to: usize) -> Cost {
        let row = |node: usize| &self.values[node * self.columns..][..self.columns];
        let rise = row(to)
            .iter()
            .zip(row(from))
            .fold(0, |most, (to, from)| most.max(to.wrapping_sub(*from)));
        if Cost::from(rise) < SPAN { Cost::from(rise) << self.shift } else { Cost::MAX }
    }

    fn add_column(&mut self, values: impl Iterator<Item = i32>) {
        for (row, value) in self.values.chunks_exact_mut(self.columns).zip(values) {
            row[self.filled] = value;
        }
        self.filled += 1;
    }

    /// The distance from the landmark is a potential, and so is the negated distance to it.
    fn add_landmark(&mut self, map: &RoadMap, landmark: usize, check: Check<'_>) -> Step {
        for (graph, is_negated) in [(&map.forward, false), (&map.backward, true)] {
            let mut distances = only_root(map, landmark);
            graph.settle(&mut distances, self.shift, check)?;
            let capped = distances.into_iter().map(|distance| distance.min(i32::MAX.into()) as i32);
            self.add_column(
                capped.map(|distance| if is_negated { i32::MAX - distance } else { distance }),
            );
        }
        Ok(())
    }

    /// Goldberg and Werneck's *avoid*: in a tree of shortest paths from a random root, find the
    /// subtree without a landmark in which the estimates fall shortest, and go down to its far end.
    fn worst_served(
        &self,
        map: &RoadMap,
        landmarks: &[usize],
        rng: &mut fastrand::Rng,
        check: Check<'_>,
    ) -> Step<usize> {
        let reach = |&root: &usize| map.forward.reachable_from(root).count_ones();
        let root =
            (0..ROOT_TRIALS).map(|_| rng.usize(..map.nodes())).max_by_key(reach).unwrap_or(0);
        let mut shortfall = only_root(map, root);
        map.forward.settle(&mut shortfall, self.shift, check)?;
        let tree = map.forward.tight_tree(root, &shortfall, self.shift);
        for &(node, _) in &tree {
            shortfall[node as usize] -= self.estimate(root, node as usize) >> self.shift;
        }
        landmarks.iter().for_each(|&landmark| shortfall[landmark] = Cost::MIN);
        let mut worst_child = vec![None::<u32>; map.nodes()];
        for &(node, parent) in tree[1..].iter().rev() {
            let (own, above) = (shortfall[node as usize], &mut worst_child[parent as usize]);
            if above.is_none_or(|sibling| shortfall[sibling as usize] < own) {
                *above = Some(node);
            }
            let total = &mut shortfall[parent as usize];
            *total = if own.min(*total) == Cost::MIN { Cost::MIN } else { *total + own };
        }
        let top = tree.iter().map(|&(node, _)| node).max_by_key(|&node| shortfall[node as usize]);
        let descent = std::iter::successors(top, |&node| worst_child[node as usize]);
        Ok(descent.last().map_or(root, |leaf| leaf as usize))
    }

    /// Progress in one direction, times a slope that nearly all arcs keep to. Floating point only
    /// proposes the values: settling them on the arcs makes them a potential, whatever the
    /// coordinates and their units are.
    fn add_direction(
        &mut self,
        map: &RoadMap,
        coordinates: &[[Cost; 2]],
        angle: f64,
        check: Check<'_>,
    ) -> Step {
        let (sin, cos) = angle.sin_cos();
        let along =
            |node: usize| coordinates[node][0] as f64 * cos + coordinates[node][1] as f64 * sin;
        let least_slope = |tail| {
            let rises = map
                .forward
                .arcs_from(tail)
                .map(|(head, length)| (along(head) - along(tail), length));
            let slopes = rises
                .filter(|&(rise, _)| rise > 0.0)
                .map(|(rise, length)| (length >> self.shift) as f64 / rise);
            slopes.min_by(f64::total_cmp)
        };
        let mut slopes: Vec<f64> = (0..map.nodes()).filter_map(least_slope).collect();
        let outliers = slopes.len() / OUTLIER_SHARE;
        let slope = if slopes.is_empty() {
            0.0
        } else {
            *slopes.select_nth_unstable_by(outliers, f64::total_cmp).1
        };
        drop(slopes);
        let start = (0..map.nodes()).map(along).fold(f64::INFINITY, f64::min);
        let proposed = |node| (((along(node) - start) * slope) as Cost).clamp(0, SPAN - 1);
        let mut values: Vec<Cost> = (0..map.nodes()).map(proposed).collect();
        check()?;
        map.forward.settle(&mut values, self.shift, check)?;
        self.add_column(values.into_iter().map(|value| value as i32));
        Ok(())
    }
}

fn only_root(map: &RoadMap, root: usize) -> Vec<Cost> {
    let mut labels = vec![INFINITY; map.nodes()];
    labels[root] = 0;
    labels
}
