//! The families of each variable, and the search for the best one that avoids a set.

use serde::{Deserialize, Serialize};

use super::all;
use crate::model::{Cost, Fingerprint, INFINITY, bits_of};

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    bytemuck::Pod,
    bytemuck::Zeroable,
)]
#[repr(C)]
#[serde(from = "(Cost, u64)", into = "(Cost, u64)")]
pub(super) struct Family {
    pub cost: Cost,
    pub parents: u64,
}

impl From<(Cost, u64)> for Family {
    fn from((cost, parents): (Cost, u64)) -> Self {
        Self { cost, parents }
    }
}

impl From<Family> for (Cost, u64) {
    fn from(family: Family) -> Self {
        (family.cost, family.parents)
    }
}

/// A solution's steps: that of the root, and then each variable in order, followed by its parents.
pub(super) fn steps_of(network: impl IntoIterator<Item = (usize, u64)>) -> Vec<usize> {
    let pairs = network.into_iter().flat_map(|(child, parents)| [child, parents as usize]);
    [0].into_iter().chain(pairs).collect()
}

pub(super) fn network_of(steps: &[usize]) -> impl Iterator<Item = (usize, u64)> + Clone {
    steps
        .get(1..)
        .unwrap_or_default()
        .as_chunks()
        .0
        .iter()
        .map(|&[child, parents]| (child, parents as u64))
}

#[derive(Clone)]
struct Choices {
    /// The cheapest first.
    families: Vec<Family>,
    /// For each place in that list, and its end, all the parents of the families before it.
    wanted: Vec<u64>,
    /// For each block of 64 families and each variable, the families that have it as a parent.
    blocks: Vec<u64>,
}

#[derive(Clone)]
pub(super) struct Families(Vec<Choices>);

impl Families {
    /// The most that a family takes here.
    pub const BYTES_EACH: usize = 32;

    pub fn new(lists: Vec<Vec<Family>>) -> Self {
        let count = lists.len();
        let index = |mut families: Vec<Family>| {
            families.sort_unstable();
            families.shrink_to_fit();
            let (mut wanted, mut blocks) =
                (vec![0; families.len() + 1], vec![0; families.len().div_ceil(64) * count]);
            for (place, family) in families.iter().enumerate() {
                wanted[place + 1] = wanted[place] | family.parents;
                bits_of(family.parents)
                    .for_each(|parent| blocks[place / 64 * count + parent] |= 1 << (place % 64));
            }
            Choices { families, wanted, blocks }
        };
        Self(lists.into_iter().map(index).collect())
    }

    #[inline]
    pub fn variables(&self) -> usize {
        self.0.len()
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|own| own.families.len()).sum()
    }

    pub fn bytes(&self) -> usize {
        Self::BYTES_EACH * (self.count() + 32 * self.variables())
    }

    /// The cheapest first.
    #[inline]
    pub fn of(&self, child: usize) -> &[Family] {
        &self.0[child].families
    }

    /// A hash of the families of `children`, which tells whether a saved state rests on the same.
    pub fn fingerprint(&self, children: u64) -> Fingerprint {
        let add = |hash: Fingerprint, child| hash.bytes(bytemuck::cast_slice(self.of(child)));
        bits_of(children).fold(Fingerprint::new("families").number(children as i64), add)
    }

    /// The best family with no parent in `avoided`, if it costs less than `limit`. With it come the
    /// parents of all the families that may be better.
    #[inline(always)]
    pub fn look_up(&self, child: usize, avoided: u64, limit: Cost) -> (Option<Family>, u64) {
        let Choices { families, wanted, blocks } = &self.0[child];
        let all_wanted = wanted[families.len()];
        for (index, block) in blocks.chunks_exact(self.variables()).enumerate() {
            if families[64 * index].cost >= limit {
                break;
            }
            let barred =
                bits_of(avoided & all_wanted).fold(0, |barred, parent| barred | block[parent]);
            if barred != u64::MAX {
                let place = 64 * index + barred.trailing_ones() as usize;
                return (
                    families.get(place).copied().filter(|family| family.cost < limit),
                    wanted[place],
                );
            }
        }
        (None, all_wanted)
    }

    #[inline]
    pub fn best(&self, child: usize, avoided: u64) -> Option<Family> {
        self.look_up(child, avoided, INFINITY).0
    }

    /// The best network along an order, if it has one.
    pub fn along(&self, order: impl IntoIterator<Item = usize>) -> Option<Vec<usize>> {
        let mut rest = all(self.variables());
        let place = |child: usize| {
            rest ^= 1 << child;
            Some((child, self.best(child, rest)?.parents))
        };
        order.into_iter().map(place).collect::<Option<Vec<_>>>().map(steps_of)
    }

    /// Always takes the variable that loses least. It has them all unless there is no network.
    pub fn greedy_order(&self) -> Vec<usize> {
        let mut rest = all(self.variables());
        let next = || {
            let loss = |child| Some((self.best(child, rest)?.cost - self.of(child)[0].cost, child));
            let (_, child) = bits_of(rest).filter_map(loss).min()?;
            rest ^= 1 << child;
            Some(child)
        };
        std::iter::from_fn(next).collect()
    }
}
