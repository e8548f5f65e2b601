//! A walk through the parent sets of one size, which counts the data for all the children at once.
//!
//! A family is worth keeping if it beats all those of its subsets. The walk leaves a set, with all its
//! supersets, once none of them can:
//!
//! - BIC: the penalty alone is as much as a subset costs (de Campos and Ji, 2011), or a parent adds more
//!   to it than the entropy that it could explain (de Campos, Scanagatta, Corani and Zaffalon, 2018).
//! - BDeu: the first row in each cell costs at least the logarithm of the child's states (de Campos and
//!   Ji, 2010).

use hashbrown::HashMap;

use super::data::Data;
use super::families::Family;
use super::score::{Score, Scorer};
use super::{MOST_VARIABLES, UNIT};
use crate::error::Step;
use crate::model::{Cost, bits_of, with_bit_instructions};
use crate::run::Run;
use crate::store::Lease;

/// The terms of counts below these are in tables: one for BIC, and many for BDeu.
const BIC_TERMS: u32 = 1 << 15;
const BDEU_TERMS: u32 = 1 << 8;
const MOST_TABLES: usize = 128;
pub(super) const PURPOSE: &str = "the parent sets, which --max-parents makes fewer";

/// What all the walks of a level share.
pub(super) struct Level<'a> {
    pub run: &'a Run,
    pub scorer: &'a Scorer,
    /// How many parents a set has besides the required ones.
    pub size: usize,
    /// A family is kept if it costs less than this more than its best subset.
    pub reach: Cost,
    /// The optional parents of each child.
    pub optional: &'a [u64],
    /// For each parent, the penalty from which a family does better without it.
    pub penalty_limits: &'a [f64],
    /// For each child, the cost with only its required parents.
    pub base_costs: &'a [Cost],
    /// For each child and each last optional parent, the kept families, cheapest first.
    pub by_last: &'a [Vec<Vec<Family>>],
}

/// A parent set, and what is known of it.
#[derive(Clone)]
struct Node {
    parents: u64,
    /// The children for which it or a superset may be worth keeping.
    children: u64,
    /// The numbers of the configurations in the rows are below this.
    numbers: usize,
    penalty_limit: f64,
    /// For each child, the cost of the best subset.
    best: [Cost; MOST_VARIABLES],
}

/// One thread's buffers and results.
pub(super) struct Counter {
    /// For each depth, the number of each distinct row's configuration.
    configurations: Vec<Vec<u32>>,
    totals: Vec<u32>,
    cells: Vec<u32>,
    /// By the bits of the number of counts that share the prior.
    tables: HashMap<u64, Vec<i64>>,
    pub found: Vec<(usize, Family)>,
    /// Whether a larger set may be worth keeping.
    pub goes_on: bool,
    /// The distinct rows, once for each family that has been scored.
    pub counted_rows: u64,
    found_lease: Lease,
}

impl Counter {
    pub fn bytes(data: &Data, size: usize) -> usize {
        data.weights.len() * 4 * (size + 3 + most_states(data))
            + 8 * BIC_TERMS as usize
            + (16 << 10)
    }

    pub fn new(level: &Level<'_>) -> Self {
        let (data, rows) = (&level.scorer.data, level.scorer.data.weights.len());
        Self {
            configurations: vec![vec![0; rows]; level.size + 2],
            totals: vec![0; rows],
            cells: vec![0; rows * most_states(data)],
            tables: HashMap::new(),
            found: Vec::new(),
            goes_on: false,
            counted_rows: 0,
            found_lease: level.run.budget().empty_lease(),
        }
    }

    /// Walks the sets whose first optional parents are `prefix`, for children with these required ones.
    pub fn walk(
        &mut self,
        level: &Level<'_>,
        children: u64,
        required: u64,
        prefix: &[usize],
    ) -> Step {
        let mut root = Node {
            parents: required,
            children,
            numbers: 1,
            penalty_limit: f64::INFINITY,
            best: [0; MOST_VARIABLES],
        };
        root.best[..level.base_costs.len()].copy_from_slice(level.base_costs);
        self.configurations[0].fill(0);
        for parent in bits_of(required) {
            root.numbers = self.refine(&level.scorer.data, 0, root.numbers, parent);
            self.configurations.swap(0, 1);
        }
        self.descend(level, &root, 0, 0, prefix)
    }

    fn descend(
        &mut self,
        level: &Level<'_>,
        node: &Node,
        depth: usize,
        first: usize,
        prefix: &[usize],
    ) -> Step {
        let missing = level.size - depth - 1;
        let parents = prefix
            .get(depth)
            .map_or(first..level.optional.len().saturating_sub(missing), |&it| it..it + 1);
        for parent in parents {
            let mut next = extended(level, node, parent, missing);
            if next.children == 0 {
                continue;
            }
            level.run.check()?;
            with_bit_instructions(
                #[inline(always)]
                || {
                    next.numbers = self.refine(&level.scorer.data, depth, node.numbers, parent);
                    if missing == 0 || level.scorer.score != Score::Bic {
                        self.count(level, &mut next, depth + 1);
                    }
                },
            );
            if missing == 0 {
                self.goes_on |= next.children != 0;
                self.found_lease
                    .resize(3 * size_of::<(usize, Family)>() * self.found.capacity(), PURPOSE)?;
            } else if next.children != 0 {
                self.descend(level, &next, depth + 1, parent + 1, prefix)?;
            }
        }
        Ok(())
    }

    /// Numbers the configurations with one more parent, and says how many numbers that takes.
    #[inline(always)]
    fn refine(&mut self, data: &Data, depth: usize, numbers: usize, parent: usize) -> usize {
        let (old, new) = self.configurations.split_at_mut(depth + 1);
        let (new, column) = (&mut new[0], &data.columns[parent]);
        for ((new, old), &value) in new.iter_mut().zip(&old[depth]).zip(&column.values) {
            *new = old * column.states as u32 + u32::from(value);
        }
        if numbers * column.states <= new.len() {
            return numbers * column.states;
        }
        let (seen, mut count) = (&mut self.cells[..numbers * column.states], 0);
        seen.fill(0);
        for number in new {
            let own = &mut seen[*number as usize];
            count += u32::from(*own == 0);
            *own = if *own == 0 { count } else { *own };
            *number = *own - 1;
        }
        count as usize
    }

    /// Scores a set for its children, and drops those that are done with it.
    #[inline(always)]
    fn count(&mut self, level: &Level<'_>, node: &mut Node, depth: usize) {
        self.counted_rows +=
            u64::from(node.children.count_ones()) * level.scorer.data.weights.len() as u64;
        let Self { configurations, totals, cells, tables, found, .. } = self;
        let (scorer, numbers, totals) =
            (level.scorer, &configurations[depth], &mut totals[..node.numbers]);
        totals.fill(0);
        numbers
            .iter()
            .zip(&scorer.data.weights)
            .for_each(|(&number, weight)| totals[number as usize] += weight);
        let among = scorer.data.configurations(node.parents);
        let of_parents = sum_of_terms(scorer, tables, totals, among);
        for child in bits_of(node.children) {
            let column = &scorer.data.columns[child];
            // The cells of each state in turn.
            let cells = &mut cells[..totals.len() * column.states];
            cells.fill(0);
            for entry in &column.unusual {
                cells[usize::from(entry.state) * totals.len()
                    + numbers[entry.row as usize] as usize] += entry.weight;
            }
            let (usual, others) = cells.split_at_mut(totals.len());
            usual.copy_from_slice(totals);
            for other in others.chunks_exact(totals.len()) {
                usual.iter_mut().zip(other).for_each(|(usual, other)| *usual -= other);
            }
            let enough = node.best[child] + level.reach;
            if depth == level.size {
                let terms =
                    of_parents - sum_of_terms(scorer, tables, cells, among * column.states as f64);
                let cost = scorer.cost_from(terms, scorer.penalty(child, among));
                if cost < enough {
                    found.push((child, Family { cost, parents: node.parents }));
                }
            }
            if scorer.score != Score::Bic {
                let filled = cells.iter().filter(|&&count| count > 0).count();
                if filled as f64 * UNIT * libm::log(column.states as f64)
                    >= enough as f64 + 2.0 * scorer.error
                {
                    node.children ^= 1 << child;
                }
            }
        }
    }
}

/// A set with one more parent, which is to get `missing` more. Its rows are not numbered yet.
fn extended(level: &Level<'_>, node: &Node, parent: usize, missing: usize) -> Node {
    let (parents, penalty_limit) =
        (node.parents | 1 << parent, node.penalty_limit.min(level.penalty_limits[parent]));
    let mut next = Node { parents, children: 0, penalty_limit, ..node.clone() };
    let fewest = level.scorer.data.configurations(parents) * (1u64 << missing) as f64;
    for child in bits_of(node.children).filter(|&child| level.optional[child] >> parent & 1 == 1) {
        let penalty = level.scorer.penalty(child, fewest);
        let is_open = |best: Cost| {
            penalty < penalty_limit.min((best + level.reach) as f64 + 2.0 * level.scorer.error)
        };
        if is_open(node.best[child]) {
            let mut better = level.by_last[child][parent]
                .iter()
                .take_while(|family| family.cost < node.best[child]);
            next.best[child] = better
                .find(|family| family.parents & !parents == 0)
                .map_or(node.best[child], |it| it.cost);
            next.children |= u64::from(is_open(next.best[child])) << child;
        }
    }
    next
}

#[inline(always)]
fn sum_of_terms(
    scorer: &Scorer,
    tables: &mut HashMap<u64, Vec<i64>>,
    counts: &[u32],
    among: f64,
) -> i64 {
    let (key, length) =
        if scorer.score == Score::Bic { (0, BIC_TERMS) } else { (among.to_bits(), BDEU_TERMS) };
    if tables.len() == MOST_TABLES && !tables.contains_key(&key) {
        tables.clear();
    }
    let listed = 0..length.min(scorer.data.rows as u32 + 1);
    let table = tables
        .entry(key)
        .or_insert_with(|| listed.map(|count| scorer.term(count, among)).collect());
    counts
        .iter()
        .map(|&count| {
            table.get(count as usize).map_or_else(|| scorer.term(count, among), |&term| term)
        })
        .sum()
}

fn most_states(data: &Data) -> usize {
    data.columns.iter().map(|column| column.states).max().unwrap_or(1)
}
