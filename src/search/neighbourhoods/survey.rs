//! What the arcs along one solution show of a model. All of it is guesswork, which only steers the search.
//!
//! A bit of the key is *one-way* if arcs only set it, or only clear it. It is an *element* if some step flips it
//! wherever that step was seen, and at least once some other arc of that state has not.

use super::constants::{MOST_FLIP_WORDS, RELATED};
use super::scanner::Scanner;
use crate::model::{Arcs, Guide, bits_of};

pub(super) struct Survey {
    /// The mean number of arcs of a state.
    pub fan_out: u64,
    /// The words of a set of steps.
    pub step_words: usize,
    pub one_way: Vec<u64>,
    /// Present if nearly every step of the solution uses one element.
    pub elements: Option<Elements>,
}

/// An element's number is that of its bit.
pub(super) struct Elements {
    pub bits: Vec<u64>,
    /// The steps that only drop an element: they were always the only arc, and cost nothing.
    drops: Vec<bool>,
    /// For each element, the steps that use it. With the set of all those steps.
    pub steps: Vec<Vec<usize>>,
    pub all_steps: Vec<u64>,
    /// For each element, those that follow it or that it follows at the least cost, the cheapest first.
    pub related: Vec<Vec<usize>>,
}

/// What is known of the steps that have been seen.
struct Sightings {
    words: usize,
    /// For each step, the bits that it has always flipped. It has all of them until it is seen.
    flips: Vec<u64>,
    /// For each step, the bits that it has flipped where not all arcs have.
    chosen: Vec<u64>,
    is_seen: Vec<bool>,
    is_drop: Vec<bool>,
    /// The bits that some arc has set, and those that some arc has cleared.
    set: Vec<u64>,
    cleared: Vec<u64>,
    arcs: u64,
}

/// The bits in which two keys differ, among some.
#[inline]
pub(super) fn flipped<'a>(
    among: &'a [u64],
    before: &'a [u64],
    after: &'a [u64],
) -> impl Iterator<Item = usize> + 'a {
    let words = among.iter().zip(before.iter().zip(after)).enumerate();
    words.flat_map(|(word, (among, (before, after)))| {
        bits_of(among & (before ^ after)).map(move |bit| 64 * word + bit)
    })
}

/// The bits of one word that all arcs of the last scan flip. There are none if it has found just one arc.
pub(super) fn flipped_by_all(scanner: &Scanner<'_>, state: &[u64], word: usize) -> u64 {
    let start = if scanner.arcs().len() > 1 { u64::MAX } else { 0 };
    scanner.arcs().fold(start, |all, arc| all & (arc[word] ^ state[word]))
}

impl Sightings {
    fn note(&mut self, scanner: &Scanner<'_>, state: &[u64]) {
        let (words, layout) = (self.words, scanner.layout);
        let shared = Vec::from_iter((0..words).map(|word| flipped_by_all(scanner, state, word)));
        for arc in scanner.arcs() {
            self.arcs += 1;
            for word in 0..words {
                self.set[word] |= arc[word] & !state[word];
                self.cleared[word] |= state[word] & !arc[word];
            }
            let step = Arcs::step_of(arc);
            if step >= MOST_FLIP_WORDS / words {
                continue;
            } else if step >= self.is_seen.len() {
                self.flips.resize((step + 1) * words, u64::MAX);
                self.chosen.resize((step + 1) * words, 0);
                self.is_seen.resize(step + 1, false);
                self.is_drop.resize(step + 1, true);
            }
            self.is_seen[step] = true;
            self.is_drop[step] &=
                scanner.arcs().len() == 1 && layout.cost_of(arc) == layout.cost_of(state);
            for word in 0..words {
                self.flips[step * words + word] &= arc[word] ^ state[word];
                self.chosen[step * words + word] |= (arc[word] ^ state[word]) & !shared[word];
            }
        }
    }

    /// The steps that flip just one of the `one_way` bits, each with that element.
    fn uses<'a>(&'a self, one_way: &'a [u64]) -> impl Iterator<Item = (usize, usize)> + 'a {
        let steps =
            (0..self.is_seen.len()).filter(|&step| self.is_seen[step] && !self.is_drop[step]);
        steps.filter_map(move |step| {
            let own = |word: usize| {
                self.flips[step * self.words + word]
                    & self.chosen[step * self.words + word]
                    & one_way[word]
            };
            let mut bits =
                (0..self.words).flat_map(|word| bits_of(own(word)).map(move |bit| 64 * word + bit));
            bits.next().filter(|_| bits.next().is_none()).map(|element| (step, element))
        })
    }
}

impl Survey {
    /// About the most that one takes, for keys of so many words.
    pub fn bytes(key_words: usize) -> usize {
        64 * key_words * (64 + 48 * RELATED) + 36 * MOST_FLIP_WORDS
    }

    /// `None` if the steps are no solution.
    pub fn new(scanner: &mut Scanner<'_>, guide: &dyn Guide, steps: &[usize]) -> Option<Self> {
        let words = scanner.layout.key;
        let mut seen = Sightings {
            words,
            flips: Vec::new(),
            chosen: Vec::new(),
            is_seen: Vec::new(),
            is_drop: Vec::new(),
            set: vec![0; words],
            cleared: vec![0; words],
            arcs: 0,
        };
        scanner.follow(steps, true, |scanner, state, _| {
            if !state.is_empty() {
                seen.note(scanner, state);
            }
        })?;
        let one_way =
            Vec::from_iter(seen.set.iter().zip(&seen.cleared).map(|(set, cleared)| set ^ cleared));
        Some(Self {
            fan_out: seen.arcs / steps.len() as u64,
            step_words: seen.is_seen.len().div_ceil(64),
            elements: Elements::new(&seen, &one_way, scanner, guide, steps),
            one_way,
        })
    }
}

impl Elements {
    fn new(
        seen: &Sightings,
        one_way: &[u64],
        scanner: &mut Scanner<'_>,
        guide: &dyn Guide,
        solution: &[usize],
    ) -> Option<Self> {
        let mut own = Self {
            bits: vec![0; seen.words],
            drops: seen
                .is_seen
                .iter()
                .zip(&seen.is_drop)
                .map(|(is_seen, is_drop)| is_seen & is_drop)
                .collect(),
            steps: vec![Vec::new(); 64 * seen.words],
            all_steps: vec![0; seen.is_seen.len().div_ceil(64)],
            related: Vec::new(),
        };
        for (step, element) in seen.uses(one_way) {
            own.bits[element / 64] |= 1 << (element % 64);
            own.steps[element].push(step);
            own.all_steps[step / 64] |= 1 << (step % 64);
        }
        let mut nearest = vec![Vec::new(); own.steps.len()];
        let (mut last, mut singles, mut others) = (None, 0, 0);
        scanner.follow(solution, true, |scanner, state, taken| {
            if state.is_empty() || own.is_drop(taken) {
                return;
            }
            let value = |row| guide.value(0, scanner.layout.cost_of(row));
            for arc in scanner.arcs() {
                if let Some((one, other)) = last.zip(own.used_by(state, arc)) {
                    note_pair(&mut nearest[one], other, value(arc) - value(state));
                    note_pair(&mut nearest[other], one, value(arc) - value(state));
                }
            }
            last = own.used_by(state, taken);
            match flipped(&own.bits, state, taken).count() {
                1 => singles += 1,
                _ => others += 1,
            }
        })?;
        own.related = nearest
            .into_iter()
            .map(|pairs| pairs.into_iter().map(|pair| pair.0).collect())
            .collect();
        (singles > others).then_some(own)
    }

    fn is_drop(&self, arc: &[u64]) -> bool {
        self.drops.get(Arcs::step_of(arc)) == Some(&true)
    }

    /// The element that an arc out of `state` uses, if it does more than drop it.
    #[inline]
    pub fn used_by(&self, state: &[u64], arc: &[u64]) -> Option<usize> {
        flipped(&self.bits, state, arc).next().filter(|_| !self.is_drop(arc))
    }
}

/// Keeps the cheapest elements, each with its least cost.
fn note_pair(nearest: &mut Vec<(usize, f64)>, element: usize, cost: f64) {
    let place = nearest.partition_point(|known| known.1 <= cost);
    if place < RELATED && nearest[..place].iter().all(|known| known.0 != element) {
        nearest.retain(|known| known.0 != element);
        nearest.insert(place, (element, cost));
        nearest.truncate(RELATED);
    }
}
