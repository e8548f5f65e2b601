//! Cuts the items into blocks, and solves their relaxations side by side.
//!
//! A relaxation that has taken long is saved, and the next call goes on from it. It rests on the
//! block's items alone, so it serves both sides, any rules and any upper bound.

use super::block::{Block, Continuation, Limits, Repack, WORK_PER_REPORT};
use super::{Acyclic, insertion};
use crate::model::{Context, PieceStates, Pieces, in_parallel, work_for};

const SAVED_NAME: &str = "three-cycles";

/// The coordinate steps that the relaxations get at effort 0.
const FIRST_WORK: u64 = 2 << 20;

/// The largest block at effort 0. Finding its violated triangles takes cubic time, so four times
/// the work pays for 1.6 times the size.
const BASE_BLOCK: usize = 128;

/// Below this effort a search is too small for multipliers tuned to each subset to pay.
pub(super) const REPACKING_EFFORT: u32 = 2;

/// How strong a lattice to build.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub work: u64,
    pub largest_block: usize,
    pub repacking: Repack,
}

impl Recipe {
    pub fn for_effort(effort: u32) -> Self {
        Self {
            work: work_for(FIRST_WORK, effort),
            largest_block: (0..effort).fold(BASE_BLOCK, |size, _| size * 8 / 5),
            repacking: if effort >= REPACKING_EFFORT { Repack::FromGap(1) } else { Repack::Never },
        }
    }
}

/// A block for each stretch, which is improved on the way. One that is too long is cut up: most
/// cycles join items that a good order has close together.
pub(super) fn build(
    problem: &Acyclic,
    stretches: &mut [Vec<usize>],
    recipe: Recipe,
    allowance: usize,
    context: &dyn Context,
) -> Vec<Block> {
    let on_cycles: usize = stretches.iter().map(Vec::len).filter(|&len| len > 1).sum();
    // The blocks keep a quarter. Their triangles, their saved states and their pairs each take
    // another while they are built.
    let quarter = allowance / 4;
    let share = |size: usize| quarter / on_cycles.max(1) * size;
    let fits = |&size: &usize| {
        Block::working_bytes(size) <= quarter && 2 * Block::least_bytes(size) <= share(size)
    };
    let Some(largest) = (3..=recipe.largest_block).rev().find(fits) else { return Vec::new() };
    let orders = cut_up(problem, stretches, largest, context);
    let longest = orders.iter().map(|order| order.len()).max().unwrap_or(0);

    let mut states = PieceStates::open(context, SAVED_NAME, quarter);
    let members = saved_members(states.plan(), &orders, problem.items)
        .unwrap_or_else(|| orders.iter().map(|order| order.to_vec()).collect());
    states.follow(plan_of(&members));
    let mut blocks = Vec::from_iter(orders.iter().map(|_| None));
    let mut tasks = members.into_iter().zip(orders).zip(&mut blocks).enumerate();
    let batch = match recipe.work < WORK_PER_REPORT {
        true => 1,
        false => (quarter / Block::working_bytes(longest).max(1)).clamp(1, Pieces::BATCH),
    };
    while tasks.len() > 0 && !context.should_stop() {
        in_parallel(context, tasks.by_ref().take(batch), |(number, ((items, order), block))| {
            let work = recipe.work / on_cycles as u64 * items.len() as u64;
            let limits = Limits { work, bytes: share(items.len()), repacking: recipe.repacking };
            let report = |parts: &[&[u8]]| states.report(number, parts);
            let continuation = Continuation { state: states.get(number), report: &report };
            // Since the block was saved, a better order may have moved items across its ends.
            let mut own_order = items.clone();
            let order = if sorted(&items) == sorted(order) { order } else { &mut own_order[..] };
            *block = Some(Block::new(problem, items, order, limits, continuation, context));
        });
    }
    states.save();
    blocks.into_iter().flatten().collect()
}

/// The parts of the stretches that get a block, in an order that is the same from both sides.
fn cut_up<'a>(
    problem: &Acyclic,
    stretches: &'a mut [Vec<usize>],
    largest: usize,
    context: &dyn Context,
) -> Vec<&'a mut [usize]> {
    let mut stretches = Vec::from_iter(stretches.iter_mut().filter(|stretch| stretch.len() > 1));
    stretches.sort_by_cached_key(|stretch| stretch.iter().min().copied());
    let mut orders = Vec::new();
    for stretch in stretches {
        insertion::descend(problem, stretch, context);
        let size = stretch.len().div_ceil(stretch.len().div_ceil(largest));
        orders.extend(stretch.chunks_mut(size).filter(|order| order.len() >= 3));
    }
    orders
}

/// The size and then the items of each block.
fn plan_of(members: &[Vec<usize>]) -> Vec<u64> {
    let words = members.iter().flat_map(|items| [&[items.len()][..], items].concat());
    words.map(|word| word as u64).collect()
}

/// The items of each block of a saved plan, if those blocks have the sizes of `orders`. They must
/// be disjoint, or their bounds would not add up.
fn saved_members(
    mut plan: &[u64],
    orders: &[&mut [usize]],
    items: usize,
) -> Option<Vec<Vec<usize>>> {
    let mut is_free = vec![true; items];
    let mut claim =
        |&item: &u64| std::mem::take(is_free.get_mut(item as usize)?).then_some(item as usize);
    let mut members = Vec::new();
    for order in orders {
        plan.split_off_first().filter(|&&size| size == order.len() as u64)?;
        members.push(plan.split_off(..order.len())?.iter().map(&mut claim).collect::<Option<_>>()?);
    }
    Some(members)
}

fn sorted(items: &[usize]) -> Vec<usize> {
    let mut items = items.to_vec();
    items.sort_unstable();
    items
}
