//! The size of a pass, projected from its first layers.

use super::action::Strategy;

/// A declared depth beyond this says little of the true one.
pub(crate) const DEEPEST_FORECAST: usize = 1 << 16;

/// Widths level off before the end only if their projection's slope is at least this over the depth.
/// For all the subsets of a set it is about 1.
const LEAST_SLOPE: f64 = 0.05;
/// Progress is shown once the projections at this many layers in a row agree within this factor, and
/// this share of the projected states has been scanned.
const STEADY_LAYERS: usize = 3;
const STEADY_FACTOR: f64 = 1.5;
const LEAST_SHOWN_FRACTION: f64 = 0.01;

/// The widths of the layers up to `depth`, as the first ones suggest. `None` if they are too few.
///
/// With r the ratio of a width to the one before, 1 / (1 + r) rises in a straight line where the
/// states are all the subsets, with or without a last item. Bounds make it rise faster, so where
/// they prune this is too much, and it can be so by orders of magnitude.
pub(crate) fn project_widths(widths: &[u64], depth: usize) -> Option<Vec<f64>> {
    let mut all: Vec<f64> = widths.iter().map(|&width| width as f64).collect();
    if widths.len() > depth || widths.last() == Some(&0) {
        return Some(all);
    } else if depth > DEEPEST_FORECAST {
        return None;
    }
    let &[_, .., third, second, last] = &all[..] else { return None };
    let mut share = second / (second + last);
    let slope = (share - third / (third + second)).max(0.0);
    // Widths that grow by a constant factor level off somewhere, and nothing says where.
    if slope < LEAST_SLOPE / depth as f64 && last > second {
        return None;
    }
    while all.len() <= depth {
        share = (share + slope).min(1.0);
        all.push(all[all.len() - 1] * (1.0 / share - 1.0));
    }
    Some(all)
}

impl Strategy {
    /// The depth to which each front is built, about, if no path has more than `depth` arcs.
    pub fn front_depth(self, depth: usize) -> usize {
        if matches!(self, Self::One(_)) { depth } else { depth.div_ceil(2) }
    }

    /// The states that a front of these first widths will scan.
    pub fn project(self, widths: &[u64], depth: usize) -> Option<f64> {
        let widths = project_widths(widths, self.front_depth(depth))?;
        let is_joined = !matches!(self, Self::One(_));
        Some(widths[..widths.len() - usize::from(is_joined)].iter().sum())
    }
}

/// The recent projections of a pass, which tell whether they can be believed.
#[derive(Default)]
pub(crate) struct Projections {
    /// Each with the depth at which it was made.
    recent: Vec<(usize, Option<f64>)>,
}

impl Projections {
    /// The share of the pass that is done, given the states that it is now `projected` to scan.
    pub fn fraction(&mut self, depth: usize, scanned: u64, projected: Option<f64>) -> Option<f64> {
        if self.recent.last().is_none_or(|last| last.0 != depth) {
            self.recent.push((depth, projected));
            self.recent.drain(..self.recent.len().saturating_sub(STEADY_LAYERS));
        }
        let all = projected?;
        let agrees = |earlier: f64| earlier.max(all) <= STEADY_FACTOR * earlier.min(all);
        let steady = self.recent.iter().filter(|earlier| earlier.1.is_some_and(agrees)).count();
        let fraction = (scanned as f64 / all).min(1.0);
        (steady == STEADY_LAYERS && fraction >= LEAST_SHOWN_FRACTION).then_some(fraction)
    }
}

#[test]
fn progress_is_shown_only_while_the_projections_agree() {
    let mut projections = Projections::default();
    let totals = [1e9, 1e5, 1000.0, 1100.0, 1000.0, 1e8, 1e8, 1e8];
    let shown = (0..).zip(totals).map(|(depth, all)| projections.fraction(depth, 500, Some(all)));
    assert_eq!(Vec::from_iter(shown), [None, None, None, None, Some(0.5), None, None, None]);
}

#[test]
fn the_layers_of_all_subsets_are_projected_from_the_first_four() {
    let total = |widths: &[u64], depth| project_widths(widths, depth).unwrap().iter().sum::<f64>();
    assert_eq!(total(&[1, 20, 190, 1140], 20).round(), f64::from(1 << 20));
    assert_eq!(total(&[1, 10, 90, 360], 10).round(), f64::from(1 + (10 << 9)));
    assert_eq!(total(&[1, 3, 0], 9), 4.0);
    assert!(project_widths(&[1, 20, 190], 20).is_none());
    assert!(project_widths(&[1, 2, 4, 8, 16], 2000).is_none());
}
