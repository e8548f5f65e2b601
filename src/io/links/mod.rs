//! Graphs and sparse matrices. Every format gives [`Links`], of which `views` makes each kind of graph.

mod columns;
mod dense;
mod detect;
mod dimacs;
mod dot;
mod edge_list;
mod foreign;
mod gra;
#[cfg(feature = "xml")]
mod graphml;
mod labelled;
mod matrix_market;
mod metis;
mod networkx;
mod slips;
mod typed;
mod views;

pub(crate) use columns::{FROM, TO, header_of as list_header_of};
pub(crate) use detect::{declared_format, table_formats};
pub(crate) use matrix_market::SYMMETRIES;
pub(crate) use views::{Weights, read_arc_list, read_digraph, read_graph, read_sparse_matrix};

use super::text::{Decimal, Names, STRING_BYTES, Scaler, Span, Text};
use crate::error::Error;
use crate::model::Cost;

/// The most nodes of a graph that is not searched by its subsets.
pub(crate) const MAX_NODES: usize = 1 << 27;

/// What is wanted of the entries' values.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Values {
    Ignored,
    Exact,
    Written,
}

#[derive(Clone, Copy)]
struct Request {
    max_nodes: usize,
    values: Values,
    /// Whether it matters which way a link points.
    is_directed: bool,
}

/// What an entry (i, j) says about (j, i).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mirror {
    /// The file does not say: the link is an edge or an arc, as the problem has it.
    Unstated,
    Independent,
    Equal,
    Negated,
    Conjugate,
}

impl Mirror {
    /// That of a file whose links each have their own.
    fn of_all(links: impl Iterator<Item = Self>) -> Self {
        links
            .reduce(|all, own| if all == own { all } else { Self::Independent })
            .unwrap_or(Self::Unstated)
    }
}

/// The entries of a file, in its order.
struct Links {
    nodes: usize,
    /// The value is 1 unless the file has values and they are wanted exactly.
    entries: Vec<(u32, u32, Cost)>,
    wanted: Values,
    scaler: Scaler,
    written: Vec<String>,
    /// As Matrix Market names it.
    field: &'static str,
    mirror: Mirror,
    has_edges_among_arcs: bool,
    /// Whether some value is not 1.
    has_weights: bool,
    names: Names,
    first_number: usize,
}

impl Links {
    /// Room for `capacity` entries: a number that was counted in the text, never one it claims.
    fn new(text: &Text, request: Request, nodes: usize, capacity: usize) -> Result<Self, Error> {
        // Whatever is built from a graph holds at least a word or two for each node.
        text.charge_for::<[usize; 2]>(nodes)?;
        text.charge_for::<(u32, u32, Cost)>(capacity)?;
        Ok(Self {
            nodes,
            entries: Vec::with_capacity(capacity),
            wanted: request.values,
            scaler: Scaler::default(),
            written: Vec::new(),
            field: "pattern",
            mirror: Mirror::Unstated,
            has_edges_among_arcs: false,
            has_weights: false,
            names: None,
            first_number: 1,
        })
    }

    /// Adds a link that says for itself whether it is directed. An edge among arcs becomes two of them.
    fn push_as(
        &mut self,
        text: &Text,
        mirror: Mirror,
        [from, to]: [usize; 2],
        value: &[Span],
    ) -> Result<(), Error> {
        if mirror == Mirror::Equal && self.mirror != Mirror::Equal && from != to {
            // The list may double, and is copied then.
            text.charge_for::<(u32, u32, Cost)>(if self.has_edges_among_arcs {
                0
            } else {
                2 * self.entries.capacity()
            })?;
            self.has_edges_among_arcs = true;
            self.push(text, to, from, value)?;
        }
        self.push(text, from, to, value)
    }

    /// Whether two readings of a file give the same graph, without weights.
    fn is_same_pattern(&self, other: &Self) -> bool {
        let sorted = |links: &Self| std::collections::BTreeSet::from_iter(links.entries.clone());
        let has_weights = self.has_weights || other.has_weights;
        !has_weights
            && (self.nodes, &self.names, sorted(self)) == (other.nodes, &other.names, sorted(other))
    }

    /// A link without an equal one back. The entries get sorted, unless their values are held apart.
    fn one_way_link(&mut self, text: &Text) -> Result<Option<(u32, u32)>, Error> {
        text.check_room(usize::from(!self.written.is_empty()) * size_of_val(&self.entries[..]))?;
        let mut copy = if self.written.is_empty() { Vec::new() } else { self.entries.clone() };
        let sorted = if copy.is_empty() { &mut self.entries } else { &mut copy };
        sorted.sort_unstable();
        let is_one_way =
            |&&(u, v, value): &&(u32, u32, Cost)| sorted.binary_search(&(v, u, value)).is_err();
        Ok(sorted.iter().find(is_one_way).map(|link| (link.0, link.1)))
    }

    /// `value` has no number for a pattern, and two for a complex entry.
    fn push(&mut self, text: &Text, from: usize, to: usize, value: &[Span]) -> Result<(), Error> {
        if let Some(typo) = value.iter().find(|part| !part.is_number()) {
            typo.decimal()?;
        }
        if self.field == "pattern" && !value.is_empty() {
            self.field = "real";
        }
        self.has_weights =
            self.has_weights || value.iter().any(|part| part.approximate() != Some(1.0));
        let mut cost = 1;
        match (self.wanted, value) {
            (Values::Ignored, _) | (_, []) => {}
            (Values::Exact, [number]) => {
                let earlier = self.entries.iter_mut().map(|entry| &mut entry.2);
                cost =
                    self.scaler.admit(number.decimal()?, earlier).map_err(|c| number.error(c))?;
            }
            (Values::Exact, [number, ..]) => {
                return Err(number.error("a complex value is no weight"));
            }
            (Values::Written, _) => {
                let parts: Vec<_> =
                    value.iter().map(|&part| written(part)).collect::<Result<_, _>>()?;
                let value = parts.join(" ");
                text.charge(value.len() + STRING_BYTES)?;
                self.written.push(value);
            }
        }
        self.entries.push((from as u32, to as u32, cost));
        Ok(())
    }
}

/// A value as Matrix Market can hold it: unchanged, unless it is in a local notation.
fn written(number: Span) -> Result<String, Error> {
    let plain = number.text.replace(['d', 'D'], "e");
    match number.unrounded() {
        Ok(value) if Decimal::parse(number.text) != Ok(value) || !number.text.is_ascii() => {
            Ok(value.to_string())
        }
        Err(error) if plain.parse::<f64>().is_err() => Err(error),
        _ => Ok(plain),
    }
}

/// Checks a header's count of `things` against the file.
fn expect_count(claim: Span, found: usize, things: &str) -> Result<(), Error> {
    let claimed = claim.count(things, usize::MAX)?;
    if claimed != found {
        return Err(
            claim.error(format!("the header gives {claimed} {things}, but the file has {found}"))
        );
    }
    Ok(())
}
