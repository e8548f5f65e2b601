//! Counting without listing: paths that reach a node with the same label have the same slack left,
//! so one number stands for them all.

use num_bigint::BigUint;

use super::counts::Counts;
use super::stack::Stack;
use super::{Paths, Point, Window};
use crate::error::Step;
use crate::run::Run;

pub(super) fn count(paths: &mut dyn Paths, run: &Run, window: Window) -> Step<BigUint> {
    run.phase("count");
    match paths.level(&paths.root().0) {
        Some(level) => by_level(paths, run, window, level),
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

fn by_level(paths: &mut dyn Paths, run: &Run, window: Window, root_level: usize) -> Step<BigUint> {
    // A key is a label followed by a node.
    let (root, label) = paths.root();
    let mut next = [&[label as u64], &root[..]].concat();
    let mut ahead = Counts::new(run, next.len())?;
    ahead.add(root_level, &next, &[1])?;
    let (mut total, mut branches) = (BigUint::ZERO, Vec::new());
    let mut visit = |ahead: &mut Counts<'_>, key: &[u64], ways: &[u64]| {
        let from = Point { node: &key[1..], label: key[0] as i64, path: None };
        if paths.is_end(from.node) {
            total += BigUint::from_slice(bytemuck::cast_slice(ways));
            return Ok(());
        }
        run.count(1);
        paths.branches(from, window.ceiling, &mut branches)?;
        for branch in branches.drain(..) {
            next.copy_from_slice(key);
            next[0] = branch.label as u64;
            paths.follow(&mut next[1..], branch.step);
            let level = paths.level(&next[1..]).expect("all nodes have a level, or none");
            ahead.add(level, &next, ways)?;
        }
        Ok(())
    };
    while ahead.drain_lowest(&mut visit)? {}
    Ok(total)
}
