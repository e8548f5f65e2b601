mod instance;

use fastrand::Rng;

use super::graph::Pattern;
use super::rounds::Rounds;
use super::tree::{Tree, Verdict};
use super::windows::Windows;
use super::*;
use crate::model::Context;
use crate::store::Budget;
use crate::testing::SlicedContext;

const PLAIN: Tactics = Tactics {
    heuristics: false,
    density: false,
    twins: false,
    mirror: false,
    memory: false,
    side: None,
};
const ALL_RULES: Tactics = Tactics { twins: true, mirror: true, memory: true, ..PLAIN };

/// A random pattern. The seed also picks its density, its symmetry, and whether it has twins.
fn random(size: usize, seed: u64) -> SparseMatrix {
    let mut rng = Rng::with_seed(seed);
    let kinds = if seed.is_multiple_of(3) { size.div_ceil(3) * 2 } else { size };
    let per_row = 0.5 + 3.5 * rng.f64();
    let model: Vec<bool> =
        (0..kinds * kinds).map(|_| rng.f64() * (size as f64) < per_row).collect();
    let is_halved = seed.is_multiple_of(2);
    let cells = (0..size * size).map(|at| (at / size, at % size));
    let is_stored = |&(i, j): &(usize, usize)| {
        let (row, column) = (i % kinds, j % kinds);
        match is_halved {
            true => i >= j && model[row.max(column) * kinds + row.min(column)],
            false => model[row * kinds + column],
        }
    };
    SparseMatrix {
        size,
        entries: cells.filter(is_stored).collect(),
        values: Vec::new(),
        field: "pattern".into(),
        symmetry: if is_halved { "symmetric" } else { "general" }.into(),
        names: None,
    }
}

/// Whether the vertices after `positions` can be added within `width`, by plain backtracking.
fn can_extend(pattern: Pattern<'_>, width: u32, positions: &mut Vec<u32>) -> bool {
    let vertex = positions.len();
    vertex == pattern.vertices()
        || (0..pattern.size as u32).any(|position| {
            let fits =
                |other: usize| other > vertex || positions[other].abs_diff(position) <= width;
            let taken = &positions[pattern.class(vertex) * pattern.size..];
            if taken.contains(&position) || !pattern.neighbours(vertex).all(fits) {
                return false;
            }
            positions.push(position);
            let is_extended = can_extend(pattern, width, positions);
            positions.pop();
            is_extended
        })
}

/// With `bytes` for each vertex. Unless they are few, the tree starts with as many pieces as it can
/// use, and is rebuilt from its paths after every fifth wave.
fn decide(pattern: Pattern<'_>, width: u32, tactics: Tactics, bytes: usize) -> bool {
    let (for_seen, context) = (Budget::new(20 * bytes), SlicedContext::new(&|_| 0, 0));
    let new = || Tree::new(pattern, width, tactics, bytes * bytes / 24, &for_seen);
    let mut tree = new();
    for wave in 1.. {
        if wave % 5 == 1 {
            tree = new().restored(&tree.words(), 1 << 40).unwrap();
        }
        match tree.wave(100 * wave, &context) {
            Verdict::Open => {}
            Verdict::Refuted => break,
            Verdict::Found(positions) => {
                assert!(pattern.width(&positions) <= width);
                for class in pattern.classes() {
                    assert!(
                        (0..pattern.size as u32).all(|at| positions[class.clone()].contains(&at))
                    );
                }
                return true;
            }
        }
    }
    false
}

/// Checks each rule alone and all together, with ample memory and with next to none.
fn assert_least_width(pattern: Pattern<'_>, least: u32, seed: u64) {
    assert!(bounds::by_degree(pattern) <= least, "seed {seed}");
    for (tactics, bytes) in [
        (PLAIN, 1 << 12),
        (Tactics { twins: true, ..PLAIN }, 1 << 12),
        (Tactics { mirror: true, ..PLAIN }, 1 << 12),
        (Tactics { memory: true, ..PLAIN }, 1 << 12),
        (ALL_RULES, 1 << 12),
        (ALL_RULES, 24),
        (Tactics { side: Some(Side::Forward), ..ALL_RULES }, 1 << 12),
        (Tactics { side: Some(Side::Backward), ..ALL_RULES }, 1 << 12),
    ] {
        assert!(decide(pattern, least, tactics, bytes), "seed {seed}, {tactics:?}");
        assert!(least == 0 || !decide(pattern, least - 1, tactics, bytes), "seed {seed}");
    }
}

#[test]
fn the_decisions_agree_with_backtracking() {
    for seed in 0..400 {
        let (size, permutations) = match seed / 200 {
            0 => (4 + seed as usize % 5, Permutations::Symmetric),
            _ => (1 + seed as usize % 7, Permutations::Independent),
        };
        let graph = Graph::whole(&random(size, seed), permutations);
        let pattern = graph.component(0);
        let least = (0..).find(|&width| can_extend(pattern, width, &mut Vec::new()));
        assert_least_width(pattern, least.unwrap(), seed);
    }
}

#[test]
fn empty_rows_and_columns_lose_no_layout() {
    for seed in 0..500 {
        let mut matrix = random(6 + seed as usize % 5, 2 * seed + 1);
        let mut rng = Rng::with_seed(seed);
        let [rows, columns] = [rng.u32(..) & rng.u32(..), rng.u32(..) & rng.u32(..)];
        matrix.entries.retain(|&(row, column)| (rows >> row | columns >> column) & 1 == 0);
        let graph = Graph::whole(&matrix, Permutations::Independent);
        let pattern = graph.component(0);
        let least = (0..).find(|&width| decide(pattern, width, PLAIN, 1 << 12));
        assert_least_width(pattern, least.unwrap(), seed);
    }
}

#[test]
fn no_rule_loses_a_layout_of_a_larger_pattern() {
    for seed in 0..160 {
        let (size, permutations) = match seed / 80 {
            0 => (12 + seed as usize % 5, Permutations::Symmetric),
            _ => (8 + seed as usize % 5, Permutations::Independent),
        };
        let graph = Graph::split(&random(size, seed), permutations);
        for pattern in (0..graph.components()).map(|component| graph.component(component)) {
            let least = (0..).find(|&width| decide(pattern, width, PLAIN, 1 << 12));
            assert_least_width(pattern, least.unwrap(), seed);
        }
    }
}

#[test]
fn windows_are_the_same_whether_settled_after_each_choice_or_after_all() {
    let mut compared = 0;
    for seed in 0..600 {
        let permutations =
            [Permutations::Symmetric, Permutations::Independent][seed as usize / 300];
        let graph = Graph::whole(&random(10 + seed as usize % 20, seed), permutations);
        let (pattern, mut rng) = (graph.component(0), Rng::with_seed(seed));
        let width = rng.u32(3..12);
        let (mut stepwise, mut choices) = (Windows::new(pattern, width), Vec::new());
        while choices.len() < pattern.vertices() && stepwise.settle(&|| false).is_ok() {
            let mut at_once = Windows::new(pattern, width);
            choices.iter().for_each(|&(vertex, end, at)| at_once.place(vertex, end, at).unwrap());
            at_once.settle(&|| false).unwrap();
            assert_eq!(at_once.all(), stepwise.all(), "seed {seed}");
            compared += 1;
            let (vertex, end) = (rng.usize(..pattern.vertices()), rng.usize(..2));
            choices.push((vertex, end, stepwise.all()[vertex][end]));
            stepwise.place(vertex, end, stepwise.all()[vertex][end]).unwrap();
        }
    }
    assert!(compared > 3000, "only {compared} nodes");
}

#[test]
fn an_interrupted_search_proves_the_least_width() {
    let mut interrupted = 0;
    for seed in 0..60 {
        let permutations = [Permutations::Symmetric, Permutations::Independent][seed as usize / 40];
        let band = Band { matrix: random(if seed < 40 { 22 } else { 12 }, seed), permutations };
        let graph = Graph::split(&band.matrix, permutations);
        let least = |component| {
            (0..).find(|&width| decide(graph.component(component), width, ALL_RULES, 1 << 12))
        };
        let least = Cost::from((0..graph.components()).flat_map(least).max().unwrap());
        let evaluate = |steps: &[usize]| {
            let [rows, columns] = band.rows_and_columns(steps);
            bandwidth(&band.matrix, &rows, &columns)
        };
        // A slice must outlast the smoothing of a round, which polls forty times.
        let (heuristics, slice) = if seed % 4 == 1 { (true, 120) } else { (false, 8) };
        let tactics = Tactics { heuristics, density: true, ..ALL_RULES };
        let (mut context, for_seen) =
            (SlicedContext::new(&evaluate, 8 << 20), Budget::new(1 << 20));
        let polls = context.in_slices(slice, |context| {
            let mut rounds = Rounds::new(&graph, tactics, context, &for_seen);
            rounds.run(&|_| {});
            rounds.save();
        });
        assert_eq!((context.lower(), context.upper()), (least, least), "seed {seed}");
        interrupted += usize::from(polls > 3 * slice);
    }
    assert!(interrupted >= 15, "only {interrupted} searches took over three slices");
}
