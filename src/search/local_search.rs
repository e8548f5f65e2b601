//! The one driver of local searches: seeded pieces on all threads and ranks, which keeps its place.
//!
//! The pieces of a batch start from the same solution, and their results are taken in the order of the
//! pieces. So the outcome does not depend on the threads.

use std::collections::BTreeMap;
use std::sync::Mutex;

use twox_hash::XxHash3_64;

use crate::error::Step;
use crate::model::{Cost, Piece, PieceSearch, Pieces, hash_words};
use crate::run::Run;
use crate::store::lock;

/// The objective of a solution, or why it is none.
pub(super) type Evaluate<'a> = dyn Fn(&[usize]) -> Step<Cost> + Sync + 'a;

/// The results of this rank's pieces of a batch.
#[derive(Default)]
struct Results {
    /// Those that wait for an earlier one, by their places among this rank's pieces.
    waiting: BTreeMap<usize, Option<(Cost, Vec<usize>)>>,
    taken: usize,
}

/// How the pieces get their seeds.
#[derive(Clone, Copy)]
pub(super) enum Numbering {
    /// By their effort, so that a continued run can leave out those that are done.
    ByEffort,
    /// From a number that a continued run does not have again.
    Fresh(u64),
}

/// Runs the pieces that no earlier process has, as many at once as `allowance` has room for.
pub(super) fn drive(
    run: &Run,
    evaluate: &Evaluate<'_>,
    allowance: usize,
    pieces: Pieces,
    numbering: Numbering,
    search: &PieceSearch<'_>,
) -> Step {
    let workers = (allowance / pieces.bytes.max(1)).max(1);
    let (mut first, first_seed) = match numbering {
        Numbering::ByEffort => {
            (run.agree(run.pieces_done(pieces.effort))?, u64::from(pieces.effort) << 32)
        }
        Numbering::Fresh(number) => (0, hash_words([number])),
    };
    while first < pieces.count && !run.agree(run.is_closed())? {
        let (start, ranks) = (run.best(), run.ranks());
        let (count, results) =
            (Pieces::BATCH.min(pieces.count - first), Mutex::new(Results::default()));
        run.share(count, &mut vec![(); count.min(workers)], |(), task| {
            let seed = first_seed.wrapping_add((first + task) as u64);
            let found = search(Piece { start: start.as_deref(), seed, work: pieces.work });
            let found = found.map(|steps| evaluate(&steps).map(|objective| (objective, steps)));
            let results = &mut *lock(&results);
            results.waiting.insert(task / ranks, found.transpose()?);
            while let Some(found) = results.waiting.remove(&results.taken) {
                found.inspect(|found| take(run, evaluate, start.as_deref(), found));
                results.taken += 1;
            }
            run.check()?;
            match numbering {
                Numbering::ByEffort => {
                    run.note_pieces_done(pieces.effort, first + results.taken * ranks)
                }
                Numbering::Fresh(_) => Ok(()),
            }
        })?;
        first += count;
    }
    Ok(())
}

/// A solution that ties takes the place of the best, so that later pieces move along a plateau.
fn take(run: &Run, evaluate: &Evaluate<'_>, start: Option<&[usize]>, found: &(Cost, Vec<usize>)) {
    if run.is_closed() {
        return;
    }
    let (objective, steps) = found;
    let (best, is_better) = (run.best(), *objective <= run.best_objective());
    run.offer_latest(*objective, steps);
    let Some((start, best)) = start.zip(best.as_deref()) else { return };
    let spliced = if is_better { splice(start, steps, best) } else { splice(start, best, steps) };
    if let Some(steps) = spliced
        && let Ok(objective) = evaluate(&steps)
    {
        run.offer(objective, &steps);
    }
}

/// `base`, with the changes that `other` has made to `start` where `base` has made none. Pieces that
/// improve different stretches of a long order then add up, as if one had followed the other.
fn splice(start: &[usize], base: &[usize], other: &[usize]) -> Option<Vec<usize>> {
    if base == start || base.len() != start.len() || other.len() != start.len() {
        return None;
    }
    let hash = |step: usize| XxHash3_64::oneshot(&step.to_le_bytes());
    let (mut spliced, mut from, mut difference) = (base.to_vec(), 0, 0u64);
    for place in 0..start.len() {
        difference = difference.wrapping_add(hash(start[place])).wrapping_sub(hash(other[place]));
        // Both have taken the same steps by now, in some order.
        if difference == 0 {
            let stretch = from..place + 1;
            if base[stretch.clone()] == start[stretch.clone()] {
                spliced[stretch.clone()].copy_from_slice(&other[stretch]);
            }
            from = place + 1;
        }
    }
    (spliced != base).then_some(spliced)
}

#[test]
fn changes_to_different_stretches_add_up() {
    let (start, base) = ([0, 1, 2, 3, 4, 5], [1, 0, 2, 3, 4, 5]);
    assert_eq!(splice(&start, &base, &[0, 1, 2, 5, 3, 4]), Some(vec![1, 0, 2, 5, 3, 4]));
    assert_eq!(splice(&start, &base, &[0, 2, 1, 3, 5, 4]), Some(vec![1, 0, 2, 3, 5, 4]));
    assert_eq!(splice(&start, &base, &[5, 1, 2, 3, 4, 0]), None);
}
