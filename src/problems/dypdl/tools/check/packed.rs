//! The states of a graph as a search with the preferences has them: a key, and resources of which less is better.

use super::graph::Graph;
use super::scanner::Scanner;
use crate::error::Step;
use crate::model::Cost;
use crate::problems::dypdl::compile::Expansion;

pub(super) struct Packed {
    words: Vec<Cost>,
    key_words: usize,
    stride: usize,
}

impl Packed {
    pub fn new(graph: &Graph<'_>, scanner: &Scanner<'_>, preferring: Expansion<'_>) -> Step<Self> {
        let (key_words, count) = (preferring.key_words(), graph.nodes.len());
        let stride = key_words + preferring.resources();
        let mut words = Vec::with_capacity(count * stride);
        for node in 0..count {
            graph.check_for_stop(node)?;
            let (key, resources) = preferring.pack(&scanner.cells(graph.key(node)));
            words.extend(key.into_iter().map(|word| word as Cost).chain(resources));
        }
        Ok(Self { words, key_words, stride })
    }

    /// A node's key and resources. In the order of the rows, a preferred state comes before the other.
    pub fn row(&self, node: usize) -> &[Cost] {
        &self.words[node * self.stride..][..self.stride]
    }

    pub fn key(&self, node: usize) -> &[Cost] {
        &self.row(node)[..self.key_words]
    }

    pub fn prefers(&self, one: usize, other: usize) -> bool {
        let mut resources = self.row(one).iter().zip(self.row(other)).skip(self.key_words);
        one != other
            && self.key(one) == self.key(other)
            && resources.all(|(own, other)| own <= other)
    }
}
