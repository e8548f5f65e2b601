//! Which of a link's columns or attributes is its weight.

use super::Values;
use crate::error::Error;
use crate::io::text::{Column, Span, mentions};

pub(super) const WEIGHT: Column =
    Column::new("weight", "weight w weights length cost distance dist value flow count time");
/// Words for numbers that tell links apart, and measure nothing.
const LABELS: &str = "year* yr date* day month week season round time_stamp timestamp* ts epoch period id ids key index \
                      code type kind class category group layer line lanes game match version";
/// In a shorter column, numbers run in order by chance.
const FEW_LINKS: usize = 4;

/// `candidates` are the headings of those that hold numbers, and `cells` gives the cells of each.
pub(super) fn choose<'a, I: Iterator<Item = Span<'a>>>(
    candidates: &[Span<'a>],
    cells: impl Fn(usize) -> I,
    wanted: Values,
) -> Result<Option<usize>, Error> {
    let those = |is: fn(&Span<'a>) -> bool| {
        Vec::from_iter((0..candidates.len()).filter(|&it| is(&candidates[it])))
    };
    let stated = those(|heading| heading.has_stated_role() && WEIGHT.accepts(heading.heading()));
    let known = those(|heading| WEIGHT.accepts(heading.heading()));
    let others = those(|heading| !heading.has_stated_role() && !heading.is_ignored());
    let chosen = [&stated, &known, &others].into_iter().find(|list| !list.is_empty());
    let Some(chosen) = chosen else { return Ok(None) };
    let (heading, argument) = (candidates[chosen[0]], candidates[chosen[0]].as_argument());
    let is_doubtful = stated.is_empty()
        && (known.is_empty() || mentions(heading.text, "time"))
        && (mentions(heading.text, LABELS) || are_labels(cells(chosen[0]), known.is_empty()));
    match chosen[..] {
        [only] if !is_doubtful => {
            if known.is_empty() && wanted == Values::Exact {
                heading.warn(format!("{heading} is taken for the weight; if it is none, give --ignore-column {argument}"));
            }
            Ok(Some(only))
        }
        _ if wanted != Values::Exact => Ok(None),
        [_, second, ..] => Err(heading.error(format!(
            "{heading} and {} may both be the weight; give --column weight=HEADING, or --ignore-column for each that is not",
            candidates[second]
        ))),
        _ => Err(heading.error(format!(
            "{heading} looks like a date or a label, and not like a weight; give --ignore-column {argument} or \
             --column weight={argument}"
        ))),
    }
}

/// Whether the cells are all years, all dates or all moments. With `may_count`, also whether they run in order.
fn are_labels<'a>(cells: impl Iterator<Item = Span<'a>>, may_count: bool) -> bool {
    let Some(numbers) = cells.take(1000).map(Span::as_count).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let spans = [
        1870..2100,
        18_700_000..21_000_000,
        500_000_000..4_000_000_000,
        500_000_000_000..4_000_000_000_000,
    ];
    let counts = numbers.len() >= FEW_LINKS
        && numbers.windows(2).all(|two| matches!(two[1].checked_sub(two[0]), Some(0 | 1)))
        && numbers[numbers.len() - 1] - numbers[0] + 1 >= FEW_LINKS;
    spans
        .iter()
        .skip(usize::from(!may_count))
        .any(|span| numbers.iter().all(|it| span.contains(it)))
        || may_count && counts
}
