//! Instances of `bandwidth`.
//!
//! A solution's steps are the rows in order. With independent permutations the columns follow, and
//! are numbered on from the rows.

use std::io::{self, Write};

use super::permuted::write_matrix_market;
use super::{Band, listing, search};
use crate::error::{Cause, Error, Step};
use crate::io::SparseMatrix;
use crate::model::{Fingerprint, Scale};
use crate::problems::bandwidth::{self, Graph, Permutations};
use crate::problems::ordering::{item_fields, permutation};
use crate::problems::{Fields, Instance, Picture};
use crate::run::{Algorithm, Proof, Run, Settings, Solution};
use crate::search::Plan;
use crate::search::enumerate::Enumerable;

/// A picture of more entries than this shows a sample of them.
const MOST_ENTRIES_DRAWN: usize = 1 << 16;

pub(super) fn bandwidth(
    matrix: SparseMatrix,
    unsymmetric: bool,
) -> Result<Box<dyn Instance>, Cause> {
    if matrix.size > Graph::MOST_ROWS {
        return Err(format!(
            "there are {} rows, and the most is {}",
            matrix.size,
            Graph::MOST_ROWS
        )
        .into());
    }
    let permutations =
        if unsymmetric { Permutations::Independent } else { Permutations::Symmetric };
    Ok(Box::new(Band { matrix, permutations }))
}

impl Band {
    /// The fields of the rows and then of the columns, each with the field of their names.
    fn field_names(&self) -> &'static [(&'static str, &'static str)] {
        match self.permutations {
            Permutations::Symmetric => &[("order", "names")],
            Permutations::Independent => &[("rows", "row_names"), ("columns", "column_names")],
        }
    }
}

fn check_fit(settings: &Settings) -> Result<(), Error> {
    match settings.algorithm {
        Algorithm::Auto | Algorithm::BranchAndBound => Ok(()),
        other => Err(Error::Refused(format!(
            "{other} does not fit bandwidth; these do: auto, branch-and-bound"
        ))),
    }
}

impl Instance for Band {
    fn size(&self) -> usize {
        self.matrix.size
    }

    fn scale(&self) -> Scale {
        Scale::UNIT
    }

    fn names(&self) -> Option<&[String]> {
        self.matrix.names.as_deref()
    }

    fn fingerprint(&self) -> u128 {
        let cells = bandwidth::entries(&self.matrix).flat_map(|(i, j)| [i as i64, j as i64]);
        let shape = [self.matrix.size, self.field_names().len()].map(|count| count as i64);
        Fingerprint::new("bandwidth").numbers(shape).numbers(cells).finish()
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        check_fit(settings)?;
        let plan = Plan::open_ended(Algorithm::BranchAndBound, settings.direction);
        Ok(Plan { disk_bytes: Some(0), ..plan })
    }

    fn search(&self, run: &Run) -> Step<Proof> {
        check_fit(run.settings())?;
        search::solve(self, run)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut fields = Fields::default();
        for (&(field, named), order) in self.field_names().iter().zip(self.rows_and_columns(steps))
        {
            fields.append(item_fields([field, named], &order, self.names()));
        }
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let read = |&(field, _): &(&str, &str)| permutation(fields, field, self.size());
        let orders = self.field_names().iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let width = bandwidth::bandwidth(&self.matrix, &orders[0], &orders[orders.len() - 1]);
        let columns = orders[1..].iter().flatten().map(|column| self.size() + column);
        Ok(Solution::new(width, orders[0].iter().copied().chain(columns).collect()))
    }

    fn picture(&self, steps: &[usize]) -> Option<Picture> {
        let [rows, columns] = self.rows_and_columns(steps);
        let entries = bandwidth::entries(&self.matrix);
        let stride = entries.clone().count().div_ceil(MOST_ENTRIES_DRAWN).max(1);
        let cells = entries.step_by(stride).map(|(row, column)| (row, column, 1.0)).collect();
        Some(Picture::Matrix { rows, columns, cells })
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        (self.permutations == Permutations::Symmetric).then(|| Box::new(listing::Orders(self)) as _)
    }

    fn write(&self, _output: &str, steps: &[usize], out: &mut dyn Write) -> io::Result<()> {
        let [rows, columns] = self.rows_and_columns(steps);
        write_matrix_market(&self.matrix, &rows, &columns, out)
    }
}
