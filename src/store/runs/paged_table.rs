//! Sorting and reducing at once, for keys of one word that lie densely and have just a cost.
//!
//! Each key has its own cell, in a page that is taken when one of its keys first comes. Successors
//! of neighbouring states fall into a few pages, which stay in the cache.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16};
use hashbrown::HashMap;

use crate::model::prefetch;

const PAGE_BITS: u32 = 10;
const PAGE_CELLS: usize = 1 << PAGE_BITS;
/// A cache line between pages keeps their like cells out of one set of the cache.
const PAGE_STRIDE: usize = PAGE_CELLS + 16;
const MOST_PAGES: usize = 1 << 13;
const RECENT_PAGES: usize = 1 << 10;
/// The keys that come to a page mostly rise, so the cell this far on will soon be needed.
const LOOKAHEAD: usize = 96;
const EMPTY: u32 = u32::MAX;
/// The table pays for keys that fill at least one cell in this many.
const LEAST_DENSITY: u64 = 24;

/// The directory of the pages. Their cells lie in memory that the caller lends, the same each time.
pub(super) struct PagedTable {
    /// Where each page starts, by the high bits of its keys.
    pages: HashMap<u64, usize>,
    /// The same for the latest page of each hash.
    recent: Vec<(u64, usize)>,
    /// A cell holds a cost less this.
    base: u64,
}

impl PagedTable {
    /// The most memory that one holds itself.
    pub const BYTES: usize = 64 * MOST_PAGES + 16 * RECENT_PAGES;

    pub fn new() -> Self {
        Self { pages: HashMap::new(), recent: Vec::new(), base: 0 }
    }

    /// Whether it pays for this many rows, if their keys lie within `span`.
    pub fn suits(rows: u64, span: u64) -> bool {
        span / LEAST_DENSITY < rows
    }

    /// Whether it has paid for the last `rows` rows, which are all that it holds.
    pub fn has_suited(&self, rows: u64) -> bool {
        Self::suits(rows, (self.pages.len() * PAGE_CELLS) as u64)
    }

    pub fn clear(&mut self) {
        self.pages.clear();
        self.recent.clear();
    }

    /// Takes rows of `stride` words until one needs a page that `space` lacks, or has a cost too far
    /// from the first. Gives the words that it has taken.
    #[inline(always)]
    pub fn add(&mut self, space: &mut [u64], rows: &[u64], stride: usize) -> usize {
        if let (true, [_, cost, ..]) = (self.pages.is_empty(), rows) {
            self.base = cost.wrapping_sub(1 << 31);
        }
        self.recent.resize(RECENT_PAGES, (u64::MAX, 0));
        let (cells, base) = (bytemuck::cast_slice_mut::<u64, u32>(space), self.base);
        let (pages, recent) = (&mut self.pages, &mut self.recent[..RECENT_PAGES]);
        let mut rest = rows;
        while let Some((&[key, cost, ..], later)) = rest.split_at_checked(stride) {
            let (page, offset) = (key >> PAGE_BITS, cost.wrapping_sub(base));
            let hash = page.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_PAGES.ilog2());
            let known = &mut recent[hash as usize];
            if offset >= u64::from(EMPTY) {
                break;
            } else if known.0 != page {
                let Some(start) = find_or_take(pages, cells, page) else { break };
                *known = (page, start);
            }
            let cell = &mut cells[known.1 + key as usize % PAGE_CELLS];
            prefetch(std::ptr::from_ref(cell).wrapping_add(LOOKAHEAD));
            (*cell, rest) = ((*cell).min(offset as u32), later);
        }
        rows.len() - rest.len()
    }

    /// Shows `take` the least cost of each key as rows, in ascending order, and is empty afterwards.
    pub fn drain<E>(
        &mut self,
        space: &[u64],
        mut take: impl FnMut(&[u64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut pages: Vec<_> = self.pages.drain().collect();
        pages.sort_unstable();
        self.clear();
        let (cells, mut rows) = (bytemuck::cast_slice::<u64, u32>(space), [[0; 2]; PAGE_CELLS]);
        for (index, &(page, start)) in pages.iter().enumerate() {
            let next = &cells[pages.get(index + 1).map_or(start, |next| next.1)..];
            let (cells, origin) = (&cells[start..][..PAGE_CELLS], [page << PAGE_BITS, self.base]);
            let len =
                dispatch!(Level::new(), simd => read_page(simd, cells, origin, next, &mut rows));
            take(rows[..len].as_flattened())?;
        }
        Ok(())
    }
}

#[cold]
fn find_or_take(pages: &mut HashMap<u64, usize>, cells: &mut [u32], page: u64) -> Option<usize> {
    if let Some(&start) = pages.get(&page) {
        return Some(start);
    }
    let start = Some(pages.len()).filter(|&taken| taken < MOST_PAGES)? * PAGE_STRIDE;
    cells.get_mut(start..start + PAGE_CELLS)?.fill(EMPTY);
    pages.insert(page, start);
    Some(start)
}

/// Gives the number of rows. Its first cell, if that held 0, would be the row `[first, base]`.
#[inline(always)]
fn read_page<S: Simd>(
    simd: S,
    cells: &[u32],
    [mut first, base]: [u64; 2],
    next: &[u32],
    rows: &mut [[u64; 2]; PAGE_CELLS],
) -> usize {
    let (mut len, mut ahead) = (0, next.as_ptr());
    for cells in cells.as_chunks::<64>().0 {
        let mut used = u64::MAX;
        for (index, cells) in cells.as_chunks::<16>().0.iter().enumerate() {
            let is_empty = u32x16::from_slice(simd, cells).simd_eq(u32x16::splat(simd, EMPTY));
            prefetch(ahead);
            ahead = ahead.wrapping_add(16);
            used ^= is_empty.to_bitmask() << (16 * index);
        }
        while used != 0 {
            let cell = used.trailing_zeros() as usize;
            rows[len % PAGE_CELLS] = [first + cell as u64, base.wrapping_add(cells[cell].into())];
            (len, used) = (len + 1, used & (used - 1));
        }
        first = first.wrapping_add(64);
    }
    len
}
