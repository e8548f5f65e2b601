//! How `tiles` is named, read and generated.

use std::io::{self, Write};

use super::Puzzle;
use super::board::Board;
use super::instance::tiles;
use super::read::read_boards;
use crate::error::Error;
use crate::problems::Problem;
use crate::problems::generate::{Generator, Random, Sizes, write_row};
use crate::problems::input::{Input, Selected};

pub(crate) const TILES: Problem = Problem {
    count: Some(|input| Ok(read(input)?.count)),
    generator: Some(Generator { sizes: SIZES, write: random_board }),
    solution_fields: &["moves"],
    is_distributed: false,
    ..Problem::new("tiles", "Solve a sliding-tile puzzle in the fewest moves", |input| {
        input.build(read(input)?, tiles)
    })
};

const SIZES: Sizes = Sizes::Only(
    &[3, 4, 8, 9, 15, 16],
    "3, 8 or 9 for the 8-puzzle, and 4, 15 or 16 for the 15-puzzle",
);

fn read(input: &Input) -> Result<Selected<Board>, Error> {
    read_boards(&input.open()?, input.format(), input.instance())
}

fn random_board(size: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let side = if matches!(size, 3 | 8 | 9) { 3 } else { 4 };
    let mut tiles = random.permutation(side * side);
    if !Puzzle::new(Board(tiles.iter().map(|&tile| tile as u8).collect())).is_solvable() {
        let first = if tiles[..2].contains(&0) { 2 } else { 0 };
        tiles.swap(first, first + 1);
    }
    write_row(out, " ", tiles)
}
