//! Vertices that can trade places in any layout.

use super::graph::Pattern;
use crate::numeric::Twins;

/// For each vertex, the lowest of its class that has the same neighbours, the two themselves aside.
pub(super) fn eldest_twins(pattern: Pattern<'_>) -> Vec<u32> {
    let scramble = |vertex: usize| fastrand::Rng::with_seed(vertex as u64).u64(..);
    let besides = |vertex, other| pattern.neighbours(vertex).filter(move |&third| third != other);
    let mut eldest: Vec<u32> = (0..pattern.vertices() as u32).collect();
    // Adjacent twins have the same sum once each counts as its own neighbour.
    for are_adjacent in [false, true] {
        for class in pattern.classes() {
            let mut twins = Twins::with_capacity(pattern.size);
            for vertex in class {
                let around = pattern.neighbours(vertex).chain(are_adjacent.then_some(vertex));
                let sum = around.map(scramble).fold(0, u64::wrapping_add);
                let is_twin = |other| besides(vertex, other).eq(besides(other, vertex));
                if let Some(elder) = twins.add(vertex, sum, is_twin) {
                    eldest[vertex] = eldest[elder];
                }
            }
        }
    }
    eldest
}
