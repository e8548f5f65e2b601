//! A user's `Recurrence` with default settings, beside a plain loop over the same `extend`.
//!
//! `CUBEPATH_BENCH_ITEMS` replaces the numbers of items, as in `20,22`.

use std::time::Instant;

use cubepath::{Cost, Recurrence, Shape, Solver, Subset};

const SUM: u8 = 0;
const BOTTLENECK: u8 = 1;
const GENERAL: u8 = 2;

/// Items are placed in a row. A dear arc counts the edges that leave the placed items; a cheap one
/// only asks for two rivals. The bounds are too weak for the layered search to win.
struct Row<const SHAPE: u8, const DEAR: bool> {
    neighbours: Vec<u64>,
    rivals: Vec<[usize; 2]>,
    /// What an item costs in any case, and behind each of its rivals.
    prices: Vec<[Cost; 3]>,
    bounded: bool,
}

fn mask(set: Subset<'_>) -> u64 {
    set.iter().fold(0, |mask, item| mask | 1 << item)
}

impl<const SHAPE: u8, const DEAR: bool> Row<SHAPE, DEAR> {
    fn random(items: usize, bounded: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(1);
        let neighbours = (0..items).map(|item| rng.u64(..1 << items) & !(1 << item)).collect();
        let rivals =
            (0..items).map(|item| [1, 2].map(|_| (item + rng.usize(1..items)) % items)).collect();
        let prices = (0..items).map(|_| [0; 3].map(|_| rng.i64(1..100))).collect();
        Self { neighbours, rivals, prices, bounded }
    }
}

impl<const SHAPE: u8, const DEAR: bool> Recurrence for Row<SHAPE, DEAR> {
    fn items(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    fn extend(&self, label: Cost, placed: Subset<'_>, item: usize) -> Option<Cost> {
        let [base, first, second] = self.prices[item];
        let arc = if DEAR {
            let set = mask(placed);
            let leaving = |from: usize| Cost::from((self.neighbours[from] & !set).count_ones());
            base + placed.iter().map(leaving).sum::<Cost>() + leaving(item)
        } else {
            let [one, other] = self.rivals[item];
            base + first * Cost::from(placed.contains(one))
                + second * Cost::from(placed.contains(other))
        };
        Some(match SHAPE {
            SUM => label + arc,
            BOTTLENECK => label.max(arc),
            _ => label + (label >> 5) + arc,
        })
    }

    fn shape(&self) -> Shape {
        [Shape::Sum, Shape::Bottleneck, Shape::General][usize::from(SHAPE)]
    }

    fn labels_rise(&self) -> bool {
        self.bounded
    }

    fn cost_after(&self, placed: Subset<'_>) -> Option<Cost> {
        let bases = placed.missing().map(|item| self.prices[item][0]);
        self.bounded
            .then(|| if SHAPE == BOTTLENECK { bases.max().unwrap_or(0) } else { bases.sum() })
    }
}

/// One array of labels, in one thread, with `extend` inlined.
fn plain_loop(recurrence: &impl Recurrence) -> Cost {
    let items = recurrence.items();
    assert!((1..64).contains(&items));
    let mut labels = vec![0; 1 << items];
    for set in 1..labels.len() {
        let (mut least, mut left) = (Cost::MAX, set);
        while left != 0 {
            let item = left.trailing_zeros() as usize;
            left &= left - 1;
            let words = [(set ^ 1 << item) as u64];
            let (label, placed) = (labels[set ^ 1 << item], Subset::from_words(&words, items));
            least = least.min(recurrence.extend(label, placed.unwrap(), item).unwrap_or(Cost::MAX));
        }
        labels[set] = least;
    }
    labels[labels.len() - 1]
}

/// The optimum, and the least time of a few runs if they are short.
fn timed(solve: impl Fn() -> Cost) -> (Cost, f64) {
    let (begun, mut least) = (Instant::now(), f64::MAX);
    loop {
        let started = Instant::now();
        let optimum = solve();
        least = least.min(started.elapsed().as_secs_f64());
        if begun.elapsed().as_secs_f64() > 0.25 {
            return (optimum, least);
        }
    }
}

fn row<const SHAPE: u8, const DEAR: bool>(items: usize) {
    let (optimum, plain) = timed(|| plain_loop(&Row::<SHAPE, DEAR>::random(items, false)));
    for bounded in [false, true] {
        let recurrence = Row::<SHAPE, DEAR>::random(items, bounded);
        let [all, one] = [Solver::new(), Solver::new().threads(1)].map(|solver| {
            let (found, seconds) = timed(|| solver.solve(&recurrence).unwrap().objective.unwrap());
            assert_eq!(found, optimum);
            seconds / plain
        });
        println!(
            "| {items} | {} | {:?} | {} | {plain:.3} | {all:.2} | {one:.2} |",
            if DEAR { "dear" } else { "cheap" },
            recurrence.shape(),
            if bounded { "weak" } else { "none" },
        );
    }
}

pub fn compare() {
    println!(
        "| n | arcs | shape | bounds | plain loop, s | default / plain | one thread / plain |"
    );
    println!("|---|---|---|---|---|---|---|");
    let sizes = std::env::var("CUBEPATH_BENCH_ITEMS").unwrap_or("20,23,26".into());
    for items in sizes.split(',').map(|size| size.parse().unwrap()) {
        row::<SUM, false>(items);
        row::<BOTTLENECK, false>(items);
        row::<GENERAL, false>(items);
        row::<SUM, true>(items);
        row::<BOTTLENECK, true>(items);
        row::<GENERAL, true>(items);
    }
}
