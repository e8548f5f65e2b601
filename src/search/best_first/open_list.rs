//! The bucketed open list of a best-first search that has outgrown its table in RAM.
//!
//! States are bucketed by depth, and by whether their bound lies under the ceiling of the present
//! *band*. They wait in sorted runs, and duplicates are detected late, when a bucket's runs are
//! merged against the closed ones. The cost of that merge is shared by a whole band, so it does not
//! matter how many distinct costs there are.
//!
//! Where all solutions have one depth, one pass over the buckets settles a band. Any other model has
//! one bucket, as does one of very many depths. That bucket is passed over until nothing is due, which
//! also settles arcs of length zero. A closed state that arrives with better labels is scanned again.

use serde::{Deserialize, Serialize};

use super::burst::{self, Burst};
use super::tree::{self, Tree};
use crate::error::{Error, Step};
use crate::model::{Cost, INFINITY, Layout, NO_BOUND};
use crate::run::Run;
use crate::search::external::{
    Expansion, Goal, RunSet, Scan, Sieve, Waves, open_layout, parent_of,
};
use crate::search::job::Job;
use crate::store::Buffer;
use crate::store::runs::{Lookup, Reducer, Sizes, SortedRun};

/// The most closed runs of a bucket. Each is read by each of its merges.
const MOST_CLOSED_RUNS: usize = 6;

#[derive(Default, Serialize, Deserialize)]
struct Bucket {
    closed: RunSet,
    deferred: RunSet,
}

#[derive(Serialize, Deserialize)]
pub(super) struct OpenList {
    /// Whether there is a bucket for each depth.
    is_graded: bool,
    buckets: Vec<Bucket>,
    pub ceiling: Cost,
    /// The least bound that this band has deferred.
    pub least_deferred: Cost,
    /// The bucket at work, its runs that are due, and its states that are being scanned.
    depth: usize,
    due: RunSet,
    frontier: Option<(SortedRun, Scan)>,
    arcs_per_state: u64,
    pub scanned: u64,
    /// Whether a closed state stays although a later one dominates it, since it may be on a path.
    #[serde(skip)]
    pub keeps_parents: bool,
}

/// What a wave has come to.
pub(super) enum Event {
    Nothing,
    /// These states are to be scanned next.
    Frontier,
    /// A scan has ended, in this bucket and with this best goal.
    Scanned(usize, Option<Goal>),
    /// No state under the ceiling is open.
    BandDone,
}

impl OpenList {
    /// Takes over the leader's tree, without the states that cannot beat the best solution.
    pub fn of_tree(
        job: &Job<'_>,
        key: &str,
        tree: Option<Tree<'_>>,
        is_graded: bool,
        bound_by_cost: Option<&(dyn Fn(Cost) -> Cost + Sync)>,
    ) -> Step<Self> {
        let (run, keeps_parents) = (job.run, job.needs_exact_parents());
        let mut list = Self {
            is_graded,
            buckets: Vec::new(),
            ceiling: NO_BOUND,
            least_deferred: INFINITY,
            depth: 0,
            due: RunSet::default(),
            frontier: None,
            arcs_per_state: 0,
            scanned: 0,
            keeps_parents,
        };
        if let Some(tree) = tree {
            list.adopt(run, key, tree, run.upper(), bound_by_cost)?;
        }
        list.depth = list.buckets.len();
        Ok(Self { keeps_parents, ..run.agree(list)? })
    }

    fn closed_reducer(&self) -> Reducer {
        if self.keeps_parents { Reducer::KeepAll } else { Reducer::Pareto }
    }

    fn adopt(
        &mut self,
        run: &Run,
        key: &str,
        tree: Tree<'_>,
        cutoff: Cost,
        bound_by_cost: Option<&(dyn Fn(Cost) -> Cost + Sync)>,
    ) -> Step {
        let (own, len, rows) = (tree.layout(), tree.len(), tree.into_rows());
        let row = |position: u32| &rows[position as usize * own.stride()..][..own.stride()];
        let bucket =
            |&position: &u32| if self.is_graded { tree::depth(row(position)) as usize } else { 0 };
        let mut order = Buffer::<u32>::new(run.budget(), len, "the open list")?;
        order.iter_mut().zip(0..).for_each(|(place, position)| *place = position);
        order.sort_unstable_by_key(bucket);
        // An expanded state is its children's parent even if it has improved since. A cost one
        // higher lets it stand among the closed ones without hiding its better self.
        let as_closed = |row: &[u64], state: &mut [u64]| {
            state.copy_from_slice(&row[..state.len()]);
            state[own.key] = state[own.key]
                .wrapping_add(u64::from(!tree::is_closed(row) || own.bound_of(row) >= cutoff));
        };
        let (layout, words) = (open_layout(own), own.state_words());
        let mut waves = Waves::alone(run, key, layout, Reducer::Pareto)?;
        let (mut least, mut buckets, mut new) = (INFINITY, Vec::new(), vec![0; layout.stride()]);
        for positions in order.chunk_by(|one, other| bucket(one) == bucket(other)) {
            buckets.resize_with(bucket(&positions[0]) + 1, Bucket::default);
            let Bucket { closed, deferred } = &mut buckets[bucket(&positions[0])];
            for (runs, are_closed) in [(closed, true), (deferred, false)] {
                let reducer = if are_closed { self.closed_reducer() } else { Reducer::Pareto };
                let rows = positions.len() as u64;
                let mut sorter = waves.reducing_by(reducer, |waves| waves.sorter(rows))?;
                sorter.start(waves.next_wave());
                for old in positions.iter().map(|&position| row(position)) {
                    let (state, changes) = new.split_at_mut(words + 1);
                    state.copy_from_slice(&old[..=words]);
                    if are_closed && tree::has_children(old) {
                        as_closed(old, &mut state[..words]);
                    } else if are_closed || tree::is_closed(old) || own.bound_of(old) >= cutoff {
                        continue;
                    } else {
                        let bound =
                            bound_by_cost.map_or(own.bound_of(old), |by| by(own.cost_of(old)));
                        // A parent is due at once, so that its children's paths find its true labels.
                        let due = if tree::has_children(old) { NO_BOUND } else { bound };
                        (state[words], least) = (due as u64, least.min(bound));
                    }
                    match tree::parent(old) {
                        Some(parent) => as_closed(row(parent as u32), changes),
                        None => changes.copy_from_slice(&state[..words]),
                    }
                    changes.iter_mut().zip(&*state).for_each(|(change, own)| *change ^= own);
                    sorter.add(&new, layout.stride())?;
                }
                runs.add(sorter.finish()?);
            }
        }
        (self.buckets, self.least_deferred) = (buckets, least);
        Ok(())
    }

    pub fn runs(&self) -> impl Iterator<Item = &SortedRun> {
        let buckets =
            self.buckets.iter().flat_map(|own| own.closed.runs().chain(own.deferred.runs()));
        buckets.chain(self.due.runs()).chain(self.frontier.iter().map(|frontier| &frontier.0))
    }

    /// The bucket at work, and the states that it is scanning.
    pub fn frontier(&self) -> Option<(usize, &SortedRun)> {
        self.frontier.as_ref().map(|frontier| (self.depth, &frontier.0))
    }

    pub fn start_band(&mut self, ceiling: Cost) {
        (self.ceiling, self.least_deferred) = (ceiling, INFINITY);
        self.enter(0);
    }

    /// Goes on with a bucket, whose deferred states are due for another look.
    fn enter(&mut self, depth: usize) {
        self.depth = depth;
        if depth == self.buckets.len() && !self.due.is_empty() {
            self.buckets.push(Bucket::default());
        }
        if let Some(bucket) = self.buckets.get_mut(depth) {
            self.due.absorb(std::mem::take(&mut bucket.deferred));
        }
    }

    /// Runs one wave of the band.
    pub fn advance(&mut self, waves: &mut Waves<'_>, expansion: Expansion<'_>) -> Step<Event> {
        let (depth, fan_in) = (self.depth, waves.sizing.fan_in);
        let closed_reducer = self.closed_reducer();
        if let Some(event) = self.burst(waves, expansion)? {
            return Ok(event);
        }
        let Some(Bucket { closed, deferred }) = self.buckets.get_mut(depth) else {
            return Ok(Event::BandDone);
        };
        if let Some((states, scan)) = &mut self.frontier {
            if !self.due.tidy(waves, fan_in)? {
                self.due.add(scan.advance(waves, expansion, states)?);
            }
            let Some((states, scan)) =
                self.frontier.take_if(|(all, scan)| scan.scanned == all.len())
            else {
                return Ok(Event::Nothing);
            };
            closed.add([states]);
            (self.scanned, self.arcs_per_state) =
                (self.scanned + scan.scanned, scan.arcs_per_state);
            if self.is_graded {
                self.enter(depth + 1);
            }
            return Ok(Event::Scanned(depth, scan.goal));
        }
        let most_closed = MOST_CLOSED_RUNS.min(fan_in / 2);
        if waves.reducing_by(closed_reducer, |waves| closed.shrink(waves, most_closed))?
            || deferred.tidy(waves, fan_in.min(16))?
        {
            return Ok(Event::Nothing);
        }
        if self.due.is_empty() {
            self.enter(depth + 1);
            return Ok(Event::Nothing);
        }
        let closed: Vec<_> = closed.runs().collect();
        let sieve = Sieve { closed: &closed, cutoff: expansion.cutoff, ceiling: self.ceiling };
        let Some(settled) = self.due.settle(waves, Some(sieve))? else { return Ok(Event::Nothing) };
        deferred.add([settled.deferred]);
        self.least_deferred = self.least_deferred.min(settled.least_deferred);
        if settled.states.is_empty() {
            return Ok(Event::Nothing);
        }
        self.frontier = Some((settled.states, Scan::new(self.arcs_per_state)));
        Ok(Event::Frontier)
    }

    /// Scans the frontier in the leader's memory, and much that follows it, if it is thin.
    fn burst(&mut self, waves: &mut Waves<'_>, expansion: Expansion<'_>) -> Step<Option<Event>> {
        let (run, sizes, closed_reducer) = (waves.run, waves.sizing.sizes, self.closed_reducer());
        let is_thin = |(states, scan): &mut (SortedRun, Scan)| {
            !self.is_graded && scan.scanned == 0 && burst::suits(run, states)
        };
        let Some((frontier, _)) = self.frontier.take_if(is_thin) else { return Ok(None) };
        let closed = &mut self.buckets[0].closed;
        let search =
            || Burst::run(run, sizes, expansion, self.ceiling, &frontier, closed.runs().collect());
        let burst = run.is_leader().then(search).transpose()?;
        let (scanned, due) =
            burst.as_ref().map_or((&[][..], &[][..]), |it| (it.closed.words(), &it.due));
        let stride = sizes.layout.stride();
        let sort = |waves: &mut Waves<'_>, rows: &[u64]| {
            waves.sort((rows.len() / stride) as u64, |sorter| sorter.add(rows, stride))
        };
        closed.add(waves.reducing_by(closed_reducer, |waves| sort(waves, scanned))?);
        self.due.add(sort(waves, due)?);
        waves.discard(frontier.shards);
        self.scanned += run.agree(scanned.len() / stride)? as u64;
        Ok(Some(Event::Scanned(0, run.agree(burst.and_then(|burst| burst.goal))?)))
    }

    /// The waypoints from a root to a state of the bucket `depth`. If the parents run in a circle
    /// instead, which proves it negative, the error lists it from a key back to that key.
    pub fn path(
        &self,
        run: &Run,
        sizes: Sizes,
        mut depth: usize,
        row: &[u64],
    ) -> Step<Result<Vec<u64>, Vec<u64>>> {
        let layout: Layout = sizes.layout;
        let (mut runs, mut starts) = (Vec::new(), vec![0]);
        for bucket in &self.buckets {
            runs.extend(bucket.closed.runs());
            starts.push(runs.len());
        }
        let mut lookup =
            Lookup::new(run, sizes, runs, (run.budget().available() / 4).min(32 << 20))?;
        // Brent's test: each row is compared with the one at the last power of two.
        let (mut path, mut row, mut mark) = (Vec::new(), row.to_vec(), (0, row.to_vec()));
        let (words, mut room) = (layout.waypoint_words(), run.reserve_path(0)?);
        for step in 1usize.. {
            run.check_patiently()?;
            room.resize(Run::path_bytes(2 * step * words), "the path of a solution")?;
            path.extend_from_slice(layout.waypoint_of(&row));
            let Some(parent) = parent_of(layout, &row) else { break };
            depth -= usize::from(self.is_graded && depth > 0);
            let is_replaced =
                |found: &[u64]| self.keeps_parents && !layout.dominates(&parent, found);
            let mut best: Option<Vec<u64>> = None;
            for closed in starts[depth]..starts[depth + 1] {
                lookup.find(closed, &parent, |found| {
                    let is_less = |best: &Vec<u64>| {
                        (is_replaced(found), layout.labels_of(found))
                            <= (is_replaced(best), layout.labels_of(best))
                    };
                    if layout.dominates(found, &parent) && best.as_ref().is_none_or(is_less) {
                        best = Some(found.to_vec());
                    }
                })?;
            }
            row = best.ok_or_else(|| Error::Damaged("an open state has no parent".to_owned()))?;
            if row == mark.1 {
                path.extend_from_slice(layout.waypoint_of(&row));
                return Ok(Err(reversed(&path[mark.0 * words..], words)));
            } else if step.is_power_of_two() {
                mark = (step, row.clone());
            }
        }
        Ok(Ok(reversed(&path, words)))
    }
}

fn reversed(waypoints: &[u64], words: usize) -> Vec<u64> {
    waypoints.rchunks_exact(words).flatten().copied().collect()
}
