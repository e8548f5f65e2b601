//! Prices for the cluster constraints of Jaakkola, Sontag, Globerson and Meila: in any set of variables,
//! one has no parent within the set.

use super::families::{Families, Family};
use super::{DEAREST, MOST_VARIABLES, all};
use crate::model::{Context, Cost, bits_of};
use crate::numeric::dual_simplex::DualSimplex;
use crate::numeric::keep;

/// A cut must be violated by this much.
const LEAST_VIOLATION: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct Cluster {
    pub members: u64,
    /// Not negative.
    pub price: Cost,
}

/// A family's cost, less the prices of the clusters whose constraints it meets.
pub(super) fn priced(clusters: &[Cluster], child: usize, family: Family) -> Cost {
    let met = clusters.iter().filter(|cluster| meets(cluster.members, child, family.parents));
    family.cost - met.map(|cluster| cluster.price).sum::<Cost>()
}

#[inline]
fn meets(members: u64, child: usize, parents: u64) -> bool {
    members & (parents | 1 << child) == 1 << child
}

/// The families that a network below `upper` can have.
pub(super) fn affordable(families: &Families, clusters: &[Cluster], upper: Cost) -> Families {
    let variables = 0..families.variables();
    let costs = |child: usize| {
        families.of(child).iter().map(move |&family| (priced(clusters, child, family), family))
    };
    let least: Vec<_> =
        variables.clone().map(|child| costs(child).map(|own| own.0).min().unwrap_or(0)).collect();
    let gap =
        upper - least.iter().chain(clusters.iter().map(|cluster| &cluster.price)).sum::<Cost>();
    let list = |child: usize| {
        costs(child).filter(|own| own.0 - least[child] < gap).map(|own| own.1).collect()
    };
    Families::new(variables.map(list).collect())
}

/// The best prices that `work` and `memory` buy, by cutting planes.
pub(super) fn prices(
    families: &Families,
    upper: Cost,
    work: u64,
    memory: usize,
    context: &dyn Context,
) -> Vec<Cluster> {
    let (variables, count) = (families.variables(), families.count());
    let memory = memory.saturating_sub(24 * count);
    let is_void = (0..variables).any(|child| families.of(child).is_empty());
    if is_void
        || DualSimplex::bytes(variables, count, count) > memory
        || (count * variables) as u64 > work
    {
        return Vec::new();
    }
    let columns = (0..variables)
        .flat_map(|child| families.of(child).iter().map(move |&family| (child, family)));
    let columns: Vec<_> = columns.collect();
    let costs =
        columns.iter().map(|&(child, family)| (family.cost - families.of(child)[0].cost) as f64);
    let base: Cost = (0..variables).map(|child| families.of(child)[0].cost).sum();
    let enough = (upper.min(MOST_VARIABLES as Cost * DEAREST + 1) - base) as f64;
    let mut program =
        DualSimplex::new(costs.collect(), (enough / variables as f64).min(super::UNIT), work);
    for child in 0..variables {
        let first = columns.partition_point(|column| column.0 < child) as u32;
        program.add_row((first..first + families.of(child).len() as u32).collect(), true);
    }
    let mut cuts = Vec::new();
    while program.solve(enough, || context.should_stop()) {
        program.drop_dear_columns(enough);
        keep(&mut cuts, &program.drop_slack_rows()[variables..]);
        let support: Vec<_> = program
            .support()
            .map(|(at, value)| (columns[at].0, columns[at].1.parents, value))
            .collect();
        program.spend(16 * variables * variables * support.len());
        let before = cuts.len();
        for members in violated(&support, variables) {
            let row = program
                .columns()
                .filter(|&at| meets(members, columns[at].0, columns[at].1.parents));
            let row: Vec<_> = row.map(|column| column as u32).collect();
            program.spend(4 * program.columns().count());
            if program.bytes_with(1, row.len()) <= memory {
                program.add_row(row, false);
                cuts.push(members);
            }
        }
        if cuts.len() == before {
            break;
        }
    }
    let most = DEAREST / (1 + cuts.len() as Cost);
    let priced = cuts.into_iter().zip(&program.duals[variables..]);
    let clusters =
        priced.map(|(members, &dual)| Cluster { members, price: (dual as Cost).min(most) });
    clusters.filter(|cluster| cluster.price > 0).collect()
}

/// A family with its value in the relaxation.
type Share = (usize, u64, f64);

/// Grows a cluster from each variable, and shrinks the first and the most violated one on the way.
fn violated(support: &[Share], variables: usize) -> Vec<u64> {
    let mut found = Vec::new();
    for seed in 0..variables {
        let (mut members, mut first, mut deepest) =
            (1u64 << seed, None, (1.0 - LEAST_VIOLATION, None));
        loop {
            let (value, changes) = flips(support, members);
            if value < deepest.0 {
                (first, deepest) = (first.or(Some(members)), (value, Some(members)));
            }
            let outside = bits_of(all(variables) & !members);
            let Some(next) = outside.min_by(|&one, &other| changes[one].total_cmp(&changes[other]))
            else {
                break;
            };
            members |= 1 << next;
        }
        found.extend(first.into_iter().chain(deepest.1).map(|members| shrunk(support, members)));
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// Smaller clusters are met by fewer families.
fn shrunk(support: &[Share], mut members: u64) -> u64 {
    loop {
        let (_, changes) = flips(support, members);
        match bits_of(members).min_by(|&one, &other| changes[one].total_cmp(&changes[other])) {
            Some(member) if changes[member] < 1e-9 && members.count_ones() > 2 => {
                members ^= 1 << member
            }
            _ => return members,
        }
    }
}

/// How much of the support meets a cluster's constraint, and what each variable changes by joining or
/// leaving it.
fn flips(support: &[Share], members: u64) -> (f64, [f64; MOST_VARIABLES]) {
    let (mut total, mut changes) = (0.0, [0.0; MOST_VARIABLES]);
    for &(child, parents, value) in support {
        match (members >> child & 1 == 1, parents & members) {
            (true, 0) => {
                total += value;
                bits_of(parents | 1 << child).for_each(|variable| changes[variable] -= value);
            }
            (true, inside) if inside.is_power_of_two() => changes[inside.ilog2() as usize] += value,
            (false, 0) => changes[child] += value,
            _ => {}
        }
    }
    (total, changes)
}
