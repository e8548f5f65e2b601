//! The public files with their items renumbered, which leaves the optimum as it is.

use std::io::Read;
use std::path::Path;

/// `None` for the problems whose items cannot be renumbered.
pub fn shuffled(problem: &str, file: &Path, instance: Option<usize>, seed: u64) -> Option<String> {
    let (stored, mut unpacked) = (std::fs::read(file).unwrap(), Vec::new());
    let is_packed = flate2::read::GzDecoder::new(&stored[..]).read_to_end(&mut unpacked).is_ok();
    let text = String::from_utf8_lossy(if is_packed { &unpacked } else { &stored }).into_owned();
    let permutation = |items: usize| {
        let mut order = Vec::from_iter(0..items);
        fastrand::Rng::with_seed(seed).shuffle(&mut order);
        order
    };
    let numbers: Vec<&str> =
        text.split([' ', ',', '\t', '\r', '\n']).filter(|word| !word.is_empty()).collect();
    let rows = |rows: Vec<&[&str]>, order: &[usize]| {
        let line = |row: &&[&str]| {
            order.iter().map(|&item| row[item]).collect::<Vec<_>>().join(" ") + "\n"
        };
        rows.iter().map(line).collect::<String>()
    };
    match problem {
        "sequencing" => {
            let jobs = numbers.len() / (3 * 125);
            let block = &numbers[(instance? - 1) * 3 * jobs..][..3 * jobs];
            Some(rows(block.chunks(jobs).collect(), &permutation(jobs)))
        }
        "acyclic" | "layout" => {
            let items: usize = numbers[0].parse().unwrap();
            let order = permutation(items);
            let (lengths, matrix) =
                numbers[1..].split_at(if problem == "layout" { items } else { 0 });
            let matrix_rows = order.iter().map(|&item| &matrix[item * items..][..items]);
            Some(format!(
                "{items}\n{}",
                rows(lengths.chunks(items).chain(matrix_rows).collect(), &order)
            ))
        }
        "balancing" => Some(line(&text, &permutation)),
        "tour" => Some(crate::shuffle_tours::tour(&text, &permutation)),
        "bayes" => Some(variables(&text, &permutation)),
        "kemeny" => Some(ballots(&text, &permutation)),
        "arrangement" | "cutwidth" | "bandwidth" => {
            text.starts_with("%%").then(|| entries(&text, &permutation))
        }
        _ => None,
    }
}

pub type Permutation<'a> = &'a dyn Fn(usize) -> Vec<usize>;

/// Renumbers the first `count` numbers of a line, which count from 1.
fn renumber(line: &str, count: usize, order: &[usize]) -> String {
    let mut left = count;
    let piece = |piece: &[u8]| {
        let piece = String::from_utf8_lossy(piece);
        match piece.parse::<usize>() {
            Ok(item) if left > 0 => {
                left -= 1;
                (order[item - 1] + 1).to_string()
            }
            _ => piece.into_owned(),
        }
    };
    line.as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit())
        .map(piece)
        .collect::<String>()
        + "\n"
}

fn line(text: &str, permutation: Permutation<'_>) -> String {
    let mut order = Vec::new();
    let section = |section: &str| {
        let (title, body) = section.split_once('>').unwrap();
        let mut lines: Vec<String> = match title {
            "task times" => body.trim().lines().map(|line| renumber(line, 1, &order)).collect(),
            "precedence relations" => {
                body.trim().lines().map(|line| renumber(line, 2, &order)).collect()
            }
            _ => vec![format!("{}\n", body.trim())],
        };
        if title == "number of tasks" {
            order = permutation(body.trim().parse().unwrap());
        }
        lines.sort_by_key(|line| {
            line.split([' ', ',']).next().and_then(|task| task.parse::<usize>().ok())
        });
        format!("<{title}>\n{}", lines.concat())
    };
    text.split('<').skip(1).map(section).collect()
}

fn ballots(text: &str, permutation: Permutation<'_>) -> String {
    let count = text.lines().find_map(|line| line.strip_prefix("# NUMBER ALTERNATIVES:")).unwrap();
    let order = permutation(count.trim().parse().unwrap());
    let line = |line: &str| match line.split_once(':') {
        Some((voters, ranking)) if !line.starts_with('#') => {
            format!("{voters}:{}", renumber(ranking, usize::MAX, &order))
        }
        _ => format!("{line}\n"),
    };
    text.lines().map(line).collect()
}

fn entries(text: &str, permutation: Permutation<'_>) -> String {
    let mut lines = text.lines().filter(|line| !line.starts_with('%'));
    let size = lines.next().unwrap();
    let order = permutation(size.split_whitespace().next().unwrap().parse().unwrap());
    let entries: String = lines.map(|line| renumber(line, 2, &order)).collect();
    format!("{}\n{size}\n{entries}", text.lines().next().unwrap())
}

/// The columns of data, or the numbers from 0 in a file of local scores.
fn variables(text: &str, permutation: Permutation<'_>) -> String {
    let rows: Vec<Vec<&str>> =
        text.lines().map(|line| line.trim().split([' ', ',']).collect()).collect();
    let is_data = rows[0].len() > 1;
    let order = permutation(if is_data { rows[0].len() } else { rows[0][0].parse().unwrap() });
    let renamed = |name: &&str| order[name.parse::<usize>().unwrap()].to_string();
    let line = |row: &Vec<&str>| match &row[..] {
        [_] => row.concat(),
        _ if is_data => Vec::from_iter(order.iter().map(|&column| row[column])).join(" "),
        [name, count] if name.parse::<usize>().is_ok() => format!("{} {count}", renamed(name)),
        _ => format!(
            "{} {} {}",
            row[0],
            row[1],
            Vec::from_iter(row[2..].iter().map(renamed)).join(" ")
        ),
    };
    rows.iter().map(|row| line(row) + "\n").collect()
}
