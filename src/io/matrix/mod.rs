//! Square matrices as spreadsheets, pandas and R write them. `frame` finds the labels around the
//! numbers, `margins` what is no item, and `axes` the item of each row and column.

mod axes;
mod cells;
mod detect;
mod entries;
mod frame;
mod margins;

pub(super) use detect::is_matrix;
pub(crate) use entries::{Matrix, Rules, read_full_matrix, read_lolib};
