//! A solution as a path, with what it pays for each one-way bit of the key.
//!
//! A state's cost plus the *prices* of the bits that it has yet to flip is what it would come to if the rest
//! cost what it does in this solution. That ranks states without any bound.

use super::constants::PRICED_RESOURCES;
use super::scanner::Scanner;
use super::survey::{Survey, flipped, flipped_by_all};
use crate::model::{Arcs, Cost, Guide, Layout};

#[derive(Clone)]
pub(super) struct Trail {
    layout: Layout,
    /// The arc at each place, the root's first.
    rows: Vec<u64>,
    pub objective: Cost,
    /// For the cost and the first few resources, the price of each bit of the key.
    pub prices: Vec<Vec<f64>>,
    /// For each of those labels, the sum of its changes along the path, without their signs.
    pub movements: Vec<f64>,
    /// The elements in the order of their use, each with the place of its arc.
    pub uses: Vec<(usize, usize)>,
}

impl Trail {
    /// `None` if the steps are no solution.
    pub fn new(
        scanner: &mut Scanner<'_>,
        survey: &Survey,
        guide: &dyn Guide,
        steps: &[usize],
    ) -> Option<Self> {
        let layout = scanner.layout;
        let mut rows = Vec::with_capacity(steps.len() * layout.stride());
        let labels = 1 + layout.resources.min(PRICED_RESOURCES);
        let (mut prices, mut movements) =
            (vec![vec![0.0; 64 * layout.key]; labels], vec![0.0; labels]);
        let mut uses = Vec::new();
        // What the arcs since the last priced bit have cost, and the bits that are to pay for it.
        let (mut unpaid, mut payers) = (vec![0.0; labels], Vec::new());
        let objective =
            scanner.follow(steps, survey.elements.is_none(), |scanner, state, arc| {
                let place = rows.len() / layout.stride();
                rows.extend_from_slice(arc);
                if state.is_empty() {
                    return;
                }
                payers.clear();
                match &survey.elements {
                    Some(elements) => {
                        payers.extend(elements.used_by(state, arc));
                        uses.extend(payers.first().map(|&element| (element, place)));
                    }
                    None => find_payers(scanner, &survey.one_way, state, arc, &mut payers),
                }
                for label in 0..labels {
                    let [before, after] =
                        [state, arc].map(|row| guide.value(label, layout.labels_of(row)[label]));
                    movements[label] += (after - before).abs();
                    unpaid[label] += after - before;
                    if !payers.is_empty() {
                        let price = std::mem::take(&mut unpaid[label]) / payers.len() as f64;
                        payers.iter().for_each(|&bit| prices[label][bit] = price);
                    }
                }
            })?;
        Some(Self { layout, rows, objective, prices, movements, uses })
    }

    /// About what one of so many places takes.
    pub fn bytes(layout: Layout, places: usize) -> usize {
        places * (layout.row_bytes() + 32) + 8 * 64 * layout.key * (1 + PRICED_RESOURCES)
    }

    /// The number of its places.
    pub fn len(&self) -> usize {
        self.rows.len() / self.layout.stride()
    }

    pub fn row(&self, place: usize) -> &[u64] {
        &self.rows[place * self.layout.stride()..][..self.layout.stride()]
    }

    pub fn steps(&self) -> impl ExactSizeIterator<Item = usize> {
        self.rows.chunks_exact(self.layout.stride()).map(Arcs::step_of)
    }

    pub fn keys(&self) -> Vec<u64> {
        self.rows
            .chunks_exact(self.layout.stride())
            .flat_map(|row| self.layout.key_of(row))
            .copied()
            .collect()
    }
}

/// A bit that every arc of the state flips stands for the decision that is made there, as an item that is taken or
/// left does. Without one, all the bits that the arc flips share its cost.
fn find_payers(
    scanner: &Scanner<'_>,
    one_way: &[u64],
    state: &[u64],
    arc: &[u64],
    payers: &mut Vec<usize>,
) {
    let is_decided = |bit: &usize| flipped_by_all(scanner, state, bit / 64) >> (bit % 64) & 1 == 1;
    payers.extend(flipped(one_way, state, arc).filter(is_decided));
    if payers.is_empty() {
        payers.extend(flipped(one_way, state, arc));
    }
}
