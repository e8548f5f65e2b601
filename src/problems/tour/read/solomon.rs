//! Solomon's files for routing with time windows, as far as one vehicle can serve them.

use super::distances::{Distances, Travel};
use super::stops::{Stop, with_stops};
use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Span, Text, keyword, unless_positions};
use crate::model::MAX_ITEMS;
use crate::problems::tour::places::Places;

pub(super) const SOLOMON: Format = Format("solomon");
const FORM: &str = "number x y demand ready due service";

fn is_header(line: Span<'_>) -> bool {
    let letters = String::from_iter(line.words().take(20).map(|word| keyword(word.text)));
    letters == "custnoxcoordycoorddemandreadytimeduedateservicetime"
        && !line.text.contains([',', ';'])
}

pub(super) fn is_solomon(text: &Text) -> bool {
    text.lines().take(20).any(is_header)
}

pub(super) fn read(text: &Text, travel: Travel) -> Result<Places, Error> {
    text.read_as(SOLOMON.0);
    let header = text.lines().find(|&line| is_header(line));
    let header = header
        .ok_or_else(|| text.error("found no header `CUST NO. XCOORD. YCOORD. DEMAND ...`"))?;
    let (mut names, mut points, mut stops, mut demand) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for line in text.data_lines().filter(|line| line.line > header.line) {
        let [number, x, y, own_demand, ready, due, service] = line.exactly(FORM)?;
        // Dumas's files end so.
        if number.text == "999" && line.words().skip(1).all(|word| word.approximate() == Some(0.0))
        {
            continue;
        } else if stops.len() == MAX_ITEMS {
            return Err(line.error(format!("too many places: the limit is {MAX_ITEMS}")));
        }
        demand = own_demand.amount("a demand")?.unrounded().saturating_add(demand);
        names.push(number.name()?);
        points.push(vec![x.real()?, y.real()?]);
        let window = Some((ready.decimal()?, Some(due.decimal()?)));
        stops.push(Stop { line, service: Some(service.amount("a service time")?), window });
    }
    // The capacity is the last number of the line that names it, or else of the next.
    let above = text.data_lines().take_while(|line| line.line < header.line);
    let mut lines = above.skip_while(|line| !line.text.to_lowercase().contains("capacity")).take(2);
    match lines.find_map(|line| line.words().last().filter(|word| word.is_number())) {
        Some(capacity) if demand > capacity.decimal()?.unrounded() => {
            return Err(capacity.error(format!(
                "the demands add up to {}, which passes the capacity {capacity}; `tour` plans for one vehicle, \
                 and `dypdl` takes a model with several",
                demand as f64 / 1e19
            )));
        }
        _ => text.note("one vehicle carries all the demand"),
    }
    let mut distances = Distances::new(text, stops.len(), true)?;
    distances.measure(&points, false).map_err(|cause| text.error(cause))?;
    let coordinates = points.iter().map(|point| [point[0], point[1]]).collect();
    Ok(Places {
        names: unless_positions(names),
        coordinates,
        ..with_stops(text, distances, &stops, travel.speed, 1)?
    })
}
