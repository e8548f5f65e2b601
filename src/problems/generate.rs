//! What the generators of random instances share.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::Error;
use crate::model::MAX_ITEMS;

type Writer = fn(usize, &mut Random, &mut dyn Write) -> io::Result<()>;

/// Writes an instance of a given size, in a format that the problem reads.
pub(super) struct Generator {
    pub sizes: Sizes,
    pub write: Writer,
}

pub(super) enum Sizes {
    UpTo(usize),
    /// With the words that tell a user so.
    Only(&'static [usize], &'static str),
}

impl Generator {
    /// For as many items as a search over subsets takes.
    pub const fn of_items(write: Writer) -> Self {
        Self { sizes: Sizes::UpTo(MAX_ITEMS), write }
    }

    pub fn run(
        &self,
        problem: &str,
        size: usize,
        seed: u64,
        out: &mut dyn Write,
    ) -> Result<(), Error> {
        match self.sizes {
            Sizes::UpTo(most) if !(1..=most).contains(&size) => {
                Err(Error::Refused(format!("--size must be from 1 to {most} for {problem}")))
            }
            Sizes::Only(sizes, words) if !sizes.contains(&size) => {
                Err(Error::Refused(format!("--size must be {words}")))
            }
            _ => {
                let mut out = BufWriter::new(out);
                ((self.write)(size, &mut Random(seed), &mut out).and_then(|()| out.flush()))
                    .map_err(|error| Error::io(Path::new("standard output"), error))
            }
        }
    }
}

/// SplitMix64, kept here because a library's generator may change between its releases.
#[derive(Clone)]
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ (mixed >> 31)) * bound as u128) >> 64) as usize
    }

    pub fn between(&mut self, low: usize, high: usize) -> usize {
        low + self.below(high - low + 1)
    }

    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    pub fn permutation(&mut self, n: usize) -> Vec<usize> {
        let mut items: Vec<_> = (0..n).collect();
        (1..n).for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }
}

pub(super) fn write_row(
    out: &mut dyn Write,
    separator: &str,
    numbers: impl IntoIterator<Item = usize>,
) -> io::Result<()> {
    let numbers: Vec<_> = numbers.into_iter().map(|number| number.to_string()).collect();
    writeln!(out, "{}", numbers.join(separator))
}

/// A random tree, and as many edges again.
pub(super) fn random_graph(n: usize, random: &mut Random, out: &mut dyn Write) -> io::Result<()> {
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
