//! Random instances, written in formats that the readers take.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::links::MAX_NODES;
use crate::error::Error;
use crate::model::MAX_ITEMS;
use crate::problems::Problem;

const MAX_LETTERS: usize = 10_000_000;

/// Writes an instance of `size` items. The same seed gives the same bytes everywhere.
pub(crate) fn generate(
    problem: Problem,
    size: usize,
    seed: u64,
    out: &mut dyn Write,
) -> Result<(), Error> {
    type Writer = fn(usize, &mut Random, &mut dyn Write) -> io::Result<()>;
    let (write, limit): (Writer, _) = match problem {
        Problem::Sequencing => (jobs, MAX_ITEMS),
        Problem::Arrangement | Problem::Cutwidth | Problem::Bandwidth => (graph, MAX_ITEMS),
        Problem::Layout => (layout, MAX_ITEMS),
        Problem::Acyclic => (digraph, MAX_ITEMS),
        Problem::Kemeny => (ballots, MAX_ITEMS),
        Problem::Balancing => (line, MAX_ITEMS),
        Problem::Route => (roads, MAX_NODES),
        Problem::Alignment => (sequences, MAX_LETTERS),
        Problem::Tiles if matches!(size, 3 | 4 | 8 | 9 | 15 | 16) => (board, size),
        Problem::Tiles => {
            return Err(Error::Refused(
                "--size must be 3, 8 or 9 for the 8-puzzle, and 4, 15 or 16 for the 15-puzzle"
                    .into(),
            ));
        }
    };
    if !(1..=limit).contains(&size) {
        return Err(Error::Refused(format!(
            "--size must be from 1 to {limit} for {}",
            problem.name()
        )));
    }
    let mut out = BufWriter::new(out);
    (write(size, &mut Random(seed), &mut out).and_then(|()| out.flush()))
        .map_err(|error| Error::io(Path::new("standard output"), error))
}

/// SplitMix64, kept here because a library's generator may change between its releases.
#[derive(Clone)]
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ (mixed >> 31)) * bound as u128) >> 64) as usize
    }

    fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    fn permutation(&mut self, n: usize) -> Vec<usize> {
        let mut items: Vec<_> = (0..n).collect();
        (1..n).for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }
}

fn write_row(
    out: &mut dyn Write,
    separator: &str,
    numbers: impl IntoIterator<Item = usize>,
) -> io::Result<()> {
    let numbers: Vec<_> = numbers.into_iter().map(|number| number.to_string()).collect();
    writeln!(out, "{}", numbers.join(separator))
}

/// Due dates from 10% to 70% of the total time, so that more than half of the jobs may be late.
fn jobs(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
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

/// A random tree, and as many edges again.
fn graph(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let order = random.permutation(n);
    let mut edges: Vec<_> =
        (1..n).map(|vertex| (order[vertex], order[random.below(vertex)])).collect();
    edges.extend((0..n).map(|_| (random.below(n), random.below(n))).filter(|(u, v)| u != v));
    edges.iter_mut().for_each(|(u, v)| (*u, *v) = (*u.max(v), *u.min(v)));
    edges.sort_unstable();
    edges.dedup();
    writeln!(out, "%%MatrixMarket matrix coordinate pattern symmetric\n{n} {n} {}", edges.len())?;
    edges.into_iter().try_for_each(|(u, v)| writeln!(out, "{} {}", u + 1, v + 1))
}

fn layout(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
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

fn digraph(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{n}")?;
    let mut weight = |i, j| if i != j && random.percent(50) { random.between(1, 100) } else { 0 };
    (0..n).try_for_each(|i| write_row(out, " ", (0..n).map(|j| weight(i, j))))
}

/// Voters see one true order through noise.
fn ballots(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    const VOTERS: usize = 15;
    let truth = random.permutation(n);
    let mut orders = std::collections::BTreeMap::new();
    for _ in 0..VOTERS {
        let seen: Vec<_> = truth.iter().map(|rank| rank + random.below(2 * n)).collect();
        let mut order: Vec<_> = (1..=n).collect();
        order.sort_by_key(|candidate| seen[candidate - 1]);
        *orders.entry(order).or_insert(0) += 1;
    }
    writeln!(out, "# DATA TYPE: soc\n# NUMBER ALTERNATIVES: {n}\n# NUMBER VOTERS: {VOTERS}")?;
    writeln!(out, "# NUMBER UNIQUE ORDERS: {}", orders.len())?;
    (1..=n).try_for_each(|candidate| {
        writeln!(out, "# ALTERNATIVE NAME {candidate}: Candidate {candidate}")
    })?;
    orders.into_iter().try_for_each(|(order, voters)| {
        write!(out, "{voters}: ")?;
        write_row(out, ",", order)
    })
}

/// About four tasks fit a station, and each waits for up to two of the twelve before it.
fn line(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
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

/// A grid. Its rows and its first column are two-way streets, which makes it strongly connected;
/// each other arc is missing one time in five.
fn roads(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let width = (n - 1).isqrt() + 1;
    let arcs = || {
        let mut random = random.clone();
        let across = (1..n).filter(|node| node % width != 0).map(|node| (node - 1, node, true));
        let down = (width..n).map(|node| (node - width, node, node % width == 0));
        across.chain(down).flat_map(move |(a, b, is_needed)| {
            let length = random.between(10, 100);
            let both = [(a, b), (b, a)]
                .map(|(from, to)| (is_needed || random.percent(80)).then_some((from, to, length)));
            both.into_iter().flatten()
        })
    };
    writeln!(out, "p sp {n} {}", arcs().count())?;
    arcs().try_for_each(|(from, to, length)| writeln!(out, "a {} {} {length}", from + 1, to + 1))
}

fn board(size: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
    let side = if matches!(size, 3 | 8 | 9) { 3 } else { 4 };
    let mut tiles = random.permutation(side * side);
    let blank = tiles.iter().position(|&tile| tile == 0).unwrap_or(0);
    let inversions: usize =
        (0..tiles.len()).map(|i| tiles[..i].iter().filter(|&&t| t > tiles[i]).count()).sum();
    // A move is one exchange and one step of the blank, so the two have the same parity.
    if (inversions + blank / side + blank % side) % 2 == 1 {
        let first = if blank < 2 { 2 } else { 0 };
        tiles.swap(first, first + 1);
    }
    write_row(out, " ", tiles)
}

/// DNA, and a copy in which about one letter in six is changed, lost or doubled.
fn sequences(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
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
