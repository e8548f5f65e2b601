//! Additive pattern databases.
//!
//! The tiles are split into groups. Each group's table holds the fewest moves *of its own tiles*
//! that bring them home, so the tables' sum is admissible. The goal is its own mirror image in the
//! main diagonal, so the mirrored board gives a second estimate.

use std::sync::OnceLock;

use super::board::{STRIDE, cell_of, home};
use crate::model::Cost;

const GROUP: usize = 5;
const ENTRIES: usize = 1 << (4 * GROUP);
/// The blank fills up a short group, and is not counted there.
const EIGHT: &[[usize; GROUP]] = &[[1, 2, 4, 5, 0], [3, 6, 7, 8, 0]];
const FIFTEEN: &[[usize; GROUP]] = &[[1, 2, 3, 6, 7], [4, 5, 8, 9, 12], [10, 11, 13, 14, 15]];

/// A set of cells.
type Cells = u16;

pub(crate) struct Patterns(Vec<Table>);

struct Table {
    tiles: [usize; GROUP],
    /// The tiles that take their place on the mirrored board.
    mirrored: [usize; GROUP],
    /// Indexed by the group's cells, four bits each.
    moves: Box<[u8]>,
}

impl Patterns {
    /// The tables, and what building one of them takes besides.
    pub const BYTES: usize = 7 * ENTRIES;

    /// Built once for each process, in a tenth of a second.
    pub fn shared(width: usize) -> &'static Self {
        static BUILT: [OnceLock<Patterns>; 2] = [OnceLock::new(), OnceLock::new()];
        let (built, groups) = if width == 3 { (&BUILT[0], EIGHT) } else { (&BUILT[1], FIFTEEN) };
        built.get_or_init(|| Self(groups.iter().map(|&tiles| Table::new(tiles, width)).collect()))
    }

    #[inline]
    pub fn estimate(&self, node: u64) -> Cost {
        const COLUMNS: u64 = 0x3333_3333_3333_3333;
        let transposed = (node & COLUMNS) << 2 | (node >> 2) & COLUMNS;
        let (mut direct, mut mirrored) = (0, 0);
        for table in &self.0 {
            direct += table.moves[index(node & !15, &table.tiles)];
            mirrored += table.moves[index(transposed & !15, &table.mirrored)];
        }
        direct.max(mirrored).into()
    }
}

#[inline]
fn index(node: u64, tiles: &[usize; GROUP]) -> usize {
    tiles.iter().rev().fold(0, |index, &tile| index << 4 | cell_of(node, tile))
}

fn neighbours(cells: Cells) -> Cells {
    const FIRST_COLUMN: Cells = 0x1111;
    cells << STRIDE | cells >> STRIDE | (cells << 1) & !FIRST_COLUMN | (cells & !FIRST_COLUMN) >> 1
}

/// The cells that the blank reaches from `start` by sliding other groups' tiles, which is free.
fn region(start: usize, open: Cells) -> Cells {
    let mut region = 1 << start;
    loop {
        let wider = region | neighbours(region) & open;
        if wider == region {
            return region;
        }
        region = wider;
    }
}

impl Table {
    /// A breadth-first search from the goal, over the group's cells and the blank's region.
    fn new(tiles: [usize; GROUP], width: usize) -> Self {
        let count = tiles.iter().filter(|&&tile| tile > 0).count();
        let board: Cells = (0..width * width).map(|square| 1 << home(square, width)).sum();
        let open = |index: u32| {
            (0..count).fold(board, |open, member| open & !(1 << cell_of(index.into(), member)))
        };
        let goal = tiles.iter().rev().fold(0, |index, &tile| index << 4 | home(tile, width) as u32);
        let mut moves = vec![0; ENTRIES].into_boxed_slice();
        let mut seen: Vec<Cells> = vec![0; ENTRIES];
        seen[goal as usize] = region(0, open(goal));
        let (mut frontier, mut distance) = (vec![(goal, seen[goal as usize])], 0);
        while !frontier.is_empty() {
            distance += 1;
            for (from, blank) in std::mem::take(&mut frontier) {
                let open = open(from);
                for member in 0..count {
                    let cell = cell_of(from.into(), member);
                    let mut targets = neighbours(1 << cell) & blank;
                    while targets != 0 {
                        let target = targets.trailing_zeros();
                        targets &= targets - 1;
                        let to = from ^ ((cell as u32 ^ target) << (4 * member));
                        let seen = &mut seen[to as usize];
                        if *seen == 0 {
                            moves[to as usize] = distance;
                        }
                        if *seen >> cell & 1 == 0 {
                            let blank = region(cell, open & !(1 << target));
                            *seen |= blank;
                            frontier.push((to, blank));
                        }
                    }
                }
            }
        }
        Self { tiles, mirrored: tiles.map(|tile| tile % width * width + tile / width), moves }
    }
}
