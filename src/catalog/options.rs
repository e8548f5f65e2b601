//! The names of the problems, and the flags that shape an instance.

use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Problem {
    /// Order jobs on one machine to minimise their penalties
    Sequencing,
    /// Put a graph's vertices on a line to minimise the sum of edge lengths
    Arrangement,
    /// Put facilities in a row to minimise weight times distance
    Layout,
    /// Put a graph's vertices on a line to minimise the largest cut
    Cutwidth,
    /// Order a digraph's vertices to minimise the weight of the backward arcs
    Acyclic,
    /// Rank candidates to minimise the disagreements with the voters
    Kemeny,
    /// Assign tasks to the fewest stations of an assembly line
    Balancing,
    /// Reorder a sparse matrix into the narrowest band
    Bandwidth,
    /// Find a shortest path between two nodes
    Route,
    /// Solve a sliding-tile puzzle in the fewest moves
    Tiles,
    /// Align two sequences for the highest score
    Alignment,
}

impl Problem {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Penalty {
    /// Weight times lateness, if late
    #[default]
    Tardiness,
    /// Weight, if late
    TardyJobs,
    /// Weight times completion time
    Completion,
    /// Weight times the square of lateness, if late
    SquaredTardiness,
}

/// Numbers stay text here, so that the parsers scale them exactly with the file's own.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading the instance")]
pub(crate) struct ProblemOptions {
    /// The file's format, where the content does not tell
    #[arg(long)]
    pub format: Option<String>,
    /// Which instance of a file that holds several, from 1
    #[arg(long, value_name = "K")]
    pub instance: Option<usize>,
    /// sequencing: the penalty of a job [default: tardiness]
    #[arg(long)]
    pub penalty: Option<Penalty>,
    /// sequencing: jobs per instance in an OR-Library file
    #[arg(long, value_name = "N")]
    pub jobs: Option<usize>,
    /// arrangement, cutwidth: use the file's values as edge weights
    #[arg(long)]
    pub weighted: bool,
    /// layout: the gap between neighbouring facilities
    #[arg(long, value_name = "C")]
    pub clearance: Option<String>,
    /// kemeny: count a voter's unranked candidates as tied behind the ranked ones
    #[arg(long, value_parser = ["last"])]
    pub unranked: Option<String>,
    /// balancing: the cycle time, in place of the file's
    #[arg(long, value_name = "C")]
    pub cycle_time: Option<String>,
    /// bandwidth: permute rows and columns independently
    #[arg(long)]
    pub unsymmetric: bool,
    /// route: the first node
    #[arg(long, value_name = "NODE")]
    pub from: Option<String>,
    /// route: the last node
    #[arg(long, value_name = "NODE")]
    pub to: Option<String>,
    /// route: a file of pairs of nodes, one query a line
    #[arg(long, value_name = "FILE")]
    pub queries: Option<PathBuf>,
    /// route: DIMACS coordinates, for a straight-line estimate
    #[arg(long, value_name = "FILE.co")]
    pub coordinates: Option<PathBuf>,
    /// route: the number of landmarks to estimate distances from
    #[arg(long, value_name = "K")]
    pub landmarks: Option<usize>,
    /// route: a node that the path may pass; a hint, never a constraint (repeatable)
    #[arg(long, value_name = "NODE")]
    pub subgoal: Vec<String>,
    /// route: lines of `node value`, estimates of the distance to the last node
    #[arg(long, value_name = "FILE")]
    pub estimates: Option<PathBuf>,
    /// alignment: the score of two equal letters [default: 1]
    #[arg(long = "match", value_name = "SCORE", allow_negative_numbers = true)]
    pub matched: Option<String>,
    /// alignment: the score of two different letters [default: -1]
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true)]
    pub mismatch: Option<String>,
    /// alignment: the score of a letter against a gap [default: -1]
    #[arg(long, value_name = "SCORE", allow_negative_numbers = true)]
    pub gap: Option<String>,
}
