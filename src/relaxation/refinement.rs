//! How a member is refined next. The exchange rule comes first, where it applies. After that, each step goes to
//! whichever of cuts, memories and tracking has lately gained the most for the arcs that it added.

use super::climb;
use super::constants::{
    CUTS_PER_ELEMENT, CUTTING_PASSES, LEAST_DOUBLINGS, LEAST_MERIT, MERIT_GROWTH,
    MOST_CRAMPED_TRIES, TRACKING_GROWTH,
};
use super::cuts::replace_cuts;
use super::exchange::Exchange;
use super::explore::explore;
use super::implied::Implied;
use super::member::{HUGE, LastRefinement, Means, Member, Turn};
use super::multipliers::Magnitudes;
use super::network::{Limits, Shortfall};
use super::split::{Refinement, split};

/// What trying one of the means has come to.
#[derive(PartialEq)]
enum Outcome {
    Refined,
    /// The finer network has not fitted the memory, so the next try is less bold.
    Cramped,
    NothingToAdd,
}

/// Takes one step, and starts the ascent of the refined network. `Ok(false)` if nothing is left to try.
pub(super) fn refine(
    member: &mut Member,
    limits: Limits,
    turn: &mut Turn<'_>,
) -> Result<bool, Shortfall> {
    if member.progress.is_stale {
        member.delete_by_elements(turn);
        return Ok(true);
    } else if add_exchange_rule(member, limits, turn)? != Outcome::NothingToAdd {
        return Ok(true);
    }
    let (bound, gap, arcs) =
        (member.progress.bound, member.plausible_gap(), member.network.arcs.len());
    for means in ranked_means(member) {
        let outcome = match means {
            Means::Cuts => add_cuts(member, turn),
            _ => add_memories(member, means, limits, turn)?,
        };
        if outcome == Outcome::Refined {
            let doublings = (member.network.arcs.len() as f64 / arcs as f64).max(1.0).log2();
            member.progress.refining.last = Some(LastRefinement { means, bound, gap, doublings });
            climb::start(member, turn);
        }
        if outcome != Outcome::NothingToAdd {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The most promising first.
fn ranked_means(member: &mut Member) -> [Means; 3] {
    let refining = &mut member.progress.refining;
    if let Some(last) = refining.last.take() {
        let gain = (member.progress.bound - last.bound) / last.gap.max(1.0);
        refining.merits =
            refining.merits.map(|other| (other.max(LEAST_MERIT) * MERIT_GROWTH).min(HUGE));
        refining.merits[last.means as usize] = gain / (last.doublings + LEAST_DOUBLINGS);
    }
    // With one site, to remember an element takes as many copies as to track it.
    let is_futile = |means| means == Means::Memories && member.network.outline.sites <= 1;
    let merit =
        |means: Means| if is_futile(means) { -HUGE } else { refining.merits[means as usize] };
    let mut all = [Means::Cuts, Means::Memories, Means::Tracking];
    all.sort_by(|&one, &other| merit(other).total_cmp(&merit(one)));
    all
}

fn try_split(
    member: &mut Member,
    refinement: &Refinement<'_>,
    limits: Limits,
    turn: &mut Turn<'_>,
) -> Result<Outcome, Shortfall> {
    let multipliers = member.magnitudes.multipliers(&member.progress.proposals);
    match split(&member.network, refinement, &multipliers, limits, &mut turn.spent, turn.context) {
        Err(Shortfall::Memory) => {
            member.progress.refining.cramped_tries += 1;
            Ok(Outcome::Cramped)
        }
        finer => {
            member.network = finer?;
            Ok(Outcome::Refined)
        }
    }
}

fn add_exchange_rule(
    member: &mut Member,
    limits: Limits,
    turn: &mut Turn<'_>,
) -> Result<Outcome, Shortfall> {
    let (choice, refining) = (member.progress.choice, &mut member.progress.refining);
    let may_apply = turn.problem.choices()[choice].is_exact && turn.context.allows_dominance();
    if !may_apply || refining.has_tried_exchange || refining.cramped_tries > 0 {
        return Ok(Outcome::NothingToAdd);
    }
    // The rule needs the arcs that have been deleted too.
    let bytes = limits.bytes / 4;
    let exchange =
        match explore(&*turn.problem.cells(choice, true), bytes, &mut turn.spent, turn.context) {
            Err(Shortfall::Stopped) => return Err(Shortfall::Stopped),
            all => {
                all.ok().and_then(|all| Exchange::new(all, turn.problem.allows_tie_breaks(), bytes))
            }
        };
    if exchange.is_none() {
        refining.has_tried_exchange = true;
        return Ok(Outcome::NothingToAdd);
    }
    let (remembered, tracked) =
        (refining.remembered.clone(), member.network.outline.tracked.clone());
    let refinement =
        Refinement { remembered: &remembered, tracked: &tracked, exchange: exchange.as_ref() };
    let outcome =
        try_split(member, &refinement, Limits { bytes: limits.bytes - bytes, ..limits }, turn)?;
    drop(exchange);
    if outcome == Outcome::Refined {
        let (outline, refining) = (&member.network.outline, &mut member.progress.refining);
        refining.has_tried_exchange = true;
        refining.remembered = vec![0; outline.sites * outline.shape.words];
        member.delete_by_elements(turn);
        climb::start(member, turn);
    }
    Ok(outcome)
}

/// Has sites remember more elements, or tracks more.
fn add_memories(
    member: &mut Member,
    means: Means,
    limits: Limits,
    turn: &mut Turn<'_>,
) -> Result<Outcome, Shortfall> {
    let (network, refining) = (&mut member.network, &member.progress.refining);
    if refining.cramped_tries >= MOST_CRAMPED_TRIES {
        return Ok(Outcome::NothingToAdd);
    }
    let boldness = 0.25f64.powi(refining.cramped_tries);
    let (mut remembered, mut tracked) =
        (refining.remembered.clone(), network.outline.tracked.clone());
    let added = if means == Means::Tracking {
        turn.spent += Implied::work(network);
        let implied = Implied::of(network, turn.context).ok_or(Shortfall::Stopped)?;
        refining.abuses.track(network, &implied, &mut tracked, 1.0 + TRACKING_GROWTH * boldness)
    } else {
        let quota = (boldness * network.outline.sites as f64).ceil() as usize;
        refining.abuses.remember(network.outline.shape.words, &mut remembered, quota)
    };
    if added == 0 {
        return Ok(Outcome::NothingToAdd);
    }
    let outcome = try_split(
        member,
        &Refinement { remembered: &remembered, tracked: &tracked, exchange: None },
        limits,
        turn,
    )?;
    if outcome == Outcome::Refined {
        member.progress.refining.remembered = remembered;
    }
    Ok(outcome)
}

/// Adds the cuts that the last walks break, and drops those without a multiplier.
fn add_cuts(member: &mut Member, turn: &mut Turn<'_>) -> Outcome {
    let Member { network, magnitudes, progress } = member;
    let (Some(walks), proposals) = (&progress.refining.walks, &progress.proposals) else {
        return Outcome::NothingToAdd;
    };
    let is_priced = |stock: usize| {
        magnitudes.caps[stock]
            .is_none_or(|cap| magnitudes.admissible(stock, proposals[stock]) < cap as f64 - 1e-3)
    };
    let units = magnitudes
        .greatest_use
        .iter()
        .enumerate()
        .filter(|&(stock, &unit)| unit > 0 && is_priced(stock));
    let stocks = Vec::from_iter(units.map(|(stock, &unit)| (stock, unit as f64)));
    let elements = turn.problem.elements();
    let (new, work) = walks.broken_cuts(network, &stocks, elements / 2 + 2);
    turn.spent += work;
    let first_cut = network.outline.shape.elements() + network.outline.own_amounts();
    let kept = Vec::from_iter(
        (first_cut..).zip(&network.outline.cuts.sets).filter(|cut| is_priced(cut.0)),
    );
    if new.is_empty() || kept.len() > CUTS_PER_ELEMENT * elements {
        return Outcome::NothingToAdd;
    }
    let mut extended = Vec::from_iter(
        (0..first_cut).chain(kept.iter().map(|cut| cut.0)).map(|stock| proposals[stock]),
    );
    extended.resize(extended.len() + new.len(), 0.0);
    let sets = kept.into_iter().map(|cut| cut.1.clone()).chain(new).collect();
    turn.spent += CUTTING_PASSES * network.pass_work();
    if !replace_cuts(network, sets, turn.spare_beside(network)) {
        progress.refining.walks = None;
        return Outcome::NothingToAdd;
    }
    progress.proposals = extended;
    *magnitudes = Magnitudes::of(network);
    Outcome::Refined
}
