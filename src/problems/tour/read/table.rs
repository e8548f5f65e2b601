//! A table with a row for each place: its coordinates or its distances, and its window, service time and
//! predecessors.

use crate::error::Error;
use crate::io::item_table::{ID, Items, NAME, PREDECESSORS, SUCCESSORS};
use crate::io::text::{Column, Decimal, Record, Scaled, Span, Table};
use crate::io::{Format, Text};
use crate::model::Cost;
use crate::problems::tour::places::{NEVER, Places};

const X: Column = Column::new("x coordinate", "x xcoord* coordx easting");
const Y: Column = Column::new("y coordinate", "y ycoord* coordy northing");
const Z: Column = Column::new("z coordinate", "z zcoord* coordz");
const LATITUDE: Column = Column::new("latitude", "latitude lat");
const LONGITUDE: Column = Column::new("longitude", "longitude lon lng long");
const OPENS: Column = Column::new(
    "start of the window",
    "earliest earliest* ready* release* open opens opening* windowstart twstart start starttime",
);
const CLOSES: Column = Column::new(
    "end of the window",
    "latest latest* due* deadline* close closes closing* windowend twend end endtime",
);
const SERVICE: Column =
    Column::new("service time", "service_time service* duration* dwell* stoptime");
const COLUMNS: [&Column; 12] = [
    &ID,
    &NAME,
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
];

const CONSTRAINTS: [&Column; 5] = [&OPENS, &CLOSES, &SERVICE, &PREDECESSORS, &SUCCESSORS];

/// Computed distances are rounded to at most this many decimals.
const DECIMALS: u32 = 6;
/// The mean radius, in kilometres.
const EARTH_RADIUS: f64 = 6371.0088;

pub(super) fn is_table(text: &Text) -> bool {
    Table::find(text, &COLUMNS).is_some_and(|table| {
        let has = |column: &Column| !table.matching(column).is_empty();
        // A matrix may have places called x and y.
        let is_matrix = table
            .body()
            .sample()
            .any(|row| table.header.cells.iter().skip(1).any(|it| it.text == row.cell(0).text));
        !is_matrix && (has(&X) && has(&Y) || has(&LATITUDE))
            || CONSTRAINTS.into_iter().any(has) && is_own(&table)
    })
}

/// Whether a heading that sounds like a constraint is not just the name of a place.
fn is_own(table: &Table<'_>) -> bool {
    let is_constraint = |cell: &&Span<'_>| CONSTRAINTS.iter().any(|it| it.accepts(cell.heading()));
    let is_label = |cell: &Span<'_>| {
        table.body().records().map_while(Result::ok).any(|row| row.cell(0).text == cell.text)
    };
    table.header.cells.iter().filter(is_constraint).any(|cell| !is_label(cell))
}

pub(super) fn read(text: &Text) -> Result<Places, Error> {
    text.read_as(Format::CSV.0);
    let table = Table::find(text, &COLUMNS)
        .ok_or_else(|| text.error("found no header such as `name,x,y`"))?;
    table.check_roles(&COLUMNS)?;
    let [x, y, z, latitude, longitude, opens, closes, service] =
        [&X, &Y, &Z, &LATITUDE, &LONGITUDE, &OPENS, &CLOSES, &SERVICE]
            .map(|column| table.position(column));
    let (latitude, longitude, [opens, closes, service]) =
        (latitude?, longitude?, [opens?, closes?, service?]);
    let is_globe = latitude.or(longitude).is_some();
    let axes = match (x?, y?) {
        _ if is_globe => vec![table.require(&LONGITUDE)?, table.require(&LATITUDE)?],
        (Some(x), Some(y)) => [x, y].into_iter().chain(z?).collect(),
        _ => Vec::new(),
    };
    let others = table.unknown(&COLUMNS).filter(|_| axes.is_empty());
    table.infer_notation(
        &[opens, closes, service]
            .into_iter()
            .flatten()
            .chain(axes.clone())
            .chain(others)
            .collect::<Vec<_>>(),
    );
    let items =
        Items::read(&table, &Vec::from_iter(service.into_iter().chain(axes.clone())), false)?;
    let (rows, count) = (&items.rows, items.rows.len());
    let (names, precedences) = (items.names.clone(), items.precedences.clone());
    let mut places = Places { count, names, precedences, ..Places::default() };

    text.charge_for::<Cost>(count * (count + 3))?;
    let mut numbers = Scaled::with_capacity(count * (count + 3));
    if axes.is_empty() {
        matrix(&table, rows, &places, &mut numbers)?;
    } else {
        let point = |row| axes.iter().map(|&axis| table.filled(row, axis)?.real()).collect();
        let points: Vec<Vec<f64>> = rows.iter().map(point).collect::<Result<_, _>>()?;
        if let Some((row, _)) =
            rows.iter().zip(&points).find(|(_, point)| is_globe && point[1].abs() > 90.0)
        {
            return Err(row.whole.error("a latitude lies between -90 and 90"));
        }
        places.is_rounded =
            measure(&points, is_globe, &mut numbers).map_err(|cause| text.error(cause))?;
        places.coordinates = points.iter().map(|point| [point[0], point[1]]).collect();
    }
    items.account(&table, &COLUMNS)?;
    for row in rows {
        let filled =
            |column: Option<usize>| column.map(|it| row.cell(it)).filter(|cell| !cell.is_blank());
        let service =
            filled(service).map_or(Ok(Decimal::ZERO), |cell| cell.amount("a service time"))?;
        let [opens, closes] =
            [opens, closes].map(|it| filled(it).map_or(Ok(Decimal::ZERO), Span::decimal));
        [service, opens?, closes?]
            .into_iter()
            .try_for_each(|it| numbers.push(it))
            .map_err(|cause| row.whole.error(cause))?;
    }
    for (row, &[time, start, end]) in
        rows.iter().zip(numbers.values.split_off(count * count).as_chunks().0)
    {
        let end =
            if closes.is_some_and(|column| !row.cell(column).is_blank()) { end } else { NEVER };
        if start > end {
            return Err(row.whole.error("this window closes before it opens"));
        }
        places.service.extend(service.map(|_| time));
        places.windows.extend(opens.or(closes).map(|_| [start, end]));
    }
    Ok(Places { scale: numbers.scale(), distances: numbers.values, ..places })
}

/// From the columns that are headed by the places' names or numbers.
fn matrix<'a>(
    table: &Table<'a>,
    rows: &[Record<'a>],
    places: &Places,
    numbers: &mut Scaled,
) -> Result<(), Error> {
    let column = |(place, row): (usize, &Record<'a>)| {
        let name = places.names.as_ref().map_or(row.cell(0).text, |names| &names[place]);
        table.header.cells.iter().skip(1).position(|cell| cell.spelling() == name).map(|it| it + 1).ok_or_else(|| {
            row.whole.error("the table has no coordinates such as `x` and `y`, and no column of distances to this place")
        })
    };
    let columns = rows.iter().enumerate().map(column).collect::<Result<Vec<_>, _>>()?;
    columns.iter().for_each(|&column| table.assign(column, "distances"));
    for (row, &own) in rows.iter().zip(&columns) {
        for &column in &columns {
            if column == own {
                numbers.values.push(0)
            } else {
                table.filled(row, column)?.push_to(numbers)?
            }
        }
    }
    Ok(())
}

/// Adds the distances between all the points, and says whether any was rounded.
fn measure(points: &[Vec<f64>], is_globe: bool, numbers: &mut Scaled) -> Result<bool, String> {
    let distance = |one: &[f64], other: &[f64]| {
        if !is_globe {
            return one.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt();
        }
        let haversine =
            |axis: usize| libm::sin((one[axis] - other[axis]).to_radians() / 2.0).powi(2);
        let across =
            libm::cos(one[1].to_radians()) * libm::cos(other[1].to_radians()) * haversine(0);
        2.0 * EARTH_RADIUS * libm::asin((haversine(1) + across).sqrt().min(1.0))
    };
    let farthest = points.iter().map(|point| 2.0 * distance(&points[0], point)).fold(1.0, f64::max);
    let decimals = ((1e14 / farthest / points.len() as f64).log10() as u32).min(DECIMALS);
    let unit = Decimal::parse(&format!("1e-{decimals}")).unwrap_or(Decimal::ONE);
    let (scale, mut is_rounded) =
        (numbers.share_with(unit).map(|_| numbers.scale() as f64)?, false);
    for (one, other) in points.iter().flat_map(|one| points.iter().map(move |other| (one, other))) {
        let exact = distance(one, other) * scale;
        is_rounded |= exact.fract() != 0.0;
        numbers.values.push(exact.round().min(1e18) as Cost);
    }
    Ok(is_rounded)
}
