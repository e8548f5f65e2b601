//! The meaning of `(head arguments...)`.

use super::divisions::mark;
use super::scope::Symbol;
use super::syntax::{Bracket, Term};
use super::typing::{SET, Typed, Typist, wrong_count};
use crate::io::text::excerpt;
use crate::model::double::ordinal;
use crate::problems::dypdl::definition::Shape;
use crate::problems::dypdl::expression::{
    Arithmetic, Combination, Expr, Item, Op, Reduction, Rounding, Type,
};

/// A dump calls the variable of a reduction this, with a number.
pub(super) const LOCAL_PREFIX: &str = "__local_var_";

fn arithmetic(head: &str) -> Option<Arithmetic> {
    Some(match head {
        "+" => Arithmetic::Add,
        "-" => Arithmetic::Subtract,
        "*" => Arithmetic::Multiply,
        "/" => Arithmetic::Divide,
        "%" => Arithmetic::Remainder,
        "max" => Arithmetic::Max,
        "min" => Arithmetic::Min,
        "pow" => Arithmetic::Power,
        "log" => Arithmetic::Logarithm,
        _ => return None,
    })
}

fn reduction(head: &str) -> Option<Reduction> {
    Some(match head {
        "sum" => Reduction::Number(Arithmetic::Add),
        "product" => Reduction::Number(Arithmetic::Multiply),
        "max" => Reduction::Number(Arithmetic::Max),
        "min" => Reduction::Number(Arithmetic::Min),
        "union" => Reduction::Sets(Combination::Union),
        "intersection" => Reduction::Sets(Combination::Intersection),
        "disjunctive_union" => Reduction::Sets(Combination::SymmetricDifference),
        _ => return None,
    })
}

fn is_comparison(head: &str) -> bool {
    matches!(head, "=" | "!=" | "<" | "<=" | ">" | ">=")
}

/// The numbers of operands that an operator takes, unless it reduces a table.
fn operand_counts(head: &str) -> &'static [usize] {
    match head {
        "abs" | "neg" | "sqrt" | "continuous" | "not" | "is_empty" => &[1],
        "ceil" | "floor" | "round" | "trunc" => &[1],
        "and" | "or" => &[2],
        "union" | "intersection" | "difference" | "add" | "remove" | "is_in" | "is_subset" => &[2],
        _ if arithmetic(head).is_some() || is_comparison(head) => &[2],
        "if" | "any" | "all" | "filter" => &[3],
        "reduce" => &[4],
        "minimum_spanning_tree" => &[2, 3],
        "fractional_knapsack" => &[3, 4],
        _ => &[],
    }
}

pub(super) fn is_operator(word: &str) -> bool {
    !operand_counts(word).is_empty() || reduction(word).is_some()
}

fn exactly<'s, const N: usize>(head: &str, args: &[Term<'s>]) -> Typed<[Term<'s>; N]> {
    args.try_into().map_err(|_| wrong_count(head, N, args.len()))
}

/// The operands of `(op (op a b) c)` and so on. Python's `sum` makes such chains of any length.
fn chain<'s>(
    head: &str,
    args: &[Term<'s>],
    is_link: impl Fn(&[Term<'s>]) -> bool,
) -> Typed<Vec<Term<'s>>> {
    let [mut left, right] = exactly(head, args)?;
    let mut operands = vec![right];
    while let Some((_, inner)) = left.call().filter(|call| call.0 == head && is_link(&call.1)) {
        let [first, second] = exactly(head, &inner)?;
        operands.push(second);
        left = first;
    }
    operands.push(left);
    operands.reverse();
    Ok(operands)
}

impl Typist<'_, '_> {
    /// Its type may differ from `ty`, which the caller checks.
    pub fn call(&mut self, head: &str, args: Vec<Term<'_>>, ty: Type) -> Typed {
        if self.is_dumped_operator(head, &args) {
            self.refuse_namesake(head, &args)?;
        } else if let Some((table, arity)) = self.scope.indexed_table(head) {
            return self.table(head, table, arity, &args);
        } else if let Some(&Symbol::Function(place)) = self.scope.symbols.get(head) {
            return self.function(head, place, &args);
        } else if let Some(&capacity) = self.scope.objects.get(head).filter(|_| ty.is_like(SET)) {
            return self.objects(capacity, &args);
        }
        if let Some((reduction, table)) = reduction(head).zip(self.reduced_table(&args))
            && !self.compares_cost(&args)
        {
            return self.reduce_table(reduction, table, &args);
        }
        let number = if ty == Type::Continuous { ty } else { Type::Integer };
        match head {
            "pow" | "log" => self.chained(head, &args, Type::Continuous),
            _ if arithmetic(head).is_some() && ty == Type::Element => self.chained(head, &args, ty),
            _ if arithmetic(head).is_some() => self.chained(head, &args, number),
            "and" | "or" => self.chained(head, &args, Type::Bool),
            "union" | "intersection" | "difference" => self.chained(head, &args, SET),
            _ if is_comparison(head) => self.comparison(head, exactly(head, &args)?),
            "any" | "all" | "filter" | "reduce" => self.reduce(head, &args, number),
            "minimum_spanning_tree" => self.spanning_tree(&args, number),
            "fractional_knapsack" => self.knapsack(&args),
            _ => self.simple(head, &args, ty, number),
        }
    }

    /// Whether this is a dump, and the bracket has the form of an operator. didppy writes its
    /// operators whatever names the model has taken.
    pub fn is_dumped_operator(&self, head: &str, args: &[Term<'_>]) -> bool {
        let reduces_table = || reduction(head).is_some() && self.reduced_table(args).is_some();
        let has_operands = || {
            let takes_elements = arithmetic(head).is_some() || is_comparison(head) || head == "if";
            operand_counts(head).contains(&args.len())
                && (takes_elements || !args.last().is_some_and(|&last| self.names_element(last)))
        };
        self.scope.is_dump && (has_operands() || reduces_table())
    }

    /// Whether a term of a dump is the name of an element.
    fn names_element(&self, term: Term<'_>) -> bool {
        term.word().is_some_and(|word| {
            let is_value =
                self.scope.symbols.contains_key(word) && self.scope.indexed_table(word).is_none();
            word.starts_with(LOCAL_PREFIX) || is_value && self.fits(term, Type::Element)
        })
    }

    /// Refuses an operator of a dump that could as well be a look-up in a table of the same name.
    fn refuse_namesake(&self, head: &str, args: &[Term<'_>]) -> Typed<()> {
        let Some((_, arity)) = self.scope.indexed_table(head) else { return Ok(()) };
        if arity.is_none_or(|arity| arity == args.len())
            && args.iter().all(|&arg| self.fits(arg, Type::Element))
        {
            return Err(format!(
                "rename the table `{head}`: didppy dumps it and the operator of that name alike"
            )
            .into());
        }
        Ok(())
    }

    /// Whether a dump has `max` or `min` of `cost` and a number, though a table is called `cost` too.
    fn compares_cost(&self, args: &[Term<'_>]) -> bool {
        let [first, second] = *args else { return false };
        let may_be_cost = self.scope.is_dump && self.allows_cost && first.word() == Some("cost");
        may_be_cost && self.fits(second, Type::Continuous)
    }

    /// An operator whose arguments have fixed types.
    fn simple(&mut self, head: &str, args: &[Term<'_>], ty: Type, number: Type) -> Typed {
        use Type::{Bool, Continuous, Element, Integer};
        let round = |rounding| (Op::Round(rounding), Some(number), vec![Continuous]);
        // A result of no given type has that of the last argument.
        let (op, result, types) = match head {
            "abs" => (Op::Abs, None, vec![number]),
            "neg" => (Op::Negate, None, vec![number]),
            "sqrt" => (Op::Sqrt, None, vec![Continuous]),
            "continuous" => (Op::ToContinuous, Some(Continuous), vec![Integer]),
            "ceil" => round(Rounding::Ceil),
            "floor" => round(Rounding::Floor),
            "round" => round(Rounding::Round),
            "trunc" => round(Rounding::Trunc),
            "if" => (Op::If, None, vec![Bool, ty, ty]),
            "not" => (Op::Not, None, vec![Bool]),
            "add" => (Op::Insert, None, vec![Element, SET]),
            "remove" => (Op::Remove, None, vec![Element, SET]),
            "is_in" => (Op::IsIn, Some(Bool), vec![Element, SET]),
            "is_empty" => (Op::IsEmpty, Some(Bool), vec![SET]),
            "is_subset" => (Op::Combine(Combination::Difference), None, vec![SET, SET]),
            _ if reduction(head).is_some() => {
                return Err(format!("`{head}` needs the name of a table first").into());
            }
            _ => {
                let head = excerpt(head);
                return Err(format!("{head} is no operator, table or state function").into());
            }
        };
        if args.len() != types.len() {
            return Err(wrong_count(head, types.len(), args.len()));
        }
        let args = args.iter().zip(types).map(|(&arg, ty)| self.term(arg, ty));
        let args = args.collect::<Typed<Vec<_>>>()?;
        let own = match (result, args[args.len() - 1].ty) {
            (None, Type::Set(_)) => widest(&args),
            (result, last) => result.unwrap_or(last),
        };
        let expr = Expr::new(own, op, args);
        Ok(if head == "is_subset" { Expr::new(Bool, Op::IsEmpty, [expr]) } else { expr })
    }

    fn chained(&mut self, head: &str, args: &[Term<'_>], ty: Type) -> Typed {
        let may_be_open = self.may_be_open && head == "/" && ty == Type::Continuous;
        // Each open division has a meaning of its own, and so may each use of a table's name.
        let stands_alone = may_be_open || self.is_callable(head);
        let is_link = |inner: &[Term<'_>]| !stands_alone && self.reduced_table(inner).is_none();
        let operands = chain(head, args, is_link)?;
        let args = self.terms(&operands, ty)?;
        let (ty, op) = match (head, arithmetic(head)) {
            (_, Some(arithmetic)) => (ty, Op::Arithmetic(arithmetic)),
            ("and", _) => (ty, Op::And),
            ("or", _) => (ty, Op::Or),
            ("union", _) => (widest(&args), Op::Combine(Combination::Union)),
            ("intersection", _) => (args[0].ty, Op::Combine(Combination::Intersection)),
            _ => (args[0].ty, Op::Combine(Combination::Difference)),
        };
        let expr = Expr::new(ty, op, args);
        if may_be_open && operands.iter().all(|&operand| self.fits(operand, Type::Integer)) {
            self.text.charge_for::<Expr>(2)?;
            self.text.push(&mut self.scope.divisions, self.node)?;
            return Ok(mark(expr, self.scope.divisions.len() - 1));
        }
        Ok(expr)
    }

    /// The operands have the first type that fits both, in the order in which DIDP tries them.
    fn comparison(&mut self, head: &str, operands: [Term<'_>; 2]) -> Typed {
        let types = [SET, Type::Integer, Type::Continuous, Type::Element];
        let types = &types[usize::from(!matches!(head, "=" | "!="))..];
        let fitting = |terms: &[Term<'_>]| {
            types.iter().copied().find(|&ty| terms.iter().all(|&term| self.fits(term, ty)))
        };
        let ty = fitting(&operands).or(fitting(&operands[..1])).or(fitting(&operands[1..]));
        let ty = match ty.unwrap_or(Type::Integer) {
            // It becomes a comparison of integers again if its divisions turn out to be whole.
            Type::Integer if self.may_be_open => Type::Continuous,
            ty => ty,
        };
        let mut args = self.terms(&operands, ty)?;
        if matches!(head, "<" | ">=") {
            args.reverse();
        }
        let op = if matches!(head, "=" | "!=") { Op::Equal } else { Op::AtMost };
        let test = Expr::new(Type::Bool, op, args);
        Ok(if matches!(head, "!=" | "<" | ">") { test.negation() } else { test })
    }

    fn table(
        &mut self,
        name: &str,
        table: usize,
        arity: Option<usize>,
        args: &[Term<'_>],
    ) -> Typed {
        if let Some(arity) = arity.filter(|&arity| arity != args.len()) {
            return Err(wrong_count(name, arity, args.len()));
        }
        let args = self.terms(args, Type::Element)?;
        Ok(Expr::new(self.scope.tables[table].ty, Op::Table(table), args))
    }

    /// The set of the listed objects.
    fn objects(&mut self, capacity: usize, members: &[Term<'_>]) -> Typed {
        self.text.charge((members.len() + 1) * (capacity / 8 + 4 * size_of::<Expr>()))?;
        let (ty, mut sets) = (Type::Set(capacity), vec![Expr::empty_set(capacity)]);
        for member in self.terms(members, Type::Element)? {
            sets.push(Expr::new(ty, Op::Insert, [member, Expr::empty_set(capacity)]));
        }
        Ok(Expr::new(ty, Op::Combine(Combination::Union), sets))
    }

    /// The table that stands first among the arguments, and its arity.
    fn reduced_table(&self, args: &[Term<'_>]) -> Option<(usize, Option<usize>)> {
        self.scope.indexed_table(args.first()?.word()?)
    }

    /// A table over some sets and elements, as a reduction for each set.
    fn reduce_table(
        &mut self,
        reduction: Reduction,
        (table, arity): (usize, Option<usize>),
        args: &[Term<'_>],
    ) -> Typed {
        let (ty, name, args) = (self.scope.tables[table].ty, args[0], &args[1..]);
        if matches!(reduction, Reduction::Sets(_)) != ty.is_like(SET) || ty == Type::Bool {
            return Err(format!("the values of {} do not suit this reduction", name.show()).into());
        } else if let Some(arity) = arity.filter(|&arity| arity != args.len()) {
            return Err(wrong_count(name.word().unwrap_or_default(), arity, args.len()));
        }
        let outer = self.locals.len();
        let is_set: Vec<_> =
            args.iter().map(|&arg| !self.fits(arg, Type::Element) && self.fits(arg, SET)).collect();
        let reduced = self.nested(args.len(), |typist| {
            let (mut sets, mut indices) = (Vec::new(), Vec::new());
            for (&arg, _) in args.iter().zip(&is_set).filter(|arg| *arg.1) {
                sets.push(typist.term(arg, SET)?);
                typist.locals.push(String::new());
            }
            let mut locals = (outer..).map(|local| Expr::new(Type::Element, Op::Local(local), []));
            for (&arg, &is_set) in args.iter().zip(&is_set) {
                indices.extend(if is_set {
                    locals.next()
                } else {
                    Some(typist.term(arg, Type::Element)?)
                });
            }
            let entry = Expr::new(ty, Op::Table(table), indices);
            Ok(sets
                .into_iter()
                .rfold(entry, |body, set| Expr::new(ty, Op::Reduce(reduction), [set, body])))
        });
        self.locals.truncate(outer);
        reduced
    }

    /// An operator that binds a name to each member of a set.
    fn reduce(&mut self, head: &str, args: &[Term<'_>], number: Type) -> Typed {
        let (reduction, [name, set, body]) = match head {
            "any" => (Reduction::Any, exactly(head, args)?),
            "all" => (Reduction::All, exactly(head, args)?),
            "filter" => (Reduction::Filter, exactly(head, args)?),
            _ => {
                let [operator, name, set, body] = exactly(head, args)?;
                let Some(reduction @ Reduction::Number(_)) = operator.word().and_then(reduction)
                else {
                    return Err("`reduce` takes sum, product, max or min".to_owned().into());
                };
                (reduction, [name, set, body])
            }
        };
        let name = name.word().ok_or_else(|| format!("`{head}` needs a name for the member"))?;
        let set = self.term(set, SET)?;
        self.locals.push(name.to_owned());
        let body = self.term(body, if head == "reduce" { number } else { Type::Bool });
        self.locals.pop();
        let body = body?;
        let ty = if head == "filter" { set.ty } else { body.ty };
        Ok(Expr::new(ty, Op::Reduce(reduction), [set, body]))
    }

    /// The type, the sizes and the cells of a table that is named as a whole.
    fn whole_table(&self, name: Term<'_>, arity: usize) -> Typed<(Type, &[usize], &[i64])> {
        let table = name.word().and_then(|name| self.scope.indexed_table(name));
        let table = table.map(|(index, _)| &self.scope.tables[index]);
        match table.map(|table| (table.ty, &table.shape)) {
            Some((ty, Shape::Dense { start, sizes }))
                if sizes.len() == arity && !ty.is_like(SET) =>
            {
                Ok((ty, sizes, &self.scope.cells[*start..][..sizes.iter().product()]))
            }
            _ => Err(format!("{} is no table of numbers with {arity} `args`", name.show()).into()),
        }
    }

    /// A list of tuples, each of `ends` numbers and then expressions. A condition may be left out.
    fn items(
        &mut self,
        list: Term<'_>,
        ends: usize,
        types: [Type; 2],
        form: &str,
    ) -> Typed<Vec<Item>> {
        let malformed = || format!("expected a list of tuples `{form}`");
        let parts = |term: Term<'_>| term.group().is_some_and(|group| group.0 == Bracket::Round);
        let mut items = Vec::new();
        for tuple in list.group().filter(|_| parts(list)).ok_or_else(malformed)?.1 {
            let tuple = tuple.group().filter(|_| parts(tuple)).ok_or_else(malformed)?.1;
            let end = |index: usize| tuple.get(index)?.word()?.parse::<usize>().ok();
            let (first, last) = end(0).zip(end(ends - 1)).ok_or_else(malformed)?;
            let parts = match tuple[ends..] {
                [one, other] => [self.term(one, types[0])?, self.term(other, types[1])?],
                [one] if types[1] == Type::Bool => {
                    [self.term(one, types[0])?, Expr::constant(Type::Bool, &[1])]
                }
                _ => return Err(malformed().into()),
            };
            items.push(Item { ends: [first, last], parts });
        }
        Ok(items)
    }

    fn spanning_tree(&mut self, args: &[Term<'_>], number: Type) -> Typed {
        let (&[nodes, edges] | &[nodes, edges, _]) = args else {
            return Err(wrong_count("minimum_spanning_tree", 2, args.len()));
        };
        let nodes = self.term(nodes, SET)?;
        if edges.word().is_none() && args.len() == 2 {
            let edges = self.items(edges, 2, [number, Type::Bool], "(i j weight [condition])")?;
            return Ok(Expr::new(number, Op::SpanningTree(edges), [nodes]));
        }
        let (ty, sizes, weights) = self.whole_table(edges, 2)?;
        if ty == Type::Bool {
            return Err(format!("{} is no table of numbers", edges.show()).into());
        }
        let usable = args.get(2).map(|&table| self.whole_table(table, 2)).transpose()?;
        if usable.is_some_and(|(own, own_sizes, _)| own != Type::Bool || own_sizes != sizes) {
            return Err(format!("{} is no `bool` table of the same size", args[2].show()).into());
        }
        let count = sizes[0].min(sizes[1]);
        self.text.charge_for::<Item>(count * count / 2)?;
        let weight = |from: usize, to: usize| {
            let place = from * sizes[1] + to;
            usable.is_none_or(|table| table.2[place] != 0).then_some(weights[place])
        };
        let mut edges = Vec::with_capacity(count * count / 2);
        for ends @ [i, j] in (0..count).flat_map(|i| (i + 1..count).map(move |j| [i, j])) {
            edges.extend(weight(i, j).into_iter().chain(weight(j, i)).min().map(|least| Item {
                ends,
                parts: [Expr::constant(ty, &[least]), Expr::constant(Type::Bool, &[1])],
            }));
        }
        Ok(Expr::new(ty, Op::SpanningTree(edges), [nodes]))
    }

    fn knapsack(&mut self, args: &[Term<'_>]) -> Typed {
        let real = Type::Continuous;
        let items = match *args {
            [_, _, list] => self.items(list, 1, [real; 2], "(item value weight)")?,
            [_, _, values, weights] => {
                let tables = [self.whole_table(values, 1)?, self.whole_table(weights, 1)?];
                let count = tables[0].2.len();
                let is_numeric = |ty| matches!(ty, Type::Integer | Type::Continuous);
                if tables.iter().any(|table| !is_numeric(table.0) || table.2.len() != count) {
                    return Err("values and weights must be as many numbers".to_owned().into());
                }
                self.text.charge_for::<Item>(count)?;
                let part = |item: usize, (ty, _, cells): (Type, _, &[i64])| {
                    let cell = if ty == real { cells[item] } else { ordinal(cells[item] as f64) };
                    Expr::constant(real, &[cell])
                };
                let item = |item| Item { ends: [item; 2], parts: tables.map(|it| part(item, it)) };
                (0..count).map(item).collect()
            }
            _ => return Err(wrong_count("fractional_knapsack", 4, args.len())),
        };
        let args = [self.term(args[0], SET)?, self.term(args[1], real)?];
        Ok(Expr::new(real, Op::Knapsack(items), args))
    }
}

/// The type of the largest of some sets.
fn widest(args: &[Expr]) -> Type {
    Type::Set(args.iter().map(|arg| arg.ty.capacity()).max().unwrap_or(0))
}
