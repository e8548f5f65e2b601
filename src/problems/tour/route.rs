//! Any kind of tour as a path through all nodes, from node 0 to the last.

use super::places::{Ends, NEVER, Objective, Places};
use crate::error::Cause;
use crate::model::Cost;

/// No sum over a tour may reach this, which leaves room for the fractions of prices.
const LONGEST_TOUR: i128 = 1 << 52;

pub(super) struct Route {
    pub places: Places,
    pub ends: Ends,
    pub objective: Objective,
    /// The place of each node. A free end has none, and no distance to any.
    pub place_of: Vec<Option<usize>>,
    /// That of each node.
    pub windows: Vec<[Cost; 2]>,
    pub has_no_negative_arc: bool,
}

impl Route {
    pub fn new(places: Places, ends: Ends, objective: Objective) -> Result<Self, Cause> {
        let largest = |numbers: &[Cost]| {
            numbers.iter().map(|number| i128::from(number.abs())).max().unwrap_or(0)
        };
        let limits = places.windows.iter().flatten().filter(|&&time| time != NEVER);
        let latest = limits.map(|time| i128::from(time.abs())).max().unwrap_or(0);
        let step = largest(&places.distances) + largest(&places.service);
        if latest + (places.count as i128 + 1) * step >= LONGEST_TOUR {
            return Err(Cause::overflow("the numbers are so large that they").with_rule("once decimals are scaled to integers, a tour of the longest arcs must stay below 2^52"));
        }
        let has_clock = objective == Objective::Makespan || !places.windows.is_empty();
        let has_no_negative_arc = places.distances.iter().all(|&distance| distance >= 0);
        if has_clock && !has_no_negative_arc {
            return Err("a distance is negative, and here distances are times".into());
        }
        let (start, inner) =
            (ends.start(), (0..places.count).filter(|&place| Some(place) != ends.start()));
        let end = start.filter(|_| matches!(ends, Ends::Closed(_)));
        let place_of: Vec<_> = [start].into_iter().chain(inner.map(Some)).chain([end]).collect();
        let windows =
            place_of.iter().map(|place| place.map_or([0, NEVER], |it| places.window(it))).collect();
        Ok(Self { places, ends, objective, place_of, windows, has_no_negative_arc })
    }

    #[inline]
    pub fn nodes(&self) -> usize {
        self.place_of.len()
    }

    #[inline]
    pub fn has_windows(&self) -> bool {
        !self.places.windows.is_empty()
    }

    /// Whether the cost is a time that waiting adds to.
    #[inline(always)]
    pub fn is_timed(&self) -> bool {
        self.has_windows() && self.objective == Objective::Makespan
    }

    #[inline(always)]
    pub fn distance(&self, from: usize, to: usize) -> Cost {
        self.place_of[from]
            .zip(self.place_of[to])
            .map_or(0, |(from, to)| self.places.distance(from, to))
    }

    pub fn has_link(&self, from: usize, to: usize) -> bool {
        self.place_of[from]
            .zip(self.place_of[to])
            .is_none_or(|(from, to)| self.places.has_link(from, to))
    }

    /// From the start of one service to the arrival at the next.
    #[inline]
    pub fn duration(&self, from: usize, to: usize) -> Cost {
        self.distance(from, to) + self.place_of[from].map_or(0, |place| self.places.service(place))
    }

    /// What an arc adds to the objective, apart from waiting.
    #[inline(always)]
    pub fn weight(&self, from: usize, to: usize) -> Cost {
        match self.objective {
            Objective::Travel => self.distance(from, to),
            Objective::Makespan => self.duration(from, to),
        }
    }

    /// The objective before the first arc.
    pub fn initial_cost(&self) -> Cost {
        if self.objective == Objective::Makespan { self.windows[0][0] } else { 0 }
    }

    fn node(&self, place: usize) -> usize {
        match self.ends.start() {
            Some(start) if place == start => 0,
            Some(start) if place > start => place,
            _ => place + 1,
        }
    }

    /// The pairs of nodes whose order the instance fixes, beside those with the two ends.
    pub fn precedences(&self) -> impl Iterator<Item = (usize, usize)> {
        let end = self.ends.end();
        let others = end.into_iter().flat_map(|end| {
            (0..self.places.count).filter(move |&it| it != end).map(move |it| (it, end))
        });
        self.places
            .precedences
            .iter()
            .copied()
            .chain(others)
            .map(move |(before, after)| (self.node(before), self.node(after)))
    }

    /// Whether the order of any two inner nodes is fixed.
    pub fn has_precedences(&self) -> bool {
        self.precedences().any(|pair| pair.0 > 0)
    }

    /// The path of a feasible order of the places.
    pub fn path(&self, order: &[usize]) -> Vec<usize> {
        let inner = order.iter().map(|&place| self.node(place)).filter(|&node| node > 0);
        [0].into_iter().chain(inner).chain([self.nodes() - 1]).collect()
    }

    /// The places that a path passes.
    pub fn order(&self, path: &[usize]) -> Vec<usize> {
        path.iter()
            .filter(|&&node| node + 1 < self.nodes())
            .filter_map(|&node| self.place_of[node])
            .collect()
    }
}
