//! Finding the path to a state. Layers hold no parents, so each is searched for one.

use std::ops::Range;
use std::sync::Mutex;

use crate::error::{Error, Step};
use crate::model::{Arcs, Cost, INFINITY, copy_row};
use crate::run::Run;
use crate::search::external::{Sizing, for_rows};
use crate::search::prepared::Prepared;
use crate::store::lock;
use crate::store::runs::{Cursor, Decoder, Frames, SortedRun};

const FIRST_STRETCH: u64 = 1 << 7;
const LONGEST_STRETCH: u64 = 1 << 16;
/// Parents tend to stay on one side of their children, so the other counts as this much farther.
const DETOUR: u64 = 8;

/// The waypoints from a root to `state`, which lies in the layer after `layers` and on a solution below
/// `cutoff`.
pub(super) fn trace(
    run: &Run,
    sizing: Sizing,
    model: &Prepared<'_>,
    layers: &[SortedRun],
    state: &[u64],
    cutoff: Cost,
) -> Step<Vec<u64>> {
    let layout = sizing.sizes.layout;
    let _room = run.reserve_path((layers.len() + 1) * layout.waypoint_words())?;
    let mut path = vec![0; (layers.len() + 1) * layout.waypoint_words()];
    let mut waypoints = path.rchunks_exact_mut(layout.waypoint_words());
    let mut add = |state: &[u64]| waypoints.next().map(|waypoint| copy_row(waypoint, state));
    add(state);
    let (mut child, mut were_below) = (state.to_vec(), true);
    // A parent tends to lie near its child's key. Where a layer has few keys, it rather lies as far
    // through its layer as the child does. The guess that was nearer is tried first the next time.
    let (mut share, mut goes_by_share) = (0.5, false);
    for layer in layers.iter().rev() {
        let frames = Frames::new(run.store(), sizing.sizes, layer);
        let by_key = Cursor::at_key(frames, &child, &mut Decoder::default())?.position();
        let by_share = (share * layer.len() as f64) as u64;
        let position = if goes_by_share { by_share } else { by_key };
        let stretches = outward(position, layer.len(), were_below, goes_by_share);
        let search = |cutoff| find_parent(run, sizing, model, layer, &stretches, &child, cutoff);
        // A bound that is rounded, or false, may exceed the objective of its own solution.
        let found = search(cutoff)?.map_or_else(|| search(INFINITY), |found| Ok(Some(found)))?;
        let lost = "no arc explains a state: the model must give the same arcs every time";
        let (stretch, parent) = found.ok_or_else(|| Error::Failed(lost.to_owned()))?;
        let place = stretches[stretch].start.midpoint(stretches[stretch].end);
        were_below = place < by_key;
        goes_by_share = place.abs_diff(by_share) < place.abs_diff(by_key);
        share = place as f64 / layer.len() as f64;
        add(&parent);
        child = parent;
    }
    Ok(path)
}

/// The first of the stretches that has a parent of `child`, whichever thread is quicker, and that parent.
fn find_parent(
    run: &Run,
    sizing: Sizing,
    model: &Prepared<'_>,
    layer: &SortedRun,
    stretches: &[Range<u64>],
    child: &[u64],
    cutoff: Cost,
) -> Step<Option<(usize, Vec<u64>)>> {
    let found: Mutex<Option<(usize, Vec<u64>)>> = Mutex::default();
    let is_wanted = |task| lock(&found).as_ref().is_none_or(|found| task < found.0);
    let mut workers = vec![(); sizing.workers.min(model.threads)];
    run.parallel(stretches.len(), &mut workers, |(), task| {
        if !is_wanted(task) {
            return Ok(());
        }
        for_rows(run, sizing.sizes, layer, stretches[task].clone(), &mut |rows| {
            if let Some(parent) = first_parent(run, model, rows, child, cutoff)? {
                let mut found = lock(&found);
                *found = found.take().into_iter().chain([(task, parent.to_vec())]).min();
            }
            Ok(is_wanted(task))
        })
    })?;
    Ok(lock(&found).take())
}

/// The rows `0..len` in stretches, those nearest to `position` first. Unless `is_even`, one side
/// is preferred.
fn outward(position: u64, len: u64, prefers_below: bool, is_even: bool) -> Vec<Range<u64>> {
    let detour = if is_even { 1 } else { DETOUR };
    let (mut stretches, mut near) = (Vec::new(), 0);
    while near < position.max(len - position) {
        let far = near + near.clamp(FIRST_STRETCH, LONGEST_STRETCH);
        let below = position.saturating_sub(far)..position.saturating_sub(near);
        let above = (position + near).min(len)..(position + far).min(len);
        let (first, second) = if prefers_below { (below, above) } else { (above, below) };
        stretches.extend([(far, first), (detour * far, second)]);
        near = far;
    }
    stretches.sort_by_key(|stretch| stretch.0);
    stretches.into_iter().map(|stretch| stretch.1).filter(|rows| !rows.is_empty()).collect()
}

fn first_parent<'r>(
    run: &Run,
    model: &Prepared<'_>,
    rows: &'r [u64],
    child: &[u64],
    cutoff: Cost,
) -> Step<Option<&'r [u64]>> {
    let (layout, stride) = (model.layout(), Arcs::layout(&**model).stride());
    let (check, is_parent) = (|| run.check(), std::cell::Cell::new(false));
    let mut drain = |arcs: &[u64], _: &[u64]| {
        // A better state might not have the arcs that the path goes on with.
        let explains = |arc: &[u64]| arc[..layout.state_words()] == child[..layout.state_words()];
        is_parent.set(is_parent.get() || arcs.chunks_exact(stride).any(explains));
        Ok(())
    };
    let (mut arcs, mut expander) = (model.arcs(cutoff, &check), model.expander());
    arcs.drain = Some(&mut drain);
    for row in rows.chunks_exact(layout.stride()) {
        if model.may_lead_to(layout.key_of(row), layout.key_of(child)) {
            expander(layout.state(row), &mut arcs);
            arcs.flush()?;
            if is_parent.get() {
                return Ok(Some(row));
            }
        }
    }
    Ok(None)
}
