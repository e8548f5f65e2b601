//! The problems whose arcs are made of cuts: arrangement, layout and cutwidth.
//!
//! With m(X) the weight between X and the other items, the arc that places j behind X has the
//! length l(j) * (m(X) + m(X + j)) in a layout. That is twice the distance that the edges travel
//! across j, so costs count half units, and the arc is the same from both sides. An arrangement is
//! a layout of unit lengths. In cutwidth the arc is max(m(X), m(X + j)).

mod basic;
mod betweenness;
mod chart;
mod digits;
mod distance;
mod form;
mod instance;
mod kernel;
mod local_search;
mod ordering;
mod problem;
mod read;
mod reduction;
mod stars;
mod swaps;
mod symmetry;
#[cfg(test)]
mod tests;
mod uniform;
mod width;

pub(super) use problem::{ARRANGEMENT, CUTWIDTH, LAYOUT};
#[cfg(test)]
pub(crate) use tests::random;

use smallvec::SmallVec;

use self::digits::DigitTables;
use crate::error::Cause;
use crate::model::{COST_LIMIT, Cost, Subset, with_bit_instructions};
use crate::numeric::positions;

/// A number for each item.
type PerItem = SmallVec<[Cost; 128]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// Twice the sum of weight times distance between centres.
    Distance,
    /// The largest cut, and at least 0, the cut before the first item.
    Width,
}

#[derive(Clone, Debug)]
pub(crate) struct Cuts {
    measure: Measure,
    lengths: Vec<Cost>,
    /// Each item's neighbours, with the weight of the edge, which is not zero. The heaviest come first.
    neighbours: Vec<Vec<(usize, Cost)>>,
    /// The sum of each item's weights.
    degrees: Vec<Cost>,
    /// The sum of the negative weights, which no cut is below.
    least_cut: Cost,
    digits: Option<DigitTables>,
    /// Whether a reduction has made it.
    is_part: bool,
}

impl Cuts {
    /// `edges` lists each pair at most once.
    pub fn new(
        measure: Measure,
        lengths: Vec<Cost>,
        edges: impl Iterator<Item = (usize, usize, Cost)>,
    ) -> Result<Self, Cause> {
        let mut neighbours = vec![Vec::new(); lengths.len()];
        for (one, other, weight) in edges.filter(|edge| edge.2 != 0) {
            neighbours[one].push((other, weight));
            neighbours[other].push((one, weight));
        }
        Self::of_neighbours(measure, lengths, neighbours)
    }

    /// A layout from a symmetric matrix with a zero diagonal. The matrix is freed as the lists of
    /// neighbours grow, since a small memory limit cannot hold both.
    pub fn of_matrix(lengths: Vec<Cost>, mut weights: Vec<Cost>) -> Result<Self, Cause> {
        let items = lengths.len();
        let mut neighbours = vec![Vec::new(); items];
        for (item, list) in neighbours.iter_mut().enumerate().rev() {
            let row = weights.drain(item * items..);
            list.reserve_exact(row.as_slice().iter().filter(|&&weight| weight != 0).count());
            list.extend(row.enumerate().filter(|edge| edge.1 != 0));
            weights.shrink_to_fit();
        }
        Self::of_neighbours(Measure::Distance, lengths, neighbours)
    }

    fn of_neighbours(
        measure: Measure,
        lengths: Vec<Cost>,
        mut neighbours: Vec<Vec<(usize, Cost)>>,
    ) -> Result<Self, Cause> {
        let ends = || neighbours.iter().flatten().map(|edge| edge.1);
        let weight = ends().map(|weight| i128::from(weight).abs()).sum::<i128>() / 2;
        let length: i128 = lengths.iter().copied().map(i128::from).sum();
        // Twice for the half units, and twice again for bounds that count a weight from both ends.
        if weight.max(1).saturating_mul(4 * length.max(1)) >= i128::from(COST_LIMIT) {
            return Err(Cause::overflow("the weights and lengths are so large that costs")
                .with_rule("their totals, scaled to integers, must have a product below 2^58"));
        }
        let least_cut = ends().map(|weight| weight.min(0)).sum::<Cost>() / 2;
        for row in &mut neighbours {
            row.sort_by_key(|edge| -edge.1);
            row.shrink_to_fit();
        }
        let degrees = neighbours.iter().map(|row| row.iter().map(|edge| edge.1).sum()).collect();
        let digits = DigitTables::new(&neighbours);
        Ok(Self { measure, lengths, neighbours, degrees, least_cut, digits, is_part: false })
    }

    pub fn lengths(&self) -> &[Cost] {
        &self.lengths
    }

    /// Each edge once, the smaller item first.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, Cost)> + '_ {
        self.neighbours.iter().enumerate().flat_map(|(one, row)| {
            row.iter().filter(move |edge| one < edge.0).map(move |&(other, w)| (one, other, w))
        })
    }

    /// The weight between `item` and the members of `set`.
    fn pull(&self, item: usize, set: Subset<'_>) -> Cost {
        self.neighbours[item].iter().map(|&(other, w)| w * Cost::from(set.contains(other))).sum()
    }

    /// The weight between each item and the members of `set`.
    fn pulls(&self, set: Subset<'_>) -> PerItem {
        if let Some(digits) = &self.digits {
            let mut pulls = [0; digits::MOST_ITEMS];
            with_bit_instructions(
                #[inline(always)]
                || digits.pulls(set.words()[0], &mut pulls),
            );
            return pulls[..self.degrees.len()].iter().map(|&pull| pull.into()).collect();
        }
        let spread = |mut pulls: PerItem, from: &mut dyn Iterator<Item = usize>, sign: Cost| {
            let slots = &mut pulls[..];
            from.for_each(|item| {
                self.neighbours[item].iter().for_each(|e| slots[e.0] += sign * e.1)
            });
            pulls
        };
        if 2 * set.len() <= self.degrees.len() {
            spread(PerItem::from_elem(0, self.degrees.len()), &mut set.iter(), 1)
        } else {
            spread(PerItem::from_slice(&self.degrees), &mut set.missing(), -1)
        }
    }

    /// A pass over the items and the edges, in the unit of `Lattice::scan_work`.
    fn scan_work(&self) -> u64 {
        self.neighbours.iter().map(|row| 8 + row.len() as u64).sum::<u64>() / 14
    }

    fn cut(&self, set: Subset<'_>) -> Cost {
        set.iter().map(|item| self.degrees[item] - self.pull(item, set)).sum()
    }

    fn value(&self, order: &[usize]) -> Cost {
        let mut starts = vec![0; order.len()];
        let mut end = 0;
        for &item in order {
            starts[item] = end;
            end += self.lengths[item];
        }
        match self.measure {
            Measure::Distance => {
                let centre = |item: usize| 2 * starts[item] + self.lengths[item];
                self.edges().map(|(one, other, w)| w * (centre(one) - centre(other)).abs()).sum()
            }
            Measure::Width => {
                let mut changes = vec![0; order.len()];
                for (one, other, weight) in self.edges() {
                    changes[starts[one].min(starts[other]) as usize] += weight;
                    changes[starts[one].max(starts[other]) as usize] -= weight;
                }
                let step =
                    |(cut, width): (Cost, Cost), change| (cut + change, width.max(cut + change));
                changes.into_iter().fold((0, 0), step).1
            }
        }
    }
}

/// The cut after each prefix of an order.
fn profile(neighbours: &[Vec<(usize, Cost)>], order: &[usize]) -> Vec<Cost> {
    let (positions, mut cuts) = (positions(order), vec![0]);
    for &item in order {
        let rise = |&(other, weight): &(usize, Cost)| {
            if positions[other] > positions[item] { weight } else { -weight }
        };
        cuts.push(cuts[cuts.len() - 1] + neighbours[item].iter().map(rise).sum::<Cost>());
    }
    cuts
}
