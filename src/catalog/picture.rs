//! A solution as something to draw. Items count from 0; quantities are in the user's units.

pub(crate) enum Picture {
    /// Jobs in running order.
    Gantt(Vec<Bar>),
    /// Each station's tasks, with times that count from the station's start.
    Stations { cycle_time: f64, stations: Vec<Vec<Bar>> },
    /// Items along a line, in order, and weighted edges between items.
    Arcs { placed: Vec<Bar>, edges: Vec<(usize, usize, f64)> },
    /// The items in row and in column order, and `(row item, column item, value)` cells.
    Matrix { rows: Vec<usize>, columns: Vec<usize>, cells: Vec<(usize, usize, f64)> },
}

/// An item that occupies an interval.
pub(crate) struct Bar {
    pub item: usize,
    pub start: f64,
    pub end: f64,
    /// What the item adds to the objective, where that is defined.
    pub cost: f64,
}
