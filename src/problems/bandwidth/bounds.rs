//! Lower bounds from counting the vertices near a vertex.
//!
//! With width k, the vertices within d edges of v lie within dk positions of it. So no class has
//! more than 2dk + 1 of them, or more than dk + 1 if v comes first, as some vertex must.

use super::graph::{Graph, Levels, Pattern};
use crate::model::{Context, Cost, PieceStates, Pieces, read_value};

const SAVED_NAME: &str = "density";
/// The edges that the searches from all the roots may look at: a few seconds' worth.
const MOST_WORK: usize = 1 << 29;
/// Those of one piece: about a hundredth of a second.
const PIECE_WORK: usize = if cfg!(test) { 1 << 5 } else { 1 << 22 };

/// Hall's bound: a vertex's neighbours fit at best evenly around it.
pub(super) fn by_degree(pattern: Pattern<'_>) -> u32 {
    let largest = (0..pattern.vertices()).map(|vertex| pattern.degree(vertex)).max().unwrap_or(0);
    // With one class, the vertex takes one of the positions itself.
    let around = largest + usize::from(pattern.vertices() == pattern.size);
    (around / 2) as u32
}

/// Proves the best of the bounds from all distances, as far as work and a stop allow, for each
/// component whose width leaves room for that.
pub(super) fn prove_by_density(graph: &Graph, widths: &[u32], context: &dyn Context) {
    let mut states = PieceStates::open(context, SAVED_NAME, context.allowance());
    let resumed = states.plan().first().map_or(0, |&component| component as usize);
    for (component, &width) in widths.iter().enumerate().skip(resumed) {
        if Cost::from(width) > context.lower().max(0) && !context.should_stop() {
            states.follow(vec![component as u64]);
            context.prove(by_density(graph.component(component), &states, context).into());
        }
    }
    states.save();
}

fn by_density(pattern: Pattern<'_>, states: &PieceStates<'_>, context: &dyn Context) -> u32 {
    let work = pattern.size * pattern.volume();
    let stride = work.div_ceil(MOST_WORK).max(1);
    let pieces = (work / stride / PIECE_WORK).clamp(1, pattern.size.div_ceil(stride));
    // The least and the most reach among a piece's roots.
    let reaches = |piece: usize| {
        let (mut levels, mut range) = (Levels::new(pattern), [u32::MAX, 0]);
        for root in (piece * stride..pattern.size).step_by(pieces * stride) {
            if context.should_stop() {
                return None;
            }
            let reach = least_reach(pattern, root, &mut levels);
            range = [range[0].min(reach), range[1].max(reach)];
        }
        Some(range)
    };
    let known = |piece: usize| read_value::<[u32; 2]>(&mut &states.get(piece)[..]);
    let left = Vec::from_iter((0..pieces).filter(|&piece| known(piece).is_none()));
    let batch = (context.allowance() / (8 * pattern.vertices())).clamp(1, Pieces::BATCH);
    for batch in left.chunks(batch) {
        context.parallel(batch.len(), &|task| {
            let piece = batch[task];
            reaches(piece).inspect(|range| states.report(piece, &[bytemuck::bytes_of(range)]));
        });
    }
    let ranges = Vec::from_iter((0..pieces).map(known));
    let anywhere = ranges.iter().flatten().map(|range| range[1].div_ceil(2)).max().unwrap_or(0);
    // Which vertex comes first is unknown, so that bound needs every root.
    let is_complete = stride == 1 && !ranges.contains(&None);
    let first = ranges.iter().flatten().map(|range| range[0]).min().filter(|_| is_complete);
    anywhere.max(first.unwrap_or(0))
}

/// The least width if all the vertices lay on one side of `root`.
fn least_reach(pattern: Pattern<'_>, root: usize, levels: &mut Levels) -> u32 {
    levels.clear();
    levels.start(root);
    let (mut counts, mut reach) = ([1, 0], 0);
    for distance in 1.. {
        let level = levels.advance(pattern);
        let Some(&any) = level.first() else { break };
        let count = &mut counts[pattern.class(any as usize)];
        *count += level.len() as u32;
        reach = reach.max((*count - 1).div_ceil(distance));
    }
    reach
}
