//! An instance as plain numbers, and the evaluator of a tour.

use crate::io::Names;
use crate::model::Cost;
use crate::numeric::positions;

/// The end of a window that has none.
pub(super) const NEVER: Cost = 1 << 56;

/// What a file gives. All numbers are on one scale.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Places {
    pub count: usize,
    /// Row by row, with a zero diagonal.
    pub distances: Vec<Cost>,
    /// The time spent at each place, or none at all.
    pub service: Vec<Cost>,
    /// When service may start at each place, or no windows at all.
    pub windows: Vec<[Cost; 2]>,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    /// Whether the path runs from the first place to the last, unless flags say otherwise.
    pub has_ends: bool,
    pub scale: u64,
    /// Whether the distances were rounded to that scale.
    pub is_rounded: bool,
    pub names: Names,
    /// For a picture, if there are any.
    pub coordinates: Vec<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Objective {
    Travel,
    Makespan,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ends {
    /// At this depot.
    Closed(usize),
    Open {
        from: Option<usize>,
        to: Option<usize>,
    },
}

impl Ends {
    pub fn start(self) -> Option<usize> {
        match self {
            Self::Closed(depot) => Some(depot),
            Self::Open { from, .. } => from,
        }
    }

    /// That of an open tour.
    pub fn end(self) -> Option<usize> {
        if let Self::Open { to, .. } = self { to } else { None }
    }
}

impl Places {
    #[inline]
    pub fn distance(&self, from: usize, to: usize) -> Cost {
        self.distances[from * self.count + to]
    }

    #[inline]
    pub fn service(&self, place: usize) -> Cost {
        self.service.get(place).copied().unwrap_or(0)
    }

    /// The clock starts at 0.
    pub fn window(&self, place: usize) -> [Cost; 2] {
        self.windows.get(place).map_or([0, NEVER], |&[opens, closes]| [opens.max(0), closes])
    }

    /// When service starts at each place of an order.
    pub fn times(&self, order: &[usize]) -> Vec<Cost> {
        let mut times = vec![self.window(order[0])[0]];
        for pair in order.windows(2) {
            let arrival =
                times[times.len() - 1] + self.service(pair[0]) + self.distance(pair[0], pair[1]);
            times.push(arrival.max(self.window(pair[1])[0]));
        }
        times
    }

    /// The objective of an order of all the places, or the rule that it breaks.
    pub fn evaluate(
        &self,
        order: &[usize],
        ends: Ends,
        objective: Objective,
    ) -> Result<Cost, String> {
        let (first, last) = (order[0], order[order.len() - 1]);
        if let Some(start) = ends.start().filter(|&start| start != first) {
            return Err(format!("the tour must start at node {}", start + 1));
        } else if let Some(end) = ends.end().filter(|&end| end != last) {
            return Err(format!("the tour must end at node {}", end + 1));
        }
        let position = positions(order);
        if let Some((before, after)) =
            self.precedences.iter().find(|pair| position[pair.0] > position[pair.1])
        {
            return Err(format!("node {} must come before node {}", before + 1, after + 1));
        }
        let times = self.times(order);
        if let Some((place, _)) =
            order.iter().zip(&times).find(|visit| *visit.1 > self.window(*visit.0)[1])
        {
            return Err(format!("node {} is reached after its window has closed", place + 1));
        }
        let way_back = if ends == Ends::Closed(first) { self.distance(last, first) } else { 0 };
        let end = times[order.len() - 1] + self.service(last) + way_back;
        if ends == Ends::Closed(first) && end > self.window(first)[1] {
            return Err("the tour returns after the depot's window has closed".to_owned());
        }
        Ok(match objective {
            Objective::Travel => {
                order.windows(2).map(|pair| self.distance(pair[0], pair[1])).sum::<Cost>()
                    + way_back
            }
            Objective::Makespan => end,
        })
    }
}
