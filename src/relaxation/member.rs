//! One network with its multipliers, what has been learnt about it, and how it is saved.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::abuses::Abuses;
use super::ascent::Ascent;
use super::constants::{
    DELETION_PASSES, FIRST_MERITS, MOST_CUT_ELEMENTS, MOST_METRIC_BYTES, REPEATED_DELETION,
    WIDEST_GAP,
};
use super::detours::Detours;
use super::implied::Implied;
use super::multipliers::Magnitudes;
use super::network::{Network, Outline, Shortfall};
use super::relaxable::Relaxable;
use super::separation::{self, Walks};
use super::table::Table;
use crate::model::{COST_LIMIT, Context, Cost};

/// A bound beyond all costs, which JSON can still hold.
pub(super) const HUGE: f64 = 1e30;

pub(super) struct Member {
    pub network: Network,
    pub magnitudes: Magnitudes,
    pub progress: Progress,
}

/// All but the network. None of it bears on whether a bound is true.
#[derive(Serialize, Deserialize)]
pub(super) struct Progress {
    pub choice: usize,
    /// The best multipliers so far, and their bound.
    pub proposals: Vec<f64>,
    pub bound: f64,
    /// The arcs that the network had at first, and its bound before it was refined.
    pub first_arcs: usize,
    pub first_bound: Option<f64>,
    /// Whether its ceiling is a guess below the best solution.
    pub is_bet: bool,
    /// Whether the ceiling has fallen since the elements last deleted arcs.
    pub is_stale: bool,
    pub climb: Option<Climb>,
    pub refining: Refining,
    pub sampling: Sampling,
}

/// An ascent under way.
#[derive(Serialize, Deserialize)]
pub(super) struct Climb {
    pub ascent: Ascent,
    pub steps: usize,
    pub bound_at_review: f64,
    /// The sum of the bounds since the last review.
    pub recent_bounds: f64,
    pub idle_reviews: u32,
    pub gap_at_deletion: f64,
    /// The hash of the last walk that was proposed.
    pub proposed: u64,
}

/// What decides the next refinement.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Refining {
    pub abuses: Abuses,
    /// Present if cuts suit the network.
    pub walks: Option<Walks>,
    /// For each site, the elements that its nodes remember.
    pub remembered: Vec<u64>,
    /// Whether the exchange rule is in force, or has been found not to apply.
    pub has_tried_exchange: bool,
    /// How many refinements have not fitted the memory under the present ceiling.
    pub cramped_tries: i32,
    pub last: Option<LastRefinement>,
    /// What each of the means gained when it was last used, for the arcs that it added.
    pub merits: [f64; 3],
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Means {
    Cuts,
    Memories,
    Tracking,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct LastRefinement {
    pub means: Means,
    /// The bound and the gap before it.
    pub bound: f64,
    pub gap: f64,
    /// How often it has doubled the arcs.
    pub doublings: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sampling {
    /// The proposals of each lane but the first.
    pub lanes: Vec<Vec<f64>>,
    /// The gap for which they were found.
    pub gap: Option<f64>,
    /// The waves of dives so far, and how many in a row have found no lane.
    pub waves: u64,
    pub idle_waves: u32,
}

/// What a step of the growth may use, and where it counts its work.
pub(super) struct Turn<'a> {
    pub problem: &'a dyn Relaxable,
    pub context: &'a dyn Context,
    pub spent: u64,
    /// The memory for all that the relaxation holds.
    pub memory: usize,
    /// What the members and the explorer held of that when the step began, but for the member that it is about.
    pub held_by_others: usize,
}

/// The small parts of a saved member.
#[derive(Serialize, Deserialize)]
pub(super) struct MemberHead<P> {
    pub progress: P,
    pub outline: Outline,
    table_bytes: [usize; 5],
    metric_bytes: usize,
    /// The memory that the member takes.
    pub bytes: usize,
}

impl Turn<'_> {
    /// The memory that a step on this network has to spare.
    pub fn spare_beside(&self, network: &Network) -> usize {
        self.memory.saturating_sub(self.metric_bytes() + self.held_by_others + network.bytes())
    }

    /// What the metric of an ascent may take.
    pub fn metric_bytes(&self) -> usize {
        (self.memory / 16).min(MOST_METRIC_BYTES)
    }
}

impl<'a> MemberHead<&'a Progress> {
    pub fn of(Member { network, progress, .. }: &'a Member) -> Self {
        Self {
            progress,
            outline: network.outline.clone(),
            table_bytes: network.tables().map(<[u8]>::len),
            metric_bytes: progress
                .climb
                .as_ref()
                .map_or(0, |climb| climb.ascent.method.metric().len()),
            bytes: network.bytes(),
        }
    }
}

impl MemberHead<Progress> {
    pub fn read(self, state: &mut dyn Read) -> Option<Member> {
        let (network, mut progress) =
            (Network::read(self.outline, self.table_bytes, state)?, self.progress);
        if let Some(mut climb) = progress.climb.take() {
            let dimensions = climb.ascent.dimensions();
            climb.ascent.method =
                climb.ascent.method.read_metric(state, dimensions, self.metric_bytes)?;
            progress.climb = Some(climb);
        }
        Some(Member { magnitudes: Magnitudes::of(&network), network, progress })
    }
}

impl Member {
    /// It starts from the multipliers that a `known` member has for the elements.
    pub fn new(
        choice: usize,
        mut network: Network,
        known: Option<&Self>,
        turn: &mut Turn<'_>,
    ) -> Result<Self, Shortfall> {
        let (shape, first_arcs) = (network.outline.shape, network.arcs.len());
        if shape.words > 0 {
            turn.spent += Implied::work(&network);
            Implied::propagate(&mut network, turn.context);
        }
        let magnitudes =
            Some(Magnitudes::of(&network)).filter(Magnitudes::has_room).ok_or(Shortfall::Costs)?;
        let mut proposals =
            known.map_or(Vec::new(), |known| known.progress.proposals[..shape.elements()].to_vec());
        proposals.resize(shape.stocks(), 0.0);
        let has_cuts =
            (1..=MOST_CUT_ELEMENTS).contains(&shape.elements()) && separation::suits(&network);
        let refining = Refining {
            abuses: Abuses::default(),
            walks: has_cuts.then(Walks::default),
            remembered: vec![0; network.outline.sites.max(1) * shape.words],
            has_tried_exchange: false,
            cramped_tries: 0,
            last: None,
            merits: FIRST_MERITS,
        };
        let progress = Progress {
            choice,
            proposals,
            bound: -HUGE,
            first_arcs,
            first_bound: None,
            is_bet: false,
            is_stale: false,
            climb: None,
            refining,
            sampling: Sampling::default(),
        };
        network.outline.ceiling = turn.problem.ceiling(turn.context.upper());
        Ok(Self { network, magnitudes, progress })
    }

    /// A copy that keeps only the walks below a lower ceiling. There must be no ascent under way.
    pub fn bet(&self, ceiling: Cost, turn: &mut Turn<'_>) -> Self {
        let progress = Progress {
            proposals: self.progress.proposals.clone(),
            is_bet: true,
            climb: None,
            refining: Refining { cramped_tries: 0, ..self.progress.refining.clone() },
            sampling: Sampling::default(),
            ..self.progress
        };
        let mut bet =
            Self { network: self.network.clone(), magnitudes: self.magnitudes.clone(), progress };
        bet.network.outline.ceiling = ceiling;
        bet.delete(None, turn);
        bet.delete_by_elements(turn);
        bet
    }

    /// Its large parts, which are saved after the heads.
    pub fn tables(&self) -> impl Iterator<Item = &[u8]> {
        let metric = self.progress.climb.iter().map(|climb| climb.ascent.method.metric());
        self.network.tables().into_iter().chain(metric)
    }

    pub fn has_elements(&self) -> bool {
        self.network.outline.shape.words > 0
    }

    /// Whether any of the problem's amounts has a multiplier.
    pub fn has_amounts(&self) -> bool {
        let outline = &self.network.outline;
        self.magnitudes.greatest_use[outline.shape.elements()..][..outline.own_amounts()]
            .iter()
            .any(|&used| used > 0)
    }

    pub fn gap(&self) -> f64 {
        self.network.outline.ceiling as f64 - self.progress.bound
    }

    /// The gap, but no more than a share of the bound, since the best solution may be poor.
    pub fn gap_within(&self, share: f64) -> f64 {
        self.gap().min(share * self.progress.bound.abs() + 1.0).max(0.0)
    }

    /// What the gain of a finer network is measured by.
    pub fn plausible_gap(&self) -> f64 {
        self.gap_within(WIDEST_GAP)
    }

    /// Its detours may take `spare` bytes.
    pub fn table(&self, spare: usize) -> Table {
        let Progress { choice, proposals, sampling, .. } = &self.progress;
        let lanes = [std::slice::from_ref(proposals), &sampling.lanes].concat();
        Table::new(*choice, &self.network, &self.magnitudes, &lanes, spare)
    }

    /// Deletes what a better solution has made useless. Tells whether anything has changed.
    pub fn follow_ceiling(&mut self, turn: &mut Turn<'_>) -> bool {
        let (new, old) = (turn.problem.ceiling(turn.context.upper()), self.network.outline.ceiling);
        let has_won = self.progress.is_bet && new <= old;
        self.progress.is_bet &= !has_won;
        if new < old {
            self.network.outline.ceiling = new;
            self.delete(None, turn);
            self.progress.refining.cramped_tries = 0;
            self.progress.is_stale = true;
        }
        new < old || has_won
    }

    /// Deletes the arcs that lie on no walk below the ceiling, under these proposals or else the best.
    pub fn delete(&mut self, proposals: Option<&[f64]>, turn: &mut Turn<'_>) {
        let unreachable = self.magnitudes.unreachable_cost();
        let ceiling = match self.network.outline.ceiling {
            COST_LIMIT.. if self.progress.bound >= unreachable as f64 => unreachable,
            ceiling => ceiling,
        };
        if ceiling < COST_LIMIT {
            let multipliers =
                self.magnitudes.multipliers(proposals.unwrap_or(&self.progress.proposals));
            turn.spent += DELETION_PASSES * self.network.pass_work();
            self.network.retain_short_walks(
                &multipliers.lengths(&self.network),
                multipliers.longest_below(ceiling),
                turn.context,
            );
        }
    }

    /// Deletes the arcs that the required elements and their order rule out, for as long as that gains much.
    pub fn delete_by_elements(&mut self, turn: &mut Turn<'_>) {
        let (network, multipliers) =
            (&mut self.network, self.magnitudes.multipliers(&self.progress.proposals));
        while network.has_walks() && !turn.context.should_stop() {
            let (before, ceiling) = (network.arcs.len(), network.outline.ceiling);
            turn.spent += Implied::work(network);
            Implied::propagate(network, turn.context);
            // They are needed in both directions.
            let has_room = (1..turn.spare_beside(network) / 2).contains(&Detours::bytes(network));
            if ceiling < COST_LIMIT
                && has_room
                && network.has_walks()
                && !turn.context.should_stop()
            {
                turn.spent += 4 * Detours::work(network);
                Detours::retain_short_walks(
                    network,
                    &multipliers.lengths(network),
                    multipliers.longest_below(ceiling),
                    turn.context,
                );
            }
            if network.arcs.len() as f64 > REPEATED_DELETION * before as f64 {
                break;
            }
        }
        self.progress.is_stale = turn.context.should_stop();
    }
}
