//! The cuts that every path crosses, and a fractional path does not.
//!
//! They are the predecessor, successor and precedence-cycle inequalities of Balas, Fischetti and
//! Pulleyblank. Without precedences the first are the subtour constraints. Once all of those hold, combs follow.

use serde::{Deserialize, Serialize};

use super::combs::{Comb, violated_combs};
use super::flows::Flows;
use super::way::Way;
use crate::model::{Subset, SubsetBuf};
use crate::numeric::intersects;

/// When a path crosses a cut for certain.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Crossing {
    /// As it leaves the set for the last time.
    LastExit,
    /// As it first enters the set.
    FirstEntry,
    /// Between two nodes, of which the first is in the set.
    Between(usize, usize),
    /// Several times, together with these teeth. The set is the handle of a [`Comb`].
    Comb(Vec<SubsetBuf>),
}

/// Some arc leads from one of `tails` to one of `heads`. A comb also counts the arcs that leave its teeth.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Cut {
    pub crossing: Crossing,
    pub set: SubsetBuf,
    pub tails: SubsetBuf,
    pub heads: SubsetBuf,
}

impl Cut {
    #[inline]
    fn comb(&self) -> Option<Comb<'_>> {
        match &self.crossing {
            Crossing::Comb(teeth) => Some(Comb { handle: self.set.view(), teeth }),
            _ => None,
        }
    }

    /// How often an arc counts towards the cut.
    #[inline]
    pub fn count(&self, from: usize, to: usize) -> usize {
        match self.comb() {
            Some(comb) => comb.exits(from, to),
            None => (self.tails.view().contains(from) && self.heads.view().contains(to)).into(),
        }
    }

    /// Whether an arc out of this node can count.
    pub fn may_count(&self, from: usize) -> bool {
        let teeth = self.comb().map_or(&[][..], |comb| comb.teeth);
        teeth.iter().chain([&self.tails]).any(|set| set.view().contains(from))
    }

    /// What the arcs of every path count together.
    pub fn least_count(&self) -> usize {
        self.comb().map_or(1, Comb::least_exits)
    }

    pub fn bytes(&self) -> usize {
        let sets = 3 + self.comb().map_or(0, |comb| comb.teeth.len());
        2 * size_of::<(Self, f64)>() + sets * (size_of::<SubsetBuf>() + self.set.items() / 8)
    }
}

/// Up to `most` violated cuts, and the operations that finding them took. The nodes take turns from `first` on.
pub(super) fn violated_cuts(
    way: Way<'_>,
    arcs: &[(usize, usize, f64)],
    first: usize,
    most: usize,
    should_stop: &dyn Fn() -> bool,
) -> (Vec<Cut>, usize) {
    let mut flows = Flows::new(way.nodes(), arcs.iter().copied());
    let mut cuts = crossings(&mut flows, way, first, most, should_stop);
    if !cuts.is_empty() {
        return (cuts, flows.operations);
    }
    let (combs, operations) = violated_combs(way, arcs, first as u64, most, should_stop);
    for (set, teeth) in combs {
        let (tails, heads) = (set.clone(), set.view().complement());
        cuts.push(Cut { crossing: Crossing::Comb(teeth), set, tails, heads });
    }
    (cuts, flows.operations + operations)
}

/// The violated cuts that some arc of every path crosses.
fn crossings(
    flows: &mut Flows,
    way: Way<'_>,
    first: usize,
    most: usize,
    should_stop: &dyn Fn() -> bool,
) -> Vec<Cut> {
    let (nodes, mut cuts) = (way.nodes(), Vec::<Cut>::new());
    let inner = || {
        (0..nodes - 2).take_while(|_| !should_stop()).map(|turn| 1 + (first + turn) % (nodes - 2))
    };
    for (crossing, seen_from) in [(Crossing::LastExit, way), (Crossing::FirstEntry, way.reversed())]
    {
        let flip = usize::from(crossing == Crossing::FirstEntry);
        let mut covered = SubsetBuf::empty(nodes);
        for node in inner() {
            let barred = seen_from.predecessors(node).to_buf();
            if cuts.len() >= most
                || covered.view().contains(node)
                || flip == 1 && barred.view().len() == 1
            {
                continue;
            }
            let Some(set) = flows.small_cut(node, seen_from.sink(), &barred, flip) else {
                continue;
            };
            let mut earlier =
                SubsetBuf::union_of(nodes, set.view().iter().map(|it| seen_from.predecessors(it)));
            let inside = without(set.view(), earlier.view());
            inside.view().iter().for_each(|it| covered.insert(it));
            set.view().iter().for_each(|it| earlier.insert(it));
            let outside = earlier.view().complement();
            let (tails, heads) = if flip == 0 { (inside, outside) } else { (outside, inside) };
            cuts.push(Cut { crossing: crossing.clone(), set, tails, heads });
        }
    }
    for before in inner() {
        let is_next = |&after: &usize| {
            after != way.sink() && !intersects(way.successors(before), way.predecessors(after))
        };
        for after in way.successors(before).iter().filter(is_next) {
            if cuts.len() >= most {
                return cuts;
            }
            let barred = SubsetBuf::union_of(
                nodes,
                [way.predecessors(before), way.successors(after)].into_iter(),
            );
            if let Some(set) = flows.small_cut(before, after, &barred, 0) {
                let heads = without(set.view().complement().view(), barred.view());
                cuts.push(Cut {
                    crossing: Crossing::Between(before, after),
                    tails: set.clone(),
                    heads,
                    set,
                });
                break;
            }
        }
    }
    cuts
}

fn without(set: Subset<'_>, others: Subset<'_>) -> SubsetBuf {
    let mut rest = set.to_buf();
    rest.words_mut().iter_mut().zip(others.words()).for_each(|(own, other)| *own &= !other);
    rest
}
