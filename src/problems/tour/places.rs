//! An instance as plain numbers, and the evaluator of a tour.

use crate::io::{Names, Unrounded};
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
    /// The distance that stands for no link, if any is missing. It is longer than any tour.
    pub no_link: Option<Cost>,
    /// The time spent at each place, or none at all.
    pub service: Vec<Cost>,
    /// When service may start at each place, or no windows at all.
    pub windows: Vec<[Cost; 2]>,
    /// Pairs (before, after), without a cycle.
    pub precedences: Vec<(usize, usize)>,
    /// Whether the path runs from the first place to the last, unless flags say otherwise.
    pub has_ends: bool,
    pub scale: u64,
    /// With a speed, a time is held as the distance that is travelled in it, and has a scale of its own.
    pub time_scale: Option<u64>,
    /// With windows: the distances, and then each place's service time, opening and closing.
    pub unrounded: Unrounded,
    /// A place that a table sets apart as the depot.
    pub likely_depot: Option<usize>,
    /// The most by which a computed distance was rounded, in the file's units.
    pub distance_error: Option<f64>,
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
    pub fn has_link(&self, from: usize, to: usize) -> bool {
        Some(self.distance(from, to)) != self.no_link
    }

    /// Takes out the links at these places of `distances`.
    pub fn remove_links(&mut self, missing: impl Iterator<Item = usize>) {
        let longest = self.distances.iter().map(|distance| distance.abs()).max().unwrap_or(0);
        let beyond_any_tour = longest.saturating_mul(2 * self.count as Cost).saturating_add(1);
        for place in missing {
            self.distances[place] = beyond_any_tour;
            self.no_link = Some(beyond_any_tour);
        }
    }

    /// The first place whose window holds all the others that close.
    pub fn with_widest_window(&self) -> Option<usize> {
        let closing = || self.windows.iter().filter(|window| window[1] != NEVER);
        let (earliest, latest) =
            (closing().map(|it| it[0]).min()?, closing().map(|it| it[1]).max()?);
        self.windows.iter().position(|&[opens, closes]| opens <= earliest && closes >= latest)
    }

    pub fn time_scale(&self) -> u64 {
        self.time_scale.unwrap_or(self.scale)
    }

    #[inline]
    pub fn service(&self, place: usize) -> Cost {
        self.service.get(place).copied().unwrap_or(0)
    }

    /// The clock starts at 0.
    pub fn window(&self, place: usize) -> [Cost; 2] {
        let widened = |&[opens, closes]: &[Cost; 2]| {
            [opens.max(0), (closes + self.unrounded.slack).min(NEVER)]
        };
        self.windows.get(place).map_or([0, NEVER], widened)
    }

    /// The first place of a walk that is reached too late by the file's own numbers, if they were rounded.
    pub fn late_unrounded(&self, walk: &[usize]) -> Option<usize> {
        let (distances, stops) =
            self.unrounded.numbers.split_at_checked(self.count * self.count)?;
        let stops: &[[i128; 3]] = stops.as_chunks().0;
        let mut clock = stops[walk[0]][1].max(0);
        let late = walk.windows(2).find(|arc| {
            let ([service, ..], [_, opens, closes]) = (stops[arc[0]], stops[arc[1]]);
            clock = opens.max(clock + service + distances[arc[0] * self.count + arc[1]]);
            self.windows[arc[1]][1] != NEVER && self.unrounded.exceeds(clock, closes)
        });
        late.map(|arc| arc[1])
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
        let way_back = (ends == Ends::Closed(first)).then_some([last, first]);
        let mut arcs = order.windows(2).map(|arc| [arc[0], arc[1]]).chain(way_back);
        if let Some([from, to]) = arcs.find(|&[from, to]| !self.has_link(from, to)) {
            return Err(format!("no link leads from node {} to node {}", from + 1, to + 1));
        }
        let times = self.times(order);
        if let Some((place, _)) =
            order.iter().zip(&times).find(|visit| *visit.1 > self.window(*visit.0)[1])
        {
            return Err(format!("node {} is reached after its window has closed", place + 1));
        }
        let way_back = way_back.map_or(0, |[last, first]| self.distance(last, first));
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
