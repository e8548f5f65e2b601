//! The ways to go on from the first vertices of an order, for listing all the narrow ones.

use super::graph::Graph;
use super::windows::Windows;

/// A vertex that may come next, and the longest of its edges to the vertices before it.
pub(crate) struct Extension {
    pub vertex: usize,
    pub longest: u32,
}

/// The vertices that may follow `prefix` in an order within `width`, or none on a stop. No rule of
/// symmetry applies, so every such order is reached. `graph` is whole and symmetric.
pub(crate) fn extensions(
    graph: &Graph,
    prefix: &[usize],
    width: u32,
    should_stop: &dyn Fn() -> bool,
) -> Vec<Extension> {
    let pattern = graph.component(0);
    let mut windows = Windows::new(pattern, width);
    let placed = (0..).zip(prefix).try_for_each(|(at, &vertex)| windows.place(vertex, 0, at));
    if placed.and_then(|()| windows.settle(should_stop)).is_err() {
        return Vec::new();
    }
    let (windows, next) = (windows.all(), prefix.len() as u32);
    let extension = |vertex| {
        let earliest = pattern.neighbours(vertex).map(|other| windows[other][0]).min();
        Extension { vertex, longest: next.saturating_sub(earliest.unwrap_or(next)) }
    };
    (0..pattern.size).filter(|&vertex| windows[vertex][0] == next).map(extension).collect()
}
