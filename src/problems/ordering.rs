//! What the instances of all the ordering problems have in common.

use std::io::{self, Write};

use serde_json::Value;

use super::{Fields, Instance, Picture};
use crate::error::{Error, Step};
use crate::model::{Cost, OrderingProblem, Scale};
use crate::run::{Run, Settings, Solution};
use crate::search::enumerate::{self, Enumerable};
use crate::search::{self, Plan};

/// The part of an [`Instance`] that differs from one ordering problem to the next.
pub(super) trait OrderingInstance: Send + Sync {
    fn problem(&self) -> &dyn OrderingProblem;

    fn scale(&self) -> Scale;

    fn names(&self) -> Option<&[String]>;

    fn fingerprint(&self) -> u128;

    fn picture(&self, order: &[usize]) -> Picture;

    /// Adds the fields that go beyond `order` and `names`. The steps start with the order; any
    /// further ones come from the instance's own `enumerable`.
    fn add_fields(&self, _steps: &[usize], _fields: &mut Fields) {}

    /// The order that a result states.
    fn order(&self, fields: &Fields) -> Result<Vec<usize>, String> {
        permutation(fields, "order", self.problem().items())
    }

    /// As [`Instance::evaluate`].
    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        self.problem().evaluate(&self.order(fields)?)
    }

    /// As [`Instance::sensitivity`].
    fn sensitivity(&self, change: f64, _steps: Option<&[usize]>) -> f64 {
        change
    }

    /// As [`Instance::broken_unrounded`].
    fn broken_unrounded(&self, _fields: &Fields) -> Option<String> {
        None
    }

    /// As [`Instance::write`].
    fn write(&self, _output: &str, _steps: &[usize], _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    /// As [`Instance::enumerable`].
    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        enumerate::orders(self.problem())
    }
}

impl<T: OrderingInstance> Instance for T {
    fn size(&self) -> usize {
        self.problem().items()
    }

    fn scale(&self) -> Scale {
        OrderingInstance::scale(self)
    }

    fn names(&self) -> Option<&[String]> {
        OrderingInstance::names(self)
    }

    fn fingerprint(&self) -> u128 {
        OrderingInstance::fingerprint(self)
    }

    fn sensitivity(&self, change: f64, steps: Option<&[usize]>) -> f64 {
        OrderingInstance::sensitivity(self, change, steps)
    }

    fn broken_unrounded(&self, fields: &Fields) -> Option<String> {
        OrderingInstance::broken_unrounded(self, fields)
    }

    fn plan(&self, settings: &Settings) -> Result<Plan, Error> {
        search::plan(self.problem(), settings)
    }

    fn forecast(&self, settings: &Settings) -> Result<Plan, Error> {
        search::forecast(self.problem(), settings)
    }

    fn search(&self, run: &Run) -> Step {
        search::solve(self.problem(), run)
    }

    fn fields(&self, steps: &[usize]) -> Fields {
        let mut fields = order_fields(&steps[..self.size()], OrderingInstance::names(self));
        self.add_fields(steps, &mut fields);
        fields
    }

    fn solution(&self, fields: &Fields) -> Result<Solution, String> {
        let order = self.order(fields)?;
        Ok(Solution::new(self.problem().evaluate(&order)?, order))
    }

    fn evaluate(&self, fields: &Fields) -> Result<Cost, String> {
        OrderingInstance::evaluate(self, fields)
    }

    fn infeasibility(&self) -> Option<String> {
        self.problem().infeasibility()
    }

    fn picture(&self, order: &[usize]) -> Option<Picture> {
        Some(OrderingInstance::picture(self, order))
    }

    fn enumerable(&self) -> Option<Box<dyn Enumerable + '_>> {
        OrderingInstance::enumerable(self)
    }

    fn write(&self, output: &str, steps: &[usize], out: &mut dyn Write) -> io::Result<()> {
        OrderingInstance::write(self, output, steps, out)
    }
}

/// `order`, and `names` if the items have them.
pub(super) fn order_fields(order: &[usize], names: Option<&[String]>) -> Fields {
    item_fields(["order", "names"], order, names)
}

/// Items by their numbers from 1 under the first key, and by any names under the second.
pub(super) fn item_fields(
    [key, named]: [&str; 2],
    items: &[usize],
    names: Option<&[String]>,
) -> Fields {
    let mut fields = Fields::of_list(key, items.iter().map(|item| item + 1));
    fields.append(
        names
            .map(|names| Fields::of_list(named, items.iter().map(|&item| &names[item])))
            .unwrap_or_default(),
    );
    fields
}

/// Exact decimals in the user's units.
pub(super) fn shown(scale: Scale, numbers: impl IntoIterator<Item = Cost>) -> Value {
    numbers.into_iter().map(|number| scale.json(number)).collect()
}

/// Items as the user numbers them.
pub(super) fn from_one(items: &[usize]) -> Value {
    items.iter().map(|item| item + 1).collect()
}

/// Reads a list that must hold each of `1..=items` once, and numbers it from 0.
pub(super) fn permutation(
    fields: &Fields,
    field: &str,
    items: usize,
) -> Result<Vec<usize>, String> {
    permutation_of(fields.list(field)?, field, items)
}

pub(super) fn permutation_of(
    list: impl Iterator<Item = Value> + Clone,
    field: &str,
    items: usize,
) -> Result<Vec<usize>, String> {
    let mut seen = vec![false; items];
    let read = |value: Value| match value.as_u64().map(|number| number as usize) {
        Some(number @ 1..) if number <= items => {
            match std::mem::replace(&mut seen[number - 1], true) {
                false => Ok(number - 1),
                true => Err(format!("`{field}` has item {number} twice")),
            }
        }
        _ => Err(format!("`{field}` has {value}, which is not an item from 1 to {items}")),
    };
    match list.clone().map(read).collect::<Result<Vec<_>, _>>() {
        Ok(order) if order.len() == items => Ok(order),
        Err(fault) if list.clone().count() == items => Err(fault),
        _ => Err(format!("`{field}` has {} items, and the instance has {items}", list.count())),
    }
}
