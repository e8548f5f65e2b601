//! How `sequencing` is named, read and generated.

use std::io::{self, Write};

use super::instance::sequencing;
use super::jobs::{JobOptions, Jobs, PenaltyKind};
use super::read::read_jobs;
use crate::error::Error;
use crate::problems::generate::{Generator, Random, write_row};
use crate::problems::input::{Input, Selected};
use crate::problems::{Flag, Kind, Problem};

pub(crate) const SEQUENCING: Problem = Problem {
    flags: &[PENALTY, JOBS],
    count: Some(|input| Ok(read(input)?.count)),
    generator: Some(Generator::of_items(random_jobs)),
    ..Problem::new("sequencing", "Order jobs on one machine to minimise their penalties", |input| {
        input.build(read(input)?, sequencing)
    })
};

const PENALTY: Flag = Flag::new(
    "penalty",
    Kind::Choice("PENALTY", PenaltyKind::WORDS),
    "the penalty of a job [default: tardiness]",
);
const JOBS: Flag = Flag::new("jobs", Kind::Count("N"), "jobs per instance in an OR-Library file");

fn read(input: &Input) -> Result<Selected<Jobs>, Error> {
    let options = JobOptions {
        format: input.format(),
        instance: input.instance(),
        penalty: input.flags.text(PENALTY).and_then(PenaltyKind::named),
        jobs: input.flags.count(JOBS),
    };
    read_jobs(&input.open()?, options)
}

/// Due dates from 10% to 70% of the total time, so that more than half of the jobs may be late.
fn random_jobs(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let times: Vec<_> = (0..n).map(|_| random.between(1, 100)).collect();
    let total: usize = times.iter().sum();
    writeln!(out, "processing_time,weight,due_date")?;
    times.into_iter().try_for_each(|time| {
        write_row(
            out,
            ",",
            [time, random.between(1, 10), random.between(total / 10, total * 7 / 10)],
        )
    })
}
