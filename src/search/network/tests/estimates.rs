//! The tests of users' estimates.

use fastrand::Rng;

use super::Explicit;
use crate::model::{Cost, Recurrence, Shape, Subset};
use crate::testing::Table;
use crate::{Property, Solver};

fn flaw(network: &Explicit, property: Property) -> Option<(usize, usize)> {
    let flaw = Solver::new().check_network(network, property).unwrap()?;
    Some((flaw.from[0] as usize, flaw.to[0] as usize))
}

#[test]
fn flaws_are_found_exactly_where_the_definitions_fail() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let mut network = Explicit::random(8, rng).with_consistent_estimates(rng);
        if rng.bool() {
            network = network.tilted(rng);
        }
        let estimates = if rng.bool() { &mut network.h } else { &mut network.g };
        let changed = &mut estimates[rng.usize(..network.nodes)];
        *changed = (*changed).min(1 << 50) + rng.i64(-2..=2);
        let (Explicit { h, g, from, to, .. }, [before, after]) = (&network, network.distances());
        let capped = |estimate: Cost| estimate.min(1 << 60);
        let falls = |far, length, near| capped(near) < 1 << 60 && far > length + near;
        let reached = |node: &usize| before[*node].is_some();
        let mut bad_arcs: Vec<_> = (network.arcs.iter())
            .filter(|&&(tail, head, length)| {
                falls(h[tail], length, h[head]) || falls(g[head], length, g[tail])
            })
            .map(|&(tail, head, _)| (tail, head))
            .chain(
                [(*to, h[*to]), (*from, g[*from])]
                    .into_iter()
                    .filter(|end| end.1 > 0)
                    .map(|end| (end.0, end.0)),
            )
            .collect();
        bad_arcs.retain(|(tail, _)| reached(tail));
        let found = flaw(&network, Property::Consistent);
        assert!(found.map_or(bad_arcs.is_empty(), |arc| bad_arcs.contains(&arc)), "{network:?}");
        let exceeds = |node: usize| {
            after[node].is_some_and(|rest| h[node] > rest) || Some(g[node]) > before[node]
        };
        let is_inadmissible = (0..network.nodes).filter(reached).any(exceeds);
        assert_eq!(flaw(&network, Property::Admissible).is_some(), is_inadmissible, "{network:?}");
    }
}

#[test]
fn a_proper_estimate_need_not_be_admissible_nor_the_reverse() {
    let diamond = Explicit::new(4, vec![(0, 1, 1), (0, 2, 2), (1, 3, 9), (2, 3, 1)], 0, 3);
    assert_eq!(flaw(&diamond, Property::Admissible), None);
    assert_eq!(flaw(&diamond, Property::Proper), Some((1, 2)));
    let generous = Explicit { h: vec![99, 12, 3, 0], ..diamond };
    assert_eq!(flaw(&generous, Property::Admissible), Some((0, 3)));
    assert_eq!(flaw(&generous, Property::Proper), None);
}

/// A table whose g is too high on the sets of one size that hold item 2.
struct Bumped(Table, usize);

impl Recurrence for Bumped {
    fn items(&self) -> usize {
        self.0.items
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        self.0.extend(label, placed, item)
    }

    fn shape(&self) -> Shape {
        self.0.shape
    }

    fn cost_before(&self, placed: Subset<'_>) -> Option<Cost> {
        Some(if placed.len() == self.1 && placed.contains(2) { 1000 } else { 0 })
    }
}

#[test]
fn the_offending_arc_of_a_recurrence_is_named() {
    let solver = Solver::new();
    for seed in 0..40 {
        assert_eq!(solver.check_bounds(&Table::random(seed as usize % 8, seed)).unwrap(), None);
    }
    for items in [6, 70] {
        let table = Table { items, seed: 1, shape: Shape::Sum, lengths: 0..=9, forbidden: 0 };
        let flaw = solver.check_bounds(&Bumped(table, 4)).unwrap().unwrap();
        assert_eq!((flaw.from.len(), flaw.to.len()), (3, 4));
        assert!(flaw.to.contains(&2) && flaw.from.iter().all(|item| flaw.to.contains(item)));
        assert!(flaw.cause.contains("cost_before"), "{flaw}");
    }
}

#[test]
fn bounds_are_not_passed_where_labels_overflow() {
    struct Huge;
    impl Recurrence for Huge {
        fn items(&self) -> usize {
            3
        }

        fn extend(&self, _: Cost, _: Subset<'_>, _: usize) -> Option<Cost> {
            Some(1 << 60)
        }
    }
    assert!(Solver::new().check_bounds(&Huge).unwrap_err().to_string().contains("2^60"));
}
