use fastrand::Rng;

use super::{Sparse, tree};
use crate::model::{Context, Cost, OrderingProblem};
use crate::numeric::{Digraph, WeightedArc};
use crate::problems::acyclic::Acyclic;
use crate::run::{Algorithm, Direction, Identity, Settings, execute};
use crate::search::solve_part;
use crate::testing::{
    FixedContext, SlicedContext, assert_contract, assert_reduces, assert_solves, settings, textbook,
};

/// With loops, parallel and opposite arcs. The seed also picks how much the weights differ.
fn random_arcs(items: usize, count: usize, seed: u64) -> Vec<WeightedArc> {
    let mut rng = Rng::with_seed(seed);
    let heaviest: Cost = [1, 1, 3, 100, 1 << 45][seed as usize % 5];
    let arc = |_| (rng.u32(..items as u32), rng.u32(..items as u32), rng.i64(1..=heaviest));
    (0..count).map(arc).collect()
}

fn random(items: usize, count: usize, seed: u64) -> Sparse {
    Sparse(Digraph::new(items, random_arcs(items, count, seed)))
}

/// Half of each pale covers a fence's cycles, and yet all pales but one must go. This one has flaws.
fn fence(seed: u64) -> Sparse {
    let (mut rng, mut arcs) = (Rng::with_seed(seed), random_arcs(14, seed as usize % 8, seed));
    let unit: Cost = [1, 2, 7, 1 << 44][seed as usize / 3 % 4];
    for (one, other) in (0..49).map(|at| (at / 7, at % 7)) {
        let (from, to) = if one == other { (one, 7 + other) } else { (7 + one, other) };
        arcs.push((from, to, rng.i64(unit..=unit + unit / 2) * Cost::from(rng.u8(..12) > 0)));
    }
    Sparse(Digraph::new(14, arcs))
}

#[test]
fn the_contract_holds() {
    for seed in 0..90 {
        let items = 1 + seed as usize % 6;
        assert_contract(&random(items, items * (1 + seed as usize % 4), seed));
    }
}

#[test]
fn the_tree_proves_the_optimum_whatever_it_knows_and_however_often_it_is_called() {
    let mut branched = 0;
    for seed in 0..150 {
        let problem =
            if seed % 3 == 0 { random(14, 40 + seed as usize, seed) } else { fence(seed) };
        let optimum = textbook(&problem).unwrap();
        let known = FixedContext::new(&problem, 8 << 20).knowing(optimum + 1, None);
        let context = if seed % 2 == 0 { known } else { FixedContext::new(&problem, 8 << 20) };
        for effort in 0..3 {
            let packing = tree::branch_and_cut(&problem.0, effort, &context);
            let root = super::cover::whole_cost(packing.iter().map(|cycle| cycle.1).sum());
            assert!(root.max(context.proven()) <= optimum, "seed {seed}");
            branched += usize::from(effort == 2 && root < optimum);
        }
        assert_eq!((context.proven(), context.best_offered()), (optimum, optimum), "seed {seed}");
    }
    assert!(branched >= 40, "only {branched} roots leave a gap");
}

#[test]
fn an_interrupted_tree_proves_the_optimum() {
    for seed in 0..40 {
        let problem = fence(seed);
        let evaluate = |order: &[usize]| problem.0.backward_weight(order);
        let search =
            |context: &SlicedContext<'_>| drop(tree::branch_and_cut(&problem.0, 3, context));
        let whole = SlicedContext::new(&evaluate, 8 << 20).in_slices(u64::MAX, search);
        let mut context = SlicedContext::new(&evaluate, 8 << 20);
        context.in_slices(100 + whole / 4, search);
        let optimum = textbook(&problem).unwrap();
        assert_eq!((context.lower(), context.upper()), (optimum, optimum), "seed {seed}");
    }
}

#[test]
fn reductions_keep_the_optimum_of_arcs_with_any_sign() {
    let mut reduced = 0;
    for seed in 0..400 {
        let items = 8 + seed as usize % 6;
        let mut arcs = random_arcs(items, items * (2 + seed as usize % 4) / 2, seed);
        arcs.iter_mut().step_by(5).filter(|_| seed % 3 == 0).for_each(|arc| arc.2 = -arc.2);
        let matrix = Acyclic::of_arcs(items, arcs.clone()).unwrap();
        let (list, optimum) = (Acyclic::list_of(Digraph::new(items, arcs)), textbook(&matrix));
        assert_eq!(list.unavoidable, matrix.unavoidable);
        reduced += usize::from(assert_reduces(&matrix, optimum.unwrap()));
        assert!(assert_reduces(&list, optimum.unwrap()));
        assert_solves(&list, &settings(Algorithm::Auto, Direction::Auto), optimum);
    }
    assert!(reduced > 300);
}

#[test]
fn a_sparse_part_has_the_optimum_of_its_matrix_on_any_number_of_threads() {
    for seed in 0..6 {
        let arcs = random_arcs(36, 130, seed);
        let sparse = Acyclic::of_arcs(36, arcs).unwrap();
        let usual = settings(Algorithm::Auto, Direction::Auto);
        let identity = Identity::unnamed("test", 36, 0);
        let optimum = execute(&usual, &identity, |run| solve_part(&sparse, run)).unwrap().objective;
        let [one, three] = [1, 3].map(|threads| {
            assert_solves(&sparse, &Settings { threads, ..usual.clone() }, optimum).solution
        });
        assert_eq!(one, three);
        assert_eq!(sparse.reduction().map(|it| it.sizes().last() > Some(&24)), Some(true));
    }
}
