//! The weights between each item and a set, for up to 64 items, from tables over the set's digits.

use crate::model::Cost;

const DIGIT_BITS: usize = 6;
/// Items are added up in groups of this many, which is what a vector holds.
const GROUP: usize = 4;
pub(super) const MOST_ITEMS: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct DigitTables {
    groups: usize,
    digits: usize,
    /// For each digit and each of its values, the weight between every item and those members.
    rows: Vec<[Cost; GROUP]>,
}

impl DigitTables {
    /// `None` if there are too many items.
    pub fn new(neighbours: &[Vec<(usize, Cost)>]) -> Option<Self> {
        let items = Some(neighbours.len()).filter(|items| (1..=MOST_ITEMS).contains(items))?;
        let (groups, digits) = (items.div_ceil(GROUP), items.div_ceil(DIGIT_BITS));
        let mut rows = vec![[0; GROUP]; (digits << DIGIT_BITS) * groups];
        for (digit, table) in rows.chunks_mut(groups << DIGIT_BITS).enumerate() {
            for value in 1..1usize << DIGIT_BITS {
                let (without, member) = (value & (value - 1), value.trailing_zeros() as usize);
                table.copy_within(without * groups..(without + 1) * groups, value * groups);
                for &(other, weight) in
                    neighbours.get(digit * DIGIT_BITS + member).into_iter().flatten()
                {
                    table[value * groups + other / GROUP][other % GROUP] += weight;
                }
            }
        }
        Some(Self { groups, digits, rows })
    }

    #[inline(always)]
    pub fn pulls(&self, set: u64) -> [Cost; MOST_ITEMS] {
        let mut pulls = [0; MOST_ITEMS];
        for digit in 0..self.digits {
            let value = (set >> (digit * DIGIT_BITS)) as usize % (1 << DIGIT_BITS);
            let row = &self.rows[(digit << DIGIT_BITS | value) * self.groups..][..self.groups];
            for (sums, weights) in pulls.as_chunks_mut::<GROUP>().0.iter_mut().zip(row) {
                *sums = std::array::from_fn(|item| sums[item] + weights[item]);
            }
        }
        pulls
    }
}
