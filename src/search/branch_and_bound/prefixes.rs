//! Branch-and-bound on an ordering problem: a part is the set of orders that share a prefix.

use std::rc::Rc;

use super::{Branching, search};
use crate::error::{Error, Step};
use crate::model::{Cost, Lattice, OrderingProblem, Rules, Side, SubsetBuf, Successor};
use crate::run::{Direction, Run};
use crate::search::context;
use crate::store::Buffer;

/// The effort spent on bounds and heuristics before the search, where the problem can use it.
const EFFORT: u32 = 2;
/// The slots of the table that a subset may take.
const WAYS: usize = 4;

/// Proves an optimum.
pub(crate) fn solve(problem: &dyn OrderingProblem, run: &Run) -> Step {
    let refused = |cause: &str| Error::Refused(format!("branch-and-bound {cause}"));
    let side = match run.settings().direction {
        Direction::Auto | Direction::Forward => Side::Forward,
        Direction::Backward => Side::Backward,
        Direction::Both => return Err(refused("runs forward or backward, not both").into()),
    };
    run.phase("branch-and-bound");
    let effort = problem.max_effort().min(EFFORT);
    context::improve(problem, run, effort)?;
    let bounds = run.settings().bounds;
    let lattice = context::prepare(problem, run, side, bounds, Rules::Dominance, effort)?
        .ok_or_else(|| refused("cannot search this problem backward"))?;
    let table = LabelTable::new(run, problem.items())?;
    search(&mut Prefixes { lattice: &*lattice, side, table, arcs: Vec::new() }, run)
}

struct Prefixes<'a> {
    lattice: &'a dyn Lattice,
    side: Side,
    table: LabelTable,
    arcs: Vec<Successor>,
}

/// The items `before`, which siblings share, and then `last`.
struct Prefix {
    before: Rc<[u16]>,
    last: Option<u16>,
    label: Cost,
    bound: Cost,
}

impl Prefix {
    fn items(&self) -> impl Iterator<Item = u16> {
        self.before.iter().copied().chain(self.last)
    }
}

impl Prefixes<'_> {
    fn is_complete(&self, prefix: &Prefix) -> bool {
        prefix.before.len() + usize::from(prefix.last.is_some()) == self.lattice.items()
    }
}

impl Branching for Prefixes<'_> {
    type Part = Prefix;

    fn whole(&self) -> Prefix {
        let bound = self.lattice.bound(0, SubsetBuf::empty(self.lattice.items()).view());
        Prefix { before: Rc::new([]), last: None, label: 0, bound }
    }

    fn bound(&self, prefix: &Prefix) -> Cost {
        if self.is_complete(prefix) { self.lattice.objective(prefix.label) } else { prefix.bound }
    }

    fn solution(&self, prefix: &Prefix) -> Option<Vec<usize>> {
        let order = || self.side.to_solution(prefix.items().map(usize::from).collect());
        self.is_complete(prefix).then(order)
    }

    fn partition(&mut self, prefix: &Prefix, cutoff: Cost, pieces: &mut Vec<Prefix>) {
        let mut placed = SubsetBuf::of(self.lattice.items(), prefix.items().map(usize::from));
        if self.table.label(placed.view().words()).is_some_and(|least| least < prefix.label) {
            return;
        }
        self.lattice.expand(prefix.label, placed.view(), cutoff, &mut self.arcs);
        self.arcs.sort_unstable_by_key(|arc| (arc.bound, arc.label, arc.item));
        let before: Rc<[u16]> = prefix.items().collect();
        for Successor { item, label, bound } in self.arcs.drain(..) {
            placed.insert(item);
            if self.table.improve(placed.view().words(), label) {
                pieces.push(Prefix {
                    before: before.clone(),
                    last: Some(item as u16),
                    label,
                    bound,
                });
            }
            placed.remove(item);
        }
    }

    fn heap_bytes(&self, prefix: &Prefix) -> usize {
        // The last of the siblings keeps the whole list alive, so each is charged for it.
        size_of_val(&*prefix.before) + 2 * size_of::<usize>()
    }
}

/// The least label seen for as many subsets as fit. Of two prefixes with the same items only the
/// cheaper needs refining, which is Hall's coarsening. Forgetting a subset only costs work.
struct LabelTable {
    /// Each slot is a label and then a subset; the empty subset marks a free one.
    slots: Buffer<u64>,
    slot_words: usize,
}

impl LabelTable {
    fn new(run: &Run, items: usize) -> Result<Self, Error> {
        /// Beyond this, touching the pages of the table costs more than it is likely to save.
        const MOST_BYTES: usize = 1 << 30;
        let slot_words = 1 + items.div_ceil(64);
        let useful = if run.settings().force_disk { 2 } else { 1 << items.min(40) };
        let room = (run.budget().available() / 2).min(MOST_BYTES);
        let buckets = (room / (8 * slot_words * WAYS)).clamp(1, useful);
        let slots = Buffer::new(run.budget(), buckets * WAYS * slot_words, "the table of labels")?;
        Ok(Self { slots, slot_words })
    }

    fn bucket(&mut self, set: &[u64]) -> &mut [u64] {
        let words = WAYS * self.slot_words;
        let hash = twox_hash::XxHash3_64::oneshot(bytemuck::cast_slice(set));
        let index = ((u128::from(hash) * (self.slots.len() / words) as u128) >> 64) as usize;
        &mut self.slots[index * words..][..words]
    }

    fn label(&mut self, set: &[u64]) -> Option<Cost> {
        let mut slots = self.bucket(set).chunks_exact(1 + set.len());
        slots.find(|slot| slot[1..].iter().eq(set)).map(|slot| slot[0] as Cost)
    }

    /// Records `label` for a set that is not empty, unless one as small is known.
    fn improve(&mut self, set: &[u64], label: Cost) -> bool {
        let (bucket, words) = (self.bucket(set), 1 + set.len());
        if let Some(slot) = bucket.chunks_exact_mut(words).find(|slot| slot[1..].iter().eq(set)) {
            let improves = label < slot[0] as Cost;
            slot[0] = label.min(slot[0] as Cost) as u64;
            return improves;
        }
        // A free slot goes first, then the largest set, which has the least work below it.
        let worth = |slot: &&mut [u64]| {
            let members: u32 = slot[1..].iter().map(|word| word.count_ones()).sum();
            members.wrapping_neg()
        };
        if let Some(slot) = bucket.chunks_exact_mut(words).min_by_key(worth) {
            slot[0] = label as u64;
            slot[1..].copy_from_slice(set);
        }
        true
    }
}
