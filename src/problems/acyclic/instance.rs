//! Instances of `acyclic` and `kemeny`.

use serde_json::{Number, Value};

use crate::error::Cause;
use crate::io::{ArcList, Names, WeightMatrix, WeightedDigraph};
use crate::model::{Cost, Fingerprint, MAX_ITEMS, OrderingProblem, Scale};
use crate::numeric::positions;
use crate::problems::acyclic::Acyclic;
use crate::problems::ordering::{order_fields, permutation};
use crate::problems::{Fields, Instance, Picture};

const FORWARD_WEIGHT: &str = "forward_weight";
const REMOVED_ARCS: &str = "removed_arcs";
const REMOVED_NAMES: &str = "removed_arc_names";
/// More arcs of a matrix are not listed: that would take as much memory as the matrix.
const MOST_LISTED_CELLS: usize = 1 << 14;

/// A picture of more rows than this shows a sample of them.
const MOST_ROWS_DRAWN: usize = 256;

pub(super) fn acyclic(data: WeightedDigraph) -> Result<Box<dyn Instance>, Cause> {
    match data {
        WeightedDigraph::Matrix(matrix) => Ranking::boxed(matrix, true),
        WeightedDigraph::Arcs(ArcList { nodes, arcs, cost_scale, names, .. }) => {
            let (problem, scale) = (Acyclic::of_arcs(nodes, arcs)?, Scale::per(cost_scale));
            Ok(Box::new(Ranking { problem, scale, names, has_arcs: true, most_listed: usize::MAX }))
        }
    }
}

pub(super) fn kemeny(data: WeightMatrix) -> Result<Box<dyn Instance>, Cause> {
    Ranking::boxed(data, false)
}

struct Ranking {
    problem: Acyclic,
    scale: Scale,
    names: Names,
    /// Whether the user thinks in arcs, and not in ballots.
    has_arcs: bool,
    most_listed: usize,
}

impl Ranking {
    fn boxed(data: WeightMatrix, has_arcs: bool) -> Result<Box<dyn Instance>, Cause> {
        let WeightMatrix { items, weights, cost_scale, names } = data;
        let (problem, scale) = (Acyclic::new(items, weights)?, Scale::per(cost_scale));
        Ok(Box::new(Self { problem, scale, names, has_arcs, most_listed: MOST_LISTED_CELLS }))
    }

    /// Those that point backward, in ascending order.
    fn removed_arcs(&self, order: &[usize]) -> impl Iterator<Item = [usize; 2]> + Clone {
        let positions = std::rc::Rc::new(positions(order));
        let arcs = self.problem.arcs().map(|(from, to, _)| [from as usize, to as usize]);
        arcs.filter(move |&[from, to]| positions[from] > positions[to])
    }

    fn forward_weight(&self, order: &[usize]) -> String {
        self.scale.show(self.problem.forward_weight(order))
    }
}

/// A decimal without the zeros that end its fraction, as [`Scale::show`] writes it.
fn trimmed(decimal: &str) -> &str {
    if decimal.contains('.') {
        decimal.trim_end_matches('0').trim_end_matches('.')
    } else {
        decimal
    }
}

impl Instance for Ranking {
    fn ordering(&self) -> Option<&dyn OrderingProblem> {
        Some(&self.problem)
    }

    fn scale(&self) -> Scale {
        self.scale
    }

    fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let fingerprint = Fingerprint::new("acyclic").number(self.scale.denominator as i64);
        let (items, mut arcs) = (self.problem.items, self.problem.arcs().peekable());
        if items > MAX_ITEMS {
            let numbers = arcs.flat_map(|(from, to, weight)| [from.into(), to.into(), weight]);
            return fingerprint.number(items as i64).numbers(numbers).finish();
        }
        let cell = |at| arcs.next_if(|arc| arc.0 as usize * items + arc.1 as usize == at);
        fingerprint
            .numbers((0..items * items).map(cell).map(|arc| arc.map_or(0, |arc| arc.2)))
            .finish()
    }

    fn picture(&self, order: &[usize]) -> Option<Picture> {
        let drawn = order.iter().copied().step_by(order.len().div_ceil(MOST_ROWS_DRAWN).max(1));
        let rows: Vec<usize> = drawn.collect();
        let cell = |row, column| {
            let weight = self.problem.weight(row, column);
            (weight != 0).then(|| (row, column, weight as f64 / self.scale.denominator as f64))
        };
        let cells_of = |&row: &usize| rows.iter().filter_map(move |&column| cell(row, column));
        let cells = rows.iter().flat_map(cells_of).collect();
        Some(Picture::Matrix { columns: rows.clone(), rows, cells })
    }

    fn fields(&self, order: &[usize]) -> Fields {
        let mut fields = order_fields(order, self.names());
        if self.has_arcs {
            let weight = self.forward_weight(order).parse::<Number>();
            fields.insert(FORWARD_WEIGHT, weight.map_or(Value::Null, Value::Number));
        }
        let arcs = self.removed_arcs(order);
        if self.has_arcs && arcs.clone().nth(self.most_listed).is_none() {
            fields.append(Fields::of_list(
                REMOVED_ARCS,
                arcs.clone().map(|arc| arc.map(|it| it + 1)),
            ));
            if let Some(names) = &self.names {
                fields.append(Fields::of_list(
                    REMOVED_NAMES,
                    arcs.map(|arc| arc.map(|it| &names[it])),
                ));
            }
        }
        fields
    }

    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        let order = permutation(fields, "order", self.problem.items())?;
        if let Some(claimed) = fields.get(FORWARD_WEIGHT) {
            let actual = self.forward_weight(&order);
            if trimmed(&claimed.to_string()) != actual {
                return Err(format!(
                    "`{FORWARD_WEIGHT}` is {claimed}, and the order's is {actual}"
                ));
            }
        }
        let actual = self.removed_arcs(&order).map(|arc| Value::from(arc.map(|item| item + 1)));
        if fields.list(REMOVED_ARCS).is_ok_and(|claimed| !claimed.eq(actual)) {
            return Err(format!(
                "`{REMOVED_ARCS}` are not the arcs that point backward in the order"
            ));
        }
        self.problem.evaluate(&order)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn triangle() -> WeightMatrix {
        let weights = vec![0, 25, 0, -5, 0, 30, 10, 0, 0];
        WeightMatrix { items: 3, weights, cost_scale: 10, names: None }
    }

    #[test]
    fn the_forward_weight_and_the_removed_arcs_are_exact_and_checked() {
        let instance = acyclic(WeightedDigraph::Matrix(triangle())).unwrap();
        let mut fields = instance.fields(&[0, 1, 2]);
        assert_eq!(fields.text(FORWARD_WEIGHT).unwrap(), "5.5");
        assert_eq!(instance.evaluate(&fields), Ok(5));
        assert_eq!(fields.text(REMOVED_ARCS).unwrap(), "[[2,1],[3,1]]");
        fields.insert(REMOVED_ARCS, [[2, 1]]);
        assert!(instance.evaluate(&fields).unwrap_err().contains(REMOVED_ARCS));
        fields.insert(FORWARD_WEIGHT, 5.6);
        assert!(instance.evaluate(&fields).unwrap_err().contains("5.5"));
        assert_eq!(instance.evaluate(&json!({"order": [1, 2, 3]}).into()), Ok(5));
    }

    #[test]
    fn a_kemeny_ranking_has_no_forward_weight() {
        assert_eq!(kemeny(triangle()).unwrap().fields(&[0, 1, 2]).text(FORWARD_WEIGHT), None);
    }
}
