//! The conversation with the Python module, which holds the model that was dumped.
//!
//! Each question and each answer is a line of JSON. A question names an expression and gives values
//! to its variables, and the answer is what didppy computes for it, or `null`. The last line from
//! this side lists the transitions' names. `python/cubepath/_didppy.py` is the other side.

use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

use serde::Serialize;
use serde_json::{Value as Json, json};

use super::parts::Part;
use super::states::Probe;
use crate::error::Error;
use crate::problems::dypdl::definition::{Definition, Variable};
use crate::problems::dypdl::evaluate::Value;
use crate::problems::dypdl::expression::Type;

pub(in crate::problems::dypdl) struct LiveModel {
    socket: BufReader<UnixStream>,
    /// The name of each state function, since the reader puts them in an order of its own.
    pub(super) function_names: Vec<String>,
}

impl LiveModel {
    pub fn on_standard_input() -> Result<Self, Error> {
        let socket = io::stdin().as_fd().try_clone_to_owned().map(UnixStream::from);
        match socket.and_then(|socket| socket.local_addr().map(|_| socket)) {
            Ok(socket) => Ok(Self { socket: BufReader::new(socket), function_names: Vec::new() }),
            Err(_) => Err(Error::Refused("--ask-model is for the Python module only".to_owned())),
        }
    }

    /// What didppy computes for an expression, which depends on these `variables` only.
    pub(super) fn evaluate(
        &mut self,
        definition: &Definition,
        part: Part,
        variables: &[usize],
        probe: &Probe,
    ) -> Result<Option<Value>, Error> {
        let mut question = json!(part);
        match part {
            Part::Function(index) => {
                let ty = didppy_type(definition.functions[index].body.ty);
                question["function"] = json!([ty, self.function_names[index]]);
            }
            Part::Effect(index, place) => {
                let variable = definition.transitions[index].effects[place].0;
                question["variable"] = address(&definition.variables[variable]);
            }
            _ => {}
        }
        let assignment = |&index: &usize| {
            json!([address(&definition.variables[index]), to_json(&probe.state[index])])
        };
        question["state"] = variables.iter().map(assignment).collect();
        question["cost"] = to_json(&probe.cost);
        self.send(&question)?;

        let mut line = String::new();
        self.socket.read_line(&mut line).map_err(broken)?;
        let answer = serde_json::from_str(&line).map_err(broken)?;
        Ok(from_json(&answer))
    }

    /// Ends the conversation, with the name by which a result calls each forward transition.
    pub fn finish(self, definition: &Definition) -> Result<(), Error> {
        self.send(&Vec::from_iter(definition.transitions.iter().map(|it| &it.name)))
    }

    fn send(&self, message: &impl Serialize) -> Result<(), Error> {
        let mut writer = BufWriter::new(self.socket.get_ref());
        serde_json::to_writer(&mut writer, message).map_err(broken)?;
        writeln!(writer).and_then(|()| writer.flush()).map_err(broken)
    }
}

fn broken(error: impl std::fmt::Display) -> Error {
    Error::Failed(format!("the Python module does not answer: {error}"))
}

/// The word for a type in the names of didppy's methods.
fn didppy_type(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Element => "element",
        Type::Integer => "int",
        Type::Continuous => "float",
        Type::Set(_) => "set",
    }
}

/// The kind of a variable, as in `get_int_resource_var`, and its name.
fn address(variable: &Variable) -> Json {
    let resource = if variable.preference.is_some() { "_resource" } else { "" };
    json!([format!("{}{resource}", didppy_type(variable.ty)), variable.name])
}

fn to_json(value: &Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Whole(number) => json!(number),
        Value::Real(number) => json!(number),
        Value::Set(members) => json!(members[..]),
    }
}

fn from_json(answer: &Json) -> Option<Value> {
    match answer {
        Json::Bool(truth) => Some(Value::Bool(*truth)),
        Json::Number(number) => number.as_f64().map(Value::Real),
        Json::Array(members) => {
            let members = members.iter().map(|member| member.as_u64().map(|it| it as usize));
            members.collect::<Option<_>>().map(Value::Set)
        }
        _ => None,
    }
}
