//! The names of a model, and the reading of its mappings.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::syntax::ends_word;
use super::yaml::{Scalar, YamlNode};
use crate::error::Error;
use crate::io::text::excerpt;
use crate::problems::dypdl::definition::{Function, Shape, Table, Variable};
use crate::problems::dypdl::expression::Type;

/// A set of more would not fit a state.
const MOST_OBJECTS: usize = 1 << 24;
/// The longest name that may hold spaces or brackets.
pub(super) const LONGEST_ODD_NAME: usize = 80;
const MOST_NOTICES: usize = 12;
/// About what a declaration takes beside its name.
pub(super) const DECLARATION_BYTES: usize = 512;

/// What a name stands for. Object types have a space of their own.
#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Variable(usize),
    Table(usize),
    /// By its place among the declarations.
    Function(usize),
}

/// A state function. They may be declared in any order, so each is read when it is first needed.
pub(super) struct Declared<'y> {
    pub name: &'y str,
    pub ty: Type,
    /// In the order in which DIDP takes the arguments: that of the alphabet.
    pub parameters: Vec<Parameter<'y>>,
    pub expression: YamlNode<'y>,
    pub stage: Stage,
}

#[derive(Clone, Copy)]
pub(super) enum Stage {
    Unread,
    Reading,
    /// With its place among the functions, and how deep its body is nested.
    Read {
        index: usize,
        depth: usize,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Parameter<'y> {
    pub name: &'y str,
    pub size: usize,
    /// The set variable over which it ranges, if not over all objects.
    pub within: Option<usize>,
}

/// All that has been declared so far.
#[derive(Default)]
pub(super) struct Scope<'y> {
    /// Each type with the number of its objects.
    pub objects: HashMap<&'y str, usize>,
    pub symbols: HashMap<&'y str, Symbol>,
    /// The lengths of the names that hold spaces or brackets, as didppy's may.
    pub odd_lengths: BTreeSet<usize>,
    /// Whether didppy has written the files.
    pub is_dump: bool,
    /// The expression that holds each open division of a dump.
    pub divisions: Vec<YamlNode<'y>>,
    pub variables: Vec<Variable>,
    pub tables: Vec<Table>,
    pub cells: Vec<i64>,
    pub declared: Vec<Declared<'y>>,
    pub functions: Vec<Function>,
    /// What the user should know of how the files were read.
    pub notices: Vec<String>,
}

/// A mapping whose keys are names, each given once.
pub(super) struct Mapping<'y> {
    pub node: YamlNode<'y>,
    what: &'static str,
    /// The first key that was ignored.
    stray: Option<&'y str>,
    values: HashMap<&'y str, YamlNode<'y>>,
}

impl<'y> Mapping<'y> {
    pub fn get(&self, key: &str) -> Option<YamlNode<'y>> {
        self.values.get(key).copied()
    }

    pub fn require(&self, key: &str) -> Result<YamlNode<'y>, Error> {
        self.get(key).ok_or_else(|| {
            let hint =
                self.stray.map(|stray| format!("; it has {}, which means nothing", excerpt(stray)));
            self.node.error(format!("{} has no `{key}`{}", self.what, hint.unwrap_or_default()))
        })
    }

    /// The items of an optional list.
    pub fn items(&self, key: &str) -> Result<impl Iterator<Item = YamlNode<'y>> + use<'y>, Error> {
        Ok(self.get(key).map(YamlNode::items).transpose()?.into_iter().flatten())
    }

    /// What the word at an optional key stands for.
    pub fn choice<T: Copy>(&self, key: &str, words: &[(&str, T)]) -> Result<Option<T>, Error> {
        let choose = |node: YamlNode<'_>| {
            let found = words.iter().find(|word| node.scalar() == Some(Scalar::Text(word.0)));
            let names = || words.iter().map(|word| format!("`{}`", word.0)).collect::<Vec<_>>();
            found.map(|word| word.1).ok_or_else(|| node.mismatch(&names().join(" or ")))
        };
        self.get(key).map(choose).transpose()
    }
}

impl<'y> Scope<'y> {
    pub fn notice(&mut self, node: YamlNode<'_>, notice: &str) {
        if self.notices.len() < MOST_NOTICES && !self.notices.iter().any(|it| it.ends_with(notice))
        {
            self.notices.push(format!("{}: {notice}", node.place()));
        }
    }

    /// DIDP skips the keys that it does not know, so they are no error. But a slip of the pen there
    /// changes the model.
    pub fn mapping_where(
        &mut self,
        node: YamlNode<'y>,
        what: &'static str,
        is_known: impl Fn(&Self, &str) -> bool,
    ) -> Result<Mapping<'y>, Error> {
        let (mut values, mut stray) = (HashMap::new(), None);
        for (key, value) in node.entries()? {
            let name = key.word()?;
            if name == "<<" {
                return Err(key.error("the YAML merge key `<<` is not supported, nor by DIDP"));
            } else if !is_known(self, name) {
                stray.get_or_insert(name);
                self.notice(key, &format!("{} means nothing in {what}: ignored", excerpt(name)));
            } else if values.insert(name, value).is_some() {
                return Err(key.error(format!("{} is given twice", excerpt(name))));
            }
        }
        Ok(Mapping { node, what, stray, values })
    }

    pub fn mapping(
        &mut self,
        node: YamlNode<'y>,
        what: &'static str,
        keys: &[&str],
    ) -> Result<Mapping<'y>, Error> {
        self.mapping_where(node, what, |_, key| keys.contains(&key))
    }

    pub fn declare(&mut self, name: YamlNode<'y>, symbol: Symbol) -> Result<&'y str, Error> {
        let word = name.word()?;
        name.meter().charge(DECLARATION_BYTES + word.len())?;
        if word.contains(ends_word) && (2..=LONGEST_ODD_NAME).contains(&word.len()) {
            self.odd_lengths.insert(word.len());
        }
        match self.symbols.insert(word, symbol) {
            _ if word == "cost" && !matches!(symbol, Symbol::Table(_)) => {
                Err(name.error("the name `cost` is reserved for the value of the next state"))
            }
            Some(_) => Err(name.error(format!("the name {} is already in use", excerpt(word)))),
            None => Ok(word),
        }
    }

    /// The number of objects of a type, or a number as it stands.
    pub fn size(&self, node: YamlNode<'_>) -> Result<usize, Error> {
        match node.scalar() {
            Some(Scalar::Integer(size)) if (0..=MOST_OBJECTS as i64).contains(&size) => {
                Ok(size as usize)
            }
            Some(Scalar::Text(name)) => match self.objects.get(name) {
                Some(&size) => Ok(size),
                _ => Err(node.error(format!("{} is not among the `objects`", excerpt(name)))),
            },
            _ => Err(node.mismatch(&format!("a number of objects, from 0 to {MOST_OBJECTS}"))),
        }
    }

    /// The `type` of a declaration. A set gets its capacity from the `object`, if there is one.
    pub fn declared_type(&self, declaration: &Mapping<'_>) -> Result<Type, Error> {
        let types = [
            ("set", Type::Set(0)),
            ("element", Type::Element),
            ("integer", Type::Integer),
            ("continuous", Type::Continuous),
            ("bool", Type::Bool),
        ];
        declaration.require("type")?;
        let size = declaration.get("object").map(|object| self.size(object)).transpose()?;
        Ok(match declaration.choice("type", &types)?.unwrap_or(Type::Integer) {
            Type::Set(_) => Type::Set(size.unwrap_or(0)),
            scalar => scalar,
        })
    }

    pub fn parameters(
        &mut self,
        owner: &Mapping<'y>,
        key: &str,
    ) -> Result<Vec<Parameter<'y>>, Error> {
        let mut parameters = Vec::<Parameter<'_>>::new();
        for node in owner.items(key)? {
            let parameter = self.mapping(node, "a parameter", &["name", "object"])?;
            let (name, object) = (parameter.require("name")?.word()?, parameter.require("object")?);
            if parameters.iter().any(|other| other.name == name) {
                return Err(node.error(format!("the parameter {} is given twice", excerpt(name))));
            } else if parameters.len() == 32 {
                return Err(node.error("more than 32 parameters are not supported"));
            }
            let within = match self.symbols.get(object.word()?) {
                Some(&Symbol::Variable(index)) if !self.objects.contains_key(object.word()?) => {
                    Some(index)
                }
                _ => None,
            };
            parameters.push(match within.map(|index| self.variables[index].ty) {
                Some(Type::Set(size)) => Parameter { name, size, within },
                _ => Parameter { name, size: self.size(object)?, within: None },
            });
        }
        Ok(parameters)
    }

    /// Parameters over whole object types, which DIDP matches with arguments by the order of their
    /// names. A model that was tried with it relies on that.
    pub fn sorted_parameters(&mut self, owner: &Mapping<'y>) -> Result<Vec<Parameter<'y>>, Error> {
        let mut parameters = self.parameters(owner, "parameters")?;
        if parameters.iter().any(|parameter| parameter.within.is_some()) {
            return Err(owner.node.error("these parameters take object types, not set variables"));
        }
        if !parameters.is_sorted_by_key(|parameter| parameter.name) {
            parameters.sort_by_key(|parameter| parameter.name);
            let names: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
            let names = excerpt(&names.join(" "));
            let notice =
                format!("as in DIDP, these parameters count in alphabetical order: {names}");
            self.notice(owner.node, &notice);
        }
        Ok(parameters)
    }

    /// The table with this name, if it takes arguments, and their number if that is fixed.
    pub fn indexed_table(&self, name: &str) -> Option<(usize, Option<usize>)> {
        let &Symbol::Table(index) = self.symbols.get(name)? else { return None };
        let arity = match &self.tables[index].shape {
            Shape::Dense { sizes, .. } => Some(sizes.len()),
            Shape::Sparse { arity, .. } => *arity,
        };
        (arity != Some(0)).then_some((index, arity))
    }
}

/// Adds to an error the part of the model that it is in.
pub(super) fn within(part: impl FnOnce() -> String) -> impl FnOnce(Error) -> Error {
    move |mut error| {
        if let Error::Input { cause, .. } = &mut error {
            *cause = format!("in {}: {cause}", part());
        }
        error
    }
}
