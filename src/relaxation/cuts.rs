//! Cuts: sets of required elements that every solution must *enter* some number of times.
//!
//! An arc enters a set if it uses one of its elements, unless the arc before has used one too and this one is no
//! fresh start. A solution enters each set at least once, which is a subtour cut. If no walk gathers more than a
//! capacity of the elements' loads between two fresh starts, it needs as many entries as that takes, which is a
//! rounded capacity cut. Each cut is one more amount, which entries raise, so it gets a multiplier like any other.

use hashbrown::HashMap;

use super::network::{Cuts, Kind, Network};
use super::rows::Rows;
use super::usage::{Shape, Usage, has, members, overlap};

/// The last element of a node whose arcs do not all use one and the same.
pub(super) const NO_ELEMENT: u32 = u32::MAX;

/// For each node, the element that every arc into it uses.
pub(super) fn last_elements(network: &Network) -> Vec<u32> {
    let only = |kind: u32| {
        let mut used = members(network.usage(kind).uses);
        used.next().filter(|_| used.next().is_none()).map_or(NO_ELEMENT, |element| element as u32)
    };
    let elements: Vec<_> = (0..network.kinds.len() as u32).map(only).collect();
    let mut lasts = vec![None; network.nodes.len()];
    for arc in &network.arcs {
        let (last, own) = (&mut lasts[arc.head as usize], elements[arc.kind as usize]);
        *last = Some(if last.is_none_or(|last| last == own) { own } else { NO_ELEMENT });
    }
    lasts.into_iter().map(|last| last.unwrap_or(NO_ELEMENT)).collect()
}

/// For each node the greatest load that a walk gathers before its next fresh start, and the greatest between any two.
pub(super) fn rooms(network: &Network) -> (Vec<i64>, i64) {
    let loads = &network.outline.stocks.loads;
    let of_kind = |kind: u32| {
        let usage = network.usage(kind);
        (members(usage.uses).map(|element| loads[element]).sum::<i64>(), usage.is_fresh_start)
    };
    let kinds: Vec<_> = (0..network.kinds.len() as u32).map(of_kind).collect();
    let (mut rooms, mut capacity) = (vec![0; network.nodes.len()], 1);
    for tail in 1..network.nodes.len() {
        for arc in network.arcs_of(tail) {
            let (load, is_fresh_start) = kinds[arc.kind as usize];
            let gathered = load + rooms[arc.head as usize];
            capacity = capacity.max(gathered);
            rooms[tail] = rooms[tail].max(if is_fresh_start { 0 } else { gathered });
        }
    }
    (rooms, capacity)
}

/// The entries that it takes to gather a load.
#[inline(always)]
pub(super) fn entries_for(load: i64, capacity: i64) -> i64 {
    (load.max(0) + capacity - 1) / capacity
}

fn enters(set: &[u64], last: u32, usage: Usage<'_>) -> bool {
    overlap(set, usage.uses)
        && (usage.is_fresh_start || last == NO_ELEMENT || !has(set, last as usize))
}

/// Gives a network these cuts in place of its own. The sets must be of required elements. Says `false`, and changes
/// nothing, if that would take more than `bytes`.
pub(super) fn replace_cuts(network: &mut Network, sets: Vec<Vec<u64>>, bytes: usize) -> bool {
    let (lasts, capacity) = (last_elements(network), rooms(network).1);
    let own_amounts = network.outline.own_amounts();
    let shape = Shape { amounts: own_amounts + sets.len(), ..network.outline.shape };
    let (mut usages, mut kinds, mut known) =
        (Rows::new(shape.row_words()), Rows::new(2), HashMap::new());
    let mut row = vec![0; shape.row_words()];
    let tails = || lasts.iter().copied().enumerate().skip(1);
    for (tail, last) in tails() {
        for arc in network.arcs_of(tail) {
            known.entry((arc.kind, last)).or_insert_with(|| {
                let (usage, mut new) = (network.usage(arc.kind), shape.usage_mut(&mut row));
                new.copy_from(usage, own_amounts);
                let entries = sets.iter().map(|set| -i64::from(enters(set, last, usage)));
                new.amounts[own_amounts..]
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(amount, entries)| *amount = entries);
                let kind = Kind { usage: usages.number(&row), ..network.kinds[arc.kind as usize] };
                kinds.number(&bytemuck::cast::<_, [u64; 2]>(kind))
            });
        }
        if 2 * (usages.bytes() + kinds.bytes() + known.allocation_size()) > bytes {
            return false;
        }
    }
    for (tail, last) in tails() {
        let numbers = network.arc_numbers(tail);
        network.arcs[numbers].iter_mut().for_each(|arc| arc.kind = known[&(arc.kind, last)]);
    }
    (network.usages, network.kinds) = (usages.into_words(), Kind::all_of(kinds));
    let stocks = &mut network.outline.stocks;
    let needed = |set: &Vec<u64>| {
        entries_for(members(set).map(|element| stocks.loads[element]).sum(), capacity)
    };
    let levels = Vec::from_iter(sets.iter().map(|set| -needed(set)));
    stocks.levels.splice(own_amounts.., levels);
    stocks.floors.splice(own_amounts.., vec![Some(0); sets.len()]);
    (network.outline.shape, network.outline.cuts) = (shape, Cuts { sets, capacity });
    true
}
