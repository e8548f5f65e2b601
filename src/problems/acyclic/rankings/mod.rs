//! Rankings in tables: a row or a column for each voter, with the candidates in order or with their ranks.
//!
//! Every reading that fits the cells is tried. If two that differ remain, the user is asked.

mod cells;
mod layout;

use self::cells::{rows, transposed};
use self::layout::Layout;
use crate::error::Error;
use crate::io::text::Text;
use crate::io::{Format, WeightMatrix};

/// Each with whether its cells are ranks, and whether a voter has a column.
pub(super) const FORMATS: [(Format, bool, bool); 4] = [
    (Format("orders"), false, false),
    (Format("ranks"), true, false),
    (Format("order-columns"), false, true),
    (Format("rank-columns"), true, true),
];

pub(super) fn read(
    text: &Text,
    format: Option<Format>,
    unranked_last: bool,
) -> Result<WeightMatrix, Error> {
    let rows = rows(text)?;
    let columns = transposed(&rows);
    let (mut fitting, mut doubtful, mut refusal) = (Vec::new(), None, None);
    for &(own, has_ranks, is_by_column) in
        FORMATS.iter().filter(|own| format.is_none_or(|it| it == own.0))
    {
        match Layout::of(if is_by_column { &columns } else { &rows }, has_ranks, format.is_some()) {
            Ok(layout) if is_by_column && format.is_none() && layout.may_be_turned() => {
                doubtful = Some((own, layout))
            }
            Ok(layout) => fitting.push((own, layout)),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    if fitting.is_empty() && doubtful.is_some() {
        return Err(text.error(
            "the rows are no rankings, and the columns are only with ties; give --format rank-columns if \
             a voter has a column, or --format ranks if a row",
        ));
    } else if fitting.iter().all(|own| own.1.may_be_turned()) {
        fitting.extend(doubtful);
    }
    let surest = fitting.iter().map(|own| own.1.clues).max().unwrap_or(0);
    fitting.retain(|own| own.1.clues == surest);
    let mut weights = fitting.iter().map(|own| own.1.weights(text, unranked_last));
    let Some(first) = weights.next().transpose()? else {
        let names = Vec::from_iter(FORMATS.iter().map(|own| own.0.0));
        let no_fit = format!(
            "found neither PrefLib's ballots nor a table of rankings; --format {} says what does not fit",
            names.join(", ")
        );
        return Err(refusal.filter(|_| format.is_some()).unwrap_or_else(|| text.error(no_fit)));
    };
    if weights.any(|other| other.is_ok_and(|other| !are_alike(&first, &other))) {
        let flags = Vec::from_iter(fitting.iter().map(|own| format!("--format {}", own.0.0)));
        return Err(text.error(format!(
            "a voter's cells may be the candidates in order or their ranks, in a row or in a column; give {}",
            flags.join(" or ")
        )));
    }
    let (chosen, layout) = &fitting[0];
    text.read_as(chosen.0);
    layout.check_direction()?;
    layout.report(text);
    Ok(first)
}

fn are_alike(one: &WeightMatrix, other: &WeightMatrix) -> bool {
    let places = |names: &Vec<String>| {
        names.iter().map(|name| other.names.as_ref()?.iter().position(|it| it == name)).collect()
    };
    let places: Option<Vec<_>> =
        one.names.as_ref().map_or(other.names.is_none().then(|| (0..one.items).collect()), places);
    let n = one.items;
    n == other.items
        && places.is_some_and(|places| {
            (0..n * n)
                .all(|at| one.weights[at] == other.weights[places[at / n] * n + places[at % n]])
        })
}
