//! When a program computes each node of the graph.
//!
//! What many arcs need, and cannot fail, is computed first, once for a state. Any other large node that
//! is needed in several places becomes a routine, which runs when it is first called. The rest is
//! computed where it is needed.

use super::graph::{Graph, Id, Node, Op};
use super::ranges::Ranges;

/// A node of up to this many instructions is cheaper to repeat than to call.
const LARGEST_REPEATED: u32 = 7;
/// A deeper node becomes a routine, which bounds the assembler's recursion.
const DEEPEST_INLINE: u32 = 48;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Inline,
    First,
    Routine,
}

/// For each node. `roots` and `many` are as the assembler is given them.
pub(super) fn timings(
    graph: &Graph,
    ranges: &Ranges,
    roots: impl IntoIterator<Item = Id>,
    many: Option<u32>,
) -> Vec<Timing> {
    let mut uses = vec![0u32; graph.nodes.len()];
    roots.into_iter().for_each(|root| uses[root.index()] += 1);
    // These take no instruction of their own, so their arguments are needed as often as they are.
    let is_free = |op| matches!(op, Op::Constant(_) | Op::Slot(_) | Op::Offset(_) | Op::Not);
    for (index, Node { op, args }) in graph.nodes.iter().enumerate().rev() {
        let own = if is_free(*op) { uses[index] } else { uses[index].min(1) };
        args.iter().for_each(|arg| uses[arg.index()] = uses[arg.index()].saturating_add(own));
    }
    // What each node adds to the size and the depth of the code that uses it.
    let (mut extents, mut timings) = (Vec::<(u32, u32)>::with_capacity(uses.len()), Vec::new());
    for ((id, Node { op, args }), uses) in (0..).map(Id).zip(&graph.nodes).zip(uses) {
        let own = match op {
            Op::Fold(..) => 4,
            Op::RealSum(_) | Op::AtMostEach(_) | Op::Entry { .. } | Op::Greedy(_) => 16,
            op => u32::from(!is_free(*op)),
        };
        let inner = args.iter().map(|arg| extents[arg.index()]);
        let (size, depth) =
            inner.fold((own, 0), |all, arg| (all.0.saturating_add(arg.0), all.1.max(arg.1)));
        let is_branch = matches!(op, Op::Test { .. } | Op::AtMost | Op::Equal) && size == 1;
        let (timing, extent) = if uses == 0 || is_free(*op) || is_branch {
            (Timing::Inline, (size, depth + 1))
        } else if many.is_some_and(|many| uses >= many) && ranges.is_total(id) {
            (Timing::First, (0, 0))
        } else if uses > 1 && size > LARGEST_REPEATED || depth > DEEPEST_INLINE {
            (Timing::Routine, (1, 0))
        } else {
            (Timing::Inline, (size, depth + 1))
        };
        timings.push(timing);
        extents.push(extent);
    }
    timings
}
