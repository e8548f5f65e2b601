//! Each kind of [`Picture`]. A large one is drawn coarser, so the file stays small.

use super::labels::Labels;
use super::plane::{map, network};
use super::svg::{
    Anchor, Axis, BLUE, INK, LEFT, ORANGE, PALE, RIGHT, Svg, WIDTH, clipped, text_width,
};
use crate::problems::{Bar, Picture};

/// Rows shrink so that a chart is at most this high.
const CHART_HEIGHT: f64 = 720.0;
/// The least room in which a label is legible.
const LABEL_HEIGHT: f64 = 11.0;
const LABEL_WIDTH: f64 = LEFT - 12.0;
const ARCS_HEIGHT: f64 = 260.0;
const MOST_CELLS_A_SIDE: usize = 180;

pub(super) fn draw(svg: &mut Svg, picture: Picture, labels: Labels) {
    match picture {
        Picture::Gantt(jobs) => gantt(svg, &jobs, labels),
        Picture::Stations { cycle_time, stations } => loads(svg, cycle_time, &stations, labels),
        Picture::Arcs { placed, edges, all_edges } => arcs(svg, &placed, &edges, all_edges, labels),
        Picture::Matrix { rows, columns, cells } => matrix(svg, &rows, &columns, &cells, labels),
        Picture::Map { points, is_closed } => map(svg, &points, is_closed, labels),
        Picture::Windows(visits) => windows(svg, &visits, labels),
        Picture::Network(families) => network(svg, &families, labels),
    }
}

/// Makes room for rows above an axis, and gives their top and their height.
fn chart(svg: &mut Svg, rows: usize, axis: &Axis) -> (f64, f64) {
    let height = (CHART_HEIGHT / rows as f64).min(22.0);
    let top = svg.extend(height * rows as f64);
    svg.horizontal_axis(axis, top);
    (top, height)
}

fn row_label(svg: &mut Svg, right: f64, top: f64, height: f64, label: &str) {
    if height >= LABEL_HEIGHT {
        svg.text((right - 6.0, top + height / 2.0), Anchor::End, INK, &clipped(label, LABEL_WIDTH));
    }
}

fn gantt(svg: &mut Svg, jobs: &[Bar], labels: Labels) {
    svg.heading(13.0, "The jobs over time; orange ones incur a penalty");
    let time = Axis::across(jobs.iter().map(|job| job.end).fold(0.0, f64::max));
    let (top, height) = chart(svg, jobs.len(), &time);
    for (row, job) in jobs.iter().enumerate() {
        let (x, y) = (time.at(job.start), top + row as f64 * height);
        let colour = if job.cost > 0.0 { ORANGE } else { BLUE };
        let tooltip = format!("{}, penalty {}", labels.tooltip(job), job.cost);
        svg.block((x, y), (time.at(job.end) - x, height), colour, &tooltip);
        row_label(svg, LEFT, y, height, &labels.of(job.item));
    }
}

fn windows(svg: &mut Svg, visits: &[(Bar, f64)], labels: Labels) {
    svg.heading(13.0, "The windows in the order of the tour, and when each is served");
    let time = Axis::across(visits.iter().map(|visit| visit.0.end).fold(0.0, f64::max));
    let (top, height) = chart(svg, visits.len(), &time);
    let point = |row: usize| (time.at(visits[row].1), top + (row as f64 + 0.5) * height);
    for (row, (window, _)) in visits.iter().enumerate() {
        let (x, y) = (time.at(window.start), top + row as f64 * height);
        svg.block((x, y), (time.at(window.end) - x, height), PALE, &labels.tooltip(window));
        row_label(svg, LEFT, y, height, &labels.of(window.item));
    }
    svg.polyline((0..visits.len()).map(point), BLUE);
    (0..visits.len()).for_each(|row| svg.dot(point(row), (height / 4.0).clamp(1.0, 4.0), BLUE));
}

fn loads(svg: &mut Svg, cycle_time: f64, stations: &[Vec<Bar>], labels: Labels) {
    svg.heading(13.0, &format!("Each station's tasks within the cycle time of {cycle_time}"));
    let time = Axis::across(cycle_time);
    let (top, height) = chart(svg, stations.len(), &time);
    for (row, tasks) in stations.iter().enumerate() {
        let y = top + row as f64 * height;
        row_label(svg, LEFT, y, height, &format!("station {}", row + 1));
        svg.block((LEFT, y), (RIGHT - LEFT, height), PALE, "idle");
        for task in tasks {
            let (x, width) = (time.at(task.start), time.at(task.end) - time.at(task.start));
            svg.block((x, y), (width, height), BLUE, &labels.tooltip(task));
            if height >= LABEL_HEIGHT && width >= text_width("000") {
                let label = clipped(&labels.of(task.item), width);
                svg.text((x + width / 2.0, y + height / 2.0), Anchor::Middle, "white", &label);
            }
        }
    }
}

fn arcs(
    svg: &mut Svg,
    placed: &[Bar],
    edges: &[(usize, usize, f64)],
    all_edges: usize,
    labels: Labels,
) {
    let shown = if edges.len() == all_edges {
        "the weights between them".to_owned()
    } else {
        format!("the {} heaviest of {all_edges} weights", edges.len())
    };
    svg.heading(13.0, &format!("The items along the line, and {shown}"));
    let start = placed.iter().map(|bar| bar.start).fold(0.0, f64::min);
    let end = placed.iter().map(|bar| bar.end).fold(0.0, f64::max);
    let line = Axis::new((start, end), (LEFT, RIGHT));
    let mut centres = vec![0.0f64; placed.len()];
    for bar in placed {
        centres[bar.item] = line.at((bar.start + bar.end) / 2.0);
    }
    let radius = |&(from, to, _): &(usize, usize, f64)| (centres[from] - centres[to]).abs() / 2.0;
    let widest = edges.iter().map(radius).fold(1.0, f64::max);
    let height = widest.min(ARCS_HEIGHT);
    let base = svg.extend(height + 8.0) + height + 8.0;
    let heaviest = edges.first().map_or(1.0, |edge| edge.2.abs());
    let ink = (150.0 / edges.len() as f64).clamp(0.15, 0.7);
    for edge @ &(from, to, weight) in edges.iter().rev() {
        let (left, right) = (centres[from].min(centres[to]), centres[from].max(centres[to]));
        let (across, up) = (radius(edge), radius(edge) * height / widest);
        let path = format!("M{left:.1} {base:.1}A{across:.2} {up:.2} 0 0 1 {right:.1} {base:.1}");
        let share = weight.abs() / heaviest;
        let colour = if weight < 0.0 { ORANGE } else { BLUE };
        svg.path(&path, colour, 0.5 + 1.5 * share, ink * (0.4 + 0.6 * share));
    }
    let longest = placed.iter().map(|bar| text_width(&labels.of(bar.item))).fold(0.0, f64::max);
    svg.extend(24.0 + longest.min(LABEL_WIDTH));
    let mut labelled = f64::MIN;
    for bar in placed {
        let (x, centre) = (line.at(bar.start), centres[bar.item]);
        svg.block((x, base), (line.at(bar.end) - x, 14.0), INK, &labels.tooltip(bar));
        if centre - labelled >= LABEL_HEIGHT {
            let label = clipped(&labels.of(bar.item), LABEL_WIDTH);
            svg.upright_text((centre, base + 19.0), Anchor::End, &label);
            labelled = centre;
        }
    }
}

fn matrix(
    svg: &mut Svg,
    rows: &[usize],
    columns: &[usize],
    cells: &[(usize, usize, f64)],
    labels: Labels,
) {
    let size = rows.len().max(columns.len()).max(1);
    let bins = size.min(MOST_CELLS_A_SIDE);
    let bin_of = |order: &[usize]| {
        // The picture of a large matrix may leave items out.
        let mut bin = vec![0; order.iter().max().map_or(0, |last| last + 1)];
        order.iter().enumerate().for_each(|(place, &item)| bin[item] = place * bins / size);
        bin
    };
    let (row_bin, column_bin) = (bin_of(rows), bin_of(columns));
    // Where entries share a square, the largest in magnitude shows.
    let mut squares = vec![0.0f64; bins * bins];
    for &(row, column, value) in cells {
        let square = &mut squares[row_bin[row] * bins + column_bin[column]];
        *square = if value.abs() > square.abs() { value } else { *square };
    }
    let largest = squares.iter().map(|value| value.abs()).fold(0.0, f64::max);

    svg.heading(
        13.0,
        "The matrix in the new order; darker entries are larger, orange ones negative",
    );
    let side = (CHART_HEIGHT / bins as f64).min(32.0).floor();
    let (extent, has_labels) = (side * bins as f64, side >= LABEL_HEIGHT);
    let longest = columns.iter().map(|&item| text_width(&labels.of(item))).fold(0.0, f64::max);
    svg.extend(if has_labels { 10.0 + longest.min(LABEL_WIDTH) } else { 4.0 });
    let (left, top) = (((WIDTH - extent) / 2.0).floor(), svg.extend(extent));
    svg.square((left, top), extent, PALE, 0.5);
    for (index, &value) in squares.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        let corner = (left + (index % bins) as f64 * side, top + (index / bins) as f64 * side);
        let colour = if value < 0.0 { ORANGE } else { BLUE };
        svg.square(corner, side, colour, 0.15 + 0.85 * (value.abs() / largest).sqrt());
    }
    svg.path(&format!("M{left} {top}l{extent} {extent}"), INK, 0.7, 0.5);
    for (place, (&row, &column)) in rows.iter().zip(columns).enumerate().filter(|_| has_labels) {
        let offset = place as f64 * side;
        row_label(svg, left, top + offset, side, &labels.of(row));
        let label = clipped(&labels.of(column), LABEL_WIDTH);
        svg.upright_text((left + offset + side / 2.0, top - 5.0), Anchor::Start, &label);
    }
}
