//! Code for a register machine, and the machine. It allocates nothing while it runs.
//!
//! The first registers are the slots, and one that holds zero follows. Every node has a register of
//! its own, so a value lasts until the next state.

use super::graph::Column;
use super::greedy::{Greedy, GreedySpace};
use super::operand::{Operand, Register};
use super::scalar::{self, Fault, Fold, Indexed, Unary};
use crate::model::double::from_ordinal;
use crate::model::{bits_of, with_bit_instructions};
use crate::problems::dypdl::definition::{Definition, Shape};
use crate::problems::dypdl::expression::{Arithmetic, Rounding};

pub(super) type Address = u32;

/// Where the code says no.
pub(super) const REJECT: Address = 0;
/// Where each program starts.
pub(super) const START: Address = 1;

/// `to = a op b`
#[derive(Clone, Copy, Debug)]
pub(super) struct Binary {
    pub to: Register,
    pub a: Register,
    pub b: Operand,
}

/// Jumps to `to` if the comparison of `a` with `b` comes out as `when`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub a: Register,
    pub b: Operand,
    pub when: bool,
    pub to: Address,
}

/// A fold of `word >> shift` by `len` tables of a byte each.
#[derive(Clone, Copy, Debug)]
pub(super) struct ByBytes {
    pub to: Register,
    pub word: Register,
    pub first: u32,
    pub len: u32,
    pub shift: u32,
}

/// The commonest operations have instructions of their own, which saves a second dispatch.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(super) enum Instruction {
    Add(Binary),
    Subtract(Binary),
    Multiply(Binary),
    Max(Binary),
    Min(Binary),
    Integer(Arithmetic, Binary),
    RealAdd(Binary),
    RealMultiply(Binary),
    RealDivide(Binary),
    Real(Arithmetic, Binary),
    And(Binary),
    AndNot(Binary),
    /// 1 or 0, without a jump that would be hard to predict.
    IsAtMost(Binary),
    ToReal(Register, Operand),
    Ceil(Register, Operand),
    Floor(Register, Operand),
    Or(Binary),
    Xor(Binary),
    Unary {
        op: Unary,
        to: Register,
        a: Operand,
    },
    Mask {
        to: Register,
        word: Register,
        and: u64,
        xor: u64,
    },
    /// `to = other | (word & and ^ xor)`
    OrMasked {
        to: Register,
        other: Register,
        word: Register,
        and: u64,
        xor: u64,
    },
    Singleton {
        to: Register,
        element: Register,
        word: u32,
    },
    /// Adds the number of bits in `word` to `sum`, which is a count too.
    Count {
        to: Register,
        word: Register,
        sum: Register,
    },
    Below {
        to: Register,
        index: Register,
        limit: u32,
        what: Indexed,
    },
    Lookup {
        to: Register,
        index: Register,
        column: Column,
    },
    /// Its key is one of the program's `keys`.
    Entry {
        to: Register,
        table: u32,
        word: u32,
        key: u32,
    },
    SumBytes(ByBytes),
    MinBytes(ByBytes),
    MaxBytes(ByBytes),
    OrBytes(ByBytes),
    FoldBits {
        fold: Fold,
        to: Register,
        word: Register,
        values: u32,
    },
    RealSum {
        to: Register,
        sum: Register,
        word: Register,
        values: u32,
    },
    /// Its set, and a knapsack's capacity, are one of the program's `keys`.
    Greedy {
        to: Register,
        list: u32,
        key: u32,
    },
    /// `row` counts from `first` among the program's `values`.
    AtMostEach {
        to: Register,
        number: Register,
        row: Register,
        first: u32,
    },
    IfAtMost(Branch),
    IfEqual(Branch),
    IfBits {
        when: bool,
        word: Register,
        to: Address,
        mask: u64,
        value: u64,
    },
    Jump(Address),
    /// Runs a routine unless it has run in this state.
    Call {
        routine: u32,
        to: Address,
    },
    Return {
        routine: u32,
    },
    Fault(Fault),
    Stop(bool),
}

#[derive(Default)]
pub(super) struct Program {
    pub code: Vec<Instruction>,
    pub registers: usize,
    pub routines: usize,
    pub byte_tables: Vec<[i64; 256]>,
    pub values: Vec<[i64; 64]>,
    pub keys: Vec<Box<[Operand]>>,
    pub lists: Vec<Greedy>,
}

/// What one thread needs to run any program in one state.
#[derive(Default)]
pub(super) struct Machine {
    pub registers: Vec<i64>,
    /// For each routine, the state in which it last ran, and where it returns to.
    calls: Vec<(u64, Address)>,
    /// Counts the states.
    state: u64,
    key: Vec<i64>,
    space: GreedySpace,
}

impl Machine {
    /// Forgets the last state. The caller then fills in the slots.
    #[inline(always)]
    pub fn start(&mut self, program: &Program, slots: usize) -> &mut [i64] {
        if self.registers.len() < program.registers || self.calls.len() < program.routines {
            self.make_room(program);
        }
        self.state += 1;
        self.registers[slots] = 0;
        &mut self.registers[..slots]
    }

    #[cold]
    fn make_room(&mut self, program: &Program) {
        self.registers.resize(self.registers.len().max(program.registers), 0);
        self.calls.resize(self.calls.len().max(program.routines), (0, 0));
    }
}

impl Program {
    /// What a machine holds for it.
    pub fn machine_bytes(&self) -> usize {
        let space = self.lists.iter().map(Greedy::space_bytes).max().unwrap_or(0);
        2 * (self.registers * size_of::<i64>()
            + self.routines * size_of::<(u64, Address)>()
            + space)
    }

    #[inline(always)]
    fn fold_bytes(&self, fold: Fold, by: ByBytes, registers: &mut [i64]) {
        let (mut word, mut all) = (registers[by.word as usize] as u64 >> by.shift, fold.identity());
        for table in &self.byte_tables[by.first as usize..][..by.len as usize] {
            all = fold.apply(all, table[usize::from(word as u8)]);
            word >>= 8;
        }
        registers[by.to as usize] = all;
    }

    /// For each member of a set of numbers, runs the code from the address that `starts` has there,
    /// and takes the member out if that says no. A fault comes with its member.
    #[inline(always)]
    pub fn run_each(
        &self,
        starts: &[Address],
        members: &mut [u64],
        machine: &mut Machine,
        definition: &Definition,
    ) -> Result<(), (Fault, usize)> {
        self.run_members(starts, members, machine, definition, false).map(drop)
    }

    /// As [`Program::run_each`] for the members that have a start, up to the first that says yes.
    /// Gives that member.
    #[inline(always)]
    pub fn run_until_yes(
        &self,
        starts: &[Address],
        members: &mut [u64],
        machine: &mut Machine,
        definition: &Definition,
    ) -> Result<Option<usize>, (Fault, usize)> {
        self.run_members(starts, members, machine, definition, true)
    }

    #[inline(never)]
    fn run_members(
        &self,
        starts: &[Address],
        members: &mut [u64],
        machine: &mut Machine,
        definition: &Definition,
        ends_at_yes: bool,
    ) -> Result<Option<usize>, (Fault, usize)> {
        with_bit_instructions(
            #[inline(always)]
            move || {
                for (index, word) in members.iter_mut().enumerate() {
                    for bit in bits_of(*word) {
                        let member = 64 * index + bit;
                        let Some(&start) = starts.get(member) else { return Ok(None) };
                        match self.run(start, machine, definition) {
                            Ok(verdict) if ends_at_yes && verdict => return Ok(Some(member)),
                            Ok(verdict) => *word ^= u64::from(!verdict) << bit,
                            Err(fault) => return Err((fault, member)),
                        }
                    }
                }
                Ok(None)
            },
        )
    }

    #[inline(always)]
    fn run(
        &self,
        start: Address,
        machine: &mut Machine,
        definition: &Definition,
    ) -> Result<bool, Fault> {
        let Machine { registers, calls, state, key, space } = machine;
        let (code, r, mut next) = (&self.code[..], &mut registers[..], start as usize);
        macro_rules! assign {
            ($binary:expr, |$a:ident, $b:ident| $value:expr) => {{
                let ($a, $b) = (r[$binary.a as usize], $binary.b.get(r)?);
                r[$binary.to as usize] = $value;
            }};
        }
        loop {
            let instruction = &code[next];
            next += 1;
            match *instruction {
                Instruction::Add(op) => assign!(op, |a, b| scalar::integer(Arithmetic::Add, a, b)?),
                Instruction::Subtract(op) => {
                    assign!(op, |a, b| scalar::integer(Arithmetic::Subtract, a, b)?)
                }
                Instruction::Multiply(op) => {
                    assign!(op, |a, b| scalar::integer(Arithmetic::Multiply, a, b)?)
                }
                Instruction::Max(op) => assign!(op, |a, b| a.max(b)),
                Instruction::Min(op) => assign!(op, |a, b| a.min(b)),
                Instruction::Integer(kind, op) => assign!(op, |a, b| scalar::integer(kind, a, b)?),
                Instruction::RealAdd(op) => {
                    assign!(op, |a, b| scalar::real(Arithmetic::Add, a, b)?)
                }
                Instruction::RealMultiply(op) => {
                    assign!(op, |a, b| scalar::real(Arithmetic::Multiply, a, b)?)
                }
                Instruction::RealDivide(op) => {
                    assign!(op, |a, b| scalar::real(Arithmetic::Divide, a, b)?)
                }
                Instruction::AndNot(op) => assign!(op, |a, b| a & !b),
                Instruction::IsAtMost(op) => assign!(op, |a, b| i64::from(a <= b)),
                Instruction::ToReal(to, a) => r[to as usize] = Unary::ToReal.apply(a.get(r)?)?,
                Instruction::Ceil(to, a) => {
                    r[to as usize] = Unary::ToInteger(Rounding::Ceil).apply(a.get(r)?)?;
                }
                Instruction::Floor(to, a) => {
                    r[to as usize] = Unary::ToInteger(Rounding::Floor).apply(a.get(r)?)?;
                }
                Instruction::Real(kind, op) => assign!(op, |a, b| scalar::real(kind, a, b)?),
                Instruction::And(op) => assign!(op, |a, b| a & b),
                Instruction::Or(op) => assign!(op, |a, b| a | b),
                Instruction::Xor(op) => assign!(op, |a, b| a ^ b),
                Instruction::Unary { op, to, a } => r[to as usize] = op.apply(a.get(r)?)?,
                Instruction::Mask { to, word, and, xor } => {
                    r[to as usize] = r[word as usize] & and as i64 ^ xor as i64
                }
                Instruction::Singleton { to, element, word } => {
                    let element = r[element as usize];
                    r[to as usize] = i64::from(element >> 6 == i64::from(word)) << (element & 63);
                }
                Instruction::OrMasked { to, other, word, and, xor } => {
                    r[to as usize] = r[other as usize] | r[word as usize] & and as i64 ^ xor as i64
                }
                Instruction::Count { to, word, sum } => {
                    r[to as usize] = r[sum as usize] + i64::from(r[word as usize].count_ones())
                }
                Instruction::Below { to, index, limit, what } => match r[index as usize] {
                    index if index < limit.into() => r[to as usize] = index,
                    index => return Err(Fault::OutOfRange(what, index)),
                },
                Instruction::Lookup { to, index, column } => {
                    r[to as usize] = column.get(&definition.cells, r[index as usize])?;
                }
                Instruction::Entry { to, table, word, key: own } => {
                    self.gather(own, r, key)?;
                    r[to as usize] = entry(definition, table, key, word);
                }
                Instruction::SumBytes(by) => self.fold_bytes(Fold::Sum, by, r),
                Instruction::MinBytes(by) => self.fold_bytes(Fold::Min, by, r),
                Instruction::MaxBytes(by) => self.fold_bytes(Fold::Max, by, r),
                Instruction::OrBytes(by) => self.fold_bytes(Fold::Or, by, r),
                Instruction::FoldBits { fold, to, word, values } => {
                    r[to as usize] =
                        fold.over(&self.values[values as usize], r[word as usize] as u64);
                }
                Instruction::RealSum { to, sum, word, values } => {
                    let (values, sum) =
                        (&self.values[values as usize], from_ordinal(r[sum as usize]));
                    let terms = bits_of(r[word as usize] as u64)
                        .map(|bit| f64::from_bits(values[bit] as u64));
                    r[to as usize] = scalar::defined(terms.fold(sum, |sum, term| sum + term))?;
                }
                Instruction::Greedy { to, list, key: own } => {
                    self.gather(own, r, key)?;
                    r[to as usize] = self.lists[list as usize].solve(key, r, space)?;
                }
                Instruction::AtMostEach { to, number, row, first } => {
                    let limits = &self.values[first as usize + r[row as usize] as usize];
                    r[to as usize] = at_most_each(r[number as usize], limits);
                }
                Instruction::IfAtMost(Branch { a, b, when, to }) => {
                    if (r[a as usize] <= b.get(r)?) == when {
                        next = to as usize;
                    }
                }
                Instruction::IfEqual(Branch { a, b, when, to }) => {
                    if (r[a as usize] == b.get(r)?) == when {
                        next = to as usize;
                    }
                }
                Instruction::IfBits { when, word, to, mask, value } => {
                    if (r[word as usize] as u64 & mask == value) == when {
                        next = to as usize;
                    }
                }
                Instruction::Jump(to) => next = to as usize,
                Instruction::Call { routine, to } => {
                    let call = &mut calls[routine as usize];
                    if call.0 != *state {
                        (*call, next) = ((*state, next as Address), to as usize);
                    }
                }
                Instruction::Return { routine } => next = calls[routine as usize].1 as usize,
                Instruction::Fault(fault) => return Err(fault),
                Instruction::Stop(verdict) => return Ok(verdict),
            }
        }
    }

    fn gather(&self, key: u32, registers: &[i64], values: &mut Vec<i64>) -> Result<(), Fault> {
        values.clear();
        self.keys[key as usize]
            .iter()
            .try_for_each(|operand| operand.get(registers).map(|it| values.push(it)))
    }
}

/// Written so that it compiles to vector instructions.
#[inline(always)]
fn at_most_each(number: i64, limits: &[i64; 64]) -> i64 {
    (0..64).fold(0, |word, bit| word | -i64::from(number <= limits[bit]) & 1 << bit)
}

pub(super) fn entry(definition: &Definition, table: u32, key: &[i64], word: u32) -> i64 {
    let start = match &definition.tables[table as usize].shape {
        Shape::Sparse { starts, default, .. } => starts.get(key).unwrap_or(default),
        Shape::Dense { start, .. } => start,
    };
    definition.cells[start + word as usize]
}
