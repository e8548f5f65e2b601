//! Instances of `arrangement`, `layout` and `cutwidth`.

use super::read::Row;
use crate::error::Cause;
use crate::io::{Graph, Names};
use crate::model::{Fingerprint, OrderingProblem, Scale};
use crate::problems::cuts::{Cuts, Measure};
use crate::problems::picture::Bar;
use crate::problems::{Instance, Picture};

struct CutInstance {
    kind: &'static str,
    cuts: Cuts,
    scale: Scale,
    length_scale: u64,
    weight_scale: u64,
    names: Names,
}

pub(super) fn arrangement(graph: Graph) -> Result<Box<dyn Instance>, Cause> {
    let scale = half_units(1, graph.cost_scale)?;
    of_graph("arrangement", Measure::Distance, scale, graph)
}

pub(super) fn cutwidth(graph: Graph) -> Result<Box<dyn Instance>, Cause> {
    of_graph("cutwidth", Measure::Width, Scale::per(graph.cost_scale), graph)
}

pub(super) fn layout(row: Row) -> Result<Box<dyn Instance>, Cause> {
    let Row { lengths, weights, length_scale, weight_scale, names } = row;
    let cuts = Cuts::of_matrix(lengths, weights)?;
    let scale = half_units(length_scale, weight_scale)?;
    Ok(Box::new(CutInstance { kind: "layout", cuts, scale, length_scale, weight_scale, names }))
}

fn of_graph(
    kind: &'static str,
    measure: Measure,
    scale: Scale,
    graph: Graph,
) -> Result<Box<dyn Instance>, Cause> {
    let cuts = Cuts::new(measure, vec![1; graph.vertices], graph.edges.iter().copied())?;
    let Graph { cost_scale: weight_scale, names, .. } = graph;
    Ok(Box::new(CutInstance { kind, cuts, scale, length_scale: 1, weight_scale, names }))
}

fn half_units(length_scale: u64, weight_scale: u64) -> Result<Scale, Cause> {
    let denominator = length_scale.checked_mul(weight_scale).and_then(|both| both.checked_mul(2));
    denominator
        .map(Scale::per)
        .ok_or_else(|| Cause::overflow("the numbers have so many decimal places that costs"))
}

impl Instance for CutInstance {
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(&self.cuts)
    }

    fn scale(&self) -> Scale {
        self.scale
    }

    fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        Fingerprint::new(self.kind)
            .number(self.scale.denominator as i64)
            .numbers(self.cuts.lengths().iter().copied())
            .numbers(self.cuts.edges().flat_map(|(one, other, w)| [one as i64, other as i64, w]))
            .finish()
    }

    fn sensitivity(&self, change: f64, _: Option<&[usize]>) -> f64 {
        let length =
            self.cuts.lengths().iter().map(|&it| it as f64).sum::<f64>() / self.length_scale as f64;
        let weight = self.cuts.edges().map(|edge| edge.2.abs() as f64).sum::<f64>()
            / self.weight_scale as f64;
        match self.kind {
            "cutwidth" => change,
            "arrangement" => change * length,
            // The clearance is part of every length.
            _ => change * (length + (weight + change) * (1 + self.cuts.lengths().len()) as f64),
        }
    }

    fn picture(&self, order: &[usize]) -> Option<Picture> {
        let mut end = 0.0;
        let place = |&item: &usize| {
            let start = end;
            end += self.cuts.lengths()[item] as f64 / self.length_scale as f64;
            Bar { item, start, end, cost: 0.0 }
        };
        let in_units =
            |(one, other, weight)| (one, other, weight as f64 / self.weight_scale as f64);
        Some(Picture::arcs(order.iter().map(place).collect(), self.cuts.edges().map(in_units)))
    }
}
