//! What the problems declare, as arguments of the command line.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use crate::problems::{ALL, Flag, Flags, Kind, Problem, owners};

pub(super) fn problem_parser() -> impl TypedValueParser<Value = &'static Problem> {
    let names = ALL.iter().map(|problem| PossibleValue::new(problem.name).help(problem.about));
    PossibleValuesParser::new(names).try_map(|name| Problem::named(&name))
}

/// Their names in quotes, for the help.
pub(super) fn problems_of_two_files(separator: &str) -> String {
    let problems = ALL.iter().filter(|problem| problem.files.contains(&2));
    problems.map(|problem| format!("`{}`", problem.name)).collect::<Vec<_>>().join(separator)
}

/// The flags of all the problems: those that shape an instance, or else those that name a file to
/// write. They are in the order of the help, which a batch's results record.
#[derive(Clone)]
pub(super) struct ProblemFlags<const ARE_OUTPUTS: bool = false>(pub Flags);

pub(super) type ProblemOutputs = ProblemFlags<true>;

impl<const ARE_OUTPUTS: bool> ProblemFlags<ARE_OUTPUTS> {
    /// Each name once.
    fn declared() -> Vec<&'static Flag> {
        let mut flags = Vec::from_iter(if ARE_OUTPUTS { &[] } else { Flag::COMMON });
        for flag in ALL.iter().flat_map(|it| if ARE_OUTPUTS { it.outputs } else { it.flags }) {
            if flags.iter().all(|earlier| earlier.name != flag.name) {
                flags.push(flag);
            }
        }
        flags
    }
}

impl<const ARE_OUTPUTS: bool> Args for ProblemFlags<ARE_OUTPUTS> {
    fn augment_args(command: Command) -> Command {
        let heading = if ARE_OUTPUTS { "Output" } else { "Reading the instance" };
        command.next_help_heading(heading).args(Self::declared().into_iter().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const ARE_OUTPUTS: bool> FromArgMatches for ProblemFlags<ARE_OUTPUTS> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Flags::default();
        let is_given =
            |flag: &&Flag| matches.value_source(flag.name) == Some(ValueSource::CommandLine);
        for flag in Self::declared().into_iter().filter(is_given) {
            let mut values = matches.get_raw(flag.name).into_iter().flatten();
            (values.try_for_each(|value| flags.set(flag, value)))
                .map_err(|error| clap::Error::raw(ErrorKind::InvalidValue, error))?;
        }
        Ok(Self(flags))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

fn argument(flag: &Flag) -> Arg {
    let arg = Arg::new(flag.name).long(flag.name).help(help(flag)).hide(flag.help.is_empty());
    match flag.kind {
        Kind::Switch => arg.action(ArgAction::SetTrue),
        Kind::SwitchWith(other) => arg.action(ArgAction::SetTrue).requires(other),
        Kind::Text(value) => arg.value_name(value),
        Kind::Texts(value) => arg.value_name(value).action(ArgAction::Append),
        Kind::Count(value) => arg.value_name(value).value_parser(value_parser!(usize)),
        Kind::Number(value) => arg.value_name(value).allow_negative_numbers(true),
        Kind::Path(value) => arg.value_name(value).value_parser(value_parser!(PathBuf)),
        Kind::Choice(value, words) => {
            let words = words.iter().map(|&(word, help)| match help {
                "" => PossibleValue::new(word),
                _ => PossibleValue::new(word).help(help),
            });
            arg.value_name(value).value_parser(PossibleValuesParser::new(words))
        }
    }
}

/// What the flag means to each problem that has it, after that problem's name.
fn help(flag: &Flag) -> String {
    let owners: Vec<_> = owners(flag.name).collect();
    let meanings = owners.chunk_by(|one, other| one.1.help == other.1.help).map(|alike| {
        let names: Vec<_> = alike.iter().map(|(problem, _)| problem.name).collect();
        format!("{}: {}", names.join(", "), alike[0].1.help)
    });
    if owners.is_empty() { flag.help.to_owned() } else { meanings.collect::<Vec<_>>().join("; ") }
}
