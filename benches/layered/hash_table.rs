//! The baseline: one open-addressing table a layer, all in RAM, with no compression and no path.
//!
//! Its tables have the right size from the start, its slots are eight bytes, and it is compiled for
//! the processor at hand.

use fearless_simd::{Level, dispatch};

use crate::support::members;

const EMPTY: u32 = u32::MAX;

/// Keys and labels, at most half full.
pub struct Table {
    slots: Vec<[u32; 2]>,
    shift: u32,
}

impl Table {
    fn new(keys: u64) -> Self {
        let slots = (2 * keys).next_power_of_two();
        Self { slots: vec![[EMPTY; 2]; slots as usize], shift: 64 - slots.ilog2() }
    }

    #[inline(always)]
    fn slot(&self, key: u32) -> usize {
        let mut slot = (u64::from(key).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> self.shift) as usize;
        while self.slots[slot][0] != key && self.slots[slot][0] != EMPTY {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[inline(always)]
    fn relax(&mut self, key: u32, label: u32) {
        let slot = self.slot(key);
        self.slots[slot] = [key, label.min(self.slots[slot][1])];
    }

    #[inline(always)]
    fn states(&self) -> impl Iterator<Item = [u32; 2]> {
        self.slots.iter().copied().filter(|slot| slot[0] != EMPTY)
    }
}

pub fn choose(n: usize, k: usize) -> u64 {
    (0..k as u64).fold(1, |ways, taken| ways * (n as u64 - taken) / (taken + 1))
}

/// The best arrangement of an even number of vertices. It stops at the middle layer, and joins that
/// with itself.
pub fn arrangement(neighbours: &[u32]) -> u32 {
    dispatch!(Level::new(), _ => to_the_middle(neighbours))
}

#[inline(always)]
fn to_the_middle(neighbours: &[u32]) -> u32 {
    let (n, all) = (neighbours.len(), (1u32 << neighbours.len()) - 1);
    let mut layer = Table::new(1);
    layer.relax(0, 0);
    for size in 1..=n / 2 {
        let mut next = Table::new(choose(n, size));
        for [set, label] in layer.states() {
            let label = label + cut(neighbours, set);
            members(all ^ set).for_each(|vertex| next.relax(set | 1 << vertex, label));
        }
        layer = next;
    }
    let mut best = u32::MAX;
    for [set, label] in layer.states() {
        best = best.min(label + cut(neighbours, set) + layer.slots[layer.slot(all ^ set)][1]);
    }
    best
}

#[inline(always)]
fn cut(neighbours: &[u32], set: u32) -> u32 {
    members(set).map(|vertex| (neighbours[vertex] & !set).count_ones()).sum()
}

/// The shortest tour. A key is the cities visited, above five bits for the last.
pub fn held_karp(distances: &[Vec<u32>]) -> u32 {
    dispatch!(Level::new(), _ => all_tours(distances))
}

#[inline(always)]
fn all_tours(distances: &[Vec<u32>]) -> u32 {
    let (n, all) = (distances.len(), (1u32 << distances.len()) - 1);
    let mut layer = Table::new(1);
    layer.relax(1 << 5, 0);
    for size in 1..n {
        let mut next = Table::new(choose(n - 1, size) * size as u64);
        for [key, label] in layer.states() {
            let (visited, row) = (key >> 5, &distances[key as usize % 32]);
            for city in members(all ^ visited) {
                next.relax((visited | 1 << city) << 5 | city as u32, label + row[city]);
            }
        }
        layer = next;
    }
    layer.states().map(|[key, label]| label + distances[key as usize % 32][0]).min().unwrap()
}
