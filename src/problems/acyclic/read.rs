//! Which format ballots are in, and the lines that people type: `a > b = c`, and `3: a, b, c`.

use super::ballots::{Ballots, Voter, is_step_in};
use super::{preflib, rankings};
use crate::error::Error;
use crate::io::table::{SPACES, Table};
use crate::io::text::{Span, Text, counts_up};
use crate::io::{Format, WeightMatrix};
use crate::model::{COST_LIMIT, Cost};

const PREFLIB: Format = Format("preflib soc soi toc toi");
const LEGACY: Format = Format("preflib-legacy");
/// Before a colon stands a number of voters, and in the second the name of one.
const COUNTED: Format = Format("counted-ballots");
const NAMED: Format = Format("ballots");
/// Fewer lines count up by chance.
const FEW_LINES: usize = 3;

/// The weight of (i, j) is the number of voters who put i before j. With `unranked_last`, a voter
/// prefers every ranked candidate to every unranked one.
pub(super) fn read_ballots(
    text: &Text,
    format: Option<&str>,
    unranked_last: bool,
) -> Result<WeightMatrix, Error> {
    let formats = Vec::from_iter(
        [PREFLIB, LEGACY, COUNTED, NAMED].into_iter().chain(rankings::FORMATS.map(|it| it.0)),
    );
    let format = match Format::chosen(format, &formats)? {
        None | Some(PREFLIB) if preflib::is_legacy(text) => Some(LEGACY),
        None => detect(text)?,
        stated => stated,
    };
    format.inspect(|format| text.read_as(format.0));
    match format {
        Some(own @ (PREFLIB | LEGACY)) => preflib::read(text, own == LEGACY, unranked_last),
        Some(own @ (COUNTED | NAMED)) => read_lines(text, own == COUNTED, unranked_last),
        table => rankings::read(text, table, unranked_last),
    }
}

/// What stands before a line's colon, and the ballot.
fn split(line: Span<'_>) -> (Option<Span<'_>>, Span<'_>) {
    // A date and an hour have more digits than a voter's name.
    let is_clock =
        |start: &str| start.matches(char::is_numeric).count() > 5 && start.contains([' ', 'T']);
    match line
        .text
        .split_once(':')
        .filter(|(start, _)| !start.contains([',', '>', ';', '\t']) && !is_clock(start))
    {
        Some((start, ballot)) => (Some(line.part(start)), line.part(ballot)),
        None => (None, line),
    }
}

/// `None` for a table.
fn detect(text: &Text) -> Result<Option<Format>, Error> {
    let lines = text.data_lines().take(1000);
    let (count, starts) =
        (lines.clone().count(), Vec::from_iter(lines.clone().filter_map(|line| split(line).0)));
    let is_numbered = |line: Span<'_>| {
        split(line).1.text.chars().all(|c| c.is_ascii_digit() || ",{} \t".contains(c))
    };
    let typed = lines.clone().filter(|line| line.text.contains(['>', '{'])).count();
    let sample = Table::sample(text);
    let is_table = sample.separator != SPACES
        && sample.all_rows().any(|row| sample.filled_width(row) > 1)
        && !text.content().contains('{');
    if preflib::has_header(text) {
        Ok(Some(PREFLIB))
    } else if starts.len() >= FEW_LINES && counts_up(starts.iter().copied()) {
        Err(starts[0].error(
            "the numbers before the colons may count the voters or just number them; give --format \
             counted-ballots or --format ballots",
        ))
    } else if 2 * starts.len() <= count && (2 * typed <= count || is_table) {
        Ok(None)
    } else if starts.is_empty() || !starts.iter().any(|start| start.is_number()) {
        Ok(Some(NAMED))
    } else {
        Ok(Some(if 2 * lines.filter(|&line| is_numbered(line)).count() > count {
            PREFLIB
        } else {
            COUNTED
        }))
    }
}

fn read_lines(text: &Text, has_counts: bool, unranked_last: bool) -> Result<WeightMatrix, Error> {
    let mut ballots = Ballots::new(text, true);
    let is_step = is_step_in(text.data_lines().map(|line| split(line).1));
    // A title has neither a step nor a candidate, and is no voter's line among such lines.
    let is_title = |line: &Span<'_>| {
        let mut others = text.data_lines().skip_while(|it| it.line <= line.line).take(1000);
        let has_colons =
            split(*line).0.is_some() && others.clone().all(|other| split(other).0.is_some());
        let shares = |other: Span<'_>| {
            line.words().any(|word| {
                other
                    .split(|c| !c.is_alphanumeric())
                    .any(|it| it.text == word.text && !it.is_number())
            })
        };
        !has_colons
            && !line.text.contains(is_step)
            && others.clone().next().is_some()
            && !others.any(shares)
    };
    let titles = text
        .data_lines()
        .take(10)
        .take_while(is_title)
        .inspect(|title| text.ignore(title.text))
        .count();
    for line in text.data_lines().skip(titles) {
        let (start, ballot) = split(line);
        let count = start
            .filter(|_| has_counts)
            .map_or(Ok(1), |it| it.count("voters", COST_LIMIT as usize))?;
        if let Some(start) = start.filter(|it| {
            !has_counts
                && it.text.starts_with(char::is_numeric)
                && !it.is_number()
                && !it.text.contains(['.', '@'])
        }) {
            return Err(start.error(format!(
                "{start} may count the voters; write just their number before the colon"
            )));
        }
        let ranks = ballots.typed(ballot, is_step)?;
        ballots.add(Voter { count: count as Cost, ranks, place: line })?;
    }
    ballots.finish(unranked_last)
}
