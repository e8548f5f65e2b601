//! The pictures that place items in the plane: a tour on its map, and a network.

use super::labels::Labels;
use super::svg::{Anchor, BLUE, INK, LEFT, ORANGE, RIGHT, Svg, clipped};

const MAP_HEIGHT: f64 = 620.0;
const MOST_LABELS: usize = 120;
const LEVEL_HEIGHT: f64 = 58.0;

pub(super) fn map(svg: &mut Svg, points: &[(usize, [f64; 2])], is_closed: bool, labels: Labels) {
    svg.heading(13.0, "The tour; it starts at the orange node");
    let [[left, width], [low, height]] = [0, 1].map(|axis| {
        let values = || points.iter().map(|point| point.1[axis]);
        let least = values().fold(f64::INFINITY, f64::min);
        [least, (values().fold(least, f64::max) - least).max(1e-9)]
    });
    let zoom = ((RIGHT - LEFT) / width).min(MAP_HEIGHT / height);
    let bottom = svg.extend(zoom * height + 36.0) + zoom * height + 20.0;
    let margin = LEFT + (RIGHT - LEFT - zoom * width) / 2.0;
    let place =
        |&(_, [x, y]): &(usize, [f64; 2])| (margin + zoom * (x - left), bottom - zoom * (y - low));
    svg.polyline(points.iter().chain(points.first().filter(|_| is_closed)).map(place), BLUE);
    for (index, point) in points.iter().enumerate() {
        let (x, y) = place(point);
        svg.dot((x, y), if index == 0 { 5.0 } else { 2.5 }, if index == 0 { ORANGE } else { INK });
        if points.len() <= MOST_LABELS {
            svg.text((x + 5.0, y - 8.0), Anchor::Start, INK, &clipped(&labels.of(point.0), 90.0));
        }
    }
}

/// Each item lies a level below its lowest parent, and near the middle of them all.
pub(super) fn network(svg: &mut Svg, families: &[(usize, Vec<usize>)], labels: Labels) {
    svg.heading(13.0, "The network; every arc points down, from a parent to its child");
    let (mut level_of, mut levels) =
        (vec![0; families.len()], Vec::<Vec<&(usize, Vec<usize>)>>::new());
    for family @ (item, parents) in families {
        level_of[*item] = parents.iter().map(|&parent| level_of[parent] + 1).max().unwrap_or(0);
        levels.resize(levels.len().max(level_of[*item] + 1), Vec::new());
        levels[level_of[*item]].push(family);
    }
    let (top, mut places) =
        (svg.extend(LEVEL_HEIGHT * levels.len() as f64), vec![(0.0, 0.0); families.len()]);
    for (depth, level) in levels.iter_mut().enumerate() {
        let middle = |parents: &[usize]| {
            parents.iter().map(|&it| places[it].0).sum::<f64>() / parents.len().max(1) as f64
        };
        level.sort_by(|one, other| middle(&one.1).total_cmp(&middle(&other.1)));
        // Levels are staggered, so that a long arc seldom passes through an item.
        let (room, stagger) =
            ((RIGHT - LEFT) / level.len() as f64, [0.5, 0.3, 0.7, 0.4, 0.6][depth % 5]);
        for (index, (item, parents)) in level.iter().enumerate() {
            let (x, y) =
                (LEFT + room * (index as f64 + stagger), top + LEVEL_HEIGHT * (depth as f64 + 0.5));
            places[*item] = (x, y);
            for (from_x, from_y) in parents.iter().map(|&parent| places[parent]) {
                svg.path(
                    &format!("M{from_x:.1} {:.1}L{x:.1} {:.1}", from_y + 9.0, y - 10.0),
                    BLUE,
                    1.0,
                    0.6,
                );
            }
            if !parents.is_empty() {
                svg.dot((x, y - 10.0), 2.5, BLUE);
            }
            svg.text((x, y), Anchor::Middle, INK, &clipped(&labels.of(*item), room));
        }
    }
}
