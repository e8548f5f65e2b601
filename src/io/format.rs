//! The names that `--format` takes.

use crate::error::Error;

/// A format's name and then its aliases, parted by spaces. Each reader declares its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format(pub &'static str);

impl Format {
    pub const CSV: Self = Self("csv tsv");
    pub const MTX: Self = Self("mtx matrix-market mm");
    pub const EDGES: Self = Self("edges edge-list edgelist arcs arc-list arclist");
    pub const NAMED_EDGES: Self = Self("named-edges named-arcs");
    pub const COUNTED_EDGES: Self = Self("counted-edges rnd");
    pub const DIMACS: Self = Self("dimacs gr pace");
    pub const GRA: Self = Self("gra");
    pub const MATRIX: Self = Self("matrix");
    pub const LOLIB: Self = Self("lolib");
    pub const ADJACENCY: Self = Self("adjacency adjlist");
    pub const ARROWS: Self = Self("arrows");
    pub const NETWORKX: Self = Self("networkx");
    pub const METIS: Self = Self("metis chaco");
    pub const DOT: Self = Self("dot gv graphviz");
    pub const GRAPHML: Self = Self("graphml");

    /// The format that the user asked for, if any, out of those that the problem has.
    pub fn chosen(name: Option<&str>, valid: &[Self]) -> Result<Option<Self>, Error> {
        let Some(name) = name else { return Ok(None) };
        let is_asked = |known: &str| known.eq_ignore_ascii_case(name.trim_start_matches('.'));
        let chosen = valid.iter().find(|format| format.0.split(' ').any(is_asked));
        chosen.map(|&format| Some(format)).ok_or_else(|| {
            let names: Vec<_> = valid.iter().filter_map(|it| it.0.split(' ').next()).collect();
            Error::Refused(format!(
                "--format {name} is not a format of this problem; it has {}",
                names.join(", ")
            ))
        })
    }
}
