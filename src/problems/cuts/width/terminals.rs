//! A lower bound from a few items, the terminals.
//!
//! Any order of all the items also orders the terminals, and between each prefix of those and the
//! rest it cuts at least the least cut. So if no order of the terminals keeps all those cuts within a
//! width, no order of the items does. While one does, an item that it has no place for joins them.

use bytemuck::{bytes_of, cast_slice};
use fastrand::Rng;
use hashbrown::HashSet;

use super::flow::{Flow, Side};
use super::{Graph, Report, WORK_PER_REPORT};
use crate::model::{Context, Cost, read_rest, read_value, read_values};

const MOST_TERMINALS: usize = u128::BITS as usize;
/// The items that are tried for each new terminal, and the odds that one is next to an old terminal.
const CANDIDATES: std::ops::Range<usize> = 8..32;
const NEIGHBOUR_ODDS: f32 = 0.3;
/// A refuted width is raised by one part in this many of what is left.
const STRIDES: Cost = 32;

/// The terminals in a set, by their numbers.
type Set = u128;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Arcs to look at.
    pub work: u64,
    /// Dead sets to hold.
    pub sets: usize,
}

/// How the search for an order of the terminals has ended.
enum Ending {
    Order,
    Refuted,
    Unknown,
}

pub(super) struct Terminals<'a> {
    graph: &'a Graph,
    flow: Flow,
    /// In the last order that was found, which the next search tries first.
    items: Vec<usize>,
    /// The width that is to be refuted.
    width: Cost,
    /// The prefix at hand: each terminal's number, and the cut behind it.
    path: Vec<(usize, Cost)>,
    /// The prefixes that no order of these `items` completes within `width`. With them, a search
    /// that starts again from the root soon gets back to where it was.
    dead: HashSet<Set>,
    limits: Limits,
    rng: Rng,
    report: Report<'a>,
    /// The work at which the next report is due.
    next_report: u64,
    context: &'a dyn Context,
}

/// What a prefix has come to.
enum Fate {
    Complete,
    Unknown,
    /// It leads nowhere, nor do its own prefixes down to this length.
    Dead(usize),
}

impl<'a> Terminals<'a> {
    /// In a table that is growing, and in the copies of a report.
    pub const SET_BYTES: usize = 96;

    pub fn new(
        graph: &'a Graph,
        width: Cost,
        limits: Limits,
        rng: Rng,
        report: Report<'a>,
        context: &'a dyn Context,
    ) -> Self {
        Self {
            graph,
            flow: Flow::new(graph),
            items: Vec::new(),
            width,
            path: Vec::new(),
            dead: HashSet::new(),
            limits,
            rng,
            report,
            next_report: WORK_PER_REPORT,
            context,
        }
    }

    /// Takes up a state that was reported. An unreadable one changes nothing.
    pub fn restore(&mut self, mut state: &[u8]) -> Option<()> {
        let [width, work, seed, terminals]: [u64; 4] = read_value(&mut state)?;
        let terminals = usize::try_from(terminals).ok().filter(|&count| count <= MOST_TERMINALS)?;
        let items: Vec<u32> = read_values(&mut state, terminals)?;
        let dead: Vec<Set> = read_rest(state)?;
        if items.iter().any(|&item| item as usize >= self.graph.len()) {
            return None;
        }
        self.items = items.into_iter().map(|item| item as usize).collect();
        self.items.iter().for_each(|&item| self.flow.sides[item] = Side::Sink);
        self.dead.extend(dead.into_iter().take(self.limits.sets));
        self.width = width as Cost;
        self.flow.work = work;
        self.next_report = work.saturating_add(WORK_PER_REPORT);
        self.rng.seed(seed);
        Some(())
    }

    fn report(&mut self) {
        let head =
            [self.width as u64, self.flow.work, self.rng.get_seed(), self.items.len() as u64];
        let items = Vec::from_iter(self.items.iter().map(|&item| item as u32));
        let dead = Vec::from_iter(self.dead.iter().copied());
        (self.report)(&[bytes_of(&head), cast_slice(&items), cast_slice(&dead)]);
        // Copying a set takes about as long as four arcs, so reports stay below 2% of the work.
        self.next_report = self.flow.work + WORK_PER_REPORT + 256 * dead.len() as u64;
    }

    /// Tries to refute its width, and then larger ones below `upper`, with terminals from `pool` and
    /// their neighbours.
    pub fn prove(mut self, upper: Cost, pool: &[usize]) {
        while self.width < upper {
            match self.search() {
                Ending::Refuted => {
                    let bound = self.width + 1;
                    self.context.prove(bound);
                    self.width = bound + (upper - bound) / STRIDES;
                }
                Ending::Order if self.items.len() < MOST_TERMINALS && self.add_terminal(pool) => {}
                _ => break,
            }
        }
        if self.context.should_stop() {
            self.report();
        }
    }

    fn search(&mut self) -> Ending {
        self.path.clear();
        let ending = match self.extend(0, 0) {
            Fate::Complete => {
                self.items = self.path.iter().map(|step| self.items[step.0]).collect();
                Ending::Order
            }
            Fate::Dead(_) => Ending::Refuted,
            Fate::Unknown => return Ending::Unknown,
        };
        // The next search has other terminals or another width.
        self.dead.clear();
        ending
    }

    /// Makes a sink a source, and gives the new least cut if that is at most `most`.
    fn place(&mut self, item: usize, cut: Cost, most: Cost) -> Option<Cost> {
        let kept = cut + self.flow.outflow(item);
        self.flow.sides[item] = Side::Source;
        Some(kept + self.flow.saturate(item, Side::Sink, most + 1 - kept))
            .filter(|&cut| cut <= most)
    }

    fn take_back(&mut self, item: usize, mark: usize) {
        self.flow.undo(mark);
        self.flow.sides[item] = Side::Sink;
    }

    fn extend(&mut self, placed: Set, cut: Cost) -> Fate {
        let (depth, mark) = (self.path.len(), self.flow.mark());
        if depth == self.items.len() {
            return Fate::Complete;
        } else if self.flow.work > self.limits.work || self.dead.len() >= self.limits.sets {
            return Fate::Unknown;
        } else if self.flow.work >= self.next_report {
            self.report();
        }
        let mut next = Vec::new();
        for number in (0..self.items.len()).filter(|number| placed >> number & 1 == 0) {
            if self.context.should_stop() {
                return Fate::Unknown;
            }
            let (item, is_dead) = (self.items[number], self.dead.contains(&(placed | 1 << number)));
            // A dead set matters only if its cut is no larger, which kills this one too.
            let after = self.place(item, cut, if is_dead { cut } else { self.width });
            self.take_back(item, mark);
            match after {
                // By submodularity, a terminal that does not raise the cut may as well come at once.
                Some(after) if after <= cut => {
                    next = if is_dead { Vec::new() } else { vec![(after, number)] };
                    break;
                }
                Some(after) => next.push((after, number)),
                None => {}
            }
        }
        let mut shortest = depth;
        for (after, number) in next {
            if self.dead.contains(&(placed | 1 << number)) {
                continue;
            }
            let item = self.items[number];
            self.place(item, cut, self.width);
            self.path.push((number, after));
            let fate = self.extend(placed | 1 << number, after);
            self.take_back(item, mark);
            let Fate::Dead(length) = fate else { return fate };
            self.path.pop();
            if length <= depth {
                shortest = length;
                break;
            }
        }
        self.dead.insert(placed);
        Fate::Dead(shortest.min(self.shortest_dead(cut)))
    }

    /// The prefix at hand is dead. So is a shorter one that can send the whole of its flow: by
    /// submodularity, any order that went on from there could go on from here with no wider cut.
    fn shortest_dead(&mut self, cut: Cost) -> usize {
        let (mark, mut length) = (self.flow.mark(), self.path.len());
        while length > 0 && length.checked_sub(2).map_or(0, |at| self.path[at].1) >= cut {
            let item = self.items[self.path[length - 1].0];
            let owed = self.flow.outflow(item);
            if self.flow.saturate(item, Side::Source, owed) < owed {
                break;
            }
            self.flow.sides[item] = Side::Neither;
            length -= 1;
        }
        self.flow.undo(mark);
        self.path[length..]
            .iter()
            .for_each(|step| self.flow.sides[self.items[step.0]] = Side::Source);
        length
    }

    /// Adds, of some items, the one that fits worst into the order at hand, at its best place. If it
    /// fails, the flow is of no further use.
    fn add_terminal(&mut self, pool: &[usize]) -> bool {
        let candidates = self.candidates(pool);
        let (items, mut cut) = (self.items.clone(), 0);
        // For each candidate and prefix, the cut with it behind the prefix, and in it.
        let mut cuts = vec![Vec::new(); candidates.len()];
        for prefix in 0..=items.len() {
            for (&item, cuts) in candidates.iter().zip(&mut cuts) {
                if self.flow.work > self.limits.work || self.context.should_stop() {
                    return false;
                }
                let mark = self.flow.mark();
                cuts.push([Side::Source, Side::Sink].map(|towards| {
                    let more = self.flow.saturate(item, towards, self.width + 1 - cut);
                    self.flow.undo(mark);
                    cut + more
                }));
            }
            cut =
                items.get(prefix).and_then(|&item| self.place(item, cut, self.width)).unwrap_or(0);
        }
        items.iter().for_each(|&item| self.take_back(item, 0));
        let fit = |cuts: &[[Cost; 2]]| {
            let at = |place: usize| {
                let all = cuts[..=place]
                    .iter()
                    .map(|cut| cut[0])
                    .chain(cuts[place..].iter().map(|cut| cut[1]));
                let strain = |cut: Cost| (cut as f32 / (self.width + 1) as f32).powi(8);
                (
                    all.clone().max().unwrap_or(0).max(self.width),
                    all.map(strain).sum::<f32>(),
                    place,
                )
            };
            (0..cuts.len())
                .map(at)
                .min_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)))
        };
        let fits = cuts.iter().filter_map(|cuts| fit(cuts)).zip(candidates);
        let worst =
            fits.max_by(|(one, _), (other, _)| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
        let Some(((_, _, place), item)) = worst else { return false };
        self.flow.work += (cuts.len() * items.len() * items.len()) as u64;
        self.items.insert(place, item);
        self.flow.sides[item] = Side::Sink;
        true
    }

    fn candidates(&mut self, pool: &[usize]) -> Vec<usize> {
        let (mut candidates, count) = (Vec::new(), self.rng.usize(CANDIDATES));
        for _ in 0..4 * count {
            let near = self.rng.choice(&self.items).filter(|_| self.rng.f32() < NEIGHBOUR_ODDS);
            let near = near.and_then(|&item| self.rng.choice(&self.graph[item])).map(|edge| edge.0);
            let item = near.or_else(|| self.rng.choice(pool).copied());
            candidates.extend(
                item.filter(|&it| {
                    self.flow.sides[it] == Side::Neither && !candidates.contains(&it)
                }),
            );
        }
        candidates.truncate(count);
        candidates
    }
}
