//! Prices for the cluster constraints of Jaakkola, Sontag, Globerson and Meila: in any set of variables,
//! one has no parent within the set.

use super::families::{Families, Family};
use super::{DEAREST, MOST_VARIABLES, all};
use crate::model::{Context, Cost, bits_of};
use crate::numeric::cutting_planes::{self, Relaxation, Terms};
use crate::numeric::dual_simplex::DualSimplex;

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
    let base: Cost = (0..variables).map(|child| families.of(child)[0].cost).sum();
    let enough = (upper.min(MOST_VARIABLES as Cost * DEAREST + 1) - base) as f64;
    let terms = Terms {
        name: "bayes-cuts",
        fingerprint: families.fingerprint(all(variables)).finish(),
        upper,
        enough,
        fewest_columns: 0,
        typical_cost: (enough / variables as f64).min(super::UNIT),
        work,
        memory,
        context,
    };
    let cuts = cutting_planes::solve(&Choice { families, columns: columns.collect() }, &terms).cuts;
    let most = DEAREST / (1 + cuts.len() as Cost);
    let clusters = cuts
        .into_iter()
        .map(|(members, dual)| Cluster { members, price: (dual as Cost).min(most) });
    let is_of_use = |cluster: &Cluster| cluster.price > 0 && cluster.members & !all(variables) == 0;
    clusters.filter(is_of_use).collect()
}

/// The relaxation of choosing one family for each variable. A cut is the members of a cluster.
struct Choice<'a> {
    families: &'a Families,
    /// Each family with its child, child by child.
    columns: Vec<(usize, Family)>,
}

impl Relaxation for Choice<'_> {
    type Cut = u64;

    fn costs(&self) -> Vec<f64> {
        let loss =
            |&(child, family): &(usize, Family)| family.cost - self.families.of(child)[0].cost;
        self.columns.iter().map(|column| loss(column) as f64).collect()
    }

    fn equations(&self) -> Vec<Vec<u32>> {
        let first = |child| self.columns.partition_point(|column| column.0 < child) as u32;
        (0..self.families.variables())
            .map(|child| (first(child)..first(child + 1)).collect())
            .collect()
    }

    #[inline]
    fn coefficient(&self, &members: &u64, column: usize) -> usize {
        let (child, family) = self.columns[column];
        meets(members, child, family.parents).into()
    }

    fn bytes(&self, cut: &u64) -> usize {
        size_of_val(cut)
    }

    fn separate(&self, simplex: &mut DualSimplex, _round: usize) -> Vec<u64> {
        let share = |(column, value): (usize, f64)| {
            let (child, family) = self.columns[column];
            (child, family.parents, value)
        };
        let (support, variables) =
            (Vec::from_iter(simplex.support().map(share)), self.families.variables());
        simplex.spend(16 * variables * variables * support.len());
        violated(&support, variables)
    }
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
