//! Orders and lists of items as the fields of a result, and back.

use serde_json::Value;

use super::Fields;
use crate::model::{Cost, Scale};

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
