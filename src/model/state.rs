//! A state as a model sees it, and as the searches store it: a row of words.

use std::cmp::Ordering;

use super::Cost;

/// Keys and resources beyond this many words would not fit a frame.
pub(crate) const MOST_STATE_WORDS: usize = 1 << 12;

/// A node of a [`Model`](crate::Model), with what a path has spent on the way to it.
///
/// A state *dominates* another of the same key if neither its cost nor any resource is larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State<'a> {
    /// All that decides which arcs follow, apart from the cost and the resources.
    pub key: &'a [u64],
    /// The cost so far.
    pub cost: Cost,
    /// Time, load and the like. Less is better: negate one of which more is.
    pub resources: &'a [Cost],
}

/// The words of a row: the key, the cost, the resources, and then a search's own payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub key: usize,
    pub resources: usize,
    pub payload: usize,
}

impl Layout {
    /// The words that an arc has beside its state.
    pub const ARC_PAYLOAD: usize = 3;
    /// The arcs of the commonest models, for which inner loops are compiled apart.
    pub const PLAIN_ARC: Self = Self::new(1, 0).with_payload(Self::ARC_PAYLOAD);

    #[inline(always)]
    pub const fn new(key: usize, resources: usize) -> Self {
        Self { key, resources, payload: 0 }
    }

    #[inline(always)]
    pub const fn with_payload(self, payload: usize) -> Self {
        Self { payload, ..self }
    }

    /// The words before the payload.
    #[inline(always)]
    pub const fn state_words(self) -> usize {
        self.key + 1 + self.resources
    }

    /// The words by which a path names a state: the key, and the labels too if there are resources.
    #[inline(always)]
    pub const fn waypoint_words(self) -> usize {
        if self.resources == 0 { self.key } else { self.state_words() }
    }

    #[inline(always)]
    pub fn waypoint_of(self, row: &[u64]) -> &[u64] {
        &row[..self.waypoint_words()]
    }

    #[inline(always)]
    pub const fn stride(self) -> usize {
        self.state_words() + self.payload
    }

    pub const fn row_bytes(self) -> usize {
        self.stride() * size_of::<u64>()
    }

    #[inline(always)]
    pub fn key_of(self, row: &[u64]) -> &[u64] {
        &row[..self.key]
    }

    #[inline(always)]
    pub fn cost_of(self, row: &[u64]) -> Cost {
        row[self.key] as Cost
    }

    /// The cost, and then the resources.
    #[inline(always)]
    pub fn labels_of(self, row: &[u64]) -> &[Cost] {
        bytemuck::cast_slice(&row[self.key..self.state_words()])
    }

    /// The first word of the payload, which holds the bound wherever a search keeps one.
    #[inline(always)]
    pub fn bound_of(self, row: &[u64]) -> Cost {
        row[self.state_words()] as Cost
    }

    #[inline(always)]
    pub fn state(self, row: &[u64]) -> State<'_> {
        let labels = self.labels_of(row);
        State { key: self.key_of(row), cost: labels[0], resources: &labels[1..] }
    }

    #[inline(always)]
    pub fn same_key(self, one: &[u64], other: &[u64]) -> bool {
        self.key_of(one).iter().zip(self.key_of(other)).all(|(one, other)| one == other)
    }

    /// Keys compare as wide integers, whose last word is the most significant.
    #[inline(always)]
    pub fn compare_keys(self, one: &[u64], other: &[u64]) -> Ordering {
        self.key_of(one).iter().rev().cmp(self.key_of(other).iter().rev())
    }

    /// Whether no label of `one` exceeds that of `other`. The keys are not looked at.
    #[inline(always)]
    pub fn dominates(self, one: &[u64], other: &[u64]) -> bool {
        self.labels_of(one).iter().zip(self.labels_of(other)).all(|(one, other)| one <= other)
    }

    /// A position in `0..slots` that depends on every bit of the key.
    #[inline(always)]
    pub fn slot_of(self, row: &[u64], slots: usize) -> usize {
        ((u128::from(self.hash_of(row)) * slots as u128) >> 64) as usize
    }

    /// A hash of the key.
    #[inline(always)]
    pub fn hash_of(self, row: &[u64]) -> u64 {
        hash_words(self.key_of(row).iter().copied())
    }

    /// The number of leading `rows` for which `is_before` holds. It must hold for no later one.
    #[inline]
    pub fn partition_point(self, rows: &[u64], is_before: impl Fn(&[u64]) -> bool) -> usize {
        let (mut low, mut high) = (0, rows.len() / self.stride());
        while low < high {
            let middle = low.midpoint(high);
            if is_before(&rows[middle * self.stride()..]) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }
}

/// A quick hash, for tables in memory.
#[inline(always)]
pub(crate) fn hash_words(words: impl IntoIterator<Item = u64>) -> u64 {
    // 2^64 over the golden ratio.
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = words.into_iter().fold(0, |hash: u64, word| {
        let product = (hash ^ word).wrapping_mul(ODD);
        product ^ (product >> 32)
    });
    mixed.wrapping_mul(ODD)
}

/// Fills `to` from the start of `from`. For a short row a call of `memcpy` would take longer.
#[inline(always)]
pub(crate) fn copy_row(to: &mut [u64], from: &[u64]) {
    match to.len() {
        1 => to[0] = from[0],
        2 => to[..2].copy_from_slice(&from[..2]),
        3 => to[..3].copy_from_slice(&from[..3]),
        4 => to[..4].copy_from_slice(&from[..4]),
        5 => to[..5].copy_from_slice(&from[..5]),
        len => to.copy_from_slice(&from[..len]),
    }
}
