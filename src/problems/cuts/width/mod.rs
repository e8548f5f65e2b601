//! Cutwidth: its `lattice`, orders by `annealing`, and `bounds` from `terminals` and from `congestion`.

pub(super) mod annealing;
pub(super) mod bounds;
mod congestion;
mod flow;
mod lattice;
mod terminals;

pub(super) use lattice::Width;

use crate::model::Cost;

/// Each item's neighbours, with the weight of the edge.
type Graph = [Vec<(usize, Cost)>];

/// Takes the state of an attempt at a bound, in parts, so that a later process can go on from it.
type Report<'a> = &'a dyn Fn(&[&[u8]]);

/// The arcs that an attempt looks at between two reports: some hundredths of a second.
const WORK_PER_REPORT: u64 = if cfg!(test) { 1 << 14 } else { 1 << 23 };
