//! What the next work goes into: multipliers, another choice of cell, lanes, or a refinement. All of it is
//! saved, so the next call and the next process go on where this one ends.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::constants::{FIRST_BET, GAIN_PER_DOUBLING, HIGHEST_BET, IMPROVING_SHARE, TABLE_WORK};
use super::explore::{Explorer, ExplorerHead};
use super::ladder::Ladder;
use super::member::{Member, MemberHead, Progress, Turn};
use super::network::{Limits, Shortfall};
use super::relaxable::Relaxable;
use super::table::Table;
use super::{climb, refinement, sampling};
use crate::model::{Context, Cost, save_with_head, saved_with_head};

/// The networks of one problem. A state's bound is the greatest of theirs.
pub(crate) struct Growth<'a> {
    turn: Turn<'a>,
    ledger: Ledger,
    members: Vec<Member>,
    /// The choice whose cells are being explored.
    exploring: Option<(usize, Explorer)>,
    /// Whether there is anything new to save, and whether this call has worked on a bound.
    has_changed: bool,
    has_gained: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Ledger {
    fingerprint: u64,
    spent: u64,
    ladder: Ladder,
    /// The work that a refinement has found too little, and the arcs that it started from.
    blocked: Option<(u64, usize)>,
    /// Whether a stop has ended the last refinement. One that two stops end is blocked, or it might never get done.
    was_stopped: bool,
    /// The highest ceiling of a bet that was lost, and how far above the bound before it that lay.
    lost_bet: Option<(Cost, f64)>,
    /// The ceiling of a bet that was too large for the memory.
    cramped_bet: Option<Cost>,
    /// The work so far when the problem last looked for solutions.
    improved_at: u64,
    /// The work of a look for solutions that a stop has cut short. It gets one more try.
    cut_short: Option<u64>,
}

/// The small parts of the saved state. The tables of the members follow, and then the explorer's.
#[derive(Serialize, Deserialize)]
struct Head<P> {
    ledger: Ledger,
    members: Vec<MemberHead<P>>,
    exploring: Option<(usize, ExplorerHead)>,
}

/// What has been derived.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    /// The choice of cell of each network, the best first.
    pub choices: Vec<usize>,
    pub tracked: usize,
    pub has_memories: bool,
    pub has_exchange_rule: bool,
    pub lanes: usize,
    pub cuts: usize,
    /// Whether a network that has all that the costs depend on has got its multipliers.
    pub is_settled: bool,
}

/// The exchange rule holds only for searches that may use dominance.
fn state_name(context: &dyn Context) -> &'static str {
    if context.allows_dominance() { "relaxation-dominance" } else { "relaxation" }
}

impl Head<Progress> {
    fn bytes(&self) -> usize {
        self.members
            .iter()
            .map(|head| head.bytes)
            .chain(self.exploring.iter().map(|own| own.1.bytes))
            .sum()
    }
}

impl<'a> Growth<'a> {
    /// Goes on from the saved state, if there is one. One that is too large for the memory gives `None` if a
    /// later call may have enough, and is otherwise given up.
    pub fn open(problem: &'a dyn Relaxable, context: &'a dyn Context) -> Option<Self> {
        let (memory, most_memory) = problem.memory();
        let (fingerprint, ceiling) = (problem.fingerprint(), problem.ceiling(context.upper()));
        let mut saved =
            saved_with_head::<Head<Progress>>(context, state_name(context)).filter(|(head, _)| {
                head.ledger.fingerprint == fingerprint
                    && head
                        .members
                        .iter()
                        .all(|own| own.outline.ceiling >= ceiling || own.progress.is_bet)
            });
        let too_large = saved.take_if(|(head, _)| head.bytes() > memory);
        if too_large.is_some_and(|(head, _)| head.bytes() <= most_memory) {
            return None;
        }
        let read = |(head, mut state): (Head<Progress>, Box<dyn Read>)| {
            let members =
                head.members.into_iter().map(|own| own.read(&mut state)).collect::<Option<_>>()?;
            let exploring =
                head.exploring.and_then(|(choice, own)| Some((choice, own.read(&mut state)?)));
            Some((head.ledger, members, exploring))
        };
        let (ledger, members, exploring) = saved.and_then(read).unwrap_or_else(|| {
            let ladder = Ladder::new(problem.choices());
            (
                Ledger {
                    fingerprint,
                    spent: 0,
                    ladder,
                    blocked: None,
                    was_stopped: false,
                    lost_bet: None,
                    cramped_bet: None,
                    improved_at: 0,
                    cut_short: None,
                },
                Vec::new(),
                None,
            )
        });
        let turn = Turn { problem, context, spent: ledger.spent, memory, held_by_others: 0 };
        Some(Self { turn, ledger, members, exploring, has_changed: false, has_gained: false })
    }

    fn save(&mut self) {
        if !std::mem::take(&mut self.has_changed) {
            return;
        }
        let head = Head {
            ledger: Ledger { spent: self.turn.spent, ..self.ledger.clone() },
            members: self.members.iter().map(MemberHead::of).collect(),
            exploring: self.exploring.as_ref().map(|(choice, explorer)| (*choice, explorer.head())),
        };
        let explored = self.exploring.iter().flat_map(|own| own.1.tables());
        let tables: Vec<_> = self.members.iter().flat_map(Member::tables).chain(explored).collect();
        save_with_head(self.turn.context, state_name(self.turn.context), &head, &tables);
    }

    /// Works until `allowed` nanoseconds have been spent in all calls together, and saves. Tells whether
    /// more work could gain anything.
    pub fn grow(&mut self, allowed: u64) -> bool {
        let context = self.turn.context;
        if let Some(work) = self.ledger.cut_short.take_if(|_| allowed > 0) {
            self.turn.problem.improve(&|| self.tables(), work);
            self.has_changed = true;
        }
        let goes_on = loop {
            for member in &mut self.members {
                self.has_changed |= member.follow_ceiling(&mut self.turn);
            }
            self.settle_bet();
            if self.members.iter().any(|member| !member.network.has_walks()) {
                break false;
            } else if self.turn.spent >= allowed || context.should_stop() {
                break true;
            } else if context.is_save_due() {
                self.save();
            }
            let before = self.turn.spent;
            let has_acted = self.climb()
                || self.add_lanes(allowed)
                || self.explore(allowed)
                || self.refine(allowed);
            self.has_changed |= self.turn.spent > before;
            if !has_acted {
                let wants_lanes = self.members.iter().any(sampling::wants_lanes);
                break wants_lanes
                    || self.ledger.blocked.is_some()
                    || self.next_choice(u64::MAX).is_some();
            }
        };
        self.save();
        goes_on
    }

    pub fn has_gained(&self) -> bool {
        self.has_gained
    }

    /// Whether every network still has the walks of this cost.
    pub fn keeps(&self, cost: Cost) -> bool {
        self.members.iter().all(|member| member.network.outline.ceiling > cost)
    }

    /// The tables of the networks, the best first.
    pub fn tables(&self) -> Vec<Table> {
        self.ranked().map(|member| member.table(self.free_bytes() / 2)).collect()
    }

    fn ranked(&self) -> impl Iterator<Item = &Member> {
        let mut members: Vec<_> = self.members.iter().collect();
        members.sort_by(|one, other| other.progress.bound.total_cmp(&one.progress.bound));
        members.into_iter()
    }

    pub fn summary(&self) -> Summary {
        let (mut summary, choices) = (Summary::default(), self.turn.problem.choices());
        for Member { network, progress, .. } in
            self.ranked().filter(|member| !member.progress.is_bet)
        {
            summary.choices.push(progress.choice);
            summary.is_settled |=
                progress.first_bound.is_some() && choices[progress.choice].has_costs;
            summary.tracked += network
                .outline
                .tracked
                .iter()
                .map(|word| word.count_ones() as usize)
                .sum::<usize>();
            summary.has_memories |= progress.refining.remembered.iter().any(|&word| word != 0);
            summary.has_exchange_rule |= network.outline.has_exchange_rule;
            summary.cuts += network.outline.cuts.sets.len();
            summary.lanes += progress.sampling.lanes.len();
        }
        summary
    }

    fn held_bytes(&self) -> usize {
        let networks = self.members.iter().map(|own| own.network.bytes());
        networks.chain(self.exploring.iter().map(|own| own.1.bytes())).sum()
    }

    fn free_bytes(&self) -> usize {
        (self.turn.memory - self.turn.metric_bytes()).saturating_sub(self.held_bytes())
    }

    /// What an explorer may take. So may its wave, and then its network.
    fn bytes_to_explore(&self) -> usize {
        (self.free_bytes() + self.exploring.as_ref().map_or(0, |own| own.1.bytes())) / 3
    }

    fn climb(&mut self) -> bool {
        let Some(index) = self.members.iter().position(|member| member.progress.climb.is_some())
        else {
            return false;
        };
        self.turn.held_by_others = self.held_bytes() - self.members[index].network.bytes();
        let member = &mut self.members[index];
        climb::step(member, &mut self.turn);
        self.has_gained = true;
        if member.progress.climb.is_none() && member.network.has_walks() {
            if member.progress.first_bound.is_none() {
                member.progress.first_bound = Some(member.progress.bound);
                self.judge(index);
            }
            self.improve();
        }
        true
    }

    /// Lets the problem look for solutions, with a share of the work since it last did.
    fn improve(&mut self) {
        let work = ((self.turn.spent - self.ledger.improved_at) as f64 * IMPROVING_SHARE) as u64;
        let table_work: u64 =
            self.members.iter().map(|member| TABLE_WORK * member.network.nodes.len() as u64).sum();
        if work > table_work {
            self.turn.problem.improve(&|| self.tables(), work);
            self.turn.spent += work;
            self.ledger.improved_at = self.turn.spent;
            self.ledger.cut_short = self.turn.context.should_stop().then_some(work);
        }
    }

    /// Keeps a new network only if it gains enough for its size, and retires those that it outdoes.
    fn judge(&mut self, index: usize) {
        let (choices, new) = (self.turn.problem.choices(), self.members.remove(index));
        let tier = |member: &Member| choices[member.progress.choice].tier;
        let is_outdone = |old: &Member| {
            let doublings =
                (new.progress.first_arcs as f64 / old.progress.first_arcs as f64).log2().max(0.0);
            new.progress.bound
                > old.progress.first_bound.unwrap_or(old.progress.bound)
                    + GAIN_PER_DOUBLING * doublings * new.plausible_gap()
        };
        let has_sibling =
            self.members.iter().any(|old| tier(old) == tier(&new)) && !new.has_elements();
        if !has_sibling && !self.members.iter().all(is_outdone) {
            self.ledger.ladder.note_rejection();
            return;
        }
        let has_siblings_waiting = self.ledger.ladder.has_untried(choices, tier(&new));
        // A small network has room for many lanes, which a large one cannot replace.
        let stays =
            |old: &Member| tier(old) == tier(&new) || has_siblings_waiting || old.has_amounts();
        self.members.retain(|old| !old.has_elements() && stays(old));
        self.members.push(new);
    }

    fn next_choice(&self, allowed: u64) -> Option<usize> {
        let choices = self.turn.problem.choices();
        let held_tier =
            self.members.iter().map(|member| choices[member.progress.choice].tier).max();
        self.ledger.ladder.next(choices, held_tier, self.bytes_to_explore(), allowed)
    }

    fn explore(&mut self, allowed: u64) -> bool {
        let (problem, bytes) = (self.turn.problem, self.bytes_to_explore());
        let is_betting = self.members.iter().any(|member| member.progress.is_bet);
        let next = || self.next_choice(allowed).filter(|_| !is_betting);
        let Some(choice) = self.exploring.as_ref().map(|own| own.0).or_else(next) else {
            return false;
        };
        let cells = problem.cells(choice, false);
        let mut explorer =
            self.exploring.take().map_or_else(|| Explorer::new(&*cells), |own| own.1);
        let advanced =
            explorer.advance(&*cells, bytes, (&mut self.turn.spent, allowed), self.turn.context);
        if advanced.is_ok() && !explorer.is_done() {
            self.exploring = Some((choice, explorer));
            return true;
        }
        let network = advanced.and_then(|()| explorer.into_network(&*cells, 2 * bytes));
        let best = self
            .members
            .iter()
            .max_by(|one, other| one.progress.bound.total_cmp(&other.progress.bound));
        match network.and_then(|network| Member::new(choice, network, best, &mut self.turn)) {
            Ok(mut member) => {
                climb::start(&mut member, &mut self.turn);
                self.ledger.ladder.note_built(
                    problem.choices(),
                    choice,
                    member.progress.first_arcs,
                );
                self.members.push(member);
            }
            Err(shortfall) => self.ledger.ladder.note_failure(choice, shortfall, bytes),
        }
        true
    }

    fn add_lanes(&mut self, allowed: u64) -> bool {
        let (work, bytes) = ((allowed - self.turn.spent).min(allowed / 4), self.free_bytes() / 4);
        let smallest = self
            .members
            .iter_mut()
            .filter(|own| own.has_amounts())
            .min_by_key(|own| own.progress.first_arcs);
        let has_added = smallest.is_some_and(|member| {
            sampling::wants_lanes(member)
                && sampling::add_lanes(member, work, bytes, &mut self.turn)
        });
        self.has_gained |= has_added;
        has_added
    }

    fn refine(&mut self, allowed: u64) -> bool {
        // Its ascent takes some passes over the arcs for each element.
        let arcs = (allowed / (self.turn.problem.elements() as u64 + 30)) as usize;
        let limits =
            Limits { arcs, bytes: self.free_bytes().min(self.turn.memory / 2), work: allowed / 2 };
        let Some(member) = self.members.last().filter(|member| member.has_elements()) else {
            return false;
        };
        self.turn.held_by_others = self.held_bytes() - member.network.bytes();
        let (arcs, is_bet) = (member.network.arcs.len(), member.progress.is_bet);
        let is_blocked = self
            .ledger
            .blocked
            .is_some_and(|(work, old_arcs)| allowed / 2 <= work && arcs > old_arcs / 2);
        if (is_blocked || member.progress.refining.cramped_tries > 0) && !is_bet && self.place_bet()
        {
            return true;
        }
        let Some(member) = self.members.last_mut().filter(|_| !is_blocked) else { return false };
        let ending = refinement::refine(member, limits, &mut self.turn);
        let is_stopped = ending == Err(Shortfall::Stopped);
        let is_too_long = ending == Err(Shortfall::Work) || is_stopped && self.ledger.was_stopped;
        self.ledger.blocked = is_too_long.then_some((allowed, arcs));
        self.ledger.was_stopped = is_stopped && !is_too_long;
        self.has_changed |= is_stopped;
        if is_bet && ending == Ok(false) {
            self.ledger.cramped_bet = self.members.pop().map(|bet| bet.network.outline.ceiling);
        }
        ending != Ok(false) || is_bet
    }

    /// A poor solution leaves a network too large to refine. A copy is then refined below a lower ceiling. If the
    /// optimum lies below that, the copy soon leads to it. Otherwise the ceiling is a bound, and the next is higher.
    fn place_bet(&mut self) -> bool {
        let [member] = &self.members[..] else { return false };
        let (bound, upper) = (member.progress.bound, member.network.outline.ceiling as f64);
        let (floor, stride) = match self.ledger.lost_bet {
            Some((ceiling, stride)) => (bound.max(ceiling as f64), 2.0 * stride),
            None => (
                bound,
                (FIRST_BET.0 * bound.abs())
                    .max(FIRST_BET.1 * member.gap_within(0.25 / FIRST_BET.1))
                    .max(1.0),
            ),
        };
        let ceiling = (floor + stride).ceil() as Cost + 1;
        let is_worthwhile = ceiling as f64 - bound < HIGHEST_BET * (upper - bound)
            && self.turn.context.allows_dominance()
            && self.ledger.cramped_bet.is_none_or(|cramped| ceiling < cramped)
            && member.network.bytes() <= self.free_bytes() / 2;
        if is_worthwhile {
            self.turn.held_by_others = self.held_bytes();
            let bet = member.bet(ceiling, &mut self.turn);
            self.members.push(bet);
            self.ledger.lost_bet = Some((floor as Cost, stride));
            self.ledger.blocked = None;
        }
        is_worthwhile
    }

    /// Drops a bet that has no walk left, and lets one that a solution has come under replace its original.
    fn settle_bet(&mut self) {
        let [original, bet] = &self.members[..] else { return };
        let ceiling = bet.network.outline.ceiling;
        if bet.progress.is_bet && !bet.network.has_walks() {
            self.turn.problem.prove(ceiling);
            self.ledger.lost_bet = self.ledger.lost_bet.map(|(_, stride)| (ceiling, stride));
            self.members.pop();
            // The original is as large as it was.
            self.ledger.blocked = Some((self.turn.spent, self.members[0].network.arcs.len()));
        } else if !bet.progress.is_bet
            && bet.has_elements()
            && original.progress.choice == bet.progress.choice
        {
            self.members.remove(0);
        }
    }
}
