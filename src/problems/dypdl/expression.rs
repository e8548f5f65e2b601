//! The typed expressions of DyPDL.

use crate::model::double::from_ordinal;

/// The most members that a message shows of a set.
const SHOWN_MEMBERS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Type {
    Bool,
    Element,
    Integer,
    Continuous,
    /// Of the elements below this number.
    Set(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Expr {
    pub ty: Type,
    pub op: Op,
    pub args: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    /// As its cell.
    Constant(i64),
    /// As its cells.
    ConstantSet(Box<[i64]>),
    Variable(usize),
    /// A parameter, or what a reduction binds. The outermost is 0.
    Local(usize),
    /// The value of the state that a transition leads to.
    Cost,
    /// The arguments are constants and parameters.
    Function(usize),
    Table(usize),
    /// Of two or more arguments, from the left.
    Arithmetic(Arithmetic),
    Negate,
    Abs,
    Sqrt,
    /// Of a continuous number. The result may be one too.
    Round(Rounding),
    ToContinuous,
    Equal,
    AtMost,
    Not,
    /// Of any number of arguments, from the left and only as far as needed.
    And,
    Or,
    If,
    Complement,
    /// Of two or more sets, from the left.
    Combine(Combination),
    /// The arguments of these three are an element and a set.
    Insert,
    Remove,
    IsIn,
    IsEmpty,
    Cardinality,
    /// Of its second argument, with the next local bound to each member of its first.
    Reduce(Reduction),
    /// Of a set.
    SpanningTree(Vec<Item>),
    /// Of a set and a capacity.
    Knapsack(Vec<Item>),
}

/// An edge with its weight and whether it exists, or an item, twice, with its value and its weight.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub ends: [usize; 2],
    pub parts: [Expr; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Max,
    Min,
    Power,
    Logarithm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rounding {
    Ceil,
    Floor,
    Round,
    Trunc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Combination {
    Union,
    Intersection,
    Difference,
    SymmetricDifference,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reduction {
    /// `Add`, `Multiply`, `Max` or `Min`.
    Number(Arithmetic),
    /// Of no sets at all, even the intersection is empty.
    Sets(Combination),
    Any,
    All,
    Filter,
}

impl Type {
    pub fn cells(self) -> usize {
        if let Self::Set(capacity) = self { capacity.div_ceil(64) } else { 1 }
    }

    /// That of a set, and else 0.
    pub fn capacity(self) -> usize {
        if let Self::Set(capacity) = self { capacity } else { 0 }
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Element | Self::Integer)
    }

    pub fn is_like(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Bool => "a condition",
            Self::Element => "an element",
            Self::Integer => "an integer",
            Self::Continuous => "a continuous number",
            Self::Set(_) => "a set",
        }
    }

    /// A set is the list of its members, and an infinite number is null.
    pub fn json(self, cells: &[i64]) -> serde_json::Value {
        match self {
            Self::Set(capacity) => members(capacity, cells).collect(),
            Self::Continuous => from_ordinal(cells[0]).into(),
            _ => cells[0].into(),
        }
    }

    pub fn show(self, cells: &[i64]) -> String {
        match (self, cells) {
            (Self::Set(capacity), _) => {
                let members = members(capacity, cells);
                let mut shown: Vec<_> =
                    members.clone().take(SHOWN_MEMBERS).map(|bit| bit.to_string()).collect();
                let more = members.count() - shown.len();
                shown.extend((more > 0).then(|| format!("and {more} more")));
                format!("[{}]", shown.join(", "))
            }
            (Self::Continuous, &[cell]) => format!("{:?}", from_ordinal(cell)),
            _ => cells.iter().map(i64::to_string).collect(),
        }
    }
}

fn members(capacity: usize, cells: &[i64]) -> impl Iterator<Item = usize> + Clone {
    (0..capacity).filter(|bit| cells[bit / 64] >> (bit % 64) & 1 == 1)
}

impl Expr {
    pub fn new(ty: Type, op: Op, args: impl Into<Vec<Self>>) -> Self {
        Self { ty, op, args: args.into() }
    }

    pub fn constant(ty: Type, cells: &[i64]) -> Self {
        let op = match ty {
            Type::Set(_) => Op::ConstantSet(cells.into()),
            _ => Op::Constant(cells[0]),
        };
        Self::new(ty, op, [])
    }

    pub fn empty_set(capacity: usize) -> Self {
        Self::constant(Type::Set(capacity), &vec![0; capacity.div_ceil(64)])
    }

    pub fn negation(self) -> Self {
        Self::new(Type::Bool, Op::Not, [self])
    }

    /// Its arguments, and the parts of its items.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let items: &[Item] = match &self.op {
            Op::SpanningTree(items) | Op::Knapsack(items) => items,
            _ => &[],
        };
        self.args.iter().chain(items.iter().flat_map(|item| &item.parts))
    }

    pub fn mentions_cost(&self) -> bool {
        matches!(self.op, Op::Cost) || self.children().any(Self::mentions_cost)
    }

    /// About how many operations it has once its reductions are written out, without those of the
    /// functions that it calls and of constant items.
    pub fn ground_size(&self) -> f64 {
        let own = self.ty.cells().max(1) as f64;
        match (&self.op, &self.args[..]) {
            (Op::Reduce(_), [set, body]) => {
                own + set.ground_size() + set.ty.capacity() as f64 * (1.0 + body.ground_size())
            }
            (Op::SpanningTree(items) | Op::Knapsack(items), args) if are_constant(items) => {
                own + args.iter().map(Self::ground_size).sum::<f64>()
            }
            _ => own + self.children().map(Self::ground_size).sum::<f64>(),
        }
    }
}

pub(super) fn are_constant(items: &[Item]) -> bool {
    items.iter().flat_map(|item| &item.parts).all(|part| matches!(part.op, Op::Constant(_)))
}
