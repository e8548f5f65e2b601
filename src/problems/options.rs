//! The names of the problems, and the flags that shape an instance.

use std::path::PathBuf;

use crate::error::Error;
use crate::io::{Decimal, DecimalMark, JobOptions, Penalty, Weights};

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

/// Numbers stay text here, so that the parsers scale them exactly with the file's own.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading the instance")]
pub(crate) struct ProblemOptions {
    /// The file's format, where the content does not tell
    #[arg(long)]
    pub format: Option<String>,
    /// The file's decimal mark, where a number such as 1,234 leaves it in doubt
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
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
    /// arrangement, cutwidth: with --weighted, add the values of (i, j) and (j, i)
    #[arg(long, requires = "weighted")]
    pub sum_directions: bool,
    /// layout: the gap between neighbouring facilities
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    pub clearance: Option<String>,
    /// kemeny: count a voter's unranked candidates as tied behind the ranked ones
    #[arg(long, value_parser = ["last"])]
    pub unranked: Option<String>,
    /// balancing: the cycle time, in place of the file's
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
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

impl ProblemOptions {
    /// Refuses a flag that the problem would ignore.
    pub(super) fn check(&self, problem: Problem) -> Result<(), Error> {
        use Problem::{
            Alignment, Arrangement, Balancing, Bandwidth, Cutwidth, Kemeny, Layout, Route,
            Sequencing,
        };
        let flags: [(&str, bool, &[Problem]); 18] = [
            ("penalty", self.penalty.is_some(), &[Sequencing]),
            ("jobs", self.jobs.is_some(), &[Sequencing]),
            ("weighted", self.weighted, &[Arrangement, Cutwidth]),
            ("sum-directions", self.sum_directions, &[Arrangement, Cutwidth]),
            ("clearance", self.clearance.is_some(), &[Layout]),
            ("unranked", self.unranked.is_some(), &[Kemeny]),
            ("cycle-time", self.cycle_time.is_some(), &[Balancing]),
            ("unsymmetric", self.unsymmetric, &[Bandwidth]),
            ("from", self.from.is_some(), &[Route]),
            ("to", self.to.is_some(), &[Route]),
            ("queries", self.queries.is_some(), &[Route]),
            ("coordinates", self.coordinates.is_some(), &[Route]),
            ("landmarks", self.landmarks.is_some(), &[Route]),
            ("subgoal", !self.subgoal.is_empty(), &[Route]),
            ("estimates", self.estimates.is_some(), &[Route]),
            ("match", self.matched.is_some(), &[Alignment]),
            ("mismatch", self.mismatch.is_some(), &[Alignment]),
            ("gap", self.gap.is_some(), &[Alignment]),
        ];
        match flags.iter().find(|(_, is_given, owners)| *is_given && !owners.contains(&problem)) {
            Some((flag, _, owners)) => {
                let owners: Vec<_> = owners.iter().map(|owner| owner.name()).collect();
                Err(Error::Refused(format!(
                    "--{flag} is a flag of {}, not of {}",
                    owners.join(" and "),
                    problem.name()
                )))
            }
            None => Ok(()),
        }
    }

    pub(super) fn for_jobs(&self) -> JobOptions<'_> {
        let Self { instance, penalty, jobs, .. } = *self;
        JobOptions { format: self.format.as_deref(), instance, penalty, jobs }
    }

    pub(super) fn weights(&self) -> Weights {
        match (self.weighted, self.sum_directions) {
            (false, _) => Weights::Unit,
            (true, false) => Weights::Stored,
            (true, true) => Weights::Summed,
        }
    }

    pub(super) fn clearance(&self) -> Result<Decimal, Error> {
        match number("clearance", self.clearance.as_deref())?.unwrap_or_default() {
            gap if gap.is_negative() => {
                Err(Error::Refused("--clearance must not be negative".into()))
            }
            gap => Ok(gap),
        }
    }

    pub(super) fn cycle_time(&self) -> Result<Option<Decimal>, Error> {
        match number("cycle-time", self.cycle_time.as_deref())? {
            Some(time) if time.is_negative() || time == Decimal::ZERO => {
                Err(Error::Refused("--cycle-time must be positive".into()))
            }
            time => Ok(time),
        }
    }

    /// The scores of a match, a mismatch and a gap.
    pub(super) fn scores(&self) -> Result<[Decimal; 3], Error> {
        Ok([
            number("match", self.matched.as_deref())?.unwrap_or(Decimal::ONE),
            number("mismatch", self.mismatch.as_deref())?.unwrap_or(Decimal::whole(-1)),
            number("gap", self.gap.as_deref())?.unwrap_or(Decimal::whole(-1)),
        ])
    }
}

fn number(flag: &str, value: Option<&str>) -> Result<Option<Decimal>, Error> {
    let parse = |value: &str| {
        Decimal::parse(value.trim()).map_err(|_| {
            Error::Refused(format!(
                "--{flag} takes a number such as 12 or 2.5, of at most 18 digits, not `{value}`"
            ))
        })
    };
    value.map(parse).transpose()
}
