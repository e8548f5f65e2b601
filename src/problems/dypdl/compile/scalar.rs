//! The arithmetic of the compiled model. Every value is an `i64`, a continuous one as its ordinal.

use crate::model::bits_of;
use crate::model::double::{from_ordinal, ordinal};
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::{Arithmetic, Rounding};

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::problems::dypdl) enum Fault {
    Overflow,
    DivisionByZero,
    Undefined,
    TooLargeToRound,
    NegativeElement,
    OutOfRange(Indexed, i64),
    EmptyExtreme,
    Disconnected,
    /// A state variable, by its index, does not fit the state.
    Variable(u32),
    Cost,
    EndlessGain,
}

/// What an element is out of range for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::problems::dypdl) enum Indexed {
    Table(u32),
    Set,
    Function,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Abs,
    Sqrt,
    ToReal,
    /// Of a real, to a real.
    Round(Rounding),
    /// Of a real, to an integer.
    ToInteger(Rounding),
}

/// What a table gives over the members of a word of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fold {
    Sum,
    Min,
    Max,
    Or,
}

impl Fault {
    pub fn describe(self, definition: &Definition) -> String {
        match self {
            Self::Overflow => "overflow: an integer outgrows 64 bits".to_owned(),
            Self::DivisionByZero => "division by zero".to_owned(),
            Self::Undefined => "a continuous result is undefined, as 0 / 0 is".to_owned(),
            Self::TooLargeToRound => {
                "overflow or division by zero: a number is too large for an integer".to_owned()
            }
            Self::NegativeElement => "an element falls below 0".to_owned(),
            Self::OutOfRange(Indexed::Table(table), index) => {
                let name = &definition.tables[table as usize].name;
                format!("the index {index} is out of range for `{name}`")
            }
            Self::OutOfRange(Indexed::Set, element) => {
                format!("the element {element} is out of range for its set")
            }
            Self::OutOfRange(Indexed::Function, argument) => {
                format!("the argument {argument} of a state function is out of range")
            }
            Self::EmptyExtreme => "`max` or `min` is taken over an empty set".to_owned(),
            Self::Disconnected => "the set has no spanning tree".to_owned(),
            Self::Variable(index) => {
                let name = &definition.variables[index as usize].name;
                format!("overflow: `{name}` reaches 2^60 in magnitude")
            }
            Self::Cost if definition.objective.is_continuous() => {
                "overflow: a continuous cost must be 0, or between 1e-38 and 1e38 in magnitude, or \
                 infinitely bad"
                    .to_owned()
            }
            Self::Cost => "overflow: the cost reaches 2^60 in magnitude".to_owned(),
            Self::EndlessGain => {
                "the sum of the costs improves without end while the state stays as it is"
                    .to_owned()
            }
        }
    }
}

#[inline(always)]
pub(super) fn integer(op: Arithmetic, a: i64, b: i64) -> Result<i64, Fault> {
    match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide | Arithmetic::Remainder if b == 0 => return Err(Fault::DivisionByZero),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Remainder => a.checked_rem(b),
        Arithmetic::Max => Some(a.max(b)),
        Arithmetic::Min => Some(a.min(b)),
        Arithmetic::Power | Arithmetic::Logarithm => return Err(Fault::Undefined),
    }
    .ok_or(Fault::Overflow)
}

#[inline(always)]
pub(super) fn real(op: Arithmetic, a: i64, b: i64) -> Result<i64, Fault> {
    let (x, y) = (from_ordinal(a), from_ordinal(b));
    defined(match op {
        Arithmetic::Add => x + y,
        Arithmetic::Subtract => x - y,
        Arithmetic::Multiply => x * y,
        Arithmetic::Divide => x / y,
        Arithmetic::Remainder => x % y,
        Arithmetic::Max => x.max(y),
        Arithmetic::Min => x.min(y),
        Arithmetic::Power => x.powf(y),
        Arithmetic::Logarithm => x.log(y),
    })
}

#[inline(always)]
pub(super) fn defined(number: f64) -> Result<i64, Fault> {
    if number.is_nan() { Err(Fault::Undefined) } else { Ok(ordinal(number)) }
}

#[inline(always)]
fn round(rounding: Rounding, number: f64) -> f64 {
    match rounding {
        Rounding::Ceil => number.ceil(),
        Rounding::Floor => number.floor(),
        Rounding::Round => number.round(),
        Rounding::Trunc => number.trunc(),
    }
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, value: i64) -> Result<i64, Fault> {
        match self {
            Self::Abs => value.checked_abs().ok_or(Fault::Overflow),
            Self::Sqrt => defined(from_ordinal(value).sqrt()),
            Self::ToReal => Ok(ordinal(value as f64)),
            Self::Round(rounding) => Ok(ordinal(round(rounding, from_ordinal(value)))),
            Self::ToInteger(rounding) => match round(rounding, from_ordinal(value)) {
                whole if whole.abs() < i64::MAX as f64 => Ok(whole as i64),
                _ => Err(Fault::TooLargeToRound),
            },
        }
    }
}

impl Fold {
    /// The result for no members.
    pub const fn identity(self) -> i64 {
        match self {
            Self::Sum | Self::Or => 0,
            Self::Min => i64::MAX,
            Self::Max => i64::MIN,
        }
    }

    /// A sum is tabulated only if it cannot overflow.
    #[inline(always)]
    pub fn apply(self, one: i64, other: i64) -> i64 {
        match self {
            Self::Sum => one.wrapping_add(other),
            Self::Min => one.min(other),
            Self::Max => one.max(other),
            Self::Or => one | other,
        }
    }

    #[inline(always)]
    pub fn over(self, values: &[i64; 64], word: u64) -> i64 {
        bits_of(word).fold(self.identity(), |all, bit| self.apply(all, values[bit]))
    }
}
