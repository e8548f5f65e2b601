//! Tours with their nodes renumbered. A depot, and the end of a path, keep their places.

use crate::shuffle::Permutation;

pub fn tour(text: &str, permutation: Permutation<'_>) -> String {
    let value = |key: &str| {
        text.lines().find_map(|line| Some(line.strip_prefix(key)?.trim_matches([' ', ':'])))
    };
    let section = |key: &str| {
        let lines = text
            .lines()
            .skip_while(|line| !line.starts_with(key))
            .skip(usize::from(!key.is_empty()));
        let lines = lines
            .take_while(|line| !line.trim().starts_with(|c: char| c.is_alphabetic() || c == '#'));
        lines.flat_map(str::split_whitespace).collect::<Vec<_>>()
    };
    let inner = |count: usize, ends: usize| {
        let moved = permutation(count - ends).into_iter().map(|node| node + 1);
        [0].into_iter().chain(moved).chain(count + 1 - ends..count).collect::<Vec<_>>()
    };
    let Some(count) = value("DIMENSION").map(|count| count.parse::<usize>().unwrap()) else {
        let numbers = section("");
        let count: usize = numbers[0].parse().unwrap();
        let (entries, windows) = numbers[1..].split_at(count * count);
        let order = inner(count, if windows.is_empty() { 2 } else { 1 });
        let windows = order
            .iter()
            .filter_map(|node| Some(windows.get(2 * node..2 * node + 2)?.join(" ") + "\n"));
        return format!(
            "{count}\n{}{}",
            matrix(&order, |from, to| entries[from * count + to]),
            windows.collect::<String>()
        );
    };
    let (kind, metric) = (value("TYPE").unwrap(), value("EDGE_WEIGHT_TYPE").unwrap());
    let order = if kind == "SOP" { inner(count, 2) } else { permutation(count) };
    let head = format!("TYPE: {kind}\nDIMENSION: {count}\nEDGE_WEIGHT_TYPE: {metric}\n");
    if metric != "EXPLICIT" {
        let points = section("NODE_COORD_SECTION");
        let line = |(node, number): (&usize, usize)| {
            format!("{number} {}\n", points[3 * node + 1..3 * node + 3].join(" "))
        };
        return format!(
            "{head}NODE_COORD_SECTION\n{}",
            order.iter().zip(1..).map(line).collect::<String>()
        );
    }
    let (entries, layout) = (section("EDGE_WEIGHT_SECTION"), value("EDGE_WEIGHT_FORMAT").unwrap());
    let entry = |from: usize, to: usize| match (layout, from.min(to), from.max(to)) {
        ("FULL_MATRIX", ..) => entries[entries.len() - count * count + from * count + to],
        _ if from == to => "0",
        ("LOWER_DIAG_ROW", low, high) => entries[high * (high + 1) / 2 + low],
        ("UPPER_ROW", low, high) => entries[low * count - low * (low + 1) / 2 + high - low - 1],
        (_, low, high) => entries[low * count - low * (low + 1) / 2 + high],
    };
    format!("{head}EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{}", matrix(&order, entry))
}

fn matrix<'a>(order: &[usize], entry: impl Fn(usize, usize) -> &'a str) -> String {
    order
        .iter()
        .map(|&from| Vec::from_iter(order.iter().map(|&to| entry(from, to))).join(" ") + "\n")
        .collect()
}
