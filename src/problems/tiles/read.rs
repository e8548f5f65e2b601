//! Sliding-tile boards, one a line and optionally numbered, or a row a line.

use super::board::Board;
use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Grid, Span, Text};
use crate::problems::input::{Selected, select};

/// Checks every board, and gives the chosen one.
pub(super) fn read_boards(
    text: &Text,
    format: Option<&str>,
    instance: Option<usize>,
) -> Result<Selected<Board>, Error> {
    Format::chosen(format, &[Format("tiles")])?;
    text.read_as("tiles");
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::tests::{
        assert_mutants_are_refused_or_sound, assert_refused, assert_same, text,
    };
    use crate::problems::tests::generated;
    use crate::problems::tiles::TILES;

    #[test]
    fn boards_may_be_numbered_or_square() {
        let second = |content: &str| {
            read_boards(&text(content), None, Some(2)).map(|read| (read.count, read.data.0))
        };
        let clean = "0 1 2 3 4 5 6 7 8\n1 0 2 3 4 5 6 7 8";
        assert_eq!(second(clean).unwrap(), (2, vec![1, 0, 2, 3, 4, 5, 6, 7, 8]));
        assert_same(
            second,
            clean,
            &[
                "Two boards\n1: 0 1 2 3 4 5 6 7 8\n\n2: 1,0,2,3,4,5,6,7,8",
                "0 1 2\n3 4 5\n6 7 8\n\n1 0 2\n3 4 5\n6 7 8",
            ],
        );
        assert_refused(
            second,
            &[
                ("0 1 2 3 4 5 6 7 8", 0, "holds 1"),
                ("0 1 2 3 4 5 6 7 7", 1, "twice"),
                ("1 2 3 4 5 6 7 8 9", 1, "no tile 9"),
                ("0 1 2 3 4 5 6 7", 1, "has 8"),
                ("1 0 1 2 3 4 5 6 7 8\n2 0 1 3 4 5 6 7 8", 2, "every board"),
            ],
        );
    }

    #[test]
    fn generated_boards_are_solvable() {
        for (seed, side) in (0..60).zip([3, 4].into_iter().cycle()) {
            let tiles =
                read_boards(&text(&generated(&TILES, side, seed)), None, None).unwrap().data.0;
            let pairs = (0..tiles.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
            let inversions = pairs.filter(|&(i, j)| tiles[j] != 0 && tiles[i] > tiles[j]).count();
            let blank_row = tiles.iter().position(|&tile| tile == 0).unwrap() / side;
            assert_eq!((tiles.len(), (inversions + blank_row * (side - 1)) % 2), (side * side, 0));
        }
    }

    #[test]
    fn mutated_files_are_refused_or_sound() {
        let samples = ["1 1 0 2 3 4 5 6 7 8\n2 0 1 2 3 4 5 6 7 8"];
        assert_mutants_are_refused_or_sound(&samples, &["tiles"], |text, format| {
            let mut tiles = read_boards(text, format, None)?.data.0;
            tiles.sort_unstable();
            Ok(tiles.iter().copied().eq(0..9) || tiles.iter().copied().eq(0..16))
        });
    }
}
