//! The formats of graphs that are not read. Most would pass for lists of links, so they are refused by name.

use crate::error::Error;
use crate::io::text::Text;

/// Each with its suffixes, and with what one of its first lines starts with, in lower case.
const FOREIGN: [(&str, &[&str], &[&str]); 16] = [
    ("XML other than GraphML", &[], &["<?xml", "<!doctype", "<gexf"]),
    ("GML", &["gml"], &["graph [", "graph[", "node [", "creator \""]),
    ("JSON", &["json"], &["{\"", "[{", "[[", "\"nodes\":"]),
    ("Pajek's format", &[], &["*vertices", "*network", "*arcs", "*edges"]),
    ("LEDA's format", &[], &["leda.graph"]),
    (
        "TSPLIB's format (`tour` reads it)",
        &[],
        &["dimension:", "dimension :", "node_coord_", "edge_weight_section", "edge_data_"],
    ),
    (
        "the Harwell-Boeing or Rutherford-Boeing format",
        &["rb", "hb", "rua", "rsa", "psa", "pua"],
        &[],
    ),
    ("SteinLib's format", &[], &["section graph", "33d32945"]),
    ("UCINET's DL format", &["dl"], &["dl n="]),
    ("GDF", &[], &["nodedef>"]),
    ("Tulip's format", &[], &["(tlp "]),
    (
        "a Mermaid diagram",
        &[],
        &["graph td", "graph tb", "graph lr", "graph rl", "graph bt", "flowchart "],
    ),
    ("graph6", &["g6", "s6", "d6"], &[">>graph6", ">>sparse6", ">>digraph6"]),
    ("the Trivial Graph Format", &["tgf"], &[]),
    ("the LGL format", &["lgl"], &[]),
    ("a multiline adjacency list", &["multiadjlist"], &[]),
];

pub(super) fn refuse(text: &Text) -> Result<(), Error> {
    let head = text.data_lines().take(12).map(|line| String::from_iter(line.text.chars().take(30)));
    let head = Vec::from_iter(head.map(|line| line.to_lowercase()));
    let is_signed =
        |starts: &[&str]| head.iter().any(|line| starts.iter().any(|it| line.starts_with(it)));
    let foreign = FOREIGN.iter().find(|foreign| text.has_suffix(foreign.1) || is_signed(foreign.2));
    foreign.map_or(Ok(()), |(name, ..)| {
        Err(text.error(format!(
            "this is {name}, which is not read here; convert it to GraphML, Matrix Market or a list of \
             edges, or give --format if it is something else"
        )))
    })
}
