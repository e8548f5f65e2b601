//! A line as seen from one of its ends.

use crate::model::{Cost, Side, SubsetBuf};
use crate::problems::data::Line;

pub(super) struct Tasks {
    pub times: Vec<Cost>,
    pub cycle: Cost,
    pub predecessors: Vec<SubsetBuf>,
}

impl Tasks {
    pub fn new(line: &Line, side: Side) -> Self {
        let mut predecessors = vec![SubsetBuf::empty(line.times.len()); line.times.len()];
        for &(before, after) in &line.precedences {
            match side {
                Side::Forward => predecessors[after].insert(before),
                Side::Backward => predecessors[before].insert(after),
            }
        }
        Self { times: line.times.clone(), cycle: line.cycle_time, predecessors }
    }
}

/// The stations that a line of `tasks` tasks has begun by `time`. Tasks that take no time still
/// need one.
pub(super) fn stations_for(time: Cost, cycle: Cost, tasks: usize) -> Cost {
    ((time + cycle - 1) / cycle).max(Cost::from(tasks > 0))
}
