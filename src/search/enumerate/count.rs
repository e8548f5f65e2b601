//! Counting without listing: paths that reach a node with the same label have the same slack left,
//! so one number stands for them all.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::stack::Stack;
use super::tally::{Spool, Tally, add_to};
use super::{Paths, Point, Window};
use crate::error::Step;
use crate::run::Run;

/// Larger tables could not be sorted or dropped quickly on a stop.
const MOST_TABLE_BYTES: usize = 128 << 20;
/// With `force_disk`, a table spills after a few entries.
const TOY_TABLE_BYTES: usize = 1 << 10;

pub(super) fn count(paths: &mut dyn Paths, run: &Run, window: Window) -> Step<BigUint> {
    run.phase("count");
    match paths.rank(&paths.root().0) {
        Some(rank) => by_rank(paths, run, window, rank),
        None => by_listing(paths, run, window),
    }
}

fn by_listing(paths: &mut dyn Paths, run: &Run, window: Window) -> Step<BigUint> {
    let Window { optimum, ceiling, .. } = window;
    let mut stack = Stack::new(paths, run, optimum, optimum - 1, ceiling)?;
    let mut total = 0u64;
    while stack.advance(paths)?.is_some() {
        total += 1;
    }
    Ok(total.into())
}

fn by_rank(paths: &mut dyn Paths, run: &Run, window: Window, root_rank: usize) -> Step<BigUint> {
    // A share each for the rank being read, the ranks being written, and the spool.
    let share = (run.budget().available() / 5).min(MOST_TABLE_BYTES);
    let _tables = run.budget().reserve(2 * share, "counting")?;
    let room = if run.settings().force_disk { TOY_TABLE_BYTES } else { share };
    let spool = Spool::new(run, share)?;

    // A key is a label followed by a node.
    let (root, label) = paths.root();
    let mut next = [&[label as u64], &root[..]].concat();
    let words = next.len();
    let mut ahead = BTreeMap::from([(root_rank, Tally::new(words))]);
    ahead.values_mut().for_each(|root| root.add(&next, &[1]));
    let (mut total, mut branches) = (Vec::new(), Vec::new());
    while let Some((_, tally)) = ahead.pop_first() {
        tally.drain(&spool, &mut |key, ways| {
            let from = Point { node: &key[1..], label: key[0] as i64, path: None };
            if paths.is_end(from.node) {
                add_to(&mut total, ways);
                return Ok(());
            }
            run.count(1);
            paths.branches(from, window.ceiling, &mut branches)?;
            for branch in branches.drain(..) {
                next.copy_from_slice(key);
                next[0] = branch.label as u64;
                paths.follow(&mut next[1..], branch.step);
                let rank = paths.rank(&next[1..]).expect("all nodes have a rank, or none");
                ahead.entry(rank).or_insert_with(|| Tally::new(words)).add(&next, ways);
            }
            if ahead.values().map(Tally::bytes).sum::<usize>() > room {
                ahead.values_mut().try_for_each(|tally| tally.spill(&spool))?;
            }
            Ok(())
        })?;
    }
    Ok(BigUint::from_slice(bytemuck::cast_slice(&total)))
}
