//! How `balancing` is named, read and generated.

use std::io::{self, Write};

use super::instance::balancing;
use super::read::read_line;
use crate::error::Error;
use crate::io::Decimal;
use crate::problems::generate::{Generator, Random};
use crate::problems::input::Input;
use crate::problems::{Flag, Instance, Kind, Problem};

pub(crate) const BALANCING: Problem = Problem {
    flags: &[CYCLE_TIME],
    generator: Some(Generator::of_items(random_line)),
    solution_fields: &["order", "stations"],
    ..Problem::new("balancing", "Assign tasks to the fewest stations of an assembly line", load)
};

const CYCLE_TIME: Flag =
    Flag::new("cycle-time", Kind::Number("C"), "the cycle time, in place of the file's");

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let cycle_time = input.flags.number(CYCLE_TIME)?;
    if cycle_time.is_some_and(|time| time.is_negative() || time == Decimal::ZERO) {
        return Err(Error::Refused("--cycle-time must be positive".into()));
    }
    input.load(|text, format| read_line(text, format, cycle_time), balancing)
}

/// About four tasks fit a station, and each waits for up to two of the twelve before it.
fn random_line(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "<number of tasks>\n{n}\n\n<cycle time>\n1000\n\n<task times>")?;
    (1..=n).try_for_each(|task| writeln!(out, "{task} {}", random.between(20, 500)))?;
    writeln!(out, "\n<precedence relations>")?;
    for task in 2..=n {
        let mut earlier: Vec<_> =
            (0..random.below(3)).map(|_| task - random.between(1, 12.min(task - 1))).collect();
        earlier.dedup();
        earlier.into_iter().try_for_each(|before| writeln!(out, "{before},{task}"))?;
    }
    writeln!(out, "\n<end>")
}
