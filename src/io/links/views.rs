//! A file's links as each kind of graph.

use super::detect::{format_of, is_stated, read, read_as};
use super::matrix_market::SYMMETRIES;
use super::{Links, MAX_NODES, Mirror, Request, Values, dense, typed};
use crate::error::Error;
use crate::io::matrix::weights_of;
use crate::io::text::{Grid, Text, add};
use crate::io::{ArcList, Format, Graph, SparseMatrix, WeightedDigraph};
use crate::model::{Cost, MAX_ITEMS, Scale};
use crate::numeric::keep;

const ARCS: Request = Request { max_nodes: MAX_NODES, values: Values::Exact, is_directed: true };

/// Where the weight of an undirected edge comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weights {
    /// 1, however often the pair is stored.
    Unit,
    /// The file's value. If (i, j) and (j, i) are both stored, they are one edge and must agree.
    Stored,
    /// The sum of the values of (i, j) and (j, i).
    Summed,
}

pub(crate) fn read_graph(
    text: &Text,
    format: Option<&str>,
    weights: Weights,
) -> Result<Graph, Error> {
    let values = if weights == Weights::Unit { Values::Ignored } else { Values::Exact };
    let mut links =
        read(text, format, Request { max_nodes: MAX_ITEMS, values, is_directed: false })?;
    if weights != Weights::Unit && links.field == "pattern" && !links.entries.is_empty() {
        return Err(text.error("--weighted was given, but the file has no weights"));
    }
    if weights != Weights::Unit && links.mirror == Mirror::Negated {
        return Err(
            text.error("a skew-symmetric matrix gives an edge no one weight; leave out --weighted")
        );
    }
    if weights == Weights::Unit && links.has_weights {
        text.warn("the file's weights are ignored; --weighted uses them");
    }
    links.entries.retain(|(u, v, _)| u != v);
    links.merge_directions(text, weights)?;
    // The edges, and the lists of neighbours that are made of them.
    text.charge_for::<((usize, usize, Cost), [(usize, Cost); 4])>(links.entries.len())?;
    let edges =
        links.entries.iter().map(|&(u, v, weight)| (u as usize, v as usize, weight)).collect();
    Ok(Graph { vertices: links.nodes, edges, cost_scale: links.scaler.scale(), names: links.names })
}

pub(crate) fn read_digraph(text: &Text, name: Option<&str>) -> Result<WeightedDigraph, Error> {
    // LOLIB's signature is a number alone in the first line.
    let is_lolib = name.is_none()
        && Grid::new(text).starts_with_count()
        && typed::signature(text).is_none()
        && !text.has_suffix(typed::SUFFIXES)
        && super::declared_format(text).is_none();
    let links = match if is_lolib { Format::LOLIB } else { format_of(text, name, ARCS)? } {
        Format::LOLIB => {
            let (items, grid) = dense::counted(text, MAX_ITEMS)?;
            return weights_of(text, items, grid.square(items)).map(WeightedDigraph::Matrix);
        }
        Format::MATRIX => {
            return dense::read_matrix(text, is_stated(name))?
                .weights()
                .map(WeightedDigraph::Matrix);
        }
        format => read_as(text, format, ARCS, is_stated(name))?,
    };
    if links.mirror == Mirror::Equal {
        text.warn("the graph is undirected, so each edge counts as two opposite arcs");
    }
    if links.entries.iter().any(|(from, to, _)| from == to) {
        text.warn("arcs from a node to itself are ignored");
    }
    links.into_arc_list(text).map(WeightedDigraph::Arcs)
}

pub(crate) fn read_arc_list(text: &Text, format: Option<&str>) -> Result<ArcList, Error> {
    read(text, format, ARCS)?.into_arc_list(text)
}

pub(crate) fn read_sparse_matrix(text: &Text, format: Option<&str>) -> Result<SparseMatrix, Error> {
    let request = Request { values: Values::Written, ..ARCS };
    let links = read(text, format, request)?;
    text.charge_for::<[usize; 3]>(links.entries.len())?;
    let mut entries: Vec<_> =
        links.entries.iter().map(|&(i, j, _)| (i as usize, j as usize)).collect();
    let (mut values, mut mirror) = (links.written, links.mirror);
    if matches!(mirror, Mirror::Unstated | Mirror::Equal) {
        // An edge that is listed twice is one entry, unless its values show a general matrix.
        let pair = |&entry: &usize| {
            (entries[entry].0.max(entries[entry].1), entries[entry].0.min(entries[entry].1))
        };
        let mut order: Vec<_> = (0..entries.len()).collect();
        order.sort_unstable_by_key(|entry| (pair(entry), *entry));
        let mut is_kept = vec![true; entries.len()];
        let mut disagree = false;
        for two in order.windows(2).filter(|two| pair(&two[0]) == pair(&two[1])) {
            is_kept[two[1]] = false;
            disagree |= values.get(two[0]) != values.get(two[1]);
        }
        if !disagree {
            mirror = Mirror::Equal;
            keep(&mut entries, &is_kept);
            keep(&mut values, &is_kept);
        }
    }
    let symmetry =
        SYMMETRIES.iter().find(|known| known.1 == mirror).map_or("general", |known| known.0);
    let (field, symmetry) = (links.field.to_owned(), symmetry.to_owned());
    Ok(SparseMatrix { size: links.nodes, entries, values, field, symmetry, names: links.names })
}

impl Links {
    fn into_arc_list(mut self, text: &Text) -> Result<ArcList, Error> {
        self.add_mirror_images(text)?;
        let (has_lengths, states_directions) =
            (self.field != "pattern", self.mirror != Mirror::Unstated);
        let Self { nodes, entries: arcs, scaler, names, first_number, .. } = self;
        let cost_scale = scaler.scale();
        Ok(ArcList { nodes, arcs, cost_scale, names, first_number, has_lengths, states_directions })
    }

    /// Leaves one entry `(u, v)` with `u <= v` for each pair, in order.
    fn merge_directions(&mut self, text: &Text, weights: Weights) -> Result<(), Error> {
        let pair = |&(u, v, _): &(u32, u32, Cost)| (u.min(v), u.max(v));
        self.entries.sort_unstable_by_key(pair);
        let (mut start, mut merged) = (0, 0);
        while let Some((u, v)) = self.entries.get(start).map(pair) {
            let mut totals = [None; 2];
            while let Some(&(from, _, value)) =
                self.entries.get(start).filter(|e| pair(e) == (u, v))
            {
                let total = totals[usize::from(from != u)].get_or_insert(0);
                *total = add(*total, value).map_err(|cause| text.error(cause))?;
                start += 1;
            }
            let weight = match (weights, totals) {
                (Weights::Unit, _) => 1,
                (Weights::Summed, [Some(a), Some(b)]) => {
                    add(a, b).map_err(|cause| text.error(cause))?
                }
                (_, [Some(a), Some(b)]) if a != b => {
                    return Err(text.error(self.disagreement(u, v, [a, b])));
                }
                (_, [a, b]) => a.or(b).unwrap_or(0),
            };
            self.entries[merged] = (u, v, weight);
            merged += 1;
        }
        self.entries.truncate(merged);
        Ok(())
    }

    fn disagreement(&self, u: u32, v: u32, weights: [Cost; 2]) -> String {
        let [u, v] = [u as usize, v as usize].map(|node| match &self.names {
            Some(names) => names[node].clone(),
            None => (node + self.first_number).to_string(),
        });
        let [there, back] = weights.map(|weight| Scale::per(self.scaler.scale()).show(weight));
        format!(
            "the weights are asymmetric: {there} from {u} to {v}, but {back} from {v} to {u}; give \
             --sum-directions to add them up"
        )
    }

    /// Spells out the arcs that undirected edges and symmetric storage stand for.
    fn add_mirror_images(&mut self, text: &Text) -> Result<(), Error> {
        let sign = match self.mirror {
            Mirror::Unstated | Mirror::Independent => return Ok(()),
            Mirror::Negated => -1,
            Mirror::Equal | Mirror::Conjugate => 1,
        };
        let stored = self.entries.len();
        text.charge_for::<(u32, u32, Cost)>(stored)?;
        self.entries.reserve_exact(stored);
        self.entries.sort_unstable();
        for entry in 0..stored {
            let (from, to, value) = self.entries[entry];
            let image = (to, from, sign * value);
            if from != to && self.entries[..stored].binary_search(&image).is_err() {
                self.entries.push(image);
            }
        }
        Ok(())
    }
}
