//! A solution as something to draw. Items count from 0; quantities are in the user's units.

pub(crate) enum Picture {
    /// Jobs in running order.
    Gantt(Vec<Bar>),
    /// Each station's tasks, with times that count from the station's start.
    Stations { cycle_time: f64, stations: Vec<Vec<Bar>> },
    /// Items along a line, in order, and the heaviest of `all_edges` edges, heaviest first.
    Arcs { placed: Vec<Bar>, edges: Vec<(usize, usize, f64)>, all_edges: usize },
    /// The items in row and in column order, and `(row item, column item, value)` cells.
    Matrix { rows: Vec<usize>, columns: Vec<usize>, cells: Vec<(usize, usize, f64)> },
    /// Items with their coordinates, in the order of a tour.
    Map { points: Vec<(usize, [f64; 2])>, is_closed: bool },
    /// Each item's window and the time of its visit, in the order of a tour.
    Windows(Vec<(Bar, f64)>),
    /// Each item with its parents, which come before it.
    Network(Vec<(usize, Vec<usize>)>),
}

const MOST_ARCS: usize = 3000;

impl Picture {
    /// Keeps the edges that can be told apart, without ever holding them all.
    pub fn arcs(placed: Vec<Bar>, all: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut edges, mut all_edges, mut all) = (Vec::new(), 0, all.peekable());
        while all.peek().is_some() {
            edges.extend(all.by_ref().take(MOST_ARCS).inspect(|_| all_edges += 1));
            edges.sort_by(|one, other| other.2.abs().total_cmp(&one.2.abs()));
            edges.truncate(MOST_ARCS);
        }
        Self::Arcs { placed, edges, all_edges }
    }
}

/// An item that occupies an interval.
pub(crate) struct Bar {
    pub item: usize,
    pub start: f64,
    pub end: f64,
    /// What the item adds to the objective, where that is defined.
    pub cost: f64,
}
