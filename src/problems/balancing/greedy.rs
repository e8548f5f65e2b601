//! A first line that needs no tables, for when time or memory allows nothing better.

use super::graph::stated;
use super::lattice::{end_of, room_at};
use super::line::Line;
use crate::model::Side;

/// Always takes the longest task that is ready and fits the open station, or else a new one.
pub(super) fn longest_first(line: &Line, side: Side) -> Vec<usize> {
    let count = line.times.len();
    let followers = stated(line, side.opposite());
    let mut waiting = vec![0; count];
    (0..count).flat_map(|task| followers.row(task).iter()).for_each(|next| waiting[next] += 1);
    let mut ready: Vec<usize> = (0..count).filter(|&task| waiting[task] == 0).collect();
    let (mut placed, mut label) = (Vec::with_capacity(count), 0);
    loop {
        let room = room_at(line, label);
        let merit = |&index: &usize| (line.times[ready[index]] <= room, line.times[ready[index]]);
        let Some(index) = (0..ready.len()).max_by_key(merit) else {
            return side.to_solution(placed);
        };
        let task = ready.swap_remove(index);
        label = end_of(line, label, task);
        placed.push(task);
        for next in followers.row(task).iter() {
            waiting[next] -= 1;
            if waiting[next] == 0 {
                ready.push(next);
            }
        }
    }
}
