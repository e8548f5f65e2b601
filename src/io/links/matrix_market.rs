//! Matrix Market files.

use smallvec::SmallVec;

use super::{Links, Mirror, Request, expect_count};
use crate::error::Error;
use crate::io::text::{Decimal, Span, Text, keyword};

/// The fields, each with the numbers in one of its values.
const FIELDS: [(&str, usize); 6] = [
    ("pattern", 0),
    ("integer", 1),
    ("real", 1),
    ("complex", 2),
    ("unsigned-integer", 1),
    ("double", 1),
];
pub(crate) const SYMMETRIES: [(&str, Mirror); 4] = [
    ("general", Mirror::Independent),
    ("symmetric", Mirror::Equal),
    ("skew-symmetric", Mirror::Negated),
    ("hermitian", Mirror::Conjugate),
];

pub(super) fn banner(text: &Text) -> Option<Span<'_>> {
    let is_banner = |line: &Span| {
        line.text.starts_with('%')
            && line.words().next().is_some_and(|word| keyword(word.text) == "matrixmarket")
    };
    text.lines().take(20).find(is_banner)
}

pub(super) fn read(text: &Text, request: Request) -> Result<Links, Error> {
    const BANNER: &str = "%%MatrixMarket matrix coordinate real general";
    let banner = banner(text).ok_or_else(|| {
        text.span_at(0).error(format!("expected a first line such as `{BANNER}`"))
    })?;
    let [_, _, storage, field, symmetry] = banner.exactly(BANNER)?;
    let is_dense = choose(storage, [("coordinate", false), ("array", true)])?.1;
    let (field, parts) = choose(field, FIELDS)?;
    let field = if field == "double" { "real" } else { field.trim_start_matches("unsigned-") };
    let mirror = choose(symmetry, SYMMETRIES)?.1;

    let mut lines = text.data_lines().filter(|line| line.line > banner.line);
    let size =
        lines.next().ok_or_else(|| banner.error("the line with the matrix's size is missing"))?;
    let (rows, columns, claimed) = if is_dense {
        size.exactly("rows columns").map(|[rows, columns]| (rows, columns, None))?
    } else {
        size.exactly("rows columns entries")
            .map(|[rows, columns, count]| (rows, columns, Some(count)))?
    };
    let n = rows.count("rows", request.max_nodes)?;
    if columns.count("columns", request.max_nodes)? != n {
        return Err(size.error(format!(
            "the matrix must be square, but it has {rows} rows and {columns} columns"
        )));
    }
    let found = lines.clone().count();
    let mut links = Links::new(text, request, n, found)?;
    (links.field, links.mirror) = (field, mirror);

    // An array goes down the columns, over the lower triangle if that is all it stores.
    let top = |column: usize| match mirror {
        Mirror::Independent => 0,
        Mirror::Negated => column + 1,
        _ => column,
    };
    let mut places = (0..n).flat_map(|column| (top(column)..n).map(move |row| (row, column)));
    let width = parts + if is_dense { 0 } else { 2 };
    for line in lines {
        let words: SmallVec<[Span; 5]> = line.words().take(5).collect();
        if words.len() != width {
            return Err(line.error(format!(
                "an entry of this {field} matrix has {width} numbers; found {line}"
            )));
        }
        if !is_dense {
            links.push(
                text,
                words[0].index("row", 1, n)?,
                words[1].index("column", 1, n)?,
                &words[2..],
            )?;
            continue;
        }
        let (row, column) =
            places.next().ok_or_else(|| line.error("the array has too many values"))?;
        // An array cannot leave an entry out, so its zeros are not links.
        if words.iter().any(|word| Decimal::parse(word.text) != Ok(Decimal::ZERO)) {
            links.push(text, row, column, &words)?;
        }
    }
    match claimed {
        Some(claimed) => expect_count(claimed, found, "entries")?,
        None if places.next().is_some() => {
            return Err(size.error(format!("{found} values are too few for an array of this size")));
        }
        None => {}
    }
    Ok(links)
}

fn choose<T, const N: usize>(
    word: Span,
    choices: [(&'static str, T); N],
) -> Result<(&'static str, T), Error> {
    let names = choices.each_ref().map(|choice| choice.0).join(", ");
    let chosen = choices.into_iter().find(|choice| word.text.eq_ignore_ascii_case(choice.0));
    chosen.ok_or_else(|| word.error(format!("expected one of {names}, found {word}")))
}
