//! The cells of a table of rankings, and what one of them can say.

use crate::error::Error;
use crate::io::item_table::is_total;
use crate::io::text::{Record, Sheet, Span, Text, mentions, words_of};
use crate::model::COST_LIMIT;

pub(super) const PLACE: &str = "rank place pos position choice preference pref first second third fourth fifth sixth seventh eighth ninth tenth last best st nd rd th";

/// Rows or columns, all as long.
type Lines<'a> = Vec<Vec<Span<'a>>>;

/// Without titles, and without the columns that are empty or that a flag ignores.
pub(super) fn rows(text: &Text) -> Result<Lines<'_>, Error> {
    let sheet = Sheet::best(text, |sheet| {
        2 * sheet.sample().filter(|row| row.cells.len() > 1).count() > sheet.sample().count()
    });
    let (mut rows, mut width) = (Vec::new(), 0);
    for row in sheet.records() {
        let row = row?;
        width = width.max(row.cells.len());
        text.charge(size_of_val(&row.cells[..]))?;
        text.push(&mut rows, row)?;
    }
    // A title or a footer is a lone cell at either end that no other row has.
    let is_remark = |rows: &[Record<'_>], at: usize| {
        let same = rows
            .iter()
            .flat_map(|row| &row.cells)
            .filter(|cell| cell.text == rows[at].cell(0).text);
        width > 1 && rows[at].cells.len() == 1 && same.count() == 1
    };
    while let Some(at) = [0, rows.len().saturating_sub(1)]
        .into_iter()
        .find(|&at| rows.len() > 1 && is_remark(&rows, at))
    {
        text.ignore(rows.remove(at).whole.text);
    }
    let header = rows.first().ok_or_else(|| text.error("found no rankings"))?;
    text.charge_for::<[Span<'_>; 5]>(rows.len() * (width + 2))?;
    header.cells.iter().filter(|cell| cell.is_ignored()).for_each(|cell| cell.record_column(None));
    let is_kept = |&column: &usize| {
        !header.cell(column).is_ignored() && rows.iter().any(|row| !row.cell(column).is_empty())
    };
    let kept = Vec::from_iter((0..width).filter(is_kept));
    if kept.is_empty() {
        return Err(text.error("found no rankings"));
    }
    // R writes no heading above the names of the rows.
    let is_short = header.whole.text.starts_with('"')
        && header.cells.len() + 1 == width
        && rows[1..].iter().all(|row| row.cells.len() == width);
    let mut lines: Lines<'_> =
        rows.iter().map(|row| kept.iter().map(|&column| row.cell(column)).collect()).collect();
    lines[0].rotate_right(usize::from(is_short));
    let columns = transposed(&without_total(text, lines)?);
    Ok(transposed(&without_total(text, columns)?))
}

pub(super) fn transposed<'a>(lines: &Lines<'a>) -> Lines<'a> {
    (0..lines[0].len()).map(|column| lines.iter().map(|line| line[column]).collect()).collect()
}

/// Drops the last lines while they are labelled as summaries, and are the sums or the means of the others.
fn without_total<'a>(text: &Text, mut lines: Lines<'a>) -> Result<Lines<'a>, Error> {
    let is_summary = |line: &&Vec<Span<'a>>| {
        (is_total(line[0]) || mentions(line[0].text, "final consensus result"))
            && line[1..].iter().any(|it| it.is_number())
    };
    let kept = lines.len() - lines[1..].iter().rev().take_while(is_summary).count();
    if text.has_totals() == Some(false) {
        return Ok(lines);
    }
    for line in &lines[kept..] {
        let fits = |place: usize, is_mean: bool| {
            let numbers = lines[1..kept].iter().filter_map(|other| other[place].approximate());
            let sum =
                numbers.clone().sum::<f64>() / if is_mean { numbers.count() as f64 } else { 1.0 };
            line[place].approximate().is_none_or(|stated| (stated - sum).abs() < 0.06)
        };
        if text.has_totals().is_none()
            && ![false, true].iter().any(|&is_mean| (1..line.len()).all(|it| fits(it, is_mean)))
        {
            return Err(line[0].error(format!(
                "{} may sum up the ballots; give --totals yes to leave it out, or --totals no",
                line[0]
            )));
        }
        text.ignore(line[0].text);
        text.warn(format!(
            "{} sums up the ballots, and is left out; if it does not, give --totals no",
            line[0]
        ));
    }
    lines.truncate(kept);
    Ok(lines)
}

/// The place that a heading such as `2nd choice`, `Rank 2` or `Second` names.
pub(super) fn place_of(heading: Span<'_>) -> Option<usize> {
    const ORDINALS: [&str; 10] = [
        "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth",
        "tenth",
    ];
    let words = words_of(heading.text);
    let number = words
        .iter()
        .find_map(|word| word.parse().ok())
        .filter(|_| words.len() == 1 || mentions(heading.text, PLACE));
    number.or_else(|| {
        Some(1 + ORDINALS.iter().position(|ordinal| words.iter().any(|word| word == ordinal))?)
    })
}

/// `3`, or `3 voters`.
pub(super) fn voters_in(cell: Span<'_>) -> Option<usize> {
    let mut words = cell.words();
    words.next()?.as_count().filter(|&count| {
        count <= COST_LIMIT as usize && words.all(|word| mentions(word.text, "vote* ballot*"))
    })
}

/// `2`, `2.5` or `2nd`.
pub(super) fn rank(cell: Span<'_>) -> Option<f64> {
    let number = ["st", "nd", "rd", "th"].iter().find_map(|end| cell.text.strip_suffix(end));
    cell.part(number.unwrap_or(cell.text)).approximate()
}
