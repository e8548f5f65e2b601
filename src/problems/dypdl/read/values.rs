//! The data of a model: its objects, its variables with the target state, and its tables.

use bitvec::bitvec;
use hashbrown::HashMap;

use super::scope::{Mapping, Scope, Symbol};
use super::yaml::{Scalar, YamlNode};
use crate::error::Error;
use crate::io::text::excerpt;
use crate::model::double::ordinal;
use crate::problems::dypdl::definition::{Preference, Shape, Table, Variable};
use crate::problems::dypdl::expression::Type;

/// DIDP keeps a table of more arguments as a dictionary, and so checks none of its indices.
const MOST_DENSE_ARGUMENTS: usize = 3;
/// What an entry of a dictionary takes beside its key and its value.
const ENTRY_BYTES: usize = 112;

/// Reads a value into its cells.
pub(super) fn read_value(node: YamlNode<'_>, ty: Type, cells: &mut [i64]) -> Result<(), Error> {
    let cell = match (ty, node.scalar()) {
        (Type::Set(capacity), _) => {
            cells.fill(0);
            return node.items()?.try_for_each(|member| {
                index_below(member, capacity).map(|bit| cells[bit / 64] |= 1 << (bit % 64))
            });
        }
        (Type::Bool, Some(Scalar::Bool(value))) => value.into(),
        (Type::Element, Some(Scalar::Integer(value @ 0..)))
        | (Type::Integer, Some(Scalar::Integer(value))) => value,
        (Type::Continuous, Some(Scalar::Integer(value))) => ordinal(value as f64),
        (Type::Continuous, Some(Scalar::Real(value))) => ordinal(value),
        // As didppy writes them.
        (Type::Continuous, Some(Scalar::Text("inf"))) => ordinal(f64::INFINITY),
        (Type::Continuous, Some(Scalar::Text("-inf"))) => ordinal(f64::NEG_INFINITY),
        (Type::Bool, _) => return Err(node.mismatch("`true` or `false`")),
        (Type::Element, _) => return Err(node.mismatch("an element, which counts from 0")),
        (Type::Integer, _) => return Err(node.mismatch("an integer of at most 64 bits")),
        (Type::Continuous, _) => return Err(node.mismatch("a number")),
    };
    cells[0] = cell;
    Ok(())
}

fn index_below(node: YamlNode<'_>, size: usize) -> Result<usize, Error> {
    match node.scalar() {
        Some(Scalar::Integer(index @ 0..)) if (index as u64) < size as u64 => Ok(index as usize),
        Some(Scalar::Integer(index @ 0..)) => Err(node.error(format!(
            "{index} is out of range: there are {size} objects, and they count from 0"
        ))),
        _ => Err(node.mismatch("an element, which counts from 0")),
    }
}

/// The indices of a table's entry: a list, or one alone.
fn indices(key: YamlNode<'_>, arity: Option<usize>) -> Result<Vec<YamlNode<'_>>, Error> {
    let indices = if key.scalar().is_some() { vec![key] } else { key.items()?.collect() };
    match arity {
        Some(arity) if arity != indices.len() => Err(key.error(format!(
            "the table has {arity} `args`, and this key has {} indices",
            indices.len()
        ))),
        _ => Ok(indices),
    }
}

impl<'y> Scope<'y> {
    /// A mapping from names that were declared to their values.
    fn values(
        &mut self,
        problem: &Mapping<'y>,
        key: &'static str,
        names: &[&str],
    ) -> Result<Option<Mapping<'y>>, Error> {
        let node = if names.is_empty() { problem.get(key) } else { Some(problem.require(key)?) };
        let names: hashbrown::HashSet<_> = names.iter().collect();
        node.map(|node| self.mapping_where(node, key, |_, name| names.contains(&name))).transpose()
    }

    /// Gives the largest number of objects.
    pub fn read_objects(
        &mut self,
        domain: &Mapping<'y>,
        problem: &Mapping<'y>,
    ) -> Result<usize, Error> {
        let names = domain.items("objects")?.map(YamlNode::word).collect::<Result<Vec<_>, _>>()?;
        let (Some(numbers), mut most) = (self.values(problem, "object_numbers", &names)?, 0) else {
            return Ok(0);
        };
        for (node, name) in domain.items("objects")?.zip(names) {
            let size = self.size(numbers.require(name)?)?;
            if self.objects.insert(name, size).is_some() {
                return Err(node.error(format!("{} is given twice", excerpt(name))));
            }
            most = most.max(size);
        }
        Ok(most)
    }

    pub fn read_variables(
        &mut self,
        domain: &Mapping<'y>,
        target: YamlNode<'y>,
    ) -> Result<(), Error> {
        for node in domain.require("state_variables")?.items()? {
            let keys = ["name", "type", "object", "preference"];
            let variable = self.mapping(node, "a state variable", &keys)?;
            let ty = self.declared_type(&variable)?;
            match ty {
                Type::Bool => return Err(node.error("a state variable cannot be of type `bool`")),
                Type::Set(_) => drop(variable.require("object")?),
                _ => {}
            }
            let preferences = [("less", Preference::Less), ("greater", Preference::Greater)];
            let preference = variable.choice("preference", &preferences)?;
            let symbol = Symbol::Variable(self.variables.len());
            let name = self.declare(variable.require("name")?, symbol)?.to_owned();
            self.variables.push(Variable { name, ty, preference, target: Vec::new() });
        }
        let values = self.read_state(target, "the `target`")?;
        self.variables.iter_mut().zip(values).for_each(|(variable, cells)| variable.target = cells);
        Ok(())
    }

    /// The cells of each variable.
    pub fn read_state(
        &mut self,
        node: YamlNode<'y>,
        what: &'static str,
    ) -> Result<Vec<Vec<i64>>, Error> {
        let is_variable =
            |scope: &Self, name: &str| matches!(scope.symbols.get(name), Some(Symbol::Variable(_)));
        let state = self.mapping_where(node, what, is_variable)?;
        let read = |variable: &Variable| {
            node.meter().charge_for::<i64>(2 * variable.ty.cells() + 32)?;
            let mut cells = vec![0; variable.ty.cells()];
            read_value(state.require(&variable.name)?, variable.ty, &mut cells).map(|()| cells)
        };
        self.variables.iter().map(read).collect()
    }

    pub fn read_tables(
        &mut self,
        domain: &Mapping<'y>,
        problem: &Mapping<'y>,
    ) -> Result<(), Error> {
        for (list, key) in [("tables", "table_values"), ("dictionaries", "dictionary_values")] {
            let keys = ["name", "type", "object", "default", "args"];
            let keys = &keys[..keys.len() - usize::from(list == "dictionaries")];
            let declare = |node| self.mapping(node, "a table", keys);
            let tables = domain.items(list)?.map(declare).collect::<Result<Vec<_>, _>>()?;
            let name = |table: &Mapping<'y>| table.require("name")?.word();
            let names = tables.iter().map(name).collect::<Result<Vec<_>, _>>()?;
            let Some(values) = self.values(problem, key, &names)? else { continue };
            // Of two tables with one name, the first would get the values of the second.
            for (index, table) in (self.tables.len()..).zip(&tables) {
                self.declare(table.require("name")?, Symbol::Table(index))?;
            }
            for (table, name) in tables.iter().zip(names) {
                let sizes = table.items("args")?.map(|size| self.size(size));
                let sizes = Some(sizes.collect::<Result<_, _>>()?).filter(|_| list == "tables");
                let table = self.read_table(table, name, sizes, values.require(name)?)?;
                self.tables.push(table);
            }
        }
        Ok(())
    }

    /// A dictionary has no `sizes`.
    fn read_table(
        &mut self,
        declaration: &Mapping<'y>,
        name: &str,
        sizes: Option<Vec<usize>>,
        values: YamlNode<'y>,
    ) -> Result<Table, Error> {
        let (ty, text) = (self.declared_type(declaration)?, values.meter());
        if let Type::Set(_) = ty {
            declaration.require("object")?;
        }
        let is_single = sizes.as_ref().is_some_and(Vec::is_empty);
        if is_single && values.is_map() {
            let cause =
                format!("{} takes one value, since the domain gives it no `args`", excerpt(name));
            return Err(values.error(cause));
        } else if !is_single && values.is_list() {
            return Err(
                values.mismatch("a mapping from indices, such as `{0: 7}` or `{[0, 1]: 7}`")
            );
        }
        let (width, start) = (ty.cells(), self.cells.len());
        let dense = sizes.as_ref().filter(|sizes| sizes.len() <= MOST_DENSE_ARGUMENTS);
        let count = match dense {
            Some(sizes) => sizes.iter().fold(1usize, |count, &size| count.saturating_mul(size)),
            None => 1 + values.entries()?.count(),
        };
        text.charge(count.saturating_add(1).saturating_mul(1 + width * size_of::<i64>()))?;
        if start + count * width > u32::MAX as usize {
            return Err(values.error("tables of more than 2^32 values in all are not supported"));
        }
        let mut default = vec![0; width];
        declaration.get("default").map_or(Ok(()), |node| read_value(node, ty, &mut default))?;
        self.cells.reserve_exact(count * width);
        self.cells.extend(default.iter().cycle().take(count * width));
        let mut fill = |place: usize, value| {
            read_value(value, ty, &mut self.cells[start + place * width..][..width])
        };
        let twice = |key: YamlNode<'_>| key.error(format!("{} has this key twice", excerpt(name)));
        let shape = match dense {
            Some(sizes) if sizes.is_empty() => {
                fill(0, values)?;
                Shape::Dense { start, sizes: Vec::new() }
            }
            Some(sizes) => {
                let mut is_given = bitvec![0; count];
                for (key, value) in values.entries()? {
                    let mut place = 0;
                    for (index, &size) in indices(key, Some(sizes.len()))?.into_iter().zip(sizes) {
                        place = place * size + index_below(index, size)?;
                    }
                    if is_given.replace(place, true) {
                        return Err(twice(key));
                    }
                    fill(place, value)?;
                }
                Shape::Dense { start, sizes: sizes.clone() }
            }
            None => {
                let (mut starts, arity) = (HashMap::new(), sizes.as_ref().map(Vec::len));
                for (place, (key, value)) in (1..).zip(values.entries()?) {
                    let sizes = sizes.iter().flatten().chain(std::iter::repeat(&usize::MAX));
                    let indices = indices(key, arity)?.into_iter().zip(sizes);
                    let indices =
                        indices.map(|(index, &size)| Ok(index_below(index, size)? as i64));
                    let indices = indices.collect::<Result<Box<[_]>, Error>>()?;
                    text.charge(ENTRY_BYTES + size_of_val(&*indices))?;
                    if starts.insert(indices, start + place * width).is_some() {
                        return Err(twice(key));
                    }
                    fill(place, value)?;
                }
                Shape::Sparse { starts, default: start, arity }
            }
        };
        Ok(Table { name: name.to_owned(), ty, shape })
    }
}
