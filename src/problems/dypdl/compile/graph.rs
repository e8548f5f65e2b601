//! Ground expressions over whole words, as one graph in which equal expressions are one node.

use std::hash::BuildHasher;
use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use smallvec::SmallVec;

use super::scalar::{Fault, Fold, Indexed, Unary};
use crate::problems::dypdl::expression::{Arithmetic, Combination};

/// All that a node takes until the model is compiled, with the slack of growing lists.
const NODE_BYTES: usize = 256;
const VALUES_BYTES: usize = 4 * size_of::<[i64; 64]>();

/// A node. Its arguments have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Id(pub u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const FALSE: Self = Self::ZERO;
    pub const TRUE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A condition is 0 or 1. `Max`, `Min`, `AtMost` and the like serve reals too, by their ordinals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    Constant(i64),
    /// A word of the state: a number, or 64 elements of a set.
    Slot(usize),
    Fault(Fault),
    /// Its argument, which is no constant and no offset, plus this.
    Offset(i64),
    Integer(Arithmetic),
    Real(Arithmetic),
    Unary(Unary),
    /// `argument & and ^ xor`, which any operations with constant sets come to.
    Mask {
        and: u64,
        xor: u64,
    },
    /// Until the graph is rolled up, any but the difference.
    Bits(Combination),
    /// This word of the set of just one element.
    Singleton(usize),
    Count,
    /// `argument & mask == value`
    Test {
        mask: u64,
        value: u64,
    },
    AtMost,
    /// The word of the places at which a row of one of the graph's `limits` is at least the first
    /// argument. The second chooses the row.
    AtMostEach(u32),
    Equal,
    Not,
    /// From the left, and only as far as needed.
    All,
    If,
    /// Its argument, which must be below this.
    Below(u32, Indexed),
    Lookup(Column),
    /// A word of a sparse table's entry.
    Entry {
        table: u32,
        word: u32,
    },
    /// Of one of the graph's `values` over the members of a word.
    Fold(Fold, u32),
    /// Its first argument plus such reals, one after the other.
    RealSum(u32),
    /// One of the graph's `lists`. The arguments are those that it mentions.
    Greedy(u32),
}

/// Cells of a table at even distances, of which the argument chooses one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Column {
    pub table: u32,
    pub start: u32,
    pub stride: u32,
    pub len: u32,
}

impl Column {
    #[inline(always)]
    pub fn get(self, cells: &[i64], index: i64) -> Result<i64, Fault> {
        if index as u64 >= u64::from(self.len) {
            return Err(Fault::OutOfRange(Indexed::Table(self.table), index));
        }
        Ok(cells[self.start as usize + index as usize * self.stride as usize])
    }
}

/// What a spanning tree or a fractional knapsack chooses from, each entry with its ends and parts.
pub(super) struct List {
    pub kind: ListKind,
    pub entries: Vec<([usize; 2], [Id; 2])>,
    /// The words of its set, which are its node's first arguments. A knapsack's capacity follows.
    pub words: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ListKind {
    IntegerTree,
    RealTree,
    Knapsack,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub op: Op,
    pub args: SmallVec<[Id; 4]>,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
    index: HashTable<Id>,
    hasher: DefaultHashBuilder,
    /// The bits that each slot can have set.
    pub slot_bits: Vec<u64>,
    /// A value for each bit of a word.
    pub values: Vec<[i64; 64]>,
    values_index: HashMap<[i64; 64], u32>,
    pub lists: Vec<List>,
    /// Rows with a limit for each bit of a word.
    pub limits: Vec<Arc<[[i64; 64]]>>,
    limits_index: HashMap<Arc<[[i64; 64]]>, u32>,
    /// Slots with some of their bits and the values of those, which simplify whatever is built now.
    pub facts: Vec<(Id, u64, u64)>,
    /// About what it holds, and what is made of it will.
    pub bytes: usize,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.index()]
    }
}

impl Graph {
    pub fn new(slot_bits: Vec<u64>) -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            index: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            slot_bits,
            values: Vec::new(),
            values_index: HashMap::new(),
            lists: Vec::new(),
            limits: Vec::new(),
            limits_index: HashMap::new(),
            facts: Vec::new(),
            bytes: 0,
        };
        graph.constant(0);
        graph.constant(1);
        graph
    }

    /// The node just as it is given.
    pub fn node(&mut self, op: Op, args: &[Id]) -> Id {
        let Self { nodes, index, hasher, .. } = self;
        let node = Node { op, args: args.into() };
        let hash = hasher.hash_one(&node);
        if let Some(&known) = index.find(hash, |id| nodes[id.index()] == node) {
            return known;
        }
        let id = Id(nodes.len() as u32);
        nodes.push(node);
        index.insert_unique(hash, id, |id| hasher.hash_one(&nodes[id.index()]));
        self.bytes += NODE_BYTES + 32 * args.len().saturating_sub(4);
        id
    }

    pub fn constant(&mut self, value: i64) -> Id {
        self.node(Op::Constant(value), &[])
    }

    pub fn outcome(&mut self, value: Result<i64, Fault>) -> Id {
        self.node(value.map_or_else(Op::Fault, Op::Constant), &[])
    }

    pub fn value(&self, id: Id) -> Option<i64> {
        if let Op::Constant(value) = self[id].op { Some(value) } else { None }
    }

    pub fn slot(&self, id: Id) -> Option<usize> {
        if let Op::Slot(slot) = self[id].op { Some(slot) } else { None }
    }

    pub fn intern(&mut self, values: [i64; 64]) -> u32 {
        *self.values_index.entry(values).or_insert_with(|| {
            self.values.push(values);
            self.bytes += VALUES_BYTES;
            self.values.len() as u32 - 1
        })
    }

    pub fn intern_limits(&mut self, rows: Arc<[[i64; 64]]>) -> u32 {
        *self.limits_index.entry(rows).or_insert_with_key(|rows| {
            self.limits.push(rows.clone());
            // Each of the three programs may have a copy.
            self.bytes += 4 * size_of_val(&rows[..]);
            self.limits.len() as u32 - 1
        })
    }

    /// For each node, whether any of `roots` needs it.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        roots.into_iter().for_each(|root| is_needed[root.index()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if is_needed[index] {
                node.args.iter().for_each(|arg| is_needed[arg.index()] = true);
            }
        }
        is_needed
    }

    /// The conditions that together make one.
    pub fn conjuncts(&self, id: Id) -> SmallVec<[Id; 4]> {
        match &self[id] {
            Node { op: Op::All, args } => args.clone(),
            _ if id == Id::TRUE => SmallVec::new(),
            _ => [id][..].into(),
        }
    }

    /// The value of a simple node, if the slots that `known` gives decide it.
    pub fn value_given(
        &self,
        id: Id,
        cells: &[i64],
        known: &dyn Fn(usize) -> Option<i64>,
    ) -> Option<i64> {
        self.value_within(id, cells, known, 5)
    }

    fn value_within(
        &self,
        id: Id,
        cells: &[i64],
        known: &dyn Fn(usize) -> Option<i64>,
        depth: u32,
    ) -> Option<i64> {
        let (Node { op, args }, depth) = (&self[id], depth.checked_sub(1)?);
        let arg = |index: usize| self.value_within(args[index], cells, known, depth);
        Some(match *op {
            Op::Constant(value) => value,
            Op::Slot(slot) => known(slot)?,
            Op::Offset(offset) => arg(0)?.checked_add(offset)?,
            Op::Lookup(column) => column.get(cells, arg(0)?).ok()?,
            Op::Test { mask, value } => i64::from(arg(0)? as u64 & mask == value),
            Op::AtMost => i64::from(arg(0)? <= arg(1)?),
            Op::Equal => i64::from(arg(0)? == arg(1)?),
            Op::Not => i64::from(arg(0)? == 0),
            Op::All if args.len() <= 64 => {
                (0..args.len()).map(arg).find(|&value| value != Some(1)).unwrap_or(Some(1))?
            }
            _ => return None,
        })
    }
}
