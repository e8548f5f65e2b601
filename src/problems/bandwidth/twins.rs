//! Vertices that can trade places in any layout.

use hashbrown::HashMap;

use super::graph::Pattern;

/// For each vertex, the lowest of its class that has the same neighbours, the two themselves aside.
pub(super) fn eldest_twins(pattern: Pattern<'_>) -> Vec<u32> {
    let scramble = |vertex: usize| fastrand::Rng::with_seed(vertex as u64).u64(..);
    let besides = |vertex, other| pattern.neighbours(vertex).filter(move |&third| third != other);
    let mut eldest: Vec<u32> = (0..pattern.vertices() as u32).collect();
    // Adjacent twins have the same sum once each counts as its own neighbour.
    for are_adjacent in [false, true] {
        for class in pattern.classes() {
            let mut first_with_sum = HashMap::with_capacity(pattern.size);
            for vertex in class {
                let around = pattern.neighbours(vertex).chain(are_adjacent.then_some(vertex));
                let sum = around.map(scramble).fold(0, u64::wrapping_add);
                let elder = *first_with_sum.entry(sum).or_insert(vertex as u32) as usize;
                if elder != vertex && besides(vertex, elder).eq(besides(elder, vertex)) {
                    eldest[vertex] = eldest[elder];
                }
            }
        }
    }
    eldest
}
