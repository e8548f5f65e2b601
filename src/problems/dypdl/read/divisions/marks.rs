//! Divisions whose meaning is open, and how an expression is rewritten once that is known.
//!
//! An open division is read as a continuous one, and wrapped in a *mark*: a `ToContinuous` whose
//! second argument is the division's number. No mark leaves the reader.

use crate::model::double::from_ordinal;
use crate::problems::dypdl::expression::{Arithmetic, Expr, Op, Reduction, Type};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// `a // b`, which didppy rounds towards zero.
    Whole,
    /// `a / b`.
    Real,
}

/// The operands of the division must be ones that can be read as integers.
pub(in super::super) fn mark(division: Expr, number: usize) -> Expr {
    let number = Expr::constant(Type::Integer, &[number as i64]);
    Expr::new(Type::Continuous, Op::ToContinuous, [division, number])
}

/// The number and the division of a mark.
pub(super) fn marked(expr: &Expr) -> Option<(usize, &Expr)> {
    match (&expr.op, &expr.args[..]) {
        (Op::ToContinuous, [division, Expr { op: Op::Constant(number), .. }]) => {
            Some((*number as usize, division))
        }
        _ => None,
    }
}

/// Calls `visit` with an expression and with everything inside it.
pub(super) fn walk<'e>(expr: &'e Expr, visit: &mut impl FnMut(&'e Expr)) {
    visit(expr);
    expr.children().for_each(|child| walk(child, visit));
}

pub(super) fn children_mut(expr: &mut Expr) -> impl Iterator<Item = &mut Expr> {
    let items = match &mut expr.op {
        Op::SpanningTree(items) | Op::Knapsack(items) => &mut items[..],
        _ => &mut [],
    };
    expr.args.iter_mut().chain(items.iter_mut().flat_map(|item| &mut item.parts))
}

/// The numbers of the open divisions.
pub(super) fn open(expr: &Expr) -> Vec<usize> {
    let mut numbers = Vec::new();
    walk(expr, &mut |part| numbers.extend(marked(part).map(|(number, _)| number)));
    numbers
}

/// The numbers of the open divisions that are the very operand of a rounding, as in `ceil(a / b)`.
pub(super) fn rounded(expr: &Expr) -> Vec<usize> {
    let mut numbers = Vec::new();
    walk(expr, &mut |part| {
        if let Op::Round(_) = part.op {
            numbers.extend(marked(&part.args[0]).map(|(number, _)| number));
        }
    });
    numbers
}

/// One of the `2^numbers.len()` ways to read some divisions. Each bit of `choice` that is set makes
/// one of them whole, and all other open divisions are real.
pub(super) fn reading(expr: &Expr, numbers: &[usize], choice: usize) -> Expr {
    let mut reading = expr.clone();
    resolve(&mut reading, &|number| match numbers.iter().position(|&it| it == number) {
        Some(bit) if choice >> bit & 1 == 1 => Some(Meaning::Whole),
        _ => Some(Meaning::Real),
    });
    reading
}

/// Closes the divisions whose meaning is known. Comparisons and roundings that are then left with
/// whole numbers only are done in integers.
pub(super) fn resolve(expr: &mut Expr, meaning_of: &impl Fn(usize) -> Option<Meaning>) {
    if let Some(meaning) = marked(expr).and_then(|(number, _)| meaning_of(number)) {
        close(expr, meaning);
    }
    children_mut(expr).for_each(|child| resolve(child, meaning_of));
    match expr.op {
        Op::Equal | Op::AtMost if expr.args.iter().all(is_whole) => {
            expr.args.iter_mut().for_each(make_integer);
        }
        Op::Round(_) if is_whole(&expr.args[0]) => {
            let mut operand = expr.args.swap_remove(0);
            if expr.ty == Type::Integer {
                make_integer(&mut operand);
            }
            *expr = operand;
        }
        _ => {}
    }
}

/// Takes the mark off a division. The operands of a whole division are integers, so the open
/// divisions among them become whole with it.
pub(super) fn close(mark: &mut Expr, meaning: Meaning) {
    let mut division = mark.args.swap_remove(0);
    *mark = match meaning {
        Meaning::Real => division,
        Meaning::Whole => {
            make_integer(&mut division);
            Expr::new(Type::Continuous, Op::ToContinuous, [division])
        }
    };
}

/// Whether this is an integer, or a continuous number that didppy could have computed as one.
pub(super) fn is_whole(expr: &Expr) -> bool {
    use Arithmetic::{Divide, Logarithm, Power};
    match &expr.op {
        _ if expr.ty != Type::Continuous => expr.ty == Type::Integer,
        Op::Constant(cell) => f64::from(from_ordinal(*cell) as i32) == from_ordinal(*cell),
        Op::ToContinuous => marked(expr).is_none(),
        Op::Round(_) => true,
        Op::Arithmetic(Divide | Power | Logarithm) => false,
        Op::Arithmetic(_)
        | Op::Negate
        | Op::Abs
        | Op::If
        | Op::Reduce(Reduction::Number(_))
        | Op::SpanningTree(_) => {
            expr.children().filter(|child| child.ty == Type::Continuous).all(is_whole)
        }
        _ => false,
    }
}

/// Gives the type integer to a continuous expression whose names and numbers are all whole.
fn make_integer(expr: &mut Expr) {
    if expr.ty != Type::Continuous {
        return;
    }
    expr.ty = Type::Integer;
    match &mut expr.op {
        Op::Constant(cell) => *cell = from_ordinal(*cell) as i64,
        Op::Round(_) => {}
        Op::ToContinuous => {
            *expr = expr.args.swap_remove(0);
            make_integer(expr);
        }
        _ => children_mut(expr).for_each(make_integer),
    }
}
