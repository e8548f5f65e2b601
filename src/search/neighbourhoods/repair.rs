//! A beam within one neighbourhood of a trail, on one thread.

use fastrand::Rng;
use smallvec::SmallVec;

use super::constants::WORK_PER_CHECK;
use super::scanner::Scanner;
use super::survey::flipped;
use super::trail::Trail;
use crate::error::Step;
use crate::model::{Arcs, Cost, Guide, Layout, copy_row, double};
use crate::run::Run;
use crate::search::shortlist::{Shortlist, priority};

/// The paths that may take the place of a part of a trail.
pub(super) trait Neighbourhood {
    /// What it needs to know of a path so far.
    type Progress: Copy;

    /// The place in the trail up to which all stays as it is, and the progress there.
    fn start(&self) -> (usize, Self::Progress);

    /// Scans a state for the arcs that it may take. Gives a step if that is the only one.
    fn scan(
        &self,
        scanner: &mut Scanner<'_>,
        state: &[u64],
        progress: Self::Progress,
    ) -> Option<usize>;

    /// The progress after an arc, if that is allowed.
    fn advance(
        &self,
        progress: Self::Progress,
        state: &[u64],
        arc: &[u64],
    ) -> Option<Self::Progress>;

    /// If a path has nothing left to do but follow the trail, the place in the trail that it has come to.
    fn place_beyond(&self, progress: Self::Progress) -> Option<usize>;
}

/// What a beam keeps the states by.
#[derive(Clone, Copy)]
pub(super) enum Ranking<'a> {
    Bounds,
    /// The sum of some labels, each by its number and with its weight, less the prices of the bits that a path has flipped
    /// among `priced`.
    Prices {
        weights: &'a [(usize, f64)],
        prices: &'a [f64],
        priced: &'a [u64],
        guide: &'a dyn Guide,
    },
}

pub(super) struct Repair<'a, 'r> {
    pub run: &'a Run,
    pub scanner: &'r mut Scanner<'a>,
    pub shortlist: &'r mut Shortlist<'a>,
    pub trail: &'r Trail,
    pub ranking: Ranking<'r>,
    /// Only solutions below this are of interest.
    pub cutoff: Cost,
    /// The most states of all layers together.
    pub most_states: usize,
    /// It breaks the ties of the prices.
    pub rng: Rng,
}

/// A candidate for the next layer has two words of priority, the place of its parent in the layer, and its step.
const CANDIDATE_PAYLOAD: usize = 4;

/// How a state was reached: from which of all the states so far, and by which step.
#[derive(Clone, Copy)]
struct Link {
    parent: usize,
    step: usize,
}

/// What is known of the path to a state.
#[derive(Clone, Copy)]
struct Past<P> {
    progress: P,
    /// The prices of the bits that it has flipped.
    paid: f64,
    /// Whether it has taken another step than the trail.
    has_deviated: bool,
}

/// A solution that leaves the beam at one of its links, and follows the trail from a place on.
#[derive(Clone, Copy)]
struct Finding {
    objective: Cost,
    link: usize,
    rest: usize,
}

impl Ranking<'_> {
    /// That of the bits which an arc out of `state` flips.
    #[inline]
    fn price(self, state: &[u64], arc: &[u64]) -> f64 {
        match self {
            Self::Bounds => 0.0,
            Self::Prices { prices, priced, .. } => {
                flipped(priced, state, arc).map(|bit| prices[bit]).sum()
            }
        }
    }
}

impl<'a> Repair<'a, '_> {
    /// What a beam holds for each state of all its layers. A list takes up to three times its contents while it grows.
    pub const STATE_BYTES: usize = 3 * size_of::<Link>();

    /// What a beam holds for each unit of its width.
    pub fn width_bytes(layout: Layout) -> usize {
        let layout = layout.with_payload(CANDIDATE_PAYLOAD);
        Shortlist::bytes(layout) + 4 * (layout.row_bytes() + size_of::<Past<[u64; 3]>>())
    }

    pub fn shortlist(run: &'a Run, layout: Layout, width: usize) -> Step<Shortlist<'a>> {
        Shortlist::new(run, layout.with_payload(CANDIDATE_PAYLOAD), width)
    }

    /// The objective and the steps of the best solution that it finds, other than the trail.
    pub fn search<N: Neighbourhood>(
        &mut self,
        neighbourhood: &N,
    ) -> Step<Option<(Cost, Vec<usize>)>> {
        let (layout, trail) = (self.scanner.layout.with_payload(CANDIDATE_PAYLOAD), self.trail);
        let ((start, progress), stride) = (neighbourhood.start(), layout.stride());
        let mut layer = [trail.row(start), &[0]].concat();
        let mut pasts = vec![Past { progress, paid: 0.0, has_deviated: false }];
        let (mut next_layer, mut next_pasts) = (Vec::new(), Vec::new());
        let (mut links, mut best) = (vec![Link { parent: 0, step: 0 }], None);
        let mut checked_at = self.scanner.work;
        self.scanner.want_bounds(matches!(self.ranking, Ranking::Bounds));
        // Where there are cycles, nothing else ends the beam.
        for place in start..2 * trail.len() + 16 {
            let first_link = links.len() - pasts.len();
            self.shortlist.reset();
            for (index, (state, &past)) in layer.chunks_exact(stride).zip(&pasts).enumerate() {
                let (finding, goes_on) =
                    self.examine(state, neighbourhood.place_beyond(past.progress));
                if let Some((objective, rest)) =
                    finding.filter(|own| past.has_deviated && own.0 < self.cutoff)
                {
                    self.cutoff = objective;
                    best = Some(Finding { objective, link: first_link + index, rest });
                }
                if goes_on {
                    self.expand(neighbourhood, state, index, past)?;
                }
                if self.scanner.work - checked_at > WORK_PER_CHECK {
                    checked_at = self.scanner.work;
                    self.run.check()?;
                }
            }
            self.shortlist.finish(false)?;
            let usual_step = (place + 1 < trail.len()).then(|| Arcs::step_of(trail.row(place + 1)));
            next_layer.clear();
            next_pasts.clear();
            for row in self.shortlist.kept() {
                let (parent, step) = (row[stride - 2] as usize, Arcs::step_of(row));
                let (state, past) = (&layer[parent * stride..][..stride], pasts[parent]);
                let Some(progress) = neighbourhood.advance(past.progress, state, row) else {
                    continue;
                };
                let has_deviated = past.has_deviated || usual_step != Some(step);
                next_pasts.push(Past {
                    progress,
                    paid: past.paid + self.ranking.price(state, row),
                    has_deviated,
                });
                next_layer.extend_from_slice(row);
                links.push(Link { parent: first_link + parent, step });
            }
            std::mem::swap(&mut layer, &mut next_layer);
            std::mem::swap(&mut pasts, &mut next_pasts);
            if pasts.is_empty() || links.len() > self.most_states {
                break;
            }
        }
        Ok(best.map(|Finding { objective, link, rest }| {
            let ancestors = std::iter::successors(Some(link), |&own| Some(links[own].parent));
            let mut middle =
                Vec::from_iter(ancestors.take_while(|&own| own > 0).map(|own| links[own].step));
            middle.reverse();
            (
                objective,
                trail
                    .steps()
                    .take(start + 1)
                    .chain(middle)
                    .chain(trail.steps().skip(rest))
                    .collect(),
            )
        }))
    }

    /// Gives the objective of a solution that a state makes, with the place from which that follows the trail, and
    /// tells whether the state is worth expanding. The state has come to the place `beyond`, if it only follows.
    fn examine(&self, state: &[u64], beyond: Option<usize>) -> (Option<(Cost, usize)>, bool) {
        let (layout, trail) = (self.scanner.layout, self.trail);
        if let Some((place, known)) = beyond.map(|place| (place, trail.row(place)))
            && layout.same_key(known, state)
            && layout.dominates(known, state)
        {
            if layout.dominates(state, known) {
                return (Some((trail.objective, place + 1)), false);
            } else if self.cutoff <= trail.objective + 1
                && layout.cost_of(known) < layout.cost_of(state)
            {
                return (None, false);
            }
        }
        (
            self.scanner.model.goal(layout.state(state)).map(|objective| (objective, trail.len())),
            true,
        )
    }

    /// Offers the shortlist the arcs that a state may take. The state has this `index` in its layer.
    fn expand<N: Neighbourhood>(
        &mut self,
        neighbourhood: &N,
        state: &[u64],
        index: usize,
        past: Past<N::Progress>,
    ) -> Step {
        let layout = self.scanner.layout;
        let only = neighbourhood.scan(self.scanner, state, past.progress);
        let mut candidate = SmallVec::<[u64; 16]>::from_slice(state);
        for arc in self.scanner.arcs() {
            let step = Arcs::step_of(arc);
            if only.is_some_and(|only| only != step)
                || layout.bound_of(arc) >= self.cutoff
                || neighbourhood.advance(past.progress, state, arc).is_none()
            {
                continue;
            }
            let rank = match self.ranking {
                Ranking::Bounds => priority(layout, arc),
                Ranking::Prices { weights, guide, .. } => {
                    let labels = layout.labels_of(arc);
                    let sum: f64 = weights
                        .iter()
                        .map(|&(label, weight)| weight * guide.value(label, labels[label]))
                        .sum();
                    let excess = sum - past.paid - self.ranking.price(state, arc);
                    [double::nearest_cost(double::ordinal(excess)), self.rng.u32(..).into()]
                }
            };
            if rank < self.shortlist.bar {
                let (own, payload) = candidate.split_at_mut(layout.state_words());
                copy_row(own, arc);
                payload.copy_from_slice(&[
                    rank[0] as u64,
                    rank[1] as u64,
                    index as u64,
                    step as u64,
                ]);
                self.shortlist.offer(&candidate)?;
            }
        }
        Ok(())
    }
}
