//! Sliding-tile boards, one a line and optionally numbered, or a row a line.

use super::text::{Grid, Span, Text};
use super::{Format, Selected, select};
use crate::error::Error;
use crate::problems::data::Board;

/// Checks every board, and gives the chosen one.
pub(crate) fn read_boards(
    text: &Text,
    format: Option<&str>,
    instance: Option<usize>,
) -> Result<Selected<Board>, Error> {
    Format::chosen(format, &[Format::Tiles])?;
    let grid = Grid::new(text);
    let mut rows = grid.rows();
    let (mut count, mut chosen, mut first_width) = (0, None, None);
    while let Some(row) = rows.next() {
        let width = grid.width(row);
        let tiles: Vec<Span> = match width {
            9 | 16 => grid.cells(row).collect(),
            10 | 17 => grid.cells(row).skip(1).collect(),
            3 | 4 => {
                let square = [row].into_iter().chain(rows.by_ref().take(width - 1));
                square.flat_map(|row| grid.cells(row)).take(17).collect()
            }
            _ => Vec::new(),
        };
        if !matches!((width, tiles.len()), (3 | 9 | 10, 9) | (4 | 16 | 17, 16)) {
            return Err(row.error(format!(
                "a board has 9 or 16 tiles, after its number if it has one; this line has {width}"
            )));
        }
        // A numbered board that lost a tile must not pass for an unnumbered one.
        if first_width.get_or_insert(width).abs_diff(width) == 1 && width > 4 {
            return Err(row.error("either every board has a number before it, or none has"));
        }
        let board = board(&tiles)?;
        count += 1;
        if count == instance.unwrap_or(1) {
            chosen = Some(board);
        }
    }
    select(text, count, instance, chosen)
}

fn board(tiles: &[Span]) -> Result<Board, Error> {
    let mut board = Vec::new();
    for tile in tiles {
        let number = tile.index("tile", 0, tiles.len())? as u8;
        if board.contains(&number) {
            return Err(tile.error(format!("the tile {number} occurs twice")));
        }
        board.push(number);
    }
    Ok(Board(board))
}
