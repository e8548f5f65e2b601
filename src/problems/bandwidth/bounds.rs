//! Lower bounds from counting the vertices near a vertex.
//!
//! With width k, the vertices within d edges of v lie within dk positions of it. So no class has
//! more than 2dk + 1 of them, or more than dk + 1 if v comes first, as some vertex must.

use super::graph::{Levels, Pattern};
use crate::model::Context;

/// The edges that the searches from all the roots may look at: a few seconds' worth.
const MOST_WORK: usize = 1 << 29;

/// Hall's bound: a vertex's neighbours fit at best evenly around it.
pub(super) fn by_degree(pattern: Pattern<'_>) -> u32 {
    let largest = (0..pattern.vertices()).map(|vertex| pattern.degree(vertex)).max().unwrap_or(0);
    // With one class, the vertex takes one of the positions itself.
    let around = largest + usize::from(pattern.vertices() == pattern.size);
    (around / 2) as u32
}

/// The best of the bounds from all distances, as far as work and a stop allow.
pub(super) fn by_density(pattern: Pattern<'_>, context: &dyn Context) -> u32 {
    let mut levels = Levels::new(pattern);
    let stride = (pattern.size * pattern.volume()).div_ceil(MOST_WORK).max(1);
    let (mut anywhere, mut first) = (0, u32::MAX);
    for root in (0..pattern.size).step_by(stride) {
        if context.should_stop() {
            return anywhere;
        }
        let reach = least_reach(pattern, root, &mut levels);
        anywhere = anywhere.max(reach.div_ceil(2));
        first = first.min(reach);
    }
    if stride == 1 && pattern.size > 0 { anywhere.max(first) } else { anywhere }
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
