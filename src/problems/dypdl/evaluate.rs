//! The plain evaluator of expressions: it walks them as they were written, and shares no code with
//! the compiled model.

use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::definition::{Definition, Shape, Table};
use super::expression::{Arithmetic, Combination, Expr, Item, Op, Reduction, Rounding, Type};
use crate::model::double::{from_ordinal, ordinal};

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Value {
    Bool(bool),
    Whole(i64),
    Real(f64),
    /// Its members, in ascending order.
    Set(Rc<[usize]>),
}

/// A value, or why there is none.
pub(super) type Evaluated<T = Value> = Result<T, String>;

impl Value {
    pub fn of_cells(ty: Type, cells: &[i64]) -> Self {
        match ty {
            Type::Bool => Self::Bool(cells[0] != 0),
            Type::Element | Type::Integer => Self::Whole(cells[0]),
            Type::Continuous => Self::Real(from_ordinal(cells[0])),
            Type::Set(_) => {
                let words = cells.iter().enumerate().filter(|word| *word.1 != 0);
                let bits = words.flat_map(|(index, _)| 64 * index..64 * (index + 1));
                Self::Set(bits.filter(|bit| cells[bit / 64] >> (bit % 64) & 1 == 1).collect())
            }
        }
    }

    pub fn cells(&self, ty: Type) -> Vec<i64> {
        let mut cells = vec![0; ty.cells()];
        match self {
            Self::Set(members) => members.iter().for_each(|bit| cells[bit / 64] |= 1 << (bit % 64)),
            Self::Real(real) => cells[0] = ordinal(*real),
            _ => cells[0] = self.whole(),
        }
        cells
    }

    pub fn whole(&self) -> i64 {
        if let Self::Whole(whole) = *self { whole } else { i64::from(*self == Self::Bool(true)) }
    }

    pub fn real(&self) -> f64 {
        if let Self::Real(real) = *self { real } else { self.whole() as f64 }
    }

    pub fn members(&self) -> &[usize] {
        if let Self::Set(members) = self { members } else { &[] }
    }

    fn contains(&self, element: usize) -> bool {
        self.members().binary_search(&element).is_ok()
    }
}

/// Evaluates expressions in one state.
pub(super) struct Evaluator<'d> {
    definition: &'d Definition,
    pub state: Vec<Value>,
    pub locals: Vec<i64>,
    /// What `cost` stands for.
    pub cost: Value,
    functions: HashMap<(usize, Vec<i64>), Value>,
}

impl<'d> Evaluator<'d> {
    pub fn new(definition: &'d Definition, state: Vec<Value>) -> Self {
        let (locals, functions) = (Vec::new(), HashMap::new());
        Self { definition, state, locals, cost: Value::Whole(0), functions }
    }

    /// In the state with these cells.
    pub fn at(definition: &'d Definition, cells: &[i64]) -> Self {
        let values = definition.split(cells).map(|(own, cells)| Value::of_cells(own.ty, cells));
        Self::new(definition, values.collect())
    }

    pub fn holds(&mut self, condition: &Expr) -> Evaluated<bool> {
        Ok(self.value(condition)? == Value::Bool(true))
    }

    pub fn value(&mut self, expr: &Expr) -> Evaluated {
        let Expr { ty, op, args } = expr;
        match op {
            Op::Constant(cell) if ty.is_whole() => Ok(Value::Whole(*cell)),
            Op::Constant(cell) => Ok(Value::of_cells(*ty, &[*cell])),
            Op::ConstantSet(cells) => Ok(Value::of_cells(*ty, cells)),
            Op::Variable(index) => Ok(self.state[*index].clone()),
            Op::Local(index) => Ok(Value::Whole(self.locals[*index])),
            Op::Cost => Ok(self.cost.clone()),
            Op::And | Op::Or => {
                let decisive = matches!(op, Op::Or);
                for arg in args {
                    if self.holds(arg)? == decisive {
                        return Ok(Value::Bool(decisive));
                    }
                }
                Ok(Value::Bool(!decisive))
            }
            Op::If => {
                self.holds(&args[0]).and_then(|holds| self.value(&args[2 - usize::from(holds)]))
            }
            Op::Reduce(reduction) => self.reduce(*reduction, *ty, &args[0], &args[1]),
            _ => {
                let mut values = SmallVec::<[Value; 3]>::new();
                for arg in args {
                    values.push(self.value(arg)?);
                }
                match op {
                    Op::Function(index) => self.function(*index, &values),
                    Op::Table(index) => self.entry(&self.definition.tables[*index], &values),
                    Op::SpanningTree(edges) => self.spanning_tree(*ty, edges, &values[0]),
                    Op::Knapsack(items) => self.knapsack(items, &values[0], values[1].real()),
                    _ => operate(op, *ty, &values),
                }
            }
        }
    }

    fn function(&mut self, index: usize, arguments: &[Value]) -> Evaluated {
        let key = (index, arguments.iter().map(Value::whole).collect::<Vec<_>>());
        if let Some(known) = self.functions.get(&key) {
            return Ok(known.clone());
        }
        let function = &self.definition.functions[index];
        if let Some((argument, _)) =
            key.1.iter().zip(&function.sizes).find(|it| *it.0 >= *it.1 as i64)
        {
            return Err(format!("the argument {argument} of a state function is out of range"));
        }
        let outer = std::mem::replace(&mut self.locals, key.1.clone());
        let value = self.value(&function.body);
        self.locals = outer;
        value.inspect(|value| drop(self.functions.insert(key, value.clone())))
    }

    fn entry(&self, table: &Table, indices: &[Value]) -> Evaluated {
        let start = match &table.shape {
            Shape::Dense { start, sizes } => {
                let mut place = 0;
                for (index, &size) in indices.iter().map(Value::whole).zip(sizes) {
                    if index >= size as i64 {
                        return Err(format!(
                            "the index {index} is out of range for `{}`",
                            table.name
                        ));
                    }
                    place = place * size + index as usize;
                }
                start + place * table.ty.cells()
            }
            Shape::Sparse { starts, default, .. } => *starts
                .get(&indices.iter().map(Value::whole).collect::<Vec<_>>()[..])
                .unwrap_or(default),
        };
        Ok(Value::of_cells(table.ty, &self.definition.cells[start..][..table.ty.cells()]))
    }

    fn reduce(&mut self, reduction: Reduction, ty: Type, set: &Expr, body: &Expr) -> Evaluated {
        let (set, mut values) = (self.value(set)?, Vec::new());
        for &member in set.members() {
            self.locals.push(member as i64);
            let value = self.value(body);
            self.locals.pop();
            match (reduction, value?) {
                (Reduction::Any, found @ Value::Bool(true))
                | (Reduction::All, found @ Value::Bool(false)) => return Ok(found),
                (_, value) => values.push(value),
            }
        }
        match reduction {
            Reduction::Any | Reduction::All => Ok(Value::Bool(reduction == Reduction::All)),
            Reduction::Filter => {
                let kept = set.members().iter().zip(values).filter(|it| it.1 == Value::Bool(true));
                Ok(Value::Set(kept.map(|(&member, _)| member).collect()))
            }
            Reduction::Sets(_) if values.is_empty() => Ok(Value::Set(Rc::new([]))),
            Reduction::Sets(combination) => operate(&Op::Combine(combination), ty, &values),
            Reduction::Number(op) if !values.is_empty() => {
                operate(&Op::Arithmetic(op), ty, &values)
            }
            Reduction::Number(Arithmetic::Add) => Ok(number(ty, 0)),
            Reduction::Number(Arithmetic::Multiply) => Ok(number(ty, 1)),
            Reduction::Number(_) => Err("`max` or `min` is taken over an empty set".to_owned()),
        }
    }

    /// By Kruskal's rule, so the weights are added in ascending order.
    fn spanning_tree(&mut self, ty: Type, all: &[Item], nodes: &Value) -> Evaluated {
        let mut edges = Vec::new();
        for Item { ends, parts: [weight, exists] } in all {
            let place = |end| nodes.members().binary_search(end).ok();
            if let Some(places) = place(&ends[0]).zip(place(&ends[1]))
                && self.holds(exists)?
            {
                edges.push((self.value(weight)?, places));
            }
        }
        edges
            .sort_by(|one, other| one.0.partial_cmp(&other.0).unwrap_or(std::cmp::Ordering::Equal));
        let (mut trees, mut total) =
            ((0..nodes.members().len()).collect::<Vec<_>>(), number(ty, 0));
        for (weight, (one, other)) in edges {
            let (kept, merged) = (trees[one], trees[other]);
            if kept != merged {
                trees.iter_mut().filter(|tree| **tree == merged).for_each(|tree| *tree = kept);
                total = calculate(Arithmetic::Add, ty, &total, &weight)?;
            }
        }
        let is_connected = trees.windows(2).all(|pair| pair[0] == pair[1]);
        is_connected.then_some(total).ok_or_else(|| "the set has no spanning tree".to_owned())
    }

    fn knapsack(&mut self, all: &[Item], chosen: &Value, mut room: f64) -> Evaluated {
        let mut items = Vec::new();
        for Item { parts: [value, weight], .. } in
            all.iter().filter(|it| chosen.contains(it.ends[0]))
        {
            let (value, weight) = (self.value(value)?.real(), self.value(weight)?.real());
            items.push((weight / value + 0.0, value, weight));
        }
        let last_if_undefined = |ratio: f64| if ratio.is_nan() { f64::NAN.abs() } else { ratio };
        items.sort_by(|one, other| last_if_undefined(one.0).total_cmp(&last_if_undefined(other.0)));
        let mut total = 0.0;
        for (_, value, weight) in items {
            if room > 0.0 {
                total += if weight <= room { value } else { value * (room / weight) };
                room -= weight;
            }
        }
        real(total)
    }
}

pub(super) fn number(ty: Type, value: i32) -> Value {
    if ty == Type::Continuous { Value::Real(value.into()) } else { Value::Whole(value.into()) }
}

/// Zero has no sign.
fn real(value: f64) -> Evaluated {
    let undefined = || "a continuous result is undefined, as 0 / 0 is".to_owned();
    (!value.is_nan()).then_some(Value::Real(value + 0.0)).ok_or_else(undefined)
}

/// An operator that needs no more than the values of its arguments.
fn operate(op: &Op, ty: Type, values: &[Value]) -> Evaluated {
    let (first, last) = (&values[0], &values[values.len() - 1]);
    let select = |keeps: &dyn Fn(usize) -> bool| {
        Value::Set((0..ty.capacity()).filter(|&it| keeps(it)).collect())
    };
    Ok(match *op {
        Op::Arithmetic(op) => {
            values[1..].iter().try_fold(first.clone(), |all, next| calculate(op, ty, &all, next))?
        }
        Op::Abs if *first >= number(ty, 0) => first.clone(),
        Op::Negate | Op::Abs => calculate(Arithmetic::Subtract, ty, &number(ty, 0), first)?,
        Op::Sqrt => real(first.real().sqrt())?,
        Op::ToContinuous => Value::Real(first.real()),
        Op::Round(rounding) => {
            let rounded = match rounding {
                Rounding::Ceil => first.real().ceil(),
                Rounding::Floor => first.real().floor(),
                Rounding::Round => first.real().round(),
                Rounding::Trunc => first.real().trunc(),
            };
            match ty {
                Type::Continuous => real(rounded)?,
                _ if rounded.abs() < i64::MAX as f64 => Value::Whole(rounded as i64),
                _ => return Err(format!("overflow: {rounded:e} is too large for an integer")),
            }
        }
        Op::Equal => Value::Bool(first == last),
        Op::AtMost => Value::Bool(first <= last),
        Op::Not => Value::Bool(*first == Value::Bool(false)),
        Op::Complement => select(&|element| !first.contains(element)),
        Op::Combine(combination) => select(&|element| {
            values[1..].iter().fold(first.contains(element), |is_in, set| match combination {
                Combination::Union => is_in || set.contains(element),
                Combination::Intersection => is_in && set.contains(element),
                Combination::Difference => is_in && !set.contains(element),
                Combination::SymmetricDifference => is_in != set.contains(element),
            })
        }),
        Op::Insert | Op::Remove if first.whole() >= ty.capacity() as i64 => {
            return Err(format!("the element {} is out of range for its set", first.whole()));
        }
        Op::Insert => select(&|element| element as i64 == first.whole() || last.contains(element)),
        Op::Remove => select(&|element| element as i64 != first.whole() && last.contains(element)),
        Op::IsIn => Value::Bool(last.contains(first.whole() as usize)),
        Op::IsEmpty => Value::Bool(first.members().is_empty()),
        _ => Value::Whole(first.members().len() as i64),
    })
}

pub(super) fn calculate(op: Arithmetic, ty: Type, one: &Value, other: &Value) -> Evaluated {
    let (x, y, a, b) = (one.real(), other.real(), one.whole(), other.whole());
    let whole = match op {
        Arithmetic::Max => return Ok(if one > other { one } else { other }.clone()),
        Arithmetic::Min => return Ok(if one < other { one } else { other }.clone()),
        Arithmetic::Power => return real(x.powf(y)),
        Arithmetic::Logarithm => return real(x.log(y)),
        Arithmetic::Add if ty == Type::Continuous => return real(x + y),
        Arithmetic::Subtract if ty == Type::Continuous => return real(x - y),
        Arithmetic::Multiply if ty == Type::Continuous => return real(x * y),
        Arithmetic::Divide if ty == Type::Continuous => return real(x / y),
        Arithmetic::Remainder if ty == Type::Continuous => return real(x % y),
        Arithmetic::Divide | Arithmetic::Remainder if b == 0 => {
            return Err("division by zero".to_owned());
        }
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Remainder => a.checked_rem(b),
    };
    match whole {
        Some(..0) if ty == Type::Element => Err("an element falls below 0".to_owned()),
        Some(whole) => Ok(Value::Whole(whole)),
        None => Err("overflow: an integer outgrows 64 bits".to_owned()),
    }
}
