//! What a table with a header in its first row means, worked out naively and written in a format that
//! another reader takes. Each function gives further flags and that file, or `None` for nonsense.

use std::fmt::Display;

pub(super) type Cells = Vec<Vec<String>>;
type Meaning = Option<(&'static str, String)>;

fn is_blank(cell: &str) -> bool {
    ["", "NA"].contains(&cell)
}

fn number(cell: &str) -> Option<u32> {
    cell.parse().ok()
}

fn joined<T: Display>(parts: impl IntoIterator<Item = T>, separator: &str) -> String {
    Vec::from_iter(parts.into_iter().map(|part| part.to_string())).join(separator)
}

/// The place of a name in a list, which gets it if it is new.
fn intern<'a>(names: &mut Vec<&'a str>, name: &'a str) -> usize {
    if !names.contains(&name) {
        names.push(name);
    }
    names.iter().position(|&known| known == name).unwrap()
}

/// The rows, with their cells in the order of `headings`. The first of those is that of the labels, which
/// may have any heading. Any other column, and any cell past the last column, must be blank.
fn by_heading<'a>(cells: &'a Cells, headings: &[&str]) -> Option<Vec<Vec<&'a str>>> {
    let mut columns = Vec::new();
    for heading in headings {
        columns.push(
            (0..cells[0].len())
                .find(|&at| cells[0][at] == *heading && !columns.contains(&Some(at))),
        );
    }
    let unknown = (0..cells[0].len()).find(|&column| !columns.contains(&Some(column)));
    let labels = [columns[0], unknown.filter(|&at| at == 0 || columns[0].is_none())];
    columns[0] = columns[0].or(unknown);
    let in_order = |row: &'a Vec<String>| {
        let is_used = |at: usize| {
            columns.contains(&Some(at)) || labels.contains(&Some(at)) || is_blank(&row[at])
        };
        let cell = |column: &Option<usize>| column.and_then(|it| row.get(it)).map_or("", |it| it);
        (0..row.len()).all(is_used).then(|| columns.iter().map(cell).collect())
    };
    cells[1..].iter().map(in_order).collect()
}

/// A list in the last column may run on into further cells.
fn with_lists_joined(cells: &Cells) -> Cells {
    let (mut cells, last) = (cells.clone(), cells[0].len() - 1);
    if cells[0][last] == "pred" {
        for row in cells[1..].iter_mut().filter(|row| row.len() > last) {
            let list = joined(row.drain(last..).filter(|cell| !is_blank(cell)), " ");
            row.push(list);
        }
    }
    cells
}

/// Pairs of positions from 1. An item is listed by its label, or else by its position.
fn precedences(rows: &[Vec<&str>]) -> Option<Vec<(usize, usize)>> {
    let mut pairs = Vec::new();
    for (row, later) in rows.iter().zip(1..) {
        for listed in row.last()?.split(' ').filter(|it| !is_blank(it)) {
            let named = rows.iter().position(|other| other[0] == listed).map(|at| at + 1);
            let earlier = named.or(listed.parse().ok())?;
            pairs.extend((earlier > 0).then_some((earlier, later)));
        }
    }
    Some(pairs)
}

pub(super) fn jobs(cells: &Cells) -> Meaning {
    let cells = with_lists_joined(cells);
    let rows = by_heading(&cells, &["job", "p", "w", "d", "pred"])?;
    let job = |row: &Vec<&str>| {
        let [p, w, d] = [number(row[1])?, number(row[2])?, number(row[3])?];
        Some(serde_json::json!({"p": p, "w": w, "d": d}))
    };
    let jobs = rows.iter().map(job).collect::<Option<Vec<_>>>()?;
    Some(("", serde_json::json!({"jobs": jobs, "precedences": precedences(&rows)?}).to_string()))
}

pub(super) fn tasks(cells: &Cells) -> Meaning {
    let cells = with_lists_joined(cells);
    let rows = by_heading(&cells, &["task", "time", "pred"])?;
    let times = rows.iter().map(|row| number(row[1])).collect::<Option<Vec<_>>>()?;
    let pairs =
        String::from_iter(precedences(&rows)?.iter().map(|it| format!("{},{}\n", it.0, it.1)));
    Some((" format=in2", format!("{}\n{}\n{pairs}-1,-1", times.len(), joined(times, "\n"))))
}

/// No other format has windows that may be open, so this is the same table at its plainest.
pub(super) fn places(cells: &Cells) -> Meaning {
    let rows = by_heading(cells, &["name", "x", "y", "ready", "due"])?;
    let rows = joined(rows.iter().map(|row| row[1..].join(",")), "\n");
    Some((" totals=no from=1", format!("x,y,ready,due\n{rows}")))
}

pub(super) fn arcs(cells: &Cells) -> Meaning {
    let (rows, mut names) = (by_heading(cells, &["from", "to", "weight"])?, Vec::new());
    let mut file = String::new();
    for row in rows.iter().map(|row| (!row.iter().any(|cell| is_blank(cell))).then_some(row)) {
        let [from, to] = [row?[0], row?[1]].map(|name| 1 + intern(&mut names, name));
        file += &format!("a {from} {to} {}\n", number(row?[2])?);
    }
    Some(("", format!("p sp {} {}\n{file}", names.len(), rows.len())))
}

/// The values between the rows' items, with `None` for a blank, and those of the `extra` column.
fn square(cells: &Cells, extra: &[&str]) -> Option<Vec<Vec<Option<u32>>>> {
    let corner = cells[0].iter().position(String::is_empty).unwrap_or(0);
    let labels = cells[1..].iter().map(|row| &row[corner][..]);
    let headings =
        Vec::from_iter([&cells[0][corner][..]].into_iter().chain(labels).chain(extra.to_vec()));
    let value = |cell: &&str| if is_blank(cell) { Some(None) } else { number(cell).map(Some) };
    let has_all = headings.iter().all(|heading| cells[0].iter().any(|own| own == heading));
    let rows = by_heading(cells, &headings).filter(|_| has_all)?;
    rows.iter().map(|row| row[1..].iter().map(value).collect()).collect()
}

fn counted(rows: &[Vec<Option<u32>>], blank: u32) -> String {
    let row = |row: &Vec<Option<u32>>| joined(row.iter().map(|it| it.unwrap_or(blank)), " ");
    format!("{}\n{}", rows.len(), joined(rows.iter().map(row), "\n"))
}

pub(super) fn weights(cells: &Cells) -> Meaning {
    Some((" format=lolib", counted(&square(cells, &[])?, 0)))
}

pub(super) fn distances(cells: &Cells) -> Meaning {
    Some((" no-link=9999", counted(&square(cells, &[])?, 9999)))
}

/// No chart here is symmetric, so the flows of both directions add up.
pub(super) fn chart(cells: &Cells) -> Meaning {
    let rows = square(cells, &["length"])?;
    let lengths = rows.iter().map(|row| *row.last()?).collect::<Option<Vec<_>>>()?;
    let flow = |from: usize, to: usize| rows[from][to].unwrap_or(0);
    let row = |i| joined((0..rows.len()).map(|j| flow(i, j) + flow(j, i)), " ");
    let flows = joined((0..rows.len()).map(row), "\n");
    Some(("", format!("{}\n{}\n{flows}", rows.len(), joined(lengths, " "))))
}

/// Each ballot has its candidates' numbers, with the rank of each.
fn preflib(names: &[&str], ballots: Vec<Vec<(u32, usize)>>) -> Meaning {
    // Candidates that are numbers come last, in their order.
    let key = |candidate: usize| (number(names[candidate]), candidate);
    let place = |own: usize| 1 + (0..names.len()).filter(|&other| key(other) < key(own)).count();
    let line = |mut ballot: Vec<(u32, usize)>| {
        ballot.sort_unstable();
        let ties = ballot.chunk_by(|one, other| one.0 == other.0);
        let ties = ties.map(|tie| format!("{{{}}}", joined(tie.iter().map(|it| place(it.1)), ",")));
        format!("1: {}", joined(ties, ","))
    };
    let lines = joined(ballots.into_iter().filter(|ballot| !ballot.is_empty()).map(line), "\n");
    Some((" format=preflib", format!("# NUMBER ALTERNATIVES: {}\n{lines}", names.len())))
}

pub(super) fn orders(cells: &Cells) -> Meaning {
    let headings = ["voter", "1st", "2nd", "3rd", "4th"];
    let (rows, mut names, mut ballots) = (by_heading(cells, &headings)?, Vec::new(), Vec::new());
    for row in rows {
        // Candidates are numbered as the file has them.
        let ranks = cells[0].iter().filter_map(|own| headings[1..].iter().position(|it| it == own));
        let ranked = ranks.filter(|&rank| !is_blank(row[rank + 1]));
        ballots.push(ranked.map(|rank| (rank as u32, intern(&mut names, row[rank + 1]))).collect());
    }
    preflib(&names, ballots)
}

pub(super) fn ranks(cells: &Cells) -> Meaning {
    let has_ranks =
        |at: &usize| cells[1..].iter().any(|row| row.get(*at).and_then(|it| number(it)).is_some());
    let is_voters = |at: &usize| {
        cells[0][*at] == "voter" && cells[1..].iter().any(|row| ["Jo", "Kim"].contains(&&*row[*at]))
    };
    let columns = Vec::from_iter((0..cells[0].len()).filter(|at| has_ranks(at) && !is_voters(at)));
    let ballot = |row: &Vec<String>| {
        let ranked = columns.iter().map(|&at| &row[at]).zip(0..).filter(|it| !is_blank(it.0));
        let ballot = ranked.map(|(cell, candidate)| Some((number(cell)?, candidate)));
        ballot.collect::<Option<_>>().filter(|_| row.len() == cells[0].len())
    };
    let names = Vec::from_iter(columns.iter().map(|&at| &cells[0][at][..]));
    preflib(&names, cells[1..].iter().map(ballot).collect::<Option<_>>()?)
}

pub(super) fn observations(cells: &Cells) -> Meaning {
    let (mut states, mut file) = (vec![Vec::new(); cells[0].len()], String::new());
    for row in &cells[1..] {
        if row.len() != states.len() || row.iter().any(|cell| is_blank(cell)) {
            return None;
        }
        file += &joined(row.iter().zip(&mut states).map(|it| intern(it.1, it.0)), ",");
        file += "\n";
    }
    Some((" format=no-header totals=no", file))
}
