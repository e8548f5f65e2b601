//! Pattern databases after Yuan and Malone: the variables are parted into groups, and only the cycles
//! within a group are ruled out. The prices of clusters stand in for those across groups.

use smallvec::SmallVec;

use super::clusters::{Cluster, priced};
use super::families::Families;
use super::{MOST_VARIABLES, all};
use crate::model::{
    Context, Cost, bits_of, in_parallel, map_in_parallel, read_values, save_with_head,
    saved_with_head,
};

/// The cost of what has no family. It is more than any network's, and 64 of them cannot overflow.
const DEAD: Cost = 1 << 56;
/// A table is filled in blocks of 2 to the this, which take some 100 µs. One block stays on one thread.
const BLOCK_BITS: usize = 13;
/// The table of a smaller group takes under a tenth of a second, and is not saved.
const LEAST_SAVED_GROUP: u32 = 20;

pub(super) struct Patterns {
    /// For each group and each set of its members, their least cost if all other variables are placed.
    tables: Vec<Vec<Cost>>,
    /// Each variable's group, and its bit in the table's index.
    places: Vec<(usize, usize)>,
    /// Those that lie in no one group.
    clusters: Vec<Cluster>,
}

impl Patterns {
    /// What building them takes at its peak, with groups of `size`.
    pub fn peak_bytes(variables: usize, size: usize) -> usize {
        (4 * size + 8 * variables.div_ceil(size.div_ceil(2))) << size
    }

    /// Every variable takes its best parents.
    pub fn singletons(families: &Families) -> Self {
        let best = |child| families.of(child).first().map_or(DEAD, |family| family.cost);
        let variables = 0..families.variables();
        let tables = variables.clone().map(|child| vec![0, best(child)]).collect();
        Self { tables, places: variables.map(|group| (group, 1)).collect(), clusters: Vec::new() }
    }

    /// `None` on a stop.
    pub fn new(
        families: &Families,
        groups: &[u64],
        clusters: &[Cluster],
        context: &dyn Context,
    ) -> Option<Self> {
        let kind = if clusters.is_empty() { "plain" } else { "priced" };
        let crosses = |cluster: &Cluster| groups.iter().all(|group| cluster.members & !group != 0);
        let clusters: Vec<_> = clusters.iter().copied().filter(crosses).collect();
        let mut places = vec![(0, 0); families.variables()];
        for (index, &group) in groups.iter().enumerate() {
            bits_of(group).enumerate().for_each(|(bit, member)| places[member] = (index, 1 << bit));
        }
        let tables = groups
            .iter()
            .enumerate()
            .map(|(index, &group)| {
                saved_or_new_table(
                    &format!("bayes-{kind}-{index}"),
                    families,
                    group,
                    &clusters,
                    context,
                )
            })
            .collect::<Option<_>>()?;
        Some(Self { tables, places, clusters })
    }

    pub fn bytes(&self) -> usize {
        self.tables.iter().map(|table| size_of_val(&table[..])).sum::<usize>()
            + size_of_val(&self.clusters[..])
    }

    /// A bound on the cost of the variables `rest`. It also raises `without` each of them to a bound on
    /// that of the others.
    #[inline(always)]
    pub fn bound(&self, rest: u64, without: &mut [Cost; MOST_VARIABLES]) -> Cost {
        let mut indices = SmallVec::<[usize; 8]>::from_elem(0, self.tables.len());
        bits_of(rest)
            .for_each(|variable| indices[self.places[variable].0] |= self.places[variable].1);
        let mut total: Cost =
            self.tables.iter().zip(&indices).map(|(table, &index)| table[index]).sum();
        let mut lost = [0; MOST_VARIABLES];
        for cluster in self.clusters.iter().filter(|cluster| cluster.members & !rest == 0) {
            total += cluster.price;
            bits_of(cluster.members).for_each(|member| lost[member] += cluster.price);
        }
        for variable in bits_of(rest) {
            let (group, bit) = self.places[variable];
            let (table, index) = (&self.tables[group], indices[group]);
            let others = total - table[index] + table[index ^ bit] - lost[variable];
            without[variable] = without[variable].max(others.min(DEAD));
        }
        total.min(DEAD)
    }
}

/// A saved table is used only if all that it was computed from is the same.
fn saved_or_new_table(
    name: &str,
    families: &Families,
    group: u64,
    clusters: &[Cluster],
    context: &dyn Context,
) -> Option<Vec<Cost>> {
    if group.count_ones() < LEAST_SAVED_GROUP {
        return table(families, group, clusters, context);
    }
    let prices = clusters.iter().flat_map(|cluster| [cluster.members as i64, cluster.price]);
    let fingerprint = families.fingerprint(group).numbers(prices).finish();
    let saved = saved_with_head::<u128>(context, name).filter(|state| state.0 == fingerprint);
    saved.and_then(|mut state| read_values(&mut state.1, 1 << group.count_ones())).or_else(|| {
        let table = table(families, group, clusters, context)?;
        save_with_head(context, name, &fingerprint, &[bytemuck::cast_slice(&table)]);
        Some(table)
    })
}

/// `None` on a stop.
fn table(
    families: &Families,
    group: u64,
    clusters: &[Cluster],
    context: &dyn Context,
) -> Option<Vec<Cost>> {
    let size = group.count_ones() as usize;
    let best_costs = |child: usize| {
        if context.should_stop() {
            return None;
        }
        // For each set of the other members, the best family with no parent among them.
        let (others, mut best) = (group ^ 1 << child, vec![DEAD; 1 << (size - 1)]);
        for &family in families.of(child) {
            let spared =
                bits_of(others).enumerate().filter(|other| family.parents >> other.1 & 1 == 0);
            let own = &mut best[spared.fold(0, |index, (bit, _)| index | 1 << bit)];
            *own = priced(clusters, child, family).min(*own);
        }
        for bit in 0..size - 1 {
            for pair in best.chunks_exact_mut(2 << bit) {
                let (smaller, larger) = pair.split_at_mut(1 << bit);
                smaller
                    .iter_mut()
                    .zip(larger)
                    .for_each(|(smaller, larger)| *smaller = (*smaller).min(*larger));
            }
        }
        Some(best)
    };
    let members = Vec::from_iter(bits_of(group)).into_iter();
    let best = match size > BLOCK_BITS {
        true => map_in_parallel(context, members, best_costs),
        false => members.map(best_costs).collect(),
    };
    let best: Vec<_> = best.into_iter().collect::<Option<_>>()?;
    // A block needs only those whose numbers have one bit less, so the threads share each level of them.
    let mut table = vec![0; 1 << size];
    let mut open = Vec::from_iter(table.chunks_mut(1 << BLOCK_BITS).enumerate());
    let mut finished: Vec<&[Cost]> = vec![&[]; open.len()];
    for level in 0..=size.saturating_sub(BLOCK_BITS) as u32 {
        let mut blocks = Vec::from_iter(open.extract_if(.., |block| block.0.count_ones() == level));
        in_parallel(context, blocks.iter_mut(), |(number, block)| {
            fill_block(*number, block, &finished, &best);
        });
        blocks.into_iter().for_each(|(number, block)| finished[number] = block);
        if context.should_stop() {
            return None;
        }
    }
    Some(table)
}

/// The least cost of each set in a block: that of its first member, and then that of the others.
fn fill_block(number: usize, block: &mut [Cost], finished: &[&[Cost]], best: &[Vec<Cost>]) {
    for place in usize::from(number == 0)..block.len() {
        let set = number << BLOCK_BITS | place;
        let with_first = |bit: usize| {
            let below = (1 << bit) - 1;
            let others = match bit.checked_sub(BLOCK_BITS) {
                Some(bit) => finished[number ^ 1 << bit][place],
                None => block[place ^ 1 << bit],
            };
            best[bit][set & below | set >> 1 & !below] + others
        };
        block[place] = bits_of(set as u64).map(with_first).fold(DEAD, Cost::min);
    }
}

/// How much each pair of variables gains from sharing a group.
pub(super) struct Affinities(Vec<Vec<f64>>);

impl Affinities {
    /// By what each variable loses without each other one as a parent.
    pub fn of_families(families: &Families) -> Self {
        let loss = |child: usize, parent: usize| {
            let best = families.of(child).first().map_or(0, |family| family.cost);
            families.best(child, 1 << parent).map_or(0.0, |family| (family.cost - best) as f64)
        };
        let variables = 0..families.variables();
        let row =
            |one| variables.clone().map(|other| loss(one, other) + loss(other, one)).collect();
        Self(variables.clone().map(row).collect())
    }

    pub fn of_clusters(clusters: &[Cluster], variables: usize) -> Self {
        let mut pairs = vec![vec![0.0; variables]; variables];
        for Cluster { members, price } in clusters {
            let share = *price as f64 / f64::from(members.count_ones() - 1);
            for one in bits_of(*members) {
                bits_of(members ^ 1 << one).for_each(|other| pairs[one][other] += share);
            }
        }
        Self(pairs)
    }

    fn between(&self, one: u64, other: u64) -> f64 {
        bits_of(one).flat_map(|row| bits_of(other).map(move |column| self.0[row][column])).sum()
    }

    /// Groups of at most `size`: merges the closest ones, and then moves and swaps variables.
    pub fn groups(&self, size: usize) -> Vec<u64> {
        let mut groups: Vec<u64> =
            bits_of(all(self.0.len())).map(|variable| 1 << variable).collect();
        let fits = |group: u64| group.count_ones() as usize <= size;
        let pairs =
            |count: usize| (0..count).flat_map(|other| (0..other).map(move |one| (one, other)));
        loop {
            let closeness = |&(one, other): &(usize, usize)| {
                self.between(groups[one], groups[other])
                    / f64::from(groups[one].count_ones() * groups[other].count_ones())
            };
            let merges =
                pairs(groups.len()).filter(|&(one, other)| fits(groups[one] | groups[other]));
            let best = merges
                .map(|pair| (closeness(&pair), pair))
                .max_by(|one, other| one.0.total_cmp(&other.0));
            let Some((_, (one, other))) = best else { break };
            groups[one] |= groups.swap_remove(other);
        }
        for (one, other) in pairs(groups.len()) {
            let choices = |group: u64| bits_of(group).map(|variable| 1u64 << variable).chain([0]);
            for _ in 0..size {
                let (left, right) = (groups[one], groups[other]);
                let moved =
                    choices(left).flat_map(|out| choices(right).map(move |back| out | back));
                let moved = moved
                    .filter(|moved| [left, right].iter().all(|it| fits(it ^ moved) && it != moved));
                let cuts = moved.map(|moved| (self.between(left ^ moved, right ^ moved), moved));
                match cuts.min_by(|one, other| one.0.total_cmp(&other.0)) {
                    Some((cut, moved)) if cut < self.between(left, right) => {
                        (groups[one], groups[other]) = (left ^ moved, right ^ moved)
                    }
                    _ => break,
                }
            }
        }
        groups
    }
}
