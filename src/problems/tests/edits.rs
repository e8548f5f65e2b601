//! After any one edit of a valid table, the instance is that of the edited table, or the file is
//! refused, or the reading names what it left out.

use fastrand::Rng;

use super::files::load;
use super::plain_readers::{self, Cells};
use crate::error::Error;
use crate::problems::Loaded;

const ROUNDS: u64 = 1200;
const NAMES: [&str; 6] = ["ash", "bay", "elm", "fir", "oak", "yew"];

struct Kind {
    /// The problem, the file's name and any flags.
    command: &'static str,
    make: fn(&mut Rng) -> Cells,
    /// What a table means, as flags and a file in another format. `None` if it means nothing.
    meaning: fn(&Cells) -> Option<(&'static str, String)>,
}

/// In a column's form, `#` is a number, `@` the row's name, and `<` an earlier name or nothing.
fn items(random: &mut Rng, columns: &[(&str, &str)]) -> Cells {
    let mut cells = vec![Vec::from_iter(columns.iter().map(|column| column.0.to_owned()))];
    for row in 0..random.usize(4..=NAMES.len()) {
        let mut cell = |form: &str| match form {
            "@" => NAMES[row].to_owned(),
            "<" if row > 0 && random.bool() => NAMES[random.usize(..row)].to_owned(),
            "<" => String::new(),
            _ => form.replace('#', &random.u32(1..60).to_string()),
        };
        cells.push(columns.iter().map(|column| cell(column.1)).collect());
    }
    cells
}

fn matrix(random: &mut Rng, extra: &[&str]) -> Cells {
    let names = &NAMES[..random.usize(4..=NAMES.len())];
    let headings = [&[""], names, extra].concat();
    let mut cells = vec![Vec::from_iter(headings.iter().map(|&heading| heading.to_owned()))];
    for name in names {
        let values = headings[1..].iter().map(|it| if it == name { 0 } else { random.u32(1..60) });
        cells.push([name.to_string()].into_iter().chain(values.map(|it| it.to_string())).collect());
    }
    cells
}

/// Each row has a voter, and then the `choices` in some order.
fn ballots(random: &mut Rng, header: [&str; 5], mut choices: [&str; 4]) -> Cells {
    let mut cells = vec![header.map(str::to_owned).to_vec()];
    for voter in ["Jo", "Kim", "Lee", "Mo", "Ned", "Pat"] {
        random.shuffle(&mut choices);
        cells.push([voter].into_iter().chain(choices).map(str::to_owned).collect());
    }
    cells
}

fn observations(random: &mut Rng) -> Cells {
    let mut cells = vec![Vec::from_iter(NAMES[..4].iter().map(|&name| name.to_owned()))];
    let mut state = |_| ["low", "mid", "high"][random.usize(..3)].to_owned();
    cells.extend((0..30).map(|_| Vec::from_iter((0..4).map(&mut state))));
    cells
}

/// Changes, adds or moves one cell, row or column.
fn edit(cells: &mut Cells, random: &mut Rng) {
    let (height, width) = (cells.len(), cells[0].len());
    let mut place = || (random.usize(..height), random.usize(..width));
    let ((row, column), (other_row, other_column)) = (place(), place());
    let (kind, change) = (random.usize(..5), random.usize(..9));
    let mut value = |kind: usize| match kind {
        0 | 1 => random.u32(0..60).to_string(),
        2 => ["teak", "pine"][random.usize(..2)].to_owned(),
        3 => NAMES[random.usize(..NAMES.len())].to_owned(),
        _ => ["", "NA"][random.usize(..2)].to_owned(),
    };
    match change {
        0 | 1 => cells[row][column] = value(kind),
        2 => cells[row].insert(column + kind % 2, value(kind)),
        3 => {
            let moved = cells[row][column].clone();
            cells[row][column] = std::mem::replace(&mut cells[other_row][other_column], moved);
        }
        4 => {
            let mut copy = cells[row.max(1)].clone();
            copy[0] = value(2);
            cells.insert(other_row + kind % 2, copy);
        }
        5 => {
            let sum = |column: usize| {
                let numbers = cells[1..].iter().map(|row| row[column].parse::<u32>().ok());
                numbers.sum::<Option<u32>>().map(|sum| sum.to_string()).unwrap_or_default()
            };
            let mut sums = Vec::from_iter((0..width).map(sum));
            sums[0] = ["Total", "Total", "teak", "", "Sum"][kind].to_owned();
            cells.push(sums);
        }
        6 => {
            let moved = cells.remove(row);
            cells.insert(other_row, moved);
        }
        7 => {
            cells.iter_mut().for_each(|row| row.insert(column + kind % 2, value(kind)));
            cells[0][column + kind % 2] = "extra".to_owned();
        }
        _ => cells.iter_mut().for_each(|row| {
            let moved = row.remove(column);
            row.insert(other_column, moved);
        }),
    }
}

/// The table without the rows and columns that the reading names as left out.
fn as_told(mut cells: Cells, separator: &str, read: &Loaded) -> Cells {
    cells.retain(|row| !row.iter().all(String::is_empty));
    // Tabs may only align the cells.
    let filled = |row: &Vec<String>| row.iter().filter(|cell| !cell.is_empty()).count();
    let is_ragged = cells.iter().any(|row| row.len() != cells[0].len());
    if separator == "\t" && is_ragged && cells.iter().all(|row| filled(row) == filled(&cells[0])) {
        cells.iter_mut().for_each(|row| row.retain(|cell| !cell.is_empty()));
    }
    let is_ignored = |text: &String| {
        let text = if text.is_empty() { "a column without a heading" } else { text };
        read.reading.ignored.iter().any(|it| it.split_whitespace().eq(text.split_whitespace()))
    };
    let header = cells.iter().find(|row| !is_ignored(&row.join(separator))).unwrap().clone();
    cells.retain(|row| {
        *row == header
            || !is_ignored(&row.join(separator)) && (row[0].is_empty() || !is_ignored(&row[0]))
    });
    // Of two columns under one heading, that without numbers is meant.
    let is_left_out = |(column, heading): (usize, &String)| {
        let has_numbers =
            cells.iter().any(|row| row.get(column).is_some_and(|it| it.parse::<u32>().is_ok()));
        is_ignored(heading)
            && (!has_numbers || header.iter().filter(|&it| it == heading).count() == 1)
    };
    let left_out = Vec::from_iter(header.iter().enumerate().map(is_left_out));
    for row in &mut cells {
        let mut is_left_out = left_out.iter();
        row.retain(|_| is_left_out.next() != Some(&true));
        while row.len() > header.len() && row.last().is_some_and(String::is_empty) {
            row.pop();
        }
    }
    cells
}

/// The flags that a refusal spells out in full, as [`load`] takes them.
fn remedies(message: &str) -> Vec<String> {
    let words = Vec::from_iter(message.split([' ', ',', ';']));
    let flags = words.windows(2).filter_map(|two| match two[0].strip_prefix("--")? {
        switch @ ("exact-labels" | "ignore-other-columns") => Some(switch.to_owned()),
        whole if whole.contains('=') => Some(whole.to_owned()),
        _ if two[1] == "names" || two[1].contains("HEADING") || two[1].contains("ROLE") => None,
        name => Some(format!("{name}={}", two[1])),
    });
    flags.collect()
}

fn assert_obeys(kind: &Kind) {
    let (mut faults, mut accepted) = (Vec::new(), 0);
    for seed in 0..ROUNDS {
        let mut random = Rng::with_seed(seed);
        let mut cells = (kind.make)(&mut random);
        let is_edited = seed % 20 > 0;
        if is_edited {
            edit(&mut cells, &mut random);
        }
        let separator = [",", ";", "\t"][random.usize(..3)];
        let file = Vec::from_iter(cells.iter().map(|row| row.join(separator))).join("\n");
        match load(kind.command, &file) {
            Ok(read) => {
                let meant = (kind.meaning)(&as_told(cells, separator, &read));
                let meant =
                    meant.map(|(flags, file)| load(&(kind.command.to_owned() + flags), file));
                if meant
                    .and_then(Result::ok)
                    .is_none_or(|it| it.fingerprint() != read.fingerprint())
                {
                    faults.push(format!("{file:?} is misread: {}", read.reading.line()));
                }
                accepted += 1;
            }
            Err(Error::Input { cause, .. }) if is_edited => {
                for remedy in remedies(&format!("{cause} ")) {
                    match load(&format!("{} {remedy}", kind.command), &file) {
                        Ok(_) => {}
                        // The file may have another fault too.
                        Err(Error::Input { cause: next, .. }) if !is_same(&cause, &next) => {}
                        Err(error) => faults.push(format!("{file:?} with {remedy}: {error}")),
                    }
                }
            }
            Err(error) => faults.push(format!("{file:?}: {error}")),
        }
    }
    faults.sort_by_key(String::len);
    assert!(faults.is_empty(), "{}:\n{}", faults.len(), faults[..faults.len().min(12)].join("\n"));
    assert!(accepted > ROUNDS / 5, "only {accepted} were read");
}

/// Whether two refusals differ at most in the format that they name at the end.
fn is_same(one: &str, other: &str) -> bool {
    one.split(" (read as").next() == other.split(" (read as").next()
}

#[test]
fn jobs_obey() {
    let make = |random: &mut Rng| {
        items(random, &[("job", "@"), ("p", "#"), ("w", "#"), ("d", "#"), ("pred", "<")])
    };
    assert_obeys(&Kind { command: "sequencing f", make, meaning: plain_readers::jobs });
}

#[test]
fn tasks_obey() {
    let make = |random: &mut Rng| items(random, &[("task", "@"), ("time", "#"), ("pred", "<")]);
    let command = "balancing f cycle-time=500";
    assert_obeys(&Kind { command, make, meaning: plain_readers::tasks });
}

#[test]
fn places_obey() {
    let make = |random: &mut Rng| {
        items(random, &[("name", "@"), ("x", "#"), ("y", "#"), ("ready", "0"), ("due", "500")])
    };
    assert_obeys(&Kind { command: "tour f", make, meaning: plain_readers::places });
}

#[test]
fn lists_of_arcs_obey() {
    let make = |random: &mut Rng| {
        let mut cells = items(random, &[("from", "@"), ("to", "@"), ("weight", "#")]);
        let count = cells.len() - 1;
        (1..=count).for_each(|row| cells[row][1] = NAMES[row % count].to_owned());
        cells
    };
    assert_obeys(&Kind { command: "acyclic f", make, meaning: plain_readers::arcs });
}

#[test]
fn matrices_obey() {
    let make = |random: &mut Rng| matrix(random, &[]);
    assert_obeys(&Kind { command: "acyclic f", make, meaning: plain_readers::weights });
    assert_obeys(&Kind { command: "tour f", make, meaning: plain_readers::distances });
}

#[test]
fn charts_obey() {
    let make = |random: &mut Rng| matrix(random, &["length"]);
    assert_obeys(&Kind { command: "layout f", make, meaning: plain_readers::chart });
}

#[test]
fn orders_obey() {
    let make = |random: &mut Rng| {
        ballots(random, ["voter", "1st", "2nd", "3rd", "4th"], ["ash", "bay", "elm", "fir"])
    };
    assert_obeys(&Kind { command: "kemeny f", make, meaning: plain_readers::orders });
}

#[test]
fn ranks_obey() {
    let make = |random: &mut Rng| {
        ballots(random, ["voter", "ash", "bay", "elm", "fir"], ["1", "2", "3", "4"])
    };
    assert_obeys(&Kind { command: "kemeny f", make, meaning: plain_readers::ranks });
}

#[test]
fn observations_obey() {
    let kind =
        Kind { command: "bayes f", make: observations, meaning: plain_readers::observations };
    assert_obeys(&kind);
}
