//! An instance with the way in which it was read.

use std::ops::Deref;
use std::sync::Arc;

use hashbrown::HashMap;
use serde_json::Value;

use super::fields::Fields;
use super::instance::{Instance, solve};
use super::problem::Problem;
use crate::error::Error;
use crate::io::text::Reading;
use crate::run::{Outcome, Settings};

/// The fields that list items by their numbers from 1, each with the field of their names.
pub(crate) const NAMED_FIELDS: [(&str, &str); 5] = [
    ("order", "names"),
    ("path", "names"),
    ("rows", "row_names"),
    ("columns", "column_names"),
    ("removed_arcs", "removed_arc_names"),
];

/// The instances of a command: one, or one for each query.
pub(crate) type AllLoaded = Box<dyn ExactSizeIterator<Item = Loaded> + Send>;

pub(crate) struct Loaded {
    pub(super) instance: Box<dyn Instance>,
    pub reading: Arc<Reading>,
}

impl Deref for Loaded {
    type Target = dyn Instance;

    fn deref(&self) -> &Self::Target {
        &*self.instance
    }
}

impl Loaded {
    /// As [`solve`], with the fields of [`Self::fields`].
    pub fn solve(
        &self,
        problem: &str,
        name: &str,
        settings: &Settings,
    ) -> Result<Outcome<(Vec<usize>, Fields)>, Error> {
        let outcome = solve(problem, name, &*self.instance, settings)?;
        outcome.solution.iter().try_for_each(|(_, fields)| self.check_unrounded(fields))?;
        Ok(outcome.map(|(steps, fields)| (steps, self.with_names(fields))))
    }

    /// Refuses the instance if a solution of its rounded numbers is none of the file's own.
    pub fn check_unrounded(&self, fields: &Fields) -> Result<(), Error> {
        self.broken_unrounded(fields).map_or(Ok(()), |cause| {
            let remedy = match self.reading.rounding {
                Some(rounding) if rounding.decimals != 9 => {
                    "Give --precision 9, which also forgives the noise of doubles, or round the file's \
                     numbers as they are meant"
                }
                _ => "Move that limit a little, to the side that is meant",
            };
            Err(Error::Refused(format!(
                "rounding decides this instance: by the file's own numbers, {cause} in the solution of the \
                 rounded ones. {remedy}"
            )))
        })
    }

    /// Those of the instance, with names also where the file numbers its items from 0.
    pub fn fields(&self, steps: &[usize]) -> Fields {
        self.with_names(self.instance.fields(steps))
    }

    /// As [`Self::fields`], without those that only illustrate the solution.
    pub fn bare_fields(&self, steps: &[usize]) -> Fields {
        self.with_names(self.instance.bare_fields(steps))
    }

    fn with_names(&self, mut fields: Fields) -> Fields {
        for (field, named) in NAMED_FIELDS.into_iter().filter(|_| self.first_number() == 0) {
            let names =
                fields.list(field).map(|items| Fields::of_list(named, items.filter_map(from_zero)));
            fields.append(names.unwrap_or_default());
        }
        fields
    }

    /// The fields of a solution that is given as a list of names. A JSON number is an item's number from 1.
    pub fn named(&self, problem: &Problem, names: Vec<Value>) -> Result<Fields, String> {
        let field = problem.solution_fields[0];
        if NAMED_FIELDS.iter().all(|named| named.0 != field) {
            return Ok(Fields::of(field, names));
        }
        let known = self
            .names()
            .map(|all| HashMap::<&str, usize>::from_iter(all.iter().map(String::as_str).zip(1..)));
        let number = |name: Value| {
            let Some(text) = name.as_str() else { return Ok(name) };
            let number = match &known {
                Some(known) => known.get(text).copied(),
                None => text.parse::<u32>().ok().map(|own| own as usize + 1 - self.first_number()),
            };
            number.map(Value::from).ok_or_else(|| {
                format!("{name} is no item; give the items' names, or a JSON list of their numbers")
            })
        };
        Ok(Fields::of(field, names.into_iter().map(number).collect::<Result<Vec<_>, _>>()?))
    }

    /// What the user calls the first item, if the items have no names.
    pub fn first_number(&self) -> usize {
        usize::from(!self.reading.is_from_zero || self.names().is_some())
    }

    /// If any number was rounded, the most by which that can change the optimum, in the user's units.
    pub fn rounding_error(&self, steps: Option<&[usize]>) -> Option<f64> {
        let of_input =
            self.reading.rounding.map(|rounding| self.sensitivity(rounding.total, steps));
        of_input.into_iter().chain(self.instance.rounding_error()).reduce(|one, other| one + other)
    }
}

/// The name of an item, or the names of a list of them.
fn from_zero(item: Value) -> Option<Value> {
    match item {
        Value::Array(items) => {
            items.into_iter().map(from_zero).collect::<Option<_>>().map(Value::Array)
        }
        item => Some((item.as_u64()? - 1).to_string().into()),
    }
}
