//! Damaged files go to every reader. Each is refused or gives data that keeps its promises.

use super::other_files::{BALLOTS, LEGACY_BALLOTS};
use super::schedules::ALB;
use crate::error::Error;
use crate::io::{self, Decimal, JobOptions, NodeIndex, Text, Weights};
use crate::model::{COST_LIMIT, Cost};

const SAMPLES: [&str; 20] = [
    ALB,
    BALLOTS,
    LEGACY_BALLOTS,
    "3\n2 1.5 4\n0 1 2\n1 0 3\n2 3 0",
    "3\n2;1,5;4\n1;2\n3",
    "3\n0 1 2\n4 0 3\n2 5 0",
    "40 50 9 9\n1 2 1 1\n900 800 70 700",
    "Plan\nname,p (min),w,d,predecessors\n\"a, b\",2.5,1,4,\nc,3,2,-9,\"a, b\"\nd,1,1,1,c",
    r#"{"jobs": [{"name": "a", "p": 1, "d": 2}, {"p": 2.5, "penalty": {"points": [[0, 0], [3, 1], [3, 4]], "slope": 2}}], "precedences": [["a", 2]]}"#,
    ",a,b,c\na,-,1,2\nb,3,-,4\nc,5,6,-",
    "from;to;weight\nx;y;1,5\ny;z;2",
    "title\n4 4 3\n1 2\n2 3\n3 4",
    "0 1 5\n1 2 7\n2 0 1",
    "c graph\np sp 3 2\na 1 2 5\na 2 3 -1",
    "3\n2\n1 2 1\n1 0 2 1 -1\n0 1 3 4",
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 -2",
    "%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n0\n2",
    "1 1 0 2 3 4 5 6 7 8\n2 0 1 2 3 4 5 6 7 8",
    ">a\nACGT\n>b\nAGT",
    "p aux sp co 2\nv 1 0 0\nv 2 3 4.5",
];

const INSERTS: [&str; 30] = [
    "",
    "\n",
    "\n\n",
    " ",
    "\t",
    ",",
    ";",
    "\"",
    "#",
    "-",
    ".",
    ":",
    "{",
    "}",
    "[",
    "]",
    "0",
    "1",
    "3",
    "e",
    "\u{a0}",
    "\u{e9}",
    "NaN",
    "1e17",
    "1e-18",
    "4096",
    "4000000000",
    "18446744073709551615",
    "1152921504606846975",
    "\"\"\n",
];

fn mutated(random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = random.choice(SAMPLES).unwrap().as_bytes().to_vec();
    for _ in 0..random.usize(..4) {
        let start = random.usize(..=bytes.len());
        let reach = random.choice([0, 1, 1, 3, 12, 500]).unwrap();
        let end = bytes.len().min(start + reach);
        let insert = match random.u8(..8) {
            0 => vec![random.u8(..)],
            1 => bytes[start..end].repeat(2),
            _ => random.choice(INSERTS).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, insert);
    }
    bytes
}

fn is_square(weights: &[Cost], n: usize) -> bool {
    weights.len() == n * n
        && weights.iter().all(|w| w.abs() < COST_LIMIT)
        && (0..n).all(|i| weights[i * n + i] == 0)
}

fn is_named(names: &Option<Vec<String>>, n: usize) -> bool {
    names.as_ref().is_none_or(|names| names.len() == n)
}

fn is_within(pairs: &[(usize, usize)], n: usize) -> bool {
    pairs.iter().all(|&(a, b)| a < n && b < n)
}

/// A reader, which tells whether its data is sound, with the formats that it may be forced to.
type Reader = (fn(&Text, Option<&str>) -> Result<bool, Error>, &'static [&'static str]);

const GRAPHS: &[&str] = &["mtx", "edges", "named-edges", "counted-edges", "dimacs", "gra"];
const READERS: [Reader; 10] = [
    (
        |text, format| {
            let jobs = io::read_jobs(text, JobOptions { format, ..JobOptions::default() })?.data;
            let n = jobs.times.len();
            let at = |job: usize, time| {
                jobs.penalties[job].iter().map(|ramp| ramp.at(time)).sum::<i128>()
            };
            let rises = |job| {
                jobs.times[job] >= 0 && (0..40).all(|time| at(job, time) <= at(job, time + 1))
            };
            Ok((0..n).all(rises) && is_within(&jobs.precedences, n) && is_named(&jobs.names, n))
        },
        &["orlib", "csv", "json"],
    ),
    (
        |text, format| {
            let graph = io::read_graph(text, format, Weights::Stored)
                .or_else(|_| io::read_graph(text, format, Weights::Unit))?;
            let is_sorted = graph.edges.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1));
            Ok(is_sorted
                && graph.edges.iter().all(|&(u, v, _)| u < v && v < graph.vertices)
                && is_named(&graph.names, graph.vertices))
        },
        GRAPHS,
    ),
    (
        |text, format| {
            let row = io::read_layout(text, format, Decimal::ONE)?;
            let n = row.lengths.len();
            Ok(is_square(&row.weights, n)
                && (0..n * n).all(|at| row.weights[at] == row.weights[at % n * n + at / n]))
        },
        &["upper", "lower"],
    ),
    (
        |text, format| {
            let data = io::read_digraph(text, format)?;
            Ok(is_square(&data.weights, data.items) && is_named(&data.names, data.items))
        },
        &["lolib", "matrix", "csv", "arcs"],
    ),
    (
        |text, format| {
            let data = io::read_ballots(text, format, true)?;
            Ok(is_square(&data.weights, data.items) && is_named(&data.names, data.items))
        },
        &["preflib-legacy"],
    ),
    (
        |text, format| {
            let line = io::read_line(text, format, None)
                .or_else(|_| io::read_line(text, format, Some(Decimal::ONE)))?;
            Ok(line.cycle_time > 0
                && is_within(&line.precedences, line.times.len())
                && is_named(&line.names, line.times.len()))
        },
        &["alb", "csv"],
    ),
    (
        |text, format| {
            let matrix = io::read_sparse_matrix(text, format)?;
            let values = if matrix.field == "pattern" { 0 } else { matrix.entries.len() };
            Ok(is_within(&matrix.entries, matrix.size) && matrix.values.len() == values)
        },
        GRAPHS,
    ),
    (
        |text, format| {
            let roads = io::read_roads(text, format)?;
            Ok(roads.arcs.iter().all(|&(from, to, _)| (from.max(to) as usize) < roads.nodes))
        },
        GRAPHS,
    ),
    (
        |text, format| {
            let mut tiles = io::read_boards(text, format, None)?.data.0;
            tiles.sort_unstable();
            Ok(tiles.iter().copied().eq(0..9) || tiles.iter().copied().eq(0..16))
        },
        &["tiles"],
    ),
    (
        |text, format| {
            let pair = io::read_sequences(std::slice::from_ref(text), format, [Decimal::ONE; 3])?;
            Ok(pair
                .sequences
                .concat()
                .iter()
                .all(|letter| letter.is_ascii_uppercase() || *letter == b'*'))
        },
        &["fasta"],
    ),
];

#[test]
fn mutated_files_are_refused_or_sound() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut accepted = [0; READERS.len()];
    for _ in 0..4000 {
        let bytes = mutated(&mut random);
        for ((read, formats), accepted) in READERS.iter().zip(&mut accepted) {
            let format = random.choice(*formats).copied().filter(|_| random.u8(..4) == 0);
            let outcome =
                std::panic::catch_unwind(|| read(&Text::from_bytes(&bytes, 1 << 20)?, format));
            match outcome {
                Ok(Ok(true)) => *accepted += 1,
                Ok(Err(Error::Input { .. })) => {}
                other => panic!("{:?} as {format:?}: {other:?}", String::from_utf8_lossy(&bytes)),
            }
        }
    }
    assert!(accepted.iter().all(|&count| count > 25), "{accepted:?}");
}

#[test]
fn mutated_side_files_are_refused_or_sound() {
    let roads = io::read_roads(&super::text("p sp 2 1\na 1 2 0.5"), None).unwrap();
    let (index, file) = (NodeIndex::new(&roads), tempfile::NamedTempFile::new().unwrap());
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..1000 {
        std::fs::write(&file, mutated(&mut random)).unwrap();
        let (path, memory) = (file.path(), 1 << 20);
        assert!(io::read_coordinates(path, &index, memory).iter().all(|points| points.len() == 2));
        assert!(io::read_estimates(path, &index, memory).iter().all(|values| values.len() == 2));
        assert!(
            io::read_queries(path, &index, memory).iter().flatten().all(|&(a, b)| a.max(b) < 2)
        );
    }
}
