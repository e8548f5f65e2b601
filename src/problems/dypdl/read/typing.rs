//! From the brackets of an expression to its typed tree. The place of a term says what type it must
//! have: `(/ 7 2)` is 3 as an integer, and 3.5 as a continuous number.

use super::scope::{Scope, Stage, Symbol};
use super::syntax::{Bracket, Syntax, Term, ends_word};
use super::values::read_value;
use super::yaml::{Scalar, YamlNode};
use crate::error::Error;
use crate::io::Text;
use crate::io::text::excerpt;
use crate::model::double::ordinal;
use crate::problems::dypdl::definition::{Function, Shape};
use crate::problems::dypdl::expression::{Expr, Op, Type};

/// Whatever walks an expression recurses, through the functions that it calls too.
pub(super) const DEEPEST: usize = 400;
/// Stands for a set of any capacity.
pub(super) const SET: Type = Type::Set(0);
/// What a term takes while it is read, and afterwards.
const TERM_BYTES: usize = 2 * size_of::<Expr>();

/// Why an expression is refused: a cause that has yet to get its place, or a whole error.
pub(super) enum Refusal {
    Cause(String),
    Placed(Error),
}

pub(super) type Typed<T = Expr> = Result<T, Refusal>;

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Self::Cause(cause)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Placed(error)
    }
}

/// Reads one expression.
pub(super) struct Typist<'a, 'y> {
    pub scope: &'a mut Scope<'y>,
    pub node: YamlNode<'y>,
    pub text: &'y Text,
    /// The parameters, and then what the reductions around the present term bind.
    pub locals: Vec<String>,
    pub allows_cost: bool,
    /// Whether the expression is of a dump, and may hold a division.
    pub may_be_open: bool,
    depth: usize,
    deepest: usize,
}

impl<'y> Scope<'y> {
    pub fn expression(
        &mut self,
        node: YamlNode<'y>,
        ty: Type,
        locals: &[&str],
    ) -> Result<Expr, Error> {
        Typist::new(self, node, locals, 0).read(node, ty)
    }

    /// The cost of a transition, which alone may mention `cost`.
    pub fn cost(&mut self, node: YamlNode<'y>, ty: Type, locals: &[&str]) -> Result<Expr, Error> {
        Typist { allows_cost: true, ..Typist::new(self, node, locals, 0) }.read(node, ty)
    }

    /// A function's place among those that have been read, and the depth of its body.
    pub fn read_function(&mut self, place: usize, depth: usize) -> Result<(usize, usize), Error> {
        let declared = &mut self.declared[place];
        let (node, ty, parameters) =
            (declared.expression, declared.ty, declared.parameters.clone());
        match declared.stage {
            Stage::Read { index, depth } => return Ok((index, depth)),
            Stage::Reading => return Err(node.error("this state function depends on itself")),
            Stage::Unread => declared.stage = Stage::Reading,
        }
        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name).collect();
        let mut typist = Typist::new(self, node, &names, depth);
        let (body, depth) = (typist.read(node, ty)?, typist.deepest - depth);
        let (index, sizes) = (self.functions.len(), parameters.iter().map(|it| it.size).collect());
        self.functions.push(Function { name: self.declared[place].name.to_owned(), sizes, body });
        self.declared[place].stage = Stage::Read { index, depth };
        Ok((index, depth))
    }
}

impl<'a, 'y> Typist<'a, 'y> {
    fn new(scope: &'a mut Scope<'y>, node: YamlNode<'y>, locals: &[&str], depth: usize) -> Self {
        let locals = locals.iter().map(|&name| name.to_owned()).collect();
        Self {
            scope,
            node,
            text: node.meter(),
            locals,
            allows_cost: false,
            may_be_open: false,
            depth,
            deepest: depth,
        }
    }

    fn read(&mut self, node: YamlNode<'y>, ty: Type) -> Result<Expr, Error> {
        let source = match node.scalar() {
            Some(Scalar::Text(source)) => source,
            Some(_) if !ty.is_like(SET) => {
                let mut cell = [0];
                return read_value(node, ty, &mut cell).map(|()| Expr::constant(ty, &cell));
            }
            _ => return Err(node.mismatch(&format!("{} as text, in quotes if need be", ty.noun()))),
        };
        self.may_be_open = self.scope.is_dump && source.contains('/');
        // A letter can be a term of its own, so this much must be free before they are counted.
        self.text.check_room(source.len().saturating_mul(TERM_BYTES))?;
        let odd_name = |text: &str| {
            self.scope.odd_lengths.iter().rev().copied().find(|&len| {
                text.split_at_checked(len).is_some_and(|(name, rest)| {
                    self.scope.symbols.contains_key(name)
                        && rest.chars().next().is_none_or(ends_word)
                })
            })
        };
        let typed = Syntax::parse(source, odd_name).map_err(Refusal::from).and_then(|syntax| {
            self.text.charge(syntax.len() * TERM_BYTES)?;
            self.term(syntax.root(), ty)
        });
        typed.map_err(|refusal| match refusal {
            Refusal::Cause(cause) => node.error(format!("{cause}, in {}", excerpt(source.trim()))),
            Refusal::Placed(error) => error,
        })
    }

    /// Goes `levels` deeper for the time of `read`.
    pub fn nested<T>(
        &mut self,
        levels: usize,
        read: impl FnOnce(&mut Self) -> Typed<T>,
    ) -> Typed<T> {
        if self.depth + levels > DEEPEST {
            return Err(format!("expressions are nested more than {DEEPEST} deep").into());
        }
        self.depth += levels;
        self.deepest = self.deepest.max(self.depth);
        let result = read(self);
        self.depth -= levels;
        result
    }

    pub fn term(&mut self, term: Term<'_>, ty: Type) -> Typed {
        let found = self.nested(1, |typist| match (term.word(), term.call(), term.group()) {
            (Some(word), ..) => typist.word(word, ty),
            (_, Some((head, args)), _) => typist.call(head, args, ty),
            (.., Some((Bracket::Bars, set))) => {
                Ok(Expr::new(Type::Integer, Op::Cardinality, [typist.term(set[0], SET)?]))
            }
            (.., Some((Bracket::Tilde, set))) => {
                typist.term(set[0], SET).map(|set| Expr::new(set.ty, Op::Complement, [set]))
            }
            (.., Some((Bracket::Braces, parts))) => typist.literal_set(&parts),
            _ => Err("a bracket starts with no name".to_owned().into()),
        })?;
        match found.ty {
            own if own.is_like(ty) => Ok(found),
            Type::Integer if ty == Type::Continuous => Ok(Expr::new(ty, Op::ToContinuous, [found])),
            own => Err(format!("{} is {}, not {}", term.show(), own.noun(), ty.noun()).into()),
        }
    }

    /// A local hides other names only where an element is wanted.
    fn word(&mut self, word: &str, ty: Type) -> Typed {
        let local = self.locals.iter().rposition(|local| local == word);
        let (scope, symbol) = (&*self.scope, self.scope.symbols.get(word).copied());
        match (local, symbol) {
            (Some(local), _) if ty == Type::Element || symbol.is_none() => {
                return Ok(Expr::new(Type::Element, Op::Local(local), []));
            }
            (_, Some(Symbol::Variable(index))) => {
                return Ok(Expr::new(scope.variables[index].ty, Op::Variable(index), []));
            }
            (_, Some(Symbol::Function(place))) => return self.function(word, place, &[]),
            (_, Some(Symbol::Table(index))) => match &scope.tables[index].shape {
                Shape::Dense { start, sizes } if sizes.is_empty() => {
                    let ty = scope.tables[index].ty;
                    self.text.charge_for::<i64>(ty.cells())?;
                    return Ok(Expr::constant(ty, &scope.cells[*start..][..ty.cells()]));
                }
                _ if word == "cost" => {}
                _ => return Err(format!("the table {} needs arguments", excerpt(word)).into()),
            },
            _ => {}
        }
        let real = word.parse::<f64>().ok().filter(|real| !real.is_nan());
        let (ty, cell) = match (word, word.parse::<i64>(), real) {
            ("cost", ..) if self.allows_cost => {
                let is_real = ty == Type::Continuous;
                return Ok(Expr::new(if is_real { ty } else { Type::Integer }, Op::Cost, []));
            }
            ("cost", ..) => {
                return Err("only the cost of a transition may mention `cost`".to_owned().into());
            }
            ("true" | "false", ..) => (Type::Bool, i64::from(word == "true")),
            (_, Ok(whole @ 0..), _) if ty == Type::Element => (ty, whole),
            (_, Ok(whole), _) if ty != Type::Continuous => (Type::Integer, whole),
            (.., Some(real)) => (Type::Continuous, ordinal(real)),
            _ => return Err(format!("{} names no value", excerpt(word)).into()),
        };
        Ok(Expr::constant(ty, &[cell]))
    }

    pub fn function(&mut self, name: &str, place: usize, args: &[Term<'_>]) -> Typed {
        let (index, depth) = self.scope.read_function(place, self.depth)?;
        self.nested(depth, |_| Ok(()))?;
        let wanted = self.scope.functions[index].sizes.len();
        if args.len() != wanted {
            return Err(wrong_count(name, wanted, args.len()));
        }
        let args = self.terms(args, Type::Element)?;
        if !args.iter().all(|arg| matches!(arg.op, Op::Constant(_) | Op::Local(_))) {
            let name = excerpt(name);
            return Err(
                format!("the state function {name} takes only numbers and parameters").into()
            );
        }
        Ok(Expr::new(self.scope.functions[index].body.ty, Op::Function(index), args))
    }

    pub fn terms(&mut self, terms: &[Term<'_>], ty: Type) -> Typed<Vec<Expr>> {
        terms.iter().map(|&term| self.term(term, ty)).collect()
    }

    fn literal_set(&mut self, parts: &[Term<'_>]) -> Typed {
        let number = |part: &Term<'_>| part.word()?.parse::<u32>().ok().map(|it| it as usize);
        let read = || match parts {
            [members @ .., colon, capacity] if colon.word() == Some(":") => {
                Some((members.iter().map(number).collect::<Option<Vec<_>>>()?, number(capacity)?))
            }
            _ => None,
        };
        let (members, capacity) = read().ok_or_else(|| {
            "a set is written `{0 2 : 5}`: its members, and their limit".to_owned()
        })?;
        self.text.charge(capacity / 4)?;
        let mut cells = vec![0; capacity.div_ceil(64)];
        for member in members {
            if member >= capacity {
                return Err(format!("{member} is out of range for a set of {capacity}").into());
            }
            cells[member / 64] |= 1 << (member % 64);
        }
        Ok(Expr::constant(Type::Set(capacity), &cells))
    }

    /// Whether a term can have a type, as far as its own operators and names tell. It looks into no
    /// condition and no index, so nested comparisons do not multiply the work.
    pub fn fits(&self, term: Term<'_>, ty: Type) -> bool {
        let becomes = |own: Type| own.is_like(ty) || (own, ty) == (Type::Integer, Type::Continuous);
        let is_number = becomes(Type::Integer);
        let type_of = |name: &str| match *self.scope.symbols.get(name)? {
            Symbol::Variable(index) => Some(self.scope.variables[index].ty),
            Symbol::Table(index) => Some(self.scope.tables[index].ty),
            Symbol::Function(place) => Some(self.scope.declared[place].ty),
        };
        let mut terms = vec![term];
        while let Some(term) = terms.pop() {
            let fits = match (term.word(), term.call(), term.group()) {
                (Some(word), ..)
                    if ty == Type::Element && self.locals.iter().any(|it| it == word) =>
                {
                    true
                }
                (Some("cost"), ..) if self.allows_cost => is_number,
                (Some(word), ..) => type_of(word).map_or_else(
                    || match ty {
                        Type::Element => word.parse::<u64>().is_ok(),
                        // didppy dumps `1e12` without a point, but has no integer that large.
                        Type::Integer if self.scope.is_dump => word.parse::<i32>().is_ok(),
                        Type::Integer => word.parse::<i64>().is_ok(),
                        _ => ty == Type::Continuous && word.parse::<f64>().is_ok(),
                    },
                    becomes,
                ),
                (_, Some((head, args)), _) => {
                    let table = args.first().and_then(|first| first.word());
                    let table = table.filter(|name| self.scope.indexed_table(name).is_some());
                    match head {
                        _ if self.is_callable(head) && !self.is_dumped_operator(head, &args) => {
                            type_of(head).is_some_and(becomes)
                        }
                        "sum" | "product" | "max" | "min" if table.is_some() => {
                            table.and_then(type_of).is_some_and(becomes)
                        }
                        "minimum_spanning_tree" => match args.get(1).map(|edges| edges.word()) {
                            Some(Some(table)) => type_of(table).is_some_and(becomes),
                            _ => {
                                let edges = args.get(1).and_then(|edges| edges.group());
                                let edges = edges.into_iter().flat_map(|group| group.1);
                                terms.extend(edges.filter_map(|it| it.group()?.1.get(2).copied()));
                                is_number
                            }
                        },
                        "+" | "-" | "*" | "/" | "%" | "max" | "min" | "abs" | "neg" | "if" => {
                            terms.extend(args.iter().skip(usize::from(head == "if")));
                            true
                        }
                        "reduce" => {
                            terms.extend(args.last());
                            is_number
                        }
                        "ceil" | "floor" | "round" | "trunc" => is_number,
                        "sqrt" | "pow" | "log" | "continuous" | "fractional_knapsack" => {
                            ty == Type::Continuous
                        }
                        _ => ty.is_like(SET),
                    }
                }
                (.., Some((Bracket::Bars, _))) => is_number,
                _ => ty.is_like(SET),
            };
            if !fits {
                return false;
            }
        }
        true
    }

    /// Whether a name at the head of a bracket is the model's own, and so hides any operator
    /// outside of a dump.
    pub fn is_callable(&self, name: &str) -> bool {
        self.scope.indexed_table(name).is_some()
            || matches!(self.scope.symbols.get(name), Some(Symbol::Function(_)))
    }
}

pub(super) fn wrong_count(name: &str, wanted: usize, given: usize) -> Refusal {
    let noun = if wanted == 1 { "argument" } else { "arguments" };
    format!("{} takes {wanted} {noun}, not {given}", excerpt(name)).into()
}
