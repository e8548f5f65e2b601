//! Lawler's loop invariants, after every step.

use fastrand::Rng;

use super::explicit::{Explicit, bellman_ford, reversed};
use crate::model::{Cost, INFINITY, ShortestPaths, Side};
use crate::run::{Algorithm, Direction, Run};
use crate::search::best_first::{BestFirst, Ending, Rule, is_closed};
use crate::search::job::Job;
use crate::search::meter::Meter;
use crate::testing;

fn assert_invariants(network: &Explicit, rule: Rule, search: &BestFirst<'_, true>, run: &Run) {
    let (distances, upper) = (network.distances(), run.upper());
    let record = |side: usize, node: usize| {
        let tree = search.trees()[side];
        tree.with_key(&[node as u64]).next().map(|at| tree.row(at))
    };
    let closed = |side, node| record(side, node).is_some_and(is_closed);
    for side in 0..search.trees().len() {
        let (mut arcs, root, estimates) = match side {
            0 => (network.arcs.clone(), network.from, &network.h),
            _ => (reversed(&network.arcs), network.to, &network.g),
        };
        arcs.retain(|&(tail, ..)| closed(side, tail));
        let through_closed = bellman_ford(network.nodes, &arcs, root).unwrap();
        for node in 0..network.nodes {
            // §6 speaks only of paths shorter than UB. The others drop what a bound puts at UB.
            let rest = match rule {
                Rule::Potentials => distances[1 - side][node].unwrap_or(Cost::MAX),
                _ => estimates.get(node).copied().unwrap_or(0),
            };
            let matters = |label: &Cost| label.saturating_add(rest) < upper;
            let label = record(side, node).map(|record| record[1] as Cost);
            if closed(side, node) {
                let exact = distances[side][node]
                    .filter(|exact| rule != Rule::Potentials || matters(exact));
                assert!(exact.is_none() || label == exact, "(3.4), (5.1), (6.8): {network:?}");
            } else if let Some(restricted) = through_closed[node].filter(matters) {
                assert_eq!(label, Some(restricted), "(3.5), (5.2), (6.9): {network:?}");
            }
            assert!(side == 0 || !(closed(0, node) && closed(1, node)), "scanned both ways");
        }
    }
    let found = run.best().map_or(INFINITY, |path| network.length(&path));
    assert_eq!(found, upper, "(3.6), (5.3), (6.10)");
    assert!(
        run.lower() <= network.optimum().unwrap_or(INFINITY),
        "(3.7), (5.4), (6.11): {network:?}"
    );
}

fn assert_every_step(network: &Explicit, rule: Rule) {
    let run = Run::transient(&testing::settings(Algorithm::Auto, Direction::Auto)).unwrap();
    let (name, check) = (|[node]: [u64; 1]| node.to_string(), || Ok(()));
    let model = ShortestPaths::new(network, &name, true);
    let job = Job::guided(&run, &model, &model).unwrap();
    let models = [Side::Forward, Side::Backward].map(|side| (side, job.plain(side).unwrap()));
    let mut search = BestFirst::<true>::new(&job, rule, &models, &check).unwrap();
    let (mut meter, mut state) = (Meter::new(&run, 1, None), None);
    while state.is_none() {
        assert_invariants(network, rule, &search, &run);
        state = search.step(&mut meter).unwrap();
    }
    assert_eq!((state, run.upper()), (Some(Ending::Proven), network.optimum().unwrap_or(INFINITY)));
}

#[test]
fn the_four_procedures_keep_their_invariants() {
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let plain = Explicit::random(14, rng);
        assert_every_step(&plain, Rule::Label);
        assert_every_step(&plain, Rule::Labels { additive: true, plain: true });
        let bounded = plain.with_consistent_estimates(rng);
        for network in [bounded.clone().tilted(rng), bounded] {
            assert_every_step(&network, Rule::Bound);
            assert_every_step(&network, Rule::Potentials);
        }
    }
}
