//! Lawler's recurrence with the bin-packing bounds, the tails and two dominance rules.
//!
//! The rules spare the optimal order whose labels are least, compared from the last one backwards,
//! and among those the one whose positions are least, compared from the first one on.

use super::end::End;
use super::lattice::{end_of, room_at, stations_by};
use super::stations::Stations;
use super::weights::{Clock, STATION, Weights};
use crate::model::{Context, Cost, Lattice, Rules, Side, Subset, SubsetBuf, Successor};
use crate::numeric::intersection;

pub(super) struct Strong<'a> {
    stations: Stations<'a>,
    side: Side,
    rules: Rules,
    clock: Clock,
    /// By the ticks that a station has left: the most weight that it can still take.
    capacities: Vec<Weights>,
}

impl<'a> Strong<'a> {
    /// `None` if the tables do not fit.
    pub fn new(
        stations: Stations<'a>,
        side: Side,
        rules: Rules,
        context: &dyn Context,
    ) -> Option<Self> {
        let clock = Clock::new(stations.line.cycle_time);
        let mut capacities = vec![Weights::default(); clock.cycle_ticks() + 1];
        for (&time, &weights) in stations.line.times.iter().zip(&stations.weights) {
            let ticks = clock.ticks(time);
            for room in (ticks..capacities.len()).rev() {
                let with = capacities[room - ticks] + weights;
                capacities[room] = capacities[room].zip(with, |old, new| old.max(new).min(STATION));
            }
        }
        let strong = Self { stations, side, rules, clock, capacities };
        (strong.bytes() <= context.allowance()).then_some(strong)
    }

    fn end(&self) -> &End {
        self.stations.end(self.side)
    }

    fn is_ready(&self, placed: Subset<'_>, task: usize) -> bool {
        placed.includes(self.stations.graph.leaders(self.side, task))
    }

    /// The bound at `label`, where the tasks that are left have this time, weight and longest tail.
    fn bound_for(&self, label: Cost, time: Cost, weights: Weights, tail: Cost) -> Cost {
        let line = self.stations.line;
        let room = room_at(line, label);
        let beyond = weights.zip(self.capacities[self.clock.ticks(room)], u32::saturating_sub);
        let by_weight = (label + room) / line.cycle_time + beyond.stations();
        by_weight.max(stations_by(line, label + time)).max(stations_by(line, label) + tail - 1)
    }

    fn longest_tail(&self, placed: Subset<'_>) -> Cost {
        placed.missing().map(|task| self.end().tails[task]).max().unwrap_or(0)
    }
}

impl Lattice for Strong<'_> {
    fn items(&self) -> usize {
        self.stations.line.times.len()
    }

    fn extend(&self, label: Cost, placed: Subset<'_>, task: usize) -> Option<Cost> {
        self.is_ready(placed, task).then(|| end_of(self.stations.line, label, task))
    }

    fn objective(&self, label: Cost) -> Cost {
        stations_by(self.stations.line, label)
    }

    fn bound(&self, label: Cost, placed: Subset<'_>) -> Cost {
        if placed.is_empty() {
            return self.stations.bound();
        }
        let (time, weights) = self.stations.measure(placed.missing());
        self.bound_for(label, time, weights, self.longest_tail(placed))
    }

    fn expand(&self, label: Cost, placed: Subset<'_>, cutoff: Cost, out: &mut Vec<Successor>) {
        let (line, end) = (self.stations.line, self.end());
        let (time, weights) = self.stations.measure(placed.missing());
        let (room, tail) = (room_at(line, label), self.longest_tail(placed));
        let ready = placed.missing().filter(|&task| self.is_ready(placed, task));
        let ready = SubsetBuf::of(self.items(), ready.map(|task| end.position_of[task]));
        let time_at = |position: usize| line.times[end.tasks[position]];
        let any_fits = ready.view().iter().any(|position| time_at(position) <= room);
        for position in ready.view().iter() {
            let (item, own) = (end.tasks[position], time_at(position));
            // Moving a task that fits up to here would lower a label and raise no later one.
            let closes_early = any_fits && own > room;
            // Trading places with an equally long better changes no label.
            let has_twin = || {
                intersection(end.betters.row(position), ready.view())
                    .any(|other| time_at(other) == own)
            };
            if self.rules == Rules::Dominance && (closes_early || has_twin()) {
                continue;
            }
            let label = end_of(line, label, item);
            let bound =
                self.bound_for(label, time - own, weights - self.stations.weights[item], tail);
            if bound < cutoff {
                out.push(Successor { item, label, bound });
            }
        }
    }

    /// The idle time so far.
    fn tie_break(&self, label: Cost, placed: Subset<'_>) -> Cost {
        label - placed.iter().map(|task| self.stations.line.times[task]).sum::<Cost>()
    }

    fn bytes(&self) -> usize {
        self.stations.bytes() + size_of_val(&self.capacities[..])
    }
}
