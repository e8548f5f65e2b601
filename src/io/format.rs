//! The names that `--format` takes.

use crate::error::Error;

/// A format's name and then its aliases, parted by spaces. Each reader declares its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format(pub &'static str);

impl Format {
    pub const CSV: Self = Self("csv");
    pub const MTX: Self = Self("mtx");
    pub const EDGES: Self = Self("edges arcs");
    pub const NAMED_EDGES: Self = Self("named-edges");
    pub const COUNTED_EDGES: Self = Self("counted-edges rnd");
    pub const DIMACS: Self = Self("dimacs gr");
    pub const GRA: Self = Self("gra");
    pub const MATRIX: Self = Self("matrix");
    pub const LOLIB: Self = Self("lolib");
    pub const ADJACENCY: Self = Self("adjacency");
    pub const ARROWS: Self = Self("arrows");
    pub const NETWORKX: Self = Self("networkx");
    pub const METIS: Self = Self("metis");
    pub const DOT: Self = Self("dot");
    pub const GRAPHML: Self = Self("graphml");
    #[rustfmt::skip]
    pub const OF_GRAPHS: &[Self] = &[
        Self::MTX, Self::EDGES, Self::NAMED_EDGES, Self::COUNTED_EDGES, Self::DIMACS, Self::GRA,
        Self::MATRIX, Self::LOLIB, Self::CSV, Self::ADJACENCY, Self::ARROWS, Self::NETWORKX,
        Self::METIS, Self::DOT, Self::GRAPHML,
    ];

    pub fn name(self) -> &'static str {
        self.0.split(' ').next().unwrap_or_default()
    }

    /// The format that the user asked for, if any, out of those that the problem has.
    pub fn chosen(name: Option<&str>, valid: &[Self]) -> Result<Option<Self>, Error> {
        let Some(name) = name else { return Ok(None) };
        let is_asked = |known: &str| known.eq_ignore_ascii_case(name.trim_start_matches('.'));
        let chosen = valid.iter().find(|format| format.0.split(' ').any(is_asked));
        chosen.map(|&format| Some(format)).ok_or_else(|| {
            let names: Vec<_> = valid.iter().map(|format| format.name()).collect();
            Error::Refused(format!(
                "--format {name} is not a format of this problem; it has {}",
                names.join(", ")
            ))
        })
    }
}

/// The refusal of a file that several formats fit.
pub(crate) fn two_readings(formats: impl Iterator<Item = Format>) -> String {
    let flags = Vec::from_iter(formats.map(|format| format!("--format {}", format.name())));
    format!("the file has more than one reading; give {}", flags.join(" or "))
}
