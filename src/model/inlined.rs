//! The two hot loops over a recurrence's arcs, compiled for each user's type.
//!
//! The searches know a recurrence as a trait object, where each arc would be an indirect call on a
//! subset of unknown width. But a trait's default methods are compiled for each type that has it,
//! so two hidden ones hand the user's own methods to these loops. Their arguments are public only
//! in name: no user can import or make one.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::lattice::Successor;
use super::subset::Subset;
use super::tile::Tile;
use super::{COST_LIMIT, Cost, NO_BOUND, with_bit_instructions};

/// What a recurrence declares once, and the checks on each label and bound that it gives.
pub(super) struct Terms {
    pub items: usize,
    pub is_bottleneck: bool,
    pub labels_rise: bool,
    /// The largest label after each item.
    pub deadlines: Vec<Cost>,
    pub overflowed: AtomicBool,
}

/// The deadline of an item that has none.
pub(super) const NO_DEADLINE: Cost = Cost::MAX;

impl Terms {
    /// `label`, unless it misses the deadline of `item` or leaves the range of costs.
    #[inline(always)]
    pub fn admit(&self, label: Cost, item: usize) -> Option<Cost> {
        if label > *self.deadlines.get(item)? {
            return None;
        }
        if label <= -COST_LIMIT || label >= COST_LIMIT {
            self.overflow();
            return None;
        }
        Some(label)
    }

    #[cold]
    fn overflow(&self) {
        self.overflowed.store(true, Relaxed);
    }

    #[inline(always)]
    pub fn combine(&self, one: Cost, other: Cost) -> Cost {
        if self.is_bottleneck { one.max(other) } else { one + other }
    }

    /// The bound of a subset that is not the full one, from the estimate of the `rest`.
    #[inline(always)]
    pub fn bound(&self, label: Cost, rest: Option<Cost>) -> Cost {
        match rest {
            Some(rest) if rest > -COST_LIMIT => self.combine(label, rest.min(COST_LIMIT)),
            _ if self.labels_rise => label,
            _ => NO_BOUND,
        }
    }
}

/// One tile of the dense sweep.
pub struct TileLoop<'a> {
    pub(super) terms: &'a Terms,
    pub(super) is_backward: bool,
    pub(super) tile: Tile<'a>,
}

impl TileLoop<'_> {
    /// `rest(is_backward, prefix)` estimates the other side of a prefix.
    #[inline(always)]
    pub(super) fn run(
        self,
        extend: impl Fn(Cost, Subset<'_>, usize) -> Option<Cost>,
        rest: impl Fn(bool, Subset<'_>) -> Option<Cost>,
    ) -> Option<Cost> {
        let Self { terms, is_backward, tile } = self;
        with_bit_instructions(
            #[inline(always)]
            move || {
                let (items, all) = (terms.items, Subset::full_word(terms.items));
                // Backward, a set is the end of an order, and an arc leaves from its complement.
                let flip = if is_backward { all } else { 0 };
                let (extend, overflowed) = (&extend, &Cell::new(false));
                let least = tile.fill(
                    #[inline(always)]
                    |item| {
                        let due = terms.deadlines[item];
                        let flip = if is_backward { all } else { 1 << item };
                        let span = (due.clamp(-COST_LIMIT, COST_LIMIT - 1) + COST_LIMIT) as u64;
                        // `Terms::admit` in one comparison, and with no store that others can see.
                        #[inline(always)]
                        move |label, set| {
                            let label = extend(label, Subset::of_word(&(set ^ flip), items), item)?;
                            if (label.wrapping_add(COST_LIMIT - 1) as u64) < span {
                                return Some(label);
                            }
                            overflowed.set(overflowed.get() || label <= due);
                            None
                        }
                    },
                    #[inline(always)]
                    |label, set| {
                        if set == all {
                            return label;
                        }
                        terms.bound(label, rest(is_backward, Subset::of_word(&(set ^ flip), items)))
                    },
                );
                if overflowed.get() {
                    terms.overflow();
                }
                least
            },
        )
    }
}

/// The arcs out of one subset, as `Lattice::expand` gives them.
pub struct ArcLoop<'a> {
    pub(super) terms: &'a Terms,
    pub(super) is_backward: bool,
    pub(super) uses_dominance: bool,
    pub(super) uses_estimates: bool,
    pub(super) label: Cost,
    pub(super) placed: Subset<'a>,
    pub(super) cutoff: Cost,
    pub(super) out: &'a mut Vec<Successor>,
}

impl ArcLoop<'_> {
    #[inline(always)]
    pub(super) fn run(
        self,
        extend: impl Fn(Cost, Subset<'_>, usize) -> Option<Cost>,
        rest: impl Fn(bool, Subset<'_>) -> Option<Cost>,
        is_dominated: impl Fn(Cost, Subset<'_>, usize) -> bool,
    ) {
        let (terms, placed) = (self.terms, self.placed);
        if let &[word] = placed.words() {
            return with_bit_instructions(
                #[inline(always)]
                move || {
                    let flip = if self.is_backward { Subset::full_word(terms.items) } else { 0 };
                    let placed = Subset::of_word(&word, terms.items);
                    self.each(placed, &mut [word ^ flip], extend, rest, is_dominated);
                },
            );
        }
        let mut prefix = if self.is_backward { placed.complement() } else { placed.to_buf() };
        self.each(placed, prefix.words_mut(), extend, rest, is_dominated);
    }

    /// `prefix` holds the items at the front of the order.
    #[inline(always)]
    fn each(
        self,
        placed: Subset<'_>,
        prefix: &mut [u64],
        extend: impl Fn(Cost, Subset<'_>, usize) -> Option<Cost>,
        rest: impl Fn(bool, Subset<'_>) -> Option<Cost>,
        is_dominated: impl Fn(Cost, Subset<'_>, usize) -> bool,
    ) {
        let Self { terms, is_backward, label, .. } = self;
        let is_last = placed.len() + 1 == terms.items;
        for item in placed.missing() {
            if self.uses_dominance && is_dominated(label, placed, item) {
                continue;
            }
            let word = if prefix.len() == 1 { 0 } else { item / 64 };
            prefix[word] ^= 1 << (item % 64);
            let next = Subset::of_words(prefix, terms.items);
            let arrival = extend(label, if is_backward { next } else { placed }, item);
            if let Some(label) = arrival.and_then(|label| terms.admit(label, item)) {
                let bound = match self.uses_estimates {
                    true if is_last => label,
                    true => terms.bound(label, rest(is_backward, next)),
                    false => terms.bound(label, None),
                };
                if bound < self.cutoff {
                    self.out.push(Successor { item, label, bound });
                }
            }
            prefix[word] ^= 1 << (item % 64);
        }
    }
}
