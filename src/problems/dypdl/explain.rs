//! Why a condition is false in a state, in the words of the model.

use super::definition::Definition;
use super::evaluate::{Evaluated, Evaluator};
use super::expression::{Arithmetic, Combination, Expr, Op, Reduction, Rounding, Type};

/// A longer expression is cut short in a message.
const MOST_CHARS: usize = 160;

/// The first part of a false condition that is false by itself, with the numbers that it compares.
pub(super) fn false_part(
    definition: &Definition,
    now: &mut Evaluator<'_>,
    condition: &Expr,
) -> Evaluated<String> {
    match (&condition.op, &condition.args[..]) {
        (Op::And, parts) => {
            for part in parts {
                if !now.holds(part)? {
                    return false_part(definition, now, part);
                }
            }
        }
        (Op::Reduce(Reduction::All), [set, body]) => {
            for &member in now.value(set)?.members() {
                now.locals.push(member as i64);
                if !now.holds(body)? {
                    return false_part(definition, now, body);
                }
                now.locals.pop();
            }
        }
        _ => {}
    }
    let mut text = String::new();
    Writer { definition, locals: &now.locals, text: &mut text }.write(condition, now.locals.len());
    if let Some((end, _)) = text.char_indices().nth(MOST_CHARS) {
        text.replace_range(end.., " ...");
    }
    let Some([left, right]) = compared(condition) else { return Ok(format!("`{text}`")) };
    let mut show = |side: &Expr| now.value(side).map(|value| side.ty.show(&value.cells(side.ty)));
    Ok(format!("`{text}`, which compares {} with {}", show(left)?, show(right)?))
}

/// The sides of a comparison of numbers, or of the one that ends a disjunction.
fn compared(condition: &Expr) -> Option<&[Expr; 2]> {
    match condition.op {
        Op::Not | Op::Or => compared(condition.args.last()?),
        Op::Equal | Op::AtMost => {
            condition.args.first_chunk().filter(|[side, _]| !matches!(side.ty, Type::Set(_)))
        }
        _ => None,
    }
}

/// Writes an expression in DyPDL's syntax, with its parameters as their values.
struct Writer<'a> {
    definition: &'a Definition,
    locals: &'a [i64],
    text: &'a mut String,
}

impl Writer<'_> {
    /// So many locals are `bound` here. Those without a value are called `x1`, `x2` and so on.
    fn write(&mut self, expr: &Expr, bound: usize) {
        let (mut head, mut args) = (self.head(expr), &expr.args[..]);
        match (&expr.op, args) {
            // A character has at most four bytes.
            _ if self.text.len() > 4 * MOST_CHARS => return,
            (Op::ToContinuous, [only]) => return self.write(only, bound),
            (Op::Not, [Expr { op: op @ (Op::AtMost | Op::Equal), args: sides, .. }]) => {
                head = if matches!(op, Op::AtMost) { ">" } else { "!=" }.to_owned();
                args = sides;
            }
            (Op::Reduce(_), _) => head = format!("{head} {}", self.local(bound)),
            (_, []) => return self.text.push_str(&head),
            _ => {}
        }
        self.text.extend(["(", &head]);
        for (place, arg) in args.iter().enumerate() {
            let is_body = matches!(expr.op, Op::Reduce(_)) && place == 1;
            self.text.push(' ');
            self.write(arg, bound + usize::from(is_body));
        }
        self.text.push(')');
    }

    fn local(&self, index: usize) -> String {
        let unbound = || format!("x{}", 1 + index - self.locals.len());
        self.locals.get(index).map_or_else(unbound, i64::to_string)
    }

    fn head(&self, expr: &Expr) -> String {
        let definition = self.definition;
        let word =
            match &expr.op {
                Op::Constant(cell) if expr.ty == Type::Bool => return (*cell != 0).to_string(),
                Op::Constant(cell) => return expr.ty.show(&[*cell]),
                Op::ConstantSet(cells) => return expr.ty.show(cells),
                Op::Local(index) => return self.local(*index),
                Op::Variable(index) => &definition.variables[*index].name,
                Op::Function(index) => &definition.functions[*index].name,
                Op::Table(index) => &definition.tables[*index].name,
                Op::Cost => "cost",
                Op::Arithmetic(Arithmetic::Add) => "+",
                Op::Arithmetic(Arithmetic::Subtract) | Op::Negate => "-",
                Op::Arithmetic(Arithmetic::Multiply) => "*",
                Op::Arithmetic(Arithmetic::Divide) => "/",
                Op::Arithmetic(Arithmetic::Remainder) => "%",
                Op::Arithmetic(Arithmetic::Max)
                | Op::Reduce(Reduction::Number(Arithmetic::Max)) => "max",
                Op::Arithmetic(Arithmetic::Min)
                | Op::Reduce(Reduction::Number(Arithmetic::Min)) => "min",
                Op::Arithmetic(Arithmetic::Power) => "pow",
                Op::Arithmetic(Arithmetic::Logarithm) => "log",
                Op::Abs => "abs",
                Op::Sqrt => "sqrt",
                Op::Round(Rounding::Ceil) => "ceil",
                Op::Round(Rounding::Floor) => "floor",
                Op::Round(Rounding::Round) => "round",
                Op::Round(Rounding::Trunc) => "trunc",
                Op::ToContinuous => "continuous",
                Op::Equal => "=",
                Op::AtMost => "<=",
                Op::Not => "not",
                Op::And => "and",
                Op::Or => "or",
                Op::If => "if",
                Op::Complement => "complement",
                Op::Combine(combination) | Op::Reduce(Reduction::Sets(combination)) => {
                    match combination {
                        Combination::Union => "union",
                        Combination::Intersection => "intersection",
                        Combination::Difference => "difference",
                        Combination::SymmetricDifference => "disjunctive_union",
                    }
                }
                Op::Insert => "add",
                Op::Remove => "remove",
                Op::IsIn => "is_in",
                Op::IsEmpty => "is_empty",
                Op::Cardinality => "size",
                Op::Reduce(Reduction::Number(Arithmetic::Add)) => "sum",
                Op::Reduce(Reduction::Number(_)) => "product",
                Op::Reduce(Reduction::Any) => "exists",
                Op::Reduce(Reduction::All) => "forall",
                Op::Reduce(Reduction::Filter) => "filter",
                Op::SpanningTree(_) => "minimum_spanning_tree",
                Op::Knapsack(_) => "fractional_knapsack",
            };
        word.to_owned()
    }
}
