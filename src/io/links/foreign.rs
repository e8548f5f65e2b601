//! The formats of graphs that are not read. Most would pass for lists of links, so they are refused by name.

use crate::error::Error;
use crate::io::text::{Span, Text, is_spelled};

const TSPLIB_WORDS: &str =
    "dimension edgeweighttype edgeweightsection nodecoordsection edgedatasection edgedataformat";

pub(super) fn refuse(text: &Text) -> Result<(), Error> {
    let Some(name) = name_of(text) else { return Ok(()) };
    Err(text.error(format!(
        "this is {name}, which is not read here; convert it to GraphML, Matrix Market or a list of edges, \
         or give --format if it is something else"
    )))
}

fn name_of(text: &Text) -> Option<&'static str> {
    let head = Vec::from_iter(text.data_lines().take(12));
    let lines = Vec::from_iter(
        head.iter().map(|line| line.text.chars().take(200).collect::<String>().to_lowercase()),
    );
    let first = lines.first()?;
    let starts = |starts: &[&str]| {
        lines.iter().any(|line| starts.iter().any(|start| line.starts_with(start)))
    };
    let is_tsplib = |line: &String| {
        let (word, rest) = line.split_once(':').unwrap_or((line, "0"));
        is_spelled(&word.trim().replace('_', ""), TSPLIB_WORDS)
            && (word.contains('_') || rest.trim().parse::<u32>().is_ok())
    };
    let is_boeing = |line: &String| {
        line.starts_with('(')
            && line
                .split(')')
                .next()
                .is_some_and(|it| it.len() < 8 && it.contains('i') && !it.contains(','))
    };
    let is_gml = starts(&["graph [", "graph["])
        || lines.windows(2).any(|two| two[0] == "graph" && two[1].starts_with('['));
    let is_json = first.starts_with(['{', '['])
        && (first.len() == 1 || first.contains("\":") || first.starts_with("[["));
    Some(match () {
        () if starts(&["<gexf"]) || first.starts_with("<?xml") && first.contains("<gexf") => "GEXF",
        () if first.starts_with("<?xml") || first.starts_with("<!doctype") => {
            "XML other than GraphML"
        }
        () if is_gml => "GML",
        () if is_json => "JSON",
        () if starts(&["*vertices", "*network", "*arcs", "*edges"]) => "Pajek's format",
        () if first.starts_with("leda.graph") => "LEDA's format",
        () if lines.iter().any(is_tsplib) => "TSPLIB's format (`tour` reads it)",
        () if lines.iter().skip(2).take(3).any(is_boeing) => {
            "the Harwell-Boeing or Rutherford-Boeing format"
        }
        () if starts(&["section graph", "33d32945"]) => "SteinLib's format",
        () if first == "dl" || first.starts_with("dl n") && first.contains('=') => {
            "UCINET's DL format"
        }
        () if starts(&["nodedef>"]) => "GDF",
        () if starts(&["(tlp "]) => "Tulip's format",
        () if ["graph td", "graph tb", "graph lr", "graph rl", "graph bt"]
            .contains(&first.trim_end_matches(';'))
            && text.content().contains("--")
            || first.starts_with("flowchart ") =>
        {
            "a Mermaid diagram"
        }
        () if starts(&[">>graph6", ">>sparse6", ">>digraph6"])
            || text.has_suffix(&["g6", "s6", "d6"]) =>
        {
            "graph6"
        }
        () if is_tgf(text) => "the Trivial Graph Format",
        () if text.has_suffix(&["lgl"]) || is_lgl(text) => "the LGL format",
        () if text.has_suffix(&["multiadjlist"]) || is_multiline(&head) => {
            "a multiline adjacency list"
        }
        () => return None,
    })
}

/// Distinct nodes, a line `#`, and links between those nodes.
fn is_tgf(text: &Text) -> bool {
    let lines = text.lines().skip_while(|line| line.text.starts_with('#'));
    let Some(count) = lines.clone().take(10_000).position(|line| line.text == "#") else {
        return false;
    };
    let mut nodes = Vec::from_iter(
        lines.clone().take(count).filter_map(|line| Some(line.words().next()?.text)),
    );
    nodes.sort_unstable();
    let mut links = lines.skip(count + 1).take(50).peekable();
    nodes.windows(2).all(|two| two[0] != two[1])
        && links.peek().is_some()
        && links.all(|line| line.words().take(2).all(|end| nodes.binary_search(&end.text).is_ok()))
}

/// Lines `# node`, each above that node's neighbours, which are no links themselves.
fn is_lgl(text: &Text) -> bool {
    let lines = Vec::from_iter(text.lines().take(200));
    let tails = Vec::from_iter(lines.iter().filter_map(|line| line.text.strip_prefix("# ")));
    let is_tail = |line: &&Span<'_>| {
        line.words().count() <= 2 && line.words().next().is_some_and(|it| tails.contains(&it.text))
    };
    lines[..lines.len().min(1)].iter().any(|line| line.text.starts_with("# "))
        && tails.iter().all(|tail| !tail.contains(' '))
        && lines.iter().filter(is_tail).count() > 1
        && tails.len() > 2
}

/// A node and its degree, and then a line `neighbour {data}`.
fn is_multiline(head: &[Span<'_>]) -> bool {
    let has_data = |line: &Span<'_>| line.text.ends_with('}');
    head.first()
        .is_some_and(|line| !has_data(line) && line.words().last().is_some_and(Span::is_number))
        && head.iter().any(|line| {
            has_data(line) && line.words().nth(1).is_some_and(|it| it.text.starts_with('{'))
        })
}
