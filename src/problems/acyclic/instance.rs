//! Instances of `acyclic` and `kemeny`.

use serde_json::{Number, Value};

use crate::io::{Names, WeightMatrix};
use crate::model::{Cost, Fingerprint, OrderingProblem, Scale};
use crate::problems::acyclic::Acyclic;
use crate::problems::ordering::{OrderingInstance, permutation};
use crate::problems::{Fields, Instance, Picture};

const FORWARD_WEIGHT: &str = "forward_weight";

/// A picture of more rows than this shows a sample of them.
const MOST_ROWS_DRAWN: usize = 256;

pub(super) fn acyclic(data: WeightMatrix) -> Result<Box<dyn Instance>, String> {
    Ranking::boxed(data, true)
}

pub(super) fn kemeny(data: WeightMatrix) -> Result<Box<dyn Instance>, String> {
    Ranking::boxed(data, false)
}

struct Ranking {
    problem: Acyclic,
    scale: Scale,
    names: Names,
    reports_forward_weight: bool,
}

impl Ranking {
    fn boxed(
        data: WeightMatrix,
        reports_forward_weight: bool,
    ) -> Result<Box<dyn Instance>, String> {
        let WeightMatrix { items, weights, cost_scale, names } = data;
        let (problem, scale) = (Acyclic::new(items, weights)?, Scale::per(cost_scale));
        Ok(Box::new(Self { problem, scale, names, reports_forward_weight }))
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

impl OrderingInstance for Ranking {
    fn problem(&self) -> &dyn OrderingProblem {
        &self.problem
    }

    fn scale(&self) -> Scale {
        self.scale
    }

    fn names(&self) -> Option<&[String]> {
        self.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let fingerprint = Fingerprint::new("acyclic").number(self.scale.denominator as i64);
        fingerprint.numbers(self.problem.weights().iter().copied()).finish()
    }

    fn picture(&self, order: &[usize]) -> Picture {
        let drawn = order.iter().copied().step_by(order.len().div_ceil(MOST_ROWS_DRAWN).max(1));
        let rows: Vec<usize> = drawn.collect();
        let cell = |row, column| {
            let weight = self.problem.weight(row, column);
            (weight != 0).then(|| (row, column, weight as f64 / self.scale.denominator as f64))
        };
        let cells_of = |&row: &usize| rows.iter().filter_map(move |&column| cell(row, column));
        let cells = rows.iter().flat_map(cells_of).collect();
        Picture::Matrix { columns: rows.clone(), rows, cells }
    }

    fn add_fields(&self, order: &[usize], fields: &mut Fields) {
        if self.reports_forward_weight {
            let weight = self.forward_weight(order).parse::<Number>();
            fields.insert(FORWARD_WEIGHT, weight.map_or(Value::Null, Value::Number));
        }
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
    fn the_forward_weight_is_exact_and_checked() {
        let instance = acyclic(triangle()).unwrap();
        let mut fields = instance.fields(&[0, 1, 2]);
        assert_eq!(fields.text(FORWARD_WEIGHT).unwrap(), "5.5");
        assert_eq!(instance.evaluate(&fields), Ok(5));
        fields.insert(FORWARD_WEIGHT, 5.6);
        assert!(instance.evaluate(&fields).unwrap_err().contains("5.5"));
        assert_eq!(instance.evaluate(&json!({"order": [1, 2, 3]}).into()), Ok(5));
    }

    #[test]
    fn a_kemeny_ranking_has_no_forward_weight() {
        assert_eq!(kemeny(triangle()).unwrap().fields(&[0, 1, 2]).text(FORWARD_WEIGHT), None);
    }
}
