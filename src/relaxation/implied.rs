//! What all walks through a node, and what any of them, do with each element, and the arcs that this
//! rules out. These are the rules of Cire and van Hoeve for decision diagrams of sequences.
//!
//! Each set speaks of the solutions that pass the node. An arc is dropped only if none can take it.

use super::network::{Arc, Network};
use crate::model::Context;

pub(super) struct Implied {
    words: usize,
    required: Vec<u64>,
    /// For each node, the elements that are surely gone there.
    gone: Vec<u64>,
    /// The elements that an earlier arc may have used.
    earlier: Vec<u64>,
    /// The elements that a later arc may use. Those that one surely does are the node's memory.
    later: Vec<u64>,
}

impl Implied {
    /// Deletes arcs, and adds to the nodes' memories. After a stop it may delete none.
    pub fn propagate(network: &mut Network, context: &dyn Context) {
        if let Some(implied) = Self::of(network, context) {
            network.retain(|network, tail, arc| implied.allows(network, tail, arc));
        }
    }

    /// It adds to the nodes' memories. `None` on a stop.
    pub fn of(network: &mut Network, context: &dyn Context) -> Option<Self> {
        let (words, cells) = (network.outline.shape.words, network.memories.len());
        let mut own = Self {
            words,
            required: network.outline.stocks.required(),
            gone: vec![0; cells],
            earlier: vec![u64::MAX; cells],
            later: vec![0; cells],
        };
        let goes_on = || (!context.should_stop()).then_some(());
        own.look_ahead(network);
        goes_on()?;
        own.look_back(network);
        goes_on()?;
        own.look_ahead(network);
        goes_on().map(|()| own)
    }

    /// That of [`Implied::of`], in nanoseconds.
    pub fn work(network: &Network) -> u64 {
        (network.arcs.len() * (16 + 10 * network.outline.shape.words)) as u64
    }

    /// The elements that some solutions through a node have used there, and others have not.
    pub fn undecided(&self, network: &Network, node: usize, word: usize) -> u64 {
        let at = node * self.words + word;
        self.earlier[at] & self.later[at] & !self.gone[at] & !network.memories[at]
    }

    #[inline(always)]
    fn allows(&self, network: &Network, tail: usize, arc: Arc) -> bool {
        let usage = network.usage(arc.kind);
        let conflicts = (0..self.words).fold(0, |conflicts, word| {
            let (before, after) = (tail * self.words + word, arc.head as usize * self.words + word);
            let gone = self.gone[before] | usage.excludes[word];
            let usable = self.earlier[before] & !usage.keeps[word]
                | usage.uses[word]
                | self.later[after] & !gone;
            conflicts
                | self.gone[before] & (usage.uses[word] | usage.keeps[word])
                | gone & network.memories[after]
                | self.required[word] & !usable
        });
        conflicts == 0
    }

    /// From the sink to the source.
    fn look_ahead(&mut self, network: &mut Network) {
        let (mut surely, mut maybe) = (vec![0; self.words], vec![0; self.words]);
        for tail in 1..network.nodes.len() {
            surely.fill(u64::MAX);
            maybe.fill(0);
            for &arc in network.arcs_of(tail).iter().filter(|&&arc| self.allows(network, tail, arc))
            {
                let (usage, head) = (network.usage(arc.kind), arc.head as usize * self.words);
                for word in 0..self.words {
                    surely[word] &= usage.uses[word] | network.memories[head + word];
                    maybe[word] |=
                        usage.uses[word] | self.later[head + word] & !usage.excludes[word];
                }
            }
            for (word, at) in (tail * self.words..).take(self.words).enumerate() {
                network.memories[at] |= surely[word] | self.required[word] & !self.earlier[at];
                self.later[at] = maybe[word] & !self.gone[at];
            }
        }
    }

    /// From the source to the sink.
    fn look_back(&mut self, network: &Network) {
        let source = network.source() * self.words;
        self.gone[..source].fill(u64::MAX);
        self.earlier.fill(0);
        for tail in (1..network.nodes.len()).rev() {
            for (word, at) in (tail * self.words..).take(self.words).enumerate() {
                self.gone[at] |= self.required[word] & !self.later[at];
                self.earlier[at] &= !network.memories[at];
            }
            for &arc in network.arcs_of(tail) {
                if !self.allows(network, tail, arc) {
                    continue;
                }
                let usage = network.usage(arc.kind);
                for word in 0..self.words {
                    let (before, after) =
                        (tail * self.words + word, arc.head as usize * self.words + word);
                    self.gone[after] &= self.gone[before] | usage.excludes[word];
                    self.earlier[after] |=
                        self.earlier[before] & !usage.keeps[word] | usage.uses[word];
                }
            }
        }
    }
}
