//! TSPLIB's `TSP`, `ATSP` and `SOP` files (Reinelt).

use std::ops::Range;

use hashbrown::HashMap;

use super::numbers::full_matrix;
use crate::error::Error;
use crate::io::text::{Scaled, Span};
use crate::io::{Format, Text};
use crate::model::{Cost, MAX_ITEMS};
use crate::problems::tour::places::Places;

pub(super) const TSPLIB: Format = Format("tsplib");
const KEYS: [&str; 8] = [
    "NAME",
    "TYPE",
    "COMMENT",
    "DIMENSION",
    "EDGE_WEIGHT_TYPE",
    "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE",
    "DISPLAY_DATA_TYPE",
];
const SECTIONS: [&str; 3] = ["EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"];

type Point = [f64; 3];
/// The distance, before it is cut down to a whole number.
type Metric = fn(Point, Point) -> f64;

/// A line's keyword, and what follows its colon.
fn keyword(line: Span<'_>) -> Option<(String, Span<'_>)> {
    let end = line
        .text
        .find(|letter: char| letter == ':' || letter.is_whitespace())
        .unwrap_or(line.text.len());
    let (key, value) = line.text.split_at(end);
    let value = line.part(value.trim_start().trim_start_matches(':'));
    key.starts_with(|letter: char| letter.is_alphabetic()).then(|| (key.to_uppercase(), value))
}

pub(super) fn is_tsplib(text: &Text) -> bool {
    text.data_lines()
        .take(50)
        .filter_map(keyword)
        .any(|(key, _)| key == "DIMENSION" || SECTIONS.contains(&&*key))
}

struct File<'a> {
    text: &'a Text,
    /// The rest of each keyword's line.
    values: HashMap<String, Span<'a>>,
}

impl<'a> File<'a> {
    fn require(&self, key: &str) -> Result<Span<'a>, Error> {
        self.values
            .get(key)
            .copied()
            .ok_or_else(|| self.text.error(format!("this TSPLIB file has no {key}")))
    }

    /// The first word of a value, in capitals.
    fn word(&self, key: &str) -> Option<String> {
        Some(self.values.get(key)?.words().next()?.text.to_uppercase())
    }

    fn section(
        &self,
        key: &str,
    ) -> Result<impl Iterator<Item = Span<'a>> + Clone + use<'a>, Error> {
        let head = self.require(key)?;
        let below = self.text.data_lines().skip_while(move |line| line.line <= head.line);
        let lines = below.take_while(|line| !line.text.starts_with(char::is_alphabetic));
        Ok([head].into_iter().chain(lines).filter(|line| !line.is_empty()))
    }

    fn points(&self, key: &str, count: usize, dimensions: usize) -> Result<Vec<Point>, Error> {
        let mut points = vec![None; count];
        for line in self.section(key)? {
            let (words, mut point) = (line.words().take(5).collect::<Vec<_>>(), [0.0; 3]);
            if words.len() != 1 + dimensions {
                return Err(line.error(format!(
                    "expected a node's number and {dimensions} coordinates, found {line}"
                )));
            }
            for (own, word) in point.iter_mut().zip(&words[1..]) {
                let number = word.text.parse().ok().filter(|number: &f64| number.abs() < 1e15);
                *own = number.ok_or_else(|| word.error(format!("{word} is no coordinate")))?;
            }
            if points[words[0].index("node", 1, count)?].replace(point).is_some() {
                return Err(line.error(format!("node {} is given twice", words[0])));
            }
        }
        let head = self.require(key)?;
        let known = |(point, node): (Option<Point>, usize)| {
            point.ok_or_else(|| head.error(format!("node {node} has no coordinates")))
        };
        points.into_iter().zip(1..).map(known).collect()
    }
}

pub(super) fn read(text: &Text) -> Result<Places, Error> {
    text.read_as(TSPLIB.0);
    let mut file = File { text, values: HashMap::new() };
    let mut is_in_section = false;
    for line in text.data_lines() {
        match keyword(line) {
            Some((key, _)) if key == "EOF" => break,
            Some((key, value)) if KEYS.contains(&&*key) || SECTIONS.contains(&&*key) => {
                is_in_section = SECTIONS.contains(&&*key);
                if file.values.insert(key.clone(), value).is_some() && key != "COMMENT" {
                    return Err(line.error(format!("{key} is given twice")));
                }
            }
            None if is_in_section => {}
            _ => return Err(line.error(format!("{line} is not supported in a TSPLIB tour"))),
        }
        if let Some(kind) =
            file.word("TYPE").filter(|kind| !["TSP", "ATSP", "SOP"].contains(&&**kind))
        {
            return Err(line.error(format!("TYPE {kind} is no tour: TSP, ATSP and SOP are")));
        }
    }
    let count = file.require("DIMENSION")?.count("nodes", MAX_ITEMS)?;
    let (has_ends, kind) =
        (file.word("TYPE").as_deref() == Some("SOP"), file.word("EDGE_WEIGHT_TYPE"));
    let mut places = Places { count, has_ends, scale: 1, ..Places::default() };
    let mut points = Vec::new();
    match kind.as_deref() {
        Some("EXPLICIT") | None if file.values.contains_key("EDGE_WEIGHT_SECTION") => {
            explicit(&file, &mut places)?
        }
        Some("EXPLICIT") => drop(file.require("EDGE_WEIGHT_SECTION")?),
        kind => {
            let stated = file.require("EDGE_WEIGHT_TYPE")?;
            let (dimensions, metric) = kind.and_then(metric).ok_or_else(|| {
                stated.error(format!("the EDGE_WEIGHT_TYPE {stated} is not supported"))
            })?;
            points = file.points("NODE_COORD_SECTION", count, dimensions)?;
            text.charge_for::<Cost>(count * count)?;
            let distance = |at: usize| {
                if at.is_multiple_of(count + 1) {
                    0
                } else {
                    metric(points[at / count], points[at % count]) as Cost
                }
            };
            places.distances = (0..count * count).map(distance).collect();
        }
    }
    for key in ["DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"] {
        // These are only for the picture.
        points =
            if points.is_empty() { file.points(key, count, 2).unwrap_or_default() } else { points };
    }
    let is_globe = kind.as_deref() == Some("GEO");
    places.coordinates =
        points.into_iter().map(|[x, y, _]| if is_globe { [y, x] } else { [x, y] }).collect();
    Ok(places)
}

fn explicit(file: &File<'_>, places: &mut Places) -> Result<(), Error> {
    let (count, stated) = (places.count, file.require("EDGE_WEIGHT_FORMAT")?);
    // A triangle by columns is the other one by rows.
    let columns: fn(usize, usize) -> Range<usize> = match file.word("EDGE_WEIGHT_FORMAT").as_deref()
    {
        Some("FULL_MATRIX") => |_, count| 0..count,
        Some("UPPER_ROW" | "LOWER_COL") => |row, count| row + 1..count,
        Some("LOWER_ROW" | "UPPER_COL") => |row, _| 0..row,
        Some("UPPER_DIAG_ROW" | "LOWER_DIAG_COL") => |row, count| row..count,
        Some("LOWER_DIAG_ROW" | "UPPER_DIAG_COL") => |row, _| 0..row + 1,
        _ => return Err(stated.error(format!("the EDGE_WEIGHT_FORMAT {stated} is not supported"))),
    };
    let pairs = (0..count).flat_map(|row| columns(row, count).map(move |column| (row, column)));
    let numbers = file.section("EDGE_WEIGHT_SECTION")?.flat_map(Span::words);
    let (wanted, found) = (pairs.clone().count(), numbers.clone().count());
    let repeats_count =
        places.has_ends && numbers.clone().next().and_then(Span::as_count) == Some(count);
    if found != wanted + usize::from(repeats_count) {
        let found = found - usize::from(repeats_count);
        let cause = format!("{stated} of {count} nodes has {wanted} weights, but {found} follow");
        return Err(file.require("EDGE_WEIGHT_SECTION")?.error(cause));
    }
    let numbers = numbers.skip(repeats_count.into());
    let mut distances = Scaled::default();
    if wanted == count * count {
        let (matrix, precedences) = full_matrix(file.text, count, numbers, places.has_ends, false)?;
        (distances, places.precedences) = (matrix.numbers, precedences);
    } else {
        file.text.charge_for::<Cost>(count * count)?;
        distances.values = vec![0; count * count];
        for ((row, column), number) in pairs.zip(numbers).filter(|((row, column), _)| row != column)
        {
            let distance =
                distances.share_with(number.decimal()?).map_err(|cause| number.error(cause))?;
            (distances.values[row * count + column], distances.values[column * count + row]) =
                (distance, distance);
        }
    }
    (places.scale, places.distances) = (distances.scale(), distances.values);
    Ok(())
}

fn gaps(one: Point, other: Point) -> Point {
    std::array::from_fn(|axis| (one[axis] - other[axis]).abs())
}

fn squared(one: Point, other: Point) -> f64 {
    gaps(one, other).iter().map(|gap| gap * gap).sum()
}

/// The time that a diffractometer takes, whose motors have these speeds.
fn turning(one: Point, other: Point, speeds: Point) -> f64 {
    let [phi, chi, theta] = gaps(one, other);
    100.0 * (phi.min((phi - 360.0).abs()) / speeds[0]).max(chi / speeds[1]).max(theta / speeds[2])
        + 0.5
}

#[allow(clippy::approx_constant)] // TSPLIB's distances depend on its own value of pi.
fn geographical(one: Point, other: Point) -> f64 {
    let radians = |angle: f64| 3.141592 * (angle.trunc() + 5.0 * angle.fract() / 3.0) / 180.0;
    let [one, other] = [one, other].map(|point| point.map(radians));
    let [longitudes, apart, together] =
        [one[1] - other[1], one[0] - other[0], one[0] + other[0]].map(libm::cos);
    6378.388
        * libm::acos(
            (0.5 * ((1.0 + longitudes) * apart - (1.0 - longitudes) * together)).clamp(-1.0, 1.0),
        )
        + 1.0
}

/// The coordinates of a node, and the distance.
fn metric(kind: &str) -> Option<(usize, Metric)> {
    let metric: Metric = match kind {
        "EUC_2D" | "EUC_3D" => |one, other| squared(one, other).sqrt() + 0.5,
        "MAN_2D" | "MAN_3D" => |one, other| gaps(one, other).iter().sum::<f64>() + 0.5,
        "MAX_2D" | "MAX_3D" => |one, other| gaps(one, other).into_iter().fold(0.0, f64::max) + 0.5,
        "CEIL_2D" => |one, other| squared(one, other).sqrt().ceil(),
        "ATT" => |one, other| (squared(one, other) / 10.0).sqrt().ceil(),
        "GEO" => geographical,
        "XRAY1" => |one, other| turning(one, other, [1.0; 3]),
        "XRAY2" => |one, other| turning(one, other, [1.25, 1.5, 1.15]),
        _ => return None,
    };
    Some((if kind.ends_with("3D") || kind.starts_with("XRAY") { 3 } else { 2 }, metric))
}
