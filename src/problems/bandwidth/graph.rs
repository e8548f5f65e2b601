//! A matrix's pattern as a graph, in components that can be laid out one after the other.

use std::ops::Range;

use crate::io::SparseMatrix;
use crate::numeric::positions;

/// How rows and columns may move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Permutations {
    /// Row `i` and column `i` stay together, as one vertex.
    Symmetric,
    /// Rows and columns are two classes of vertices, and each class fills the positions by itself.
    Independent,
}

/// Vertices to put in the positions `0..size`. With two classes, the second follows the first.
#[derive(Clone, Copy)]
pub(super) struct Pattern<'a> {
    pub size: usize,
    starts: &'a [usize],
    neighbours: &'a [u32],
}

impl<'a> Pattern<'a> {
    pub fn vertices(self) -> usize {
        self.starts.len() - 1
    }

    /// The cost of one pass over it.
    pub fn volume(self) -> usize {
        self.vertices() + self.starts[self.vertices()] - self.starts[0]
    }

    /// The vertices of each class.
    pub fn classes(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.vertices()).step_by(self.size.max(1)).map(move |first| first..first + self.size)
    }

    #[inline]
    pub fn class(self, vertex: usize) -> usize {
        usize::from(vertex >= self.size)
    }

    #[inline]
    pub fn degree(self, vertex: usize) -> usize {
        self.starts[vertex + 1] - self.starts[vertex]
    }

    /// By degree, and in one order for all vertices.
    #[inline]
    pub fn neighbours(self, vertex: usize) -> impl Iterator<Item = usize> + Clone + 'a {
        let list = &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]];
        list.iter().map(|&neighbour| neighbour as usize)
    }

    /// The length of the longest edge.
    pub fn width(self, positions: &[u32]) -> u32 {
        let longest = |vertex: usize| {
            self.neighbours(vertex).map(|other| positions[vertex].abs_diff(positions[other])).max()
        };
        (0..self.vertices()).filter_map(longest).max().unwrap_or(0)
    }

    /// Each vertex's position, when each class keeps the order that it has in `order`.
    pub fn positions(self, order: impl Iterator<Item = u32>) -> Vec<u32> {
        let (mut positions, mut filled) = (vec![0; self.vertices()], [0; 2]);
        for vertex in order.map(|vertex| vertex as usize) {
            positions[vertex] = filled[self.class(vertex)];
            filled[self.class(vertex)] += 1;
        }
        positions
    }
}

/// A breadth-first search that can go on from further roots.
pub(super) struct Levels {
    /// The vertices reached, in Cuthill and McKee's order.
    pub order: Vec<u32>,
    is_reached: Vec<bool>,
    /// Where the last level starts in `order`.
    level: usize,
}

impl Levels {
    pub fn new(pattern: Pattern<'_>) -> Self {
        let vertices = pattern.vertices();
        Self { order: Vec::with_capacity(vertices), is_reached: vec![false; vertices], level: 0 }
    }

    pub fn clear(&mut self) {
        self.order.drain(..).for_each(|vertex| self.is_reached[vertex as usize] = false);
    }

    pub fn has_reached(&self, vertex: usize) -> bool {
        self.is_reached[vertex]
    }

    /// Makes `root` a level by itself, unless it has been reached.
    pub fn start(&mut self, root: usize) {
        self.level = self.order.len();
        self.reach(root);
    }

    /// Adds the next level and returns it.
    pub fn advance(&mut self, pattern: Pattern<'_>) -> &[u32] {
        let end = self.order.len();
        for index in std::mem::replace(&mut self.level, end)..end {
            pattern.neighbours(self.order[index] as usize).for_each(|vertex| self.reach(vertex));
        }
        &self.order[end..]
    }

    /// Adds all that `root` reaches.
    pub fn explore(&mut self, pattern: Pattern<'_>, root: usize) {
        self.start(root);
        while !self.advance(pattern).is_empty() {}
    }

    fn reach(&mut self, vertex: usize) {
        if !std::mem::replace(&mut self.is_reached[vertex], true) {
            self.order.push(vertex as u32);
        }
    }
}

/// The vertices of a component are consecutive, and its edges number them from its first.
pub(crate) struct Graph {
    permutations: Permutations,
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// Where each component starts, and where the last ends.
    boundaries: Vec<usize>,
    /// Each vertex's number in the matrix, where the columns count on from the rows.
    originals: Vec<u32>,
}

impl Graph {
    /// The most rows that vertex numbers have room for.
    pub const MOST_ROWS: usize = 1 << 30;
    /// The memory for each vertex, of the graph and of one heuristic or search on it.
    pub const VERTEX_BYTES: usize = 200;

    /// The memory of the graph, and of all that works on it in proportion to its size.
    pub fn bytes(matrix: &SparseMatrix, permutations: Permutations) -> usize {
        let (vertices, arcs_per_entry) = match permutations {
            Permutations::Symmetric => (matrix.size, 2),
            Permutations::Independent if matrix.symmetry == "general" => (2 * matrix.size, 2),
            Permutations::Independent => (2 * matrix.size, 4),
        };
        Self::VERTEX_BYTES * vertices + arcs_per_entry * matrix.entries.len() * size_of::<u32>()
    }

    /// The graph as one piece, numbered as the matrix is.
    pub fn whole(matrix: &SparseMatrix, permutations: Permutations) -> Self {
        let first_column = if permutations == Permutations::Symmetric { 0 } else { matrix.size };
        let vertices = first_column + matrix.size;
        let stored = matrix.entries.len();
        // Where a row is its column, a mirror image is the same edge.
        let edges = entries(matrix).take(if first_column == 0 { stored } else { 2 * stored });
        let edges = edges.map(|(row, column)| (row, first_column + column)).filter(|(u, v)| u != v);
        let (starts, neighbours) = adjacency(vertices, edges.flat_map(|(u, v)| [(u, v), (v, u)]));
        let originals = (0..vertices as u32).collect();
        Self { permutations, starts, neighbours, boundaries: vec![0, vertices], originals }
            .by_degree()
    }

    /// The graph in its components. Those of a matrix with independent rows and columns need not be
    /// square, so they compete for positions and stay together.
    pub fn split(matrix: &SparseMatrix, permutations: Permutations) -> Self {
        let whole = Self::whole(matrix, permutations);
        if permutations == Permutations::Independent {
            return whole;
        }
        let pattern = whole.component(0);
        let (mut levels, mut boundaries) = (Levels::new(pattern), vec![0]);
        for root in 0..matrix.size {
            levels.explore(pattern, root);
            boundaries.push(levels.order.len());
        }
        boundaries.dedup();
        let mut originals = levels.order;
        drop(whole);
        // Each vertex's new number, and that within its component.
        let mut numbers = vec![(0, 0); matrix.size];
        for ends in boundaries.windows(2) {
            originals[ends[0]..ends[1]].sort_unstable();
            for vertex in ends[0]..ends[1] {
                numbers[originals[vertex] as usize] = (vertex, vertex - ends[0]);
            }
        }
        let edges = matrix.entries.iter().filter(|(u, v)| u != v);
        let arcs = edges.flat_map(|&(u, v)| [(u, v), (v, u)]);
        let arcs = arcs.map(|(from, to)| (numbers[from].0, numbers[to].1));
        let (starts, neighbours) = adjacency(matrix.size, arcs);
        Self { permutations, starts, neighbours, boundaries, originals }.by_degree()
    }

    fn by_degree(mut self) -> Self {
        for ends in self.boundaries.windows(2) {
            let starts = &self.starts[ends[0]..=ends[1]];
            let degree = |vertex: u32| starts[vertex as usize + 1] - starts[vertex as usize];
            for list in starts.windows(2) {
                self.neighbours[list[0]..list[1]].sort_unstable_by_key(|&v| (degree(v), v));
            }
        }
        self
    }

    pub(super) fn vertices(&self) -> usize {
        self.originals.len()
    }

    pub(super) fn components(&self) -> usize {
        self.boundaries.len() - 1
    }

    pub(super) fn span(&self, component: usize) -> Range<usize> {
        self.boundaries[component]..self.boundaries[component + 1]
    }

    pub(super) fn component(&self, component: usize) -> Pattern<'_> {
        let Range { start, end } = self.span(component);
        let classes = if self.permutations == Permutations::Symmetric { 1 } else { 2 };
        let (starts, neighbours) = (&self.starts[start..=end], &self.neighbours);
        Pattern { size: (end - start) / classes, starts, neighbours }
    }

    /// The components side by side, as the matrix's vertices in order: rows first, then columns.
    pub(super) fn order(&self, positions: &[u32]) -> Vec<usize> {
        let mut order = vec![0; positions.len()];
        for component in 0..self.components() {
            let (span, pattern) = (self.span(component), self.component(component));
            for vertex in span.clone() {
                let first = span.start + pattern.class(vertex - span.start) * pattern.size;
                order[first + positions[vertex] as usize] = self.originals[vertex] as usize;
            }
        }
        order
    }

    /// The positions within the components that `order` implies. No edge is longer than there.
    pub(super) fn positions(&self, order: &[usize]) -> Vec<u32> {
        let ranks = positions(order);
        let within = |component| {
            let originals = &self.originals[self.span(component)];
            let mut vertices: Vec<u32> = (0..originals.len() as u32).collect();
            vertices.sort_unstable_by_key(|&vertex| ranks[originals[vertex as usize] as usize]);
            self.component(component).positions(vertices.into_iter())
        };
        (0..self.components()).flat_map(within).collect()
    }
}

/// Where each vertex's list starts, and the lists, without repeats.
fn adjacency(
    vertices: usize,
    arcs: impl Iterator<Item = (usize, usize)> + Clone,
) -> (Vec<usize>, Vec<u32>) {
    let mut starts = vec![0; vertices + 1];
    arcs.clone().for_each(|(from, _)| starts[from] += 1);
    (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
    let mut neighbours = vec![0; starts[vertices]];
    for (from, to) in arcs {
        starts[from] -= 1;
        neighbours[starts[from]] = to as u32;
    }
    let mut kept = 0;
    for vertex in 0..vertices {
        let list = std::mem::replace(&mut starts[vertex], kept)..starts[vertex + 1];
        neighbours[list.clone()].sort_unstable();
        for index in list {
            if kept == starts[vertex] || neighbours[kept - 1] != neighbours[index] {
                neighbours[kept] = neighbours[index];
                kept += 1;
            }
        }
    }
    starts[vertices] = kept;
    neighbours.truncate(kept);
    (starts, neighbours)
}

/// The entries that a matrix stands for: those stored, and their mirror images if it is halved.
pub(crate) fn entries(matrix: &SparseMatrix) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
    let is_halved = matrix.symmetry != "general";
    let stored = matrix.entries.iter().copied();
    stored.clone().chain(stored.filter(move |(i, j)| is_halved && i != j).map(|(i, j)| (j, i)))
}
