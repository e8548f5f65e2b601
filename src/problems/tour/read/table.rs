//! A table with a row for each place: its coordinates or its distances, and its window, service time and
//! predecessors.

use super::distances::{Distances, Travel};
use super::stops::{Stop, with_stops};
use crate::error::Error;
use crate::io::links::list_header_of;
use crate::io::table::{Clock, ID, Items, NAME, PREDECESSORS, SUCCESSORS, Table, UNLISTED};
use crate::io::text::{Decimal, Role, Span, mentions};
use crate::io::{Format, Text};
use crate::problems::tour::places::Places;

const X: Role = Role::new("x xcoord* coordx easting");
const Y: Role = Role::new("y ycoord* coordy northing");
const Z: Role = Role::new("z zcoord* coordz");
const LATITUDE: Role = Role::new("latitude lat");
const LONGITUDE: Role = Role::new("longitude lon lng long");
const OPENS: Role = Role::new(
    "earliest earliest* ready* release* open opens opening* windowstart twstart twearly twbegin start starttime",
);
const CLOSES: Role = Role::new(
    "latest latest* due* deadline* close closes closing* windowend twend twlate end endtime",
);
const SERVICE: Role = Role::new("service_time service* duration* dwell* stoptime");
/// The first five place a stop, and the next five constrain it.
const ROLES: [&Role; 12] = [
    &X,
    &Y,
    &Z,
    &LATITUDE,
    &LONGITUDE,
    &OPENS,
    &CLOSES,
    &SERVICE,
    &PREDECESSORS,
    &SUCCESSORS,
    &ID,
    &NAME,
];

/// Whether a header names coordinates or constraints, and those are not the names of places or the ends of links.
pub(super) fn is_table(text: &Text) -> bool {
    let sample = Table::sample(text);
    let own = |header: usize, roles: &[&Role]| {
        let is_place = |heading: &Span<'_>| {
            sample.column(0).skip(header + 1).any(|it| it.text == heading.text)
        };
        let is_known =
            |heading: &Span<'_>| roles.iter().any(|role| role.accepts(heading.heading()));
        sample.row(header).filter(|heading| is_known(heading) && !is_place(heading)).count()
    };
    let header = sample
        .find_header(&ROLES)
        .or_else(|| sample.all_rows().find(|&row| sample.filled_width(row) > 2));
    header.is_some_and(|it| {
        own(it, &ROLES[..5]) > 1 || own(it, &ROLES[5..10]) > 0 && list_header_of(&sample).is_none()
    })
}

pub(super) fn read(text: &Text, travel: Travel) -> Result<Places, Error> {
    text.read_as(Format::CSV.0);
    let mut table = Table::with_header(text, &ROLES)?;
    let has = |role: &Role| table.header.iter().any(|heading| role.accepts(heading.heading()));
    let is_globe = has(&LATITUDE) || has(&LONGITUDE);
    let axes = match () {
        () if is_globe => vec![table.require(&LONGITUDE)?, table.require(&LATITUDE)?],
        () if has(&X) && has(&Y) => {
            [table.take(&X)?, table.take(&Y)?, table.take(&Z)?].into_iter().flatten().collect()
        }
        () => Vec::new(),
    };
    let (opens, closes, service) =
        (table.take(&OPENS)?, table.take(&CLOSES)?, table.take(&SERVICE)?);
    let times = Vec::from_iter([opens, closes, service].into_iter().flatten());
    let amounts = [service.as_slice(), &axes].concat();
    table.infer_notation(&[&times[..], &axes].concat());
    let items = Items::read(&mut table, &ROLES, &amounts, false)?;
    let has_length_unit =
        axes.iter().any(|&axis| mentions(table.header[axis].text, "km m mi miles"));
    if let Some(&time) =
        times.first().filter(|_| (is_globe || has_length_unit) && travel.speed.is_none())
    {
        return Err(table.header[time].error(format!(
            "{} holds times, and the distances are lengths; give --speed S, in {} for each unit of time",
            table.header[time],
            if is_globe { "kilometres" } else { "their unit" }
        )));
    }

    let has_windows = opens.or(closes).is_some();
    let (mut distances, mut coordinates) =
        (Distances::new(text, table.height(), has_windows)?, Vec::new());
    if axes.is_empty() {
        let columns = columns_of_places(&mut table, &items)?;
        table.infer_notation(&[&times[..], &columns].concat());
        let cells = table
            .all_rows()
            .flat_map(|from| columns.iter().zip(0..).map(move |(&column, to)| (from, to, column)));
        distances.fill(
            text,
            cells.map(|(from, to, column)| (from, to, table.cell(from, column))),
            travel,
        )?;
    } else {
        let point = |row| axes.iter().map(|&axis| table.filled(row, axis)?.real()).collect();
        let points: Vec<Vec<f64>> = table.all_rows().map(point).collect::<Result<_, _>>()?;
        if let Some(row) = points.iter().position(|point| is_globe && point[1].abs() > 90.0) {
            return Err(table.line(row).error("a latitude lies between -90 and 90"));
        }
        distances.measure(&points, is_globe).map_err(|cause| text.error(cause))?;
        coordinates = points.iter().map(|point| [point[0], point[1]]).collect();
    }
    items.account(&table, &ROLES)?;

    let clock =
        Clock::of(&table, &[opens.as_slice(), closes.as_slice()].concat(), service.as_slice())?;
    Clock::check_midnight(&table, opens, closes.as_slice())?;
    let stop = |row: usize| {
        let cell = |it: Option<usize>| it.map(|it| table.cell(row, it)).filter(|it| !it.is_blank());
        let time = |column| cell(column).map(|cell| clock.read(cell)).transpose();
        let stay = cell(service).map_or(Ok(Decimal::ZERO), |cell| clock.amount(cell))?;
        let window = (time(opens)?.unwrap_or_default(), time(closes)?);
        Ok(Stop {
            line: table.line(row),
            service: service.map(|_| stay),
            window: has_windows.then_some(window),
        })
    };
    let stops = table.all_rows().map(stop).collect::<Result<Vec<_>, Error>>()?;
    let mut places = with_stops(text, distances, &stops, travel.speed, clock.parts)?;
    let is_depot = |&row: &usize| table.row(row).any(|cell| mentions(cell.text, "depot"));
    places.likely_depot = table.all_rows().find(is_depot).or_else(|| places.with_widest_window());
    Ok(Places { names: items.names, precedences: items.precedences, coordinates, ..places })
}

/// For each place, the column that is headed by its name or its number.
fn columns_of_places(table: &mut Table<'_>, items: &Items) -> Result<Vec<usize>, Error> {
    let mut columns = vec![None; table.height()];
    for (column, heading) in table.spare() {
        let place = items
            .index
            .find(&heading.spelling(), heading.as_serial())
            .map_err(|it| heading.error(it))?;
        if let Some(place) = place.filter(|&place| columns[place].is_none()) {
            columns[place] = Some(column);
            table.assign(column, UNLISTED);
        }
    }
    let lacking = |row: usize| {
        table.line(row).error(
            "the table has no coordinates, and no column of distances to this place; give --column x=HEADING \
             --column y=HEADING if it has",
        )
    };
    columns
        .into_iter()
        .enumerate()
        .map(|(row, column)| column.ok_or_else(|| lacking(row)))
        .collect()
}
