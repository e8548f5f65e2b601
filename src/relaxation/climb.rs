//! A member's ascent: its steps, the deletions on the way, and when it ends.

use super::abuses::Abuses;
use super::ascent::{Ascent, leftovers};
use super::cells::NO_STEP;
use super::constants::{
    DELETION_GAP, DELETION_PERIOD, FIRST_STRIDE, LEAST_PERIOD, LEAST_PROGRESS, LEAST_SCATTER,
    MOST_IDLE_REVIEWS, PROPOSAL_WORK, WIDEST_REVIEWED_GAP,
};
use super::member::{Climb, HUGE, Member, Turn};
use super::multipliers::Magnitudes;
use super::network::Leg;
use super::rows::hash;
use super::separation::Walks;
use crate::model::Cost;

/// Starts an ascent from the best multipliers so far.
pub(super) fn start(member: &mut Member, turn: &mut Turn<'_>) {
    let Member { network, magnitudes, progress } = member;
    let ceiling = network.outline.ceiling as f64;
    if !network.has_walks() {
        progress.bound = ceiling;
        return;
    }
    let multipliers = magnitudes.multipliers(&progress.proposals);
    progress.bound =
        multipliers.bound(network.shortest_walk(&multipliers.lengths(network), turn.context).0);
    turn.spent += network.pass_work();
    // Without a good solution, a walk of average arcs stands in for one.
    let mean_cost = network.kinds.iter().map(|kind| kind.cost.abs() as f64).sum::<f64>()
        / network.kinds.len() as f64;
    let depth = network.outline.depth as f64;
    let stride = FIRST_STRIDE * (ceiling - progress.bound).min(mean_cost * depth).max(1.0)
        / (depth + 1.0).sqrt();
    progress.refining.abuses = Abuses::default();
    progress.refining.walks.iter_mut().for_each(|walks| *walks = Walks::default());
    progress.climb = Some(Climb {
        ascent: Ascent::new(magnitudes, 0, &progress.proposals, stride, turn.metric_bytes()),
        steps: 0,
        bound_at_review: progress.bound,
        recent_bounds: 0.0,
        idle_reviews: 0,
        gap_at_deletion: HUGE,
        proposed: 0,
    });
}

/// Takes one step of the ascent under way, which may end it.
pub(super) fn step(member: &mut Member, turn: &mut Turn<'_>) {
    let Some(mut climb) = member.progress.climb.take().filter(|_| member.network.has_walks())
    else {
        return;
    };
    let Member { network, magnitudes, progress } = member;
    let mut proposals = progress.proposals.clone();
    climb.ascent.propose(&mut proposals);
    let multipliers = magnitudes.multipliers(&proposals);
    let (length, walk) = network.shortest_walk(&multipliers.lengths(network), turn.context);
    let (bound, left) =
        (multipliers.bound(length), leftovers(network, &magnitudes.supplies, &walk));
    turn.spent += network.pass_work() + climb.ascent.step_work() + 100 * walk.len() as u64;
    if bound > progress.bound {
        progress.bound = bound;
        progress.proposals.clone_from(&proposals);
    }
    if let Some(walks) = &mut progress.refining.walks {
        walks.note(network, &walk, &left, climb.ascent.dimensions() + LEAST_PERIOD);
    }
    if progress.refining.abuses.note(network, &walk, &left) {
        propose(member, &mut climb, &walk, &left, turn);
    }
    climb.steps += 1;
    climb.recent_bounds += bound;
    let is_over = !climb.ascent.step(&member.magnitudes, &left) || has_stalled(member, &mut climb);

    let has_closed_much =
        climb.steps.is_multiple_of(4) && member.gap() < DELETION_GAP * climb.gap_at_deletion;
    if is_over || has_closed_much || member.gap() < 1.0 {
        member.delete(None, turn);
        climb.gap_at_deletion = member.gap();
    } else if climb.steps.is_multiple_of(DELETION_PERIOD)
        && member.progress.bound - bound < member.gap()
    {
        member.delete(Some(&proposals), turn);
    }
    if is_over && member.has_elements() {
        member.delete_by_elements(turn);
    }
    member.progress.climb = (!is_over && member.network.has_walks()).then_some(climb);
}

/// Reviews the ascent, if that is due.
fn has_stalled(member: &Member, climb: &mut Climb) -> bool {
    let period = climb.ascent.dimensions() / 2 + LEAST_PERIOD;
    if !climb.steps.is_multiple_of(period) {
        return false;
    }
    let (best, gap) = (member.progress.bound, member.gap_within(WIDEST_REVIEWED_GAP));
    let gain = best - std::mem::replace(&mut climb.bound_at_review, best);
    let scatter = best - std::mem::take(&mut climb.recent_bounds) / period as f64;
    if gain > LEAST_PROGRESS * gap {
        climb.idle_reviews = 0;
        return false;
    }
    climb.idle_reviews += 1;
    scatter <= LEAST_SCATTER * gap || climb.idle_reviews >= MOST_IDLE_REVIEWS
}

/// Shows the problem a walk without conflicts, if it keeps to the supplies and is below the ceiling.
fn propose(
    member: &mut Member,
    climb: &mut Climb,
    walk: &[Leg],
    left: &[i64],
    turn: &mut Turn<'_>,
) {
    let (Magnitudes { caps, greatest_use, .. }, network) = (&member.magnitudes, &member.network);
    let fits = |stock: usize| match caps[stock] {
        Some(_) => left[stock] >= 0 || greatest_use[stock] == 0,
        None => left[stock] == 0,
    };
    let kinds = walk.iter().map(|leg| network.kinds[leg.kind as usize]);
    if !(0..left.len()).all(fits)
        || kinds.clone().map(|kind| kind.cost).sum::<Cost>() >= network.outline.ceiling
    {
        return;
    }
    let steps: Vec<_> = kinds.map(|kind| kind.step).filter(|&step| step != NO_STEP).collect();
    let own = hash(steps.iter().map(|&step| step.into()));
    if std::mem::replace(&mut climb.proposed, own) != own {
        turn.problem.propose(&steps);
        turn.spent += PROPOSAL_WORK * steps.len() as u64;
        member.follow_ceiling(turn);
    }
}
