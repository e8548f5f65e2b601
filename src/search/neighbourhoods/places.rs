//! The neighbourhoods of a model without elements: at some places any step may be taken, and at the others the
//! trail's own, if it applies.

use std::ops::Range;

use fastrand::Rng;
use hashbrown::HashMap;

use super::repair::Neighbourhood;
use super::scanner::Scanner;
use super::tactics::{Shape, stretch_of};
use super::trail::Trail;
use crate::model::{Arcs, Layout};

pub(super) struct Places<'a> {
    trail: &'a Trail,
    layout: Layout,
    /// The places from the first free one to the last, and whether each is free.
    span: Range<usize>,
    is_free: Vec<bool>,
    /// A place at which the trail's step must not be taken.
    banned: Option<usize>,
    /// The places beyond the span, by the hash of their keys. A path may get there in fewer steps, or in more.
    later: HashMap<u64, usize>,
}

impl<'a> Places<'a> {
    /// With `is_kick`, the trail is none of its paths.
    pub fn new(
        trail: &'a Trail,
        layout: Layout,
        shape: Shape,
        level: usize,
        is_kick: bool,
        rng: &mut Rng,
    ) -> Self {
        let steps = trail.len() - 1;
        let span = if matches!(shape, Shape::Stretch | Shape::Scatter) {
            stretch_of(steps, rng)
        } else {
            0..steps
        };
        let span = span.start + 1..span.end + 1;
        // A place where the cost moves is mostly one where something is taken, and there are fewer of those.
        let is_paid =
            |place: usize| layout.cost_of(trail.row(place)) != layout.cost_of(trail.row(place - 1));
        let paid = Vec::from_iter(span.clone().filter(|&place| is_paid(place)));
        let chances = [paid.len(), span.len() - paid.len()]
            .map(|count| rng.usize(2..6 + 6 * level) as f64 / count as f64);
        let is_free = |place: usize| {
            matches!(shape, Shape::Stretch | Shape::Shuffle)
                || rng.f64() < chances[usize::from(!is_paid(place))]
        };
        let mut is_free = Vec::from_iter(span.clone().map(is_free));
        let banned = is_kick.then(|| match rng.choice(&paid) {
            Some(&place) if rng.bool() => place,
            _ => rng.usize(span.clone()),
        });
        banned.inspect(|place| is_free[place - span.start] = true);
        let later = (span.end - 1..trail.len())
            .map(|place| (layout.hash_of(trail.row(place)), place))
            .collect();
        Self { trail, layout, span, is_free, banned, later }
    }

    fn step_at(&self, place: usize) -> Option<usize> {
        (place < self.trail.len()).then(|| Arcs::step_of(self.trail.row(place)))
    }
}

impl Neighbourhood for Places<'_> {
    /// The place of the trail that a state stands for.
    type Progress = usize;

    fn start(&self) -> (usize, usize) {
        (self.span.start - 1, self.span.start - 1)
    }

    fn scan(&self, scanner: &mut Scanner<'_>, state: &[u64], place: usize) -> Option<usize> {
        let is_free = self.is_free.get(place + 1 - self.span.start) == Some(&true);
        if let Some(step) = self.step_at(place + 1).filter(|_| !is_free) {
            scanner.bar_all_but(step);
            scanner.scan(state);
            if scanner.arc_with(step).is_some() {
                return Some(step);
            }
        }
        scanner.bar_nothing();
        scanner.scan(state);
        None
    }

    fn advance(&self, place: usize, _state: &[u64], arc: &[u64]) -> Option<usize> {
        if self.banned == Some(place + 1) && self.step_at(place + 1) == Some(Arcs::step_of(arc)) {
            return None;
        }
        Some(self.later.get(&self.layout.hash_of(arc)).map_or(place + 1, |&known| known))
    }

    fn place_beyond(&self, place: usize) -> Option<usize> {
        (self.span.end - 1..self.trail.len()).contains(&place).then_some(place)
    }
}
