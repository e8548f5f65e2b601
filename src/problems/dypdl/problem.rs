//! How `dypdl` is named and loaded.

use super::compile::Compiled;
use super::instance::Dypdl;
use super::read::yaml::Yaml;
use super::read::{LiveModel, Read, read};
use crate::error::Error;
use crate::io::Text;
use crate::model::Fingerprint;
use crate::problems::input::{Input, select};
use crate::problems::{Flag, Instance, Kind, Problem};

/// Set by the Python module, which then answers questions about its didppy model.
const ASK_MODEL: Flag = Flag::hidden("ask-model", Kind::Switch);
const STATES: Flag = Flag::new(
    "states",
    Kind::Switch,
    "show the variables and the cost so far after each transition",
);
/// The text of a result's states may take one part in this many of the memory. It is copied twice.
const STATES_SHARE: usize = 8;

pub(crate) const DYPDL: Problem = Problem {
    files: 2..=2,
    flags: &[ASK_MODEL, STATES],
    solution_fields: &["transitions"],
    ..Problem::new(
        "dypdl",
        "Solve a dynamic program in YAML-DyPDL: a domain and a problem file",
        load,
    )
};

fn load(input: &Input) -> Result<Box<dyn Instance>, Error> {
    if let Some(other) = input.format().filter(|&format| format != "yaml") {
        return Err(Error::Refused(format!("`{other}` is no format of dypdl, which reads yaml")));
    }
    // All that is built of either file is charged to the problem, which is seldom the smaller.
    let domain = input.open_file(0, input.memory / 4)?;
    domain.read_as("yaml");
    if input.flags.has(Flag::PRECISION) {
        return Err(Error::Refused(
            "--precision does not apply to dypdl, whose decimals are doubles".to_owned(),
        ));
    }
    select(&domain, 1, input.instance(), Some(()))?;
    let problem = input.open_file(1, input.memory - domain.charged())?;
    let live = input.flags.has(ASK_MODEL).then(LiveModel::on_standard_input).transpose()?;
    let mut instance = compile(domain, problem, input.memory, live)?;
    instance.room_for_states = input.flags.has(STATES).then_some(input.memory / STATES_SHARE);
    Ok(Box::new(instance))
}

pub(super) fn compile(
    domain: Text,
    problem: Text,
    memory: usize,
    mut live: Option<LiveModel>,
) -> Result<Dypdl, Error> {
    let mut files = [Yaml::parse(&domain, &problem)?, Yaml::parse(&problem, &problem)?];
    files.iter_mut().for_each(|file| file.shows_lines = live.is_none());
    let before = problem.charged();
    let Read { definition, notices, choices } =
        read(files[0].root(), files[1].root(), live.as_mut())?;
    let mut fingerprint = files.iter().fold(Fingerprint::new("dypdl"), |fed, file| file.feed(fed));
    // Two models can have the same dump, and must not share a work directory.
    if !choices.is_empty() {
        fingerprint = fingerprint.numbers(choices);
    }
    let spare = memory.saturating_sub(problem.charged() - before);
    drop(files);
    let name = problem.name.clone();
    drop((problem, domain));
    let compiled =
        Compiled::new(&definition, spare).map_err(|cause| Error::input(&name, None, cause))?;
    if let Some(live) = live {
        live.finish(&definition)?;
    }
    Ok(Dypdl::new(definition, compiled, notices, fingerprint.finish()))
}
