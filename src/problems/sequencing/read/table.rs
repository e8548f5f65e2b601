//! Jobs as a table with a header.

use super::due_jobs::{DueJobs, read_weight};
use super::timing::{ANY_SETUP, StatedTiming, read_pairs};
use crate::error::Error;
use crate::io::table::{Clock, ID, ITEM, Items, NAME, PREDECESSORS, SUCCESSORS, TIME, Table};
use crate::io::text::{Decimal, Grid, Role, Span, Text, counts_up, mentions};
use crate::problems::sequencing::jobs::{Jobs, PenaltyKind};

pub(super) const WEIGHT: Role =
    Role::new("weight w wj wi wt weight* jobweight tardinessweight penaltyweight");
pub(super) const DUE: Role = Role::new("due_date d dj di dd due* deadline*");
/// Those by which a header is known. A remark is too likely to mention the timing.
const ROLES: [&Role; 8] = [&ID, &ITEM, &NAME, &TIME, &WEIGHT, &DUE, &PREDECESSORS, &SUCCESSORS];

/// Whether the text has a header, even one that is not understood, rather than numbers alone.
pub(super) fn is_table(text: &Text) -> bool {
    let (grid, sample) = (Grid::new(text), Table::sample(text));
    let Some(first) = grid.rows().next() else { return true };
    let Some(header) = sample
        .find_header(&ROLES)
        .filter(|&it| sample.filled_width(it) > 1 || grid.width(first) == 1)
    else {
        let above = sample
            .all_rows()
            .rfind(|&row| sample.line(row).line < first.line && !sample.is_marked(row));
        let starts = grid.rows().filter_map(|row| grid.cells(row).next());
        let is_numbered = starts.clone().count() > 3 && counts_up(starts);
        return above
            .is_some_and(|row| is_numbered || sample.filled_width(row) == grid.width(first));
    };
    // A title above long rows of numbers may mention times and weights too.
    grid.width(first) <= sample.written_width(header) + 1 || !grid.numbers().all(Span::is_number)
}

pub(super) fn read(text: &Text, penalty: PenaltyKind) -> Result<Jobs, Error> {
    let mut table = Table::with_header(text, &ROLES)?;
    let [release, deadline, setup, initial] = StatedTiming::ROLES.map(|role| table.take(role));
    let (timing, pairs) = ([release?, deadline?, setup?, initial?], table.take_all(&ANY_SETUP));
    let dates = Vec::from_iter(table.spare().into_iter().filter(|it| DUE.accepts(it.1.heading())));
    let is_unclear =
        |heading: &Span<'_>| dates.len() > 1 && mentions(heading.heading(), "deadline*");
    if let Some(deadline) = dates.iter().map(|date| date.1).find(is_unclear) {
        let argument = deadline.as_argument();
        return Err(deadline.error(format!(
            "{deadline} stands beside a due date; give --column hard_deadline={argument} if it must \
             be kept, or --ignore-column {argument}"
        )));
    }
    let due = if penalty == PenaltyKind::Completion { None } else { Some(table.require(&DUE)?) };
    if due.is_none()
        && let Some(unused) = table.take(&DUE)?
    {
        table.assign(unused, "due_date, which this penalty does not use");
    }
    let (time, weight) = (table.require(&TIME)?, table.take(&WEIGHT)?);
    if let Some(heading) =
        weight.map(|it| table.header[it]).filter(|it| mentions(it.heading(), "kg g t lb lbs ton*"))
    {
        let argument = heading.as_argument();
        return Err(heading.error(format!(
            "{heading} is a mass; give --ignore-column {argument}, or --column weight={argument} if it weighs the penalty"
        )));
    }
    let mut durations = Vec::from_iter([Some(time), timing[2], timing[3]].into_iter().flatten());
    durations.extend(&pairs);
    let moments = Vec::from_iter([due, timing[0], timing[1]].into_iter().flatten());
    table.infer_notation(&[&durations, &moments, weight.as_slice()].concat());
    let amounts = Vec::from_iter([Some(time), weight, due].into_iter().flatten());
    let roles = [&ROLES[..], &StatedTiming::ROLES].concat();
    let items = Items::read(&mut table, &roles, &amounts, true)?;
    items.account(&table, &roles)?;

    let (clock, mut jobs) = (Clock::of(&table, &moments, &durations)?, DueJobs::default());
    Clock::check_midnight(&table, timing[0], &[due.as_slice(), timing[1].as_slice()].concat())?;
    for row in table.all_rows() {
        let due = due.map_or(Ok(Decimal::ZERO), |due| clock.read(table.filled(row, due)?))?;
        let weight = weight.map_or(Ok(Decimal::ONE), |it| read_weight(table.filled(row, it)?))?;
        let stated = timing.map(|it| it.map(|it| table.cell(row, it)).filter(|it| !it.is_blank()));
        let [a, b, c, d] = stated.map(|cell| cell.map(|cell| clock.amount(cell)).transpose());
        let time = clock.amount(table.filled(row, time)?)?;
        jobs.push(time, weight, due, [a?, b?, c?, d?])
            .map_err(|cause| table.line(row).error(cause))?;
    }
    jobs.timing.charge(text, !pairs.is_empty())?;
    jobs.timing.between = read_pairs(&table, &items, &pairs, &clock)?;
    Ok(Jobs {
        precedences: items.precedences,
        names: items.names,
        ..jobs.finish(text, penalty, clock.parts)?
    })
}
