//! Which format ballots are in, and the lines that people type: `a > b = c`, and `3: a, b, c`.

use super::ballots::{Ballots, Voter};
use super::{preflib, rankings};
use crate::error::Error;
use crate::io::text::{Span, Text, counts_up};
use crate::io::{Format, WeightMatrix};
use crate::model::{COST_LIMIT, Cost};

const PREFLIB: Format = Format("preflib soc soi toc toi");
const LEGACY: Format = Format("preflib-legacy legacy");
/// Before a colon stands a number of voters, and in the second the name of one.
const COUNTED: Format = Format("counted-ballots abif");
const NAMED: Format = Format("ballots");
/// Fewer lines count up by chance.
const FEW_LINES: usize = 3;
const TIES: [char; 2] = ['=', '~'];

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
    let is_clock = |start: &str| {
        start.contains(['-', '/']) && start.starts_with(|c: char| c.is_ascii_digit() || c == '"')
    };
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
    if preflib::has_header(text) {
        Ok(Some(PREFLIB))
    } else if starts.len() >= FEW_LINES && counts_up(starts.iter().copied()) {
        Err(starts[0].error(
            "the numbers before the colons may count the voters or just number them; give --format \
             counted-ballots or --format ballots",
        ))
    } else if 2 * starts.len() <= count
        && 2 * lines.clone().filter(|line| line.text.contains('>')).count() <= count
    {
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

fn is_between_names(c: char) -> bool {
    TIES.contains(&c) || ",{}\"".contains(c)
}

fn read_lines(text: &Text, has_counts: bool, unranked_last: bool) -> Result<WeightMatrix, Error> {
    let mut ballots = Ballots::new(text);
    let has = |marks: &[char]| text.data_lines().any(|line| split(line).1.text.contains(marks));
    let is_step: fn(char) -> bool = match () {
        () if has(&['>']) => |c| c == '>',
        () if has(&[',', ';']) => |c| c == ',' || c == ';',
        () => char::is_whitespace,
    };
    // `a = b` is a ballot, and `n = 5 voters` a title.
    let is_tie = |first: Span<'_>| {
        let others = text.data_lines().skip(1).flat_map(|line| split(line).1.split(is_step));
        let known = others.flat_map(|step| step.split(is_between_names));
        let is_known = |name: Span<'_>| known.clone().any(|other| other.text == name.text);
        first.text.contains(TIES) && first.split(is_between_names).any(is_known)
    };
    let has_colons = text.data_lines().all(|line| split(line).0.is_some());
    for (index, line) in text.data_lines().enumerate() {
        let (start, ballot) = split(line);
        let is_whole = !ballot.text.contains(is_step) && ballot.text.contains(' ');
        if index == 0 && !has_colons && is_whole && !is_tie(ballot) {
            text.ignore(line.text);
            continue;
        } else if ballot.text.contains(['<', '/', '\t'])
            || ballot.text.contains(">=")
            || is_step('>')
                && ballot.text.trim_matches('"').contains([',', ';'])
                && !ballot.text.contains('{')
        {
            return Err(line.error(format!(
                "expected candidates from the best down, such as `a > b = c`; found {ballot}"
            )));
        }
        let count = start
            .filter(|_| has_counts)
            .map_or(Ok(1), |it| it.count("voters", COST_LIMIT as usize))?
            as Cost;
        let (mut ranks, mut rank, mut is_tied) = (Vec::new(), 0.0, false);
        // Where spaces part the candidates, they also stand around the mark of a tie.
        let mut is_joined = false;
        for step in ballot.split(is_step) {
            is_joined |= is_step(' ') && step.text.starts_with(TIES);
            rank += f64::from(!is_tied && !is_joined);
            is_joined = is_step(' ') && step.text.ends_with(TIES);
            is_tied = (is_tied || step.text.starts_with('{')) && !step.text.ends_with('}');
            for name in step.split(is_between_names) {
                text.check_room(32 * ranks.len())?;
                ranks.push((ballots.candidate(name)?, rank));
            }
        }
        ballots.add(Voter { count, ranks, place: line })?;
    }
    ballots.finish(unranked_last)
}
