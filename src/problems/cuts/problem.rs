//! How `arrangement`, `layout` and `cutwidth` are named, read and generated.

use std::io::{self, Write};

use super::instance::{arrangement, cutwidth, layout};
use super::read::read_layout;
use crate::error::Error;
use crate::io::{Graph, Text, Weights, read_graph};
use crate::problems::generate::{Generator, Random, random_graph, write_row};
use crate::problems::input::Input;
use crate::problems::{Flag, Instance, Kind, Problem};

pub(crate) const ARRANGEMENT: Problem = Problem {
    flags: &[WEIGHTED, SUM_DIRECTIONS],
    generator: Some(Generator::of_items(random_graph)),
    ..Problem::new(
        "arrangement",
        "Put a graph's vertices on a line to minimise the sum of edge lengths",
        |input| input.load(graph_reader(input), arrangement),
    )
};

pub(crate) const CUTWIDTH: Problem = Problem {
    name: "cutwidth",
    about: "Put a graph's vertices on a line to minimise the largest cut",
    read: |input| input.load(graph_reader(input), cutwidth),
    ..ARRANGEMENT
};

pub(crate) const LAYOUT: Problem = Problem {
    flags: &[CLEARANCE],
    generator: Some(Generator::of_items(random_layout)),
    ..Problem::new(
        "layout",
        "Put facilities in a row to minimise weight times distance",
        load_layout,
    )
};

const WEIGHTED: Flag = Flag::new("weighted", Kind::Switch, "use the file's values as edge weights");
const SUM_DIRECTIONS: Flag = Flag::new(
    "sum-directions",
    Kind::SwitchWith(WEIGHTED.name),
    "with --weighted, add the values of (i, j) and (j, i)",
);
const CLEARANCE: Flag =
    Flag::new("clearance", Kind::Number("C"), "the gap between neighbouring facilities");

fn graph_reader(input: &Input) -> impl Fn(&Text, Option<&str>) -> Result<Graph, Error> {
    let weights = match (input.flags.has(WEIGHTED), input.flags.has(SUM_DIRECTIONS)) {
        (false, _) => Weights::Unit,
        (true, false) => Weights::Stored,
        (true, true) => Weights::Summed,
    };
    move |text, format| read_graph(text, format, weights)
}

fn load_layout(input: &Input) -> Result<Box<dyn Instance>, Error> {
    let clearance = input.flags.number(CLEARANCE)?.unwrap_or_default();
    if clearance.is_negative() {
        return Err(Error::Refused("--clearance must not be negative".into()));
    }
    input.load(|text, format| read_layout(text, format, clearance), layout)
}

fn random_layout(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{n}")?;
    write_row(out, " ", (0..n).map(|_| random.between(1, 10)))?;
    // A weight follows from its pair, so the matrix is symmetric without being stored.
    let seed = random.below(usize::MAX);
    let weight = |i: usize, j: usize| {
        let mut random = Random(seed.wrapping_add(i.min(j) * n + i.max(j)) as u64);
        if i != j && random.percent(70) { random.between(1, 10) } else { 0 }
    };
    (0..n).try_for_each(|i| write_row(out, " ", (0..n).map(|j| weight(i, j))))
}
