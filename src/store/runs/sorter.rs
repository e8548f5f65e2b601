//! Making sorted runs of rows that come in any order.
//!
//! A `filter` catches most duplicates, and the sort finds the rest. Dense keys go straight into the
//! sort's table instead.

use super::filter::{self, EMPTY};
use super::paged_table::PagedTable;
use super::sort::RowSort;
use super::{Reducer, Sizes, SortedRun, Writer};
use crate::error::Step;
use crate::model::{Layout, copy_row, with_bit_instructions};
use crate::store::{Host, Lease, Workspace};

const MOST_FILTER_BYTES: usize = 256 << 10;
const LEAST_ROWS: usize = 48;

pub(crate) struct Sorter<'a> {
    host: &'a dyn Host,
    layout: Layout,
    /// The sizes and the rows that it takes on if it is ever full.
    larger: Option<(Sizes, usize)>,
    /// Empty unless dominated rows are dropped.
    filter: Vec<u64>,
    /// The words for `room` rows, of which `len` are in use, and then the sort's scratch space.
    buffer: Workspace<u64>,
    room: usize,
    len: usize,
    /// While the whole buffer is lent to the table, the rows that have gone in.
    in_table: Option<u64>,
    sort: RowSort<'a>,
    writer: Writer<'a>,
    runs: Vec<SortedRun>,
    _lease: Lease,
}

impl<'a> Sorter<'a> {
    /// The rows that one sorts at a time if it has `memory` bytes in all.
    pub fn capacity(sizes: Sizes, memory: usize) -> usize {
        let Sizes { layout, is_roomy, .. } = sizes;
        let fixed = sizes.writer_bytes() + RowSort::bytes(layout, is_roomy) + (16 << 10);
        let spare = memory.saturating_sub(fixed);
        let row_bytes = size_of::<u64>() * RowSort::row_words(layout);
        ((spare - MOST_FILTER_BYTES.min(spare / 4)) / row_bytes).max(LEAST_ROWS)
    }

    pub fn new(host: &'a dyn Host, sizes: Sizes, reducer: Reducer, rows: usize) -> Step<Self> {
        let (Sizes { layout, is_roomy, .. }, purpose) = (sizes, "duplicate detection");
        let (rows, row_words) = (rows.max(LEAST_ROWS), RowSort::row_words(layout));
        let places = (MOST_FILTER_BYTES / layout.row_bytes()).min(rows / 2).max(2);
        let places = if reducer == Reducer::Pareto { 1 << places.ilog2() } else { 0 };
        let bytes = places * layout.row_bytes() + RowSort::bytes(layout, is_roomy);
        Ok(Self {
            host,
            layout,
            larger: None,
            _lease: host.budget().reserve(bytes, purpose)?,
            filter: vec![EMPTY; places * layout.stride()],
            buffer: Workspace::new(host.budget(), rows * row_words, purpose)?,
            room: rows * layout.stride(),
            len: 0,
            in_table: None,
            sort: RowSort::new(host, layout, reducer, is_roomy),
            writer: Writer::new(host, sizes)?,
            runs: Vec::new(),
        })
    }

    /// Lets one that was made for too few rows grow to this.
    pub fn growing_to(self, sizes: Sizes, rows: usize) -> Self {
        Self { larger: (rows * self.layout.stride() > self.room).then_some((sizes, rows)), ..self }
    }

    /// Its buffer must be empty.
    fn grow(&mut self) -> Step {
        let Some((sizes, rows)) = self.larger.take() else { return Ok(()) };
        let row_words = RowSort::row_words(self.layout);
        self.buffer.renew(self.host.budget(), rows * row_words, "duplicate detection")?;
        self.room = rows * self.layout.stride();
        self.writer.resize(sizes)
    }

    /// As [`Writer::start`].
    pub fn start(&mut self, stem: String) {
        self.writer.start(stem);
    }

    /// Tells an empty sorter that its keys will be like those of `rows` rows within `span`.
    pub fn expect(&mut self, rows: u64, span: u64) {
        self.in_table = PagedTable::suits(rows, span).then_some(0);
    }

    /// Gives the rows that are left, if the table has turned out not to suit them.
    fn add_to_table<'r>(&mut self, mut rows: &'r [u64], stride: usize) -> Step<&'r [u64]> {
        while let (Some(count), Some(table)) = (&mut self.in_table, &mut self.sort.table) {
            let space = &mut self.buffer[..];
            let taken = with_bit_instructions(
                #[inline(always)]
                || table.add(space, rows, stride),
            );
            (*count, rows) = (*count + (taken / stride) as u64, &rows[taken..]);
            if rows.is_empty() {
                break;
            }
            let goes_on = table.has_suited(*count) && *count >= self.room as u64 / 16;
            self.spill_table()?;
            self.grow()?;
            self.in_table = goes_on.then_some(0);
        }
        Ok(rows)
    }

    fn spill_table(&mut self) -> Step {
        if let (Some(count @ 1..), Some(table)) = (&mut self.in_table, &mut self.sort.table) {
            *count = 0;
            table.drain(&self.buffer, |rows| self.writer.push(rows))?;
            self.runs.push(self.writer.finish()?);
        }
        Ok(())
    }

    /// Adds rows of `stride` words each, of which it keeps as many as its layout has.
    pub fn add(&mut self, rows: &[u64], stride: usize) -> Step {
        let mut rows = self.add_to_table(rows, stride)?;
        while !rows.is_empty() {
            if self.len == 0 && !self.runs.is_empty() {
                self.grow()?;
            }
            let room = (self.room - self.len) / self.layout.stride();
            let (taken, rest) = rows.split_at((room * stride).min(rows.len()));
            let (filter, out) = (&mut self.filter[..], &mut self.buffer[self.len..self.room]);
            self.len += filter::pass(self.layout, filter, taken, stride, out);
            if self.len == self.room {
                self.spill()?;
            }
            rows = rest;
        }
        Ok(())
    }

    fn spill(&mut self) -> Step {
        let (rows, scratch) = self.buffer.split_at_mut(self.room);
        let rows = &mut rows[..std::mem::take(&mut self.len)];
        if !rows.is_empty() {
            self.writer.push(self.sort.sort(rows, scratch))?;
            self.runs.push(self.writer.finish()?);
        }
        Ok(())
    }

    /// The runs of all that was added since the last call.
    pub fn finish(&mut self) -> Step<Vec<SortedRun>> {
        self.spill_table()?;
        let (key, stride) = (self.layout.key, self.layout.stride());
        for start in (0..self.filter.len()).step_by(stride) {
            if self.filter[start + key] != EMPTY {
                copy_row(&mut self.buffer[self.len..self.len + stride], &self.filter[start..]);
                (self.len, self.filter[start + key]) = (self.len + stride, EMPTY);
                if self.len == self.room {
                    self.spill()?;
                }
            }
        }
        self.spill()?;
        Ok(std::mem::take(&mut self.runs))
    }
}
