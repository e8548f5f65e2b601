//! How `dypdl` is named and loaded.

use super::compile::Compiled;
use super::instance::Dypdl;
use super::read::read;
use crate::error::Error;
use crate::io::Text;
use crate::io::text::Yaml;
use crate::model::Fingerprint;
use crate::problems::input::{Input, select};
use crate::problems::{Flag, Instance, Problem};

pub(crate) const DYPDL: Problem = Problem {
    files: 2..=2,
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
    Ok(Box::new(compile(domain, problem, input.memory)?))
}

pub(super) fn compile(domain: Text, problem: Text, memory: usize) -> Result<Dypdl, Error> {
    let files = [Yaml::parse(&domain, &problem)?, Yaml::parse(&problem, &problem)?];
    let fingerprint =
        files.iter().fold(Fingerprint::new("dypdl"), |fed, file| file.feed(fed)).finish();
    let before = problem.charged();
    let (definition, notices) = read(files[0].root(), files[1].root())?;
    let spare = memory.saturating_sub(problem.charged() - before);
    drop(files);
    let name = problem.into_name();
    drop(domain);
    let compiled =
        Compiled::new(&definition, spare).map_err(|cause| Error::input(&name, None, cause))?;
    Ok(Dypdl::new(definition, compiled, notices, fingerprint))
}
