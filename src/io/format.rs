//! The names that `--format` takes.

use clap::ValueEnum;

use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[value(aliases = ["or-library", "wt"])]
    Orlib,
    #[value(alias = "tsv")]
    Csv,
    Json,
    #[value(aliases = ["matrix-time_indexed", "mm"])]
    Mtx,
    #[value(aliases = ["edge-list", "edgelist", "arcs", "arc-list", "arclist"])]
    Edges,
    #[value(alias = "named-arcs")]
    NamedEdges,
    #[value(alias = "rnd")]
    CountedEdges,
    #[value(alias = "gr")]
    Dimacs,
    Gra,
    #[value(alias = "srflp")]
    Layout,
    Upper,
    Lower,
    Lolib,
    Matrix,
    #[value(aliases = ["soc", "soi", "toc", "toi"])]
    Preflib,
    #[value(alias = "legacy")]
    PreflibLegacy,
    Alb,
    Tiles,
    Fasta,
}

impl Format {
    /// The format that the user asked for, if any, out of those that the problem has.
    pub fn chosen(name: Option<&str>, valid: &[Self]) -> Result<Option<Self>, Error> {
        let Some(name) = name else { return Ok(None) };
        match Self::from_str(name.trim_start_matches('.'), true) {
            Ok(format) if valid.contains(&format) => Ok(Some(format)),
            _ => {
                let names = valid.iter().filter_map(Self::to_possible_value);
                let names: Vec<_> = names.map(|value| value.get_name().to_owned()).collect();
                Err(Error::Refused(format!(
                    "--format {name} is not a format of this problem; it has {}",
                    names.join(", ")
                )))
            }
        }
    }
}
