//! How `alignment` is named, read and generated.

use std::io::{self, Write};

use super::fasta::read_sequences;
use super::instance::alignment;
use crate::error::Error;
use crate::io::Decimal;
use crate::problems::generate::{Generator, Random, Sizes};
use crate::problems::input::{Input, select};
use crate::problems::{Flag, Instance, Kind, Problem};

pub(crate) const ALIGNMENT: Problem = Problem {
    flags: &[MATCH, MISMATCH, GAP],
    files: 1..=2,
    generator: Some(Generator { sizes: Sizes::UpTo(10_000_000), write: random_sequences }),
    solution_fields: &["aligned"],
    stacked_fields: &["aligned"],
    is_distributed: false,
    ..Problem::new("alignment", "Align two sequences for the highest score", load)
};

const SCORE: Kind = Kind::Number("SCORE");
const MATCH: Flag = Flag::new("match", SCORE, "the score of two equal letters [default: 1]");
const MISMATCH: Flag =
    Flag::new("mismatch", SCORE, "the score of two different letters [default: -1]");
const GAP: Flag = Flag::new("gap", SCORE, "the score of a letter against a gap [default: -1]");

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let score =
        |flag, usual| input.flags.number(flag).map(|it| it.unwrap_or(Decimal::whole(usual)));
    let scores = [score(MATCH, 1)?, score(MISMATCH, -1)?, score(GAP, -1)?];
    let texts =
        (0..input.files.len()).map(|file| input.open_file(file, input.memory / input.files.len()));
    let texts: Vec<_> = texts.collect::<Result<_, _>>()?;
    select(&texts[0], 1, input.instance(), Some(()))?;
    let pair = read_sequences(&texts, input.format(), scores)?;
    drop(texts);
    alignment(pair).map_err(|cause| input.error(cause))
}

/// DNA, and a copy in which about one letter in six is changed, lost or doubled.
fn random_sequences(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let letter = |random: &mut Random| b"ACGT"[random.below(4)];
    let original: Vec<_> = (0..n).map(|_| letter(random)).collect();
    let mut copy = Vec::new();
    for &old in &original {
        match random.below(24) {
            0 if !copy.is_empty() => {}
            1 => copy.extend([old, old]),
            2..5 => copy.push(letter(random)),
            _ => copy.push(old),
        }
    }
    for (name, sequence) in [("original", original), ("mutated", copy)] {
        writeln!(out, ">{name}")?;
        sequence
            .chunks(60)
            .try_for_each(|line| out.write_all(line).and_then(|()| writeln!(out)))?;
    }
    Ok(())
}
