//! Sorted runs: the one external sort and merge.
//!
//! A [`SortedRun`] is rows in ascending order of their keys, spread over named shards. A [`Sorter`]
//! makes runs of rows that come in any order, and a [`Merge`] makes one stream of several runs.
//! Both leave the work to `sort`, whose [`Reducer`] says what becomes of the rows of one key. Below
//! them a [`Writer`] and a [`Cursor`] move frames through the `codec`, and a [`Lookup`] finds single
//! keys. `docs/internals/formats.md` specifies the bytes.

mod codec;
mod cursor;
mod filter;
mod format_1;
mod lookup;
mod merge;
mod paged_table;
mod reduce;
mod run;
mod sizes;
mod sort;
mod sorter;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use codec::Decoder;
pub(crate) use cursor::{Cursor, Frames};
pub(crate) use lookup::Lookup;
pub(crate) use merge::Merge;
pub(crate) use reduce::Reducer;
pub(crate) use run::{Shard, SortedRun};
pub(crate) use sizes::Sizes;
pub(crate) use sort::RowSort;
pub(crate) use sorter::Sorter;
pub(crate) use writer::Writer;
