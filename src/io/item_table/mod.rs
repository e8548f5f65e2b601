//! What the tables of jobs, tasks and places share: a row for each item, with labels and precedences.

mod headings;
mod items;
mod spare;
mod totals;

pub(crate) use headings::{
    ID, ITEM, NAME, NO_HEADER, PREDECESSORS, SOME_TIME, SUCCESSORS, TIME, time_column,
};
pub(crate) use items::Items;
pub(crate) use totals::{agree, is_plain_total, is_total};
