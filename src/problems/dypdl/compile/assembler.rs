//! From nodes of the graph to a program.

use hashbrown::HashMap;

use super::graph::{Graph, Id, Node, Op};
use super::greedy::Greedy;
use super::operand::{Operand, Register};
use super::program::{Address, Binary, Branch, ByBytes, Instruction, Program, REJECT};
use super::ranges::{Interval, Ranges};
use super::scalar::{Fold, Unary};
use super::timing::{Timing, timings};
use crate::problems::dypdl::expression::{Arithmetic, Combination, Rounding};

const NO_REGISTER: Register = Register::MAX;

/// The jumps to an address that is not known yet.
#[derive(Default)]
pub(super) struct Label(Vec<usize>);

pub(super) struct Assembler<'g> {
    graph: &'g Graph,
    ranges: &'g Ranges,
    program: Program,
    timing: Vec<Timing>,
    registers: Vec<Register>,
    /// The register that holds zero. Those before it are the slots and the caller's own.
    zero: Register,
    /// Whether a node is computed on every way to the present instruction, and those that are.
    is_computed: Vec<bool>,
    computed: Vec<Id>,
    /// Each with the calls of it.
    routines: Vec<(Id, Label)>,
    routine_of: HashMap<Id, usize>,
    byte_tables: HashMap<(Fold, u32), Option<ByBytes>>,
    values: HashMap<u32, u32>,
    lists: HashMap<u32, u32>,
    limits: HashMap<u32, u32>,
    table_memory: usize,
}

impl<'g> Assembler<'g> {
    /// `roots` has each node as often as it will be asked for. Those with `many` uses are left
    /// to [`Assembler::compute_first`], whose code the caller must run in each state.
    pub fn new(
        graph: &'g Graph,
        ranges: &'g Ranges,
        roots: impl IntoIterator<Item = Id>,
        many: Option<u32>,
        fixed_registers: usize,
        table_memory: usize,
    ) -> Self {
        let count = graph.nodes.len();
        let mut own = Self {
            graph,
            ranges,
            program: Program { registers: fixed_registers + 1, ..Program::default() },
            timing: timings(graph, ranges, roots, many),
            registers: vec![NO_REGISTER; count],
            zero: fixed_registers as Register,
            is_computed: vec![false; count],
            computed: Vec::new(),
            routines: Vec::new(),
            routine_of: HashMap::new(),
            byte_tables: HashMap::new(),
            values: HashMap::new(),
            lists: HashMap::new(),
            limits: HashMap::new(),
            table_memory,
        };
        own.emit(Instruction::Stop(false));
        own
    }

    /// Computes the nodes that come first, as far as they are `wanted` and not computed yet.
    pub fn compute_first(&mut self, is_wanted: impl Fn(Id) -> bool) {
        for id in (0..self.timing.len() as u32).map(Id).filter(|&id| is_wanted(id)) {
            if self.timing[id.index()] == Timing::First && !self.is_computed[id.index()] {
                self.compute(id);
            }
        }
    }

    /// Takes only the nodes that come first as computed, since the code for others may be skipped.
    pub fn rely_on_first(&mut self) {
        self.computed
            .drain(..)
            .for_each(|id| self.is_computed[id.index()] = self.timing[id.index()] == Timing::First);
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.program.code.push(instruction);
    }

    pub fn here(&self) -> Address {
        self.program.code.len() as Address
    }

    /// Ends a piece of code with a yes. What it has computed stays known to the next.
    pub fn stop(&mut self) -> Address {
        self.emit(Instruction::Stop(true));
        self.here()
    }

    /// Runs `assemble` for code that may be skipped, so that nothing later relies on it.
    pub fn apart<T>(&mut self, assemble: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.computed.len();
        let result = assemble(self);
        self.computed.drain(before..).for_each(|id| self.is_computed[id.index()] = false);
        result
    }

    /// Says no unless the condition holds.
    pub fn require(&mut self, condition: Id) {
        self.reject_if(condition, false);
    }

    pub fn reject_if(&mut self, condition: Id, when: bool) {
        let mut label = Label::default();
        self.jump_if(condition, when, &mut label);
        self.point(label, REJECT);
    }

    pub fn place(&mut self, label: Label) {
        self.point(label, self.here());
    }

    fn point(&mut self, label: Label, address: Address) {
        for jump in label.0 {
            match &mut self.program.code[jump] {
                Instruction::IfAtMost(Branch { to, .. })
                | Instruction::IfEqual(Branch { to, .. })
                | Instruction::IfBits { to, .. }
                | Instruction::Jump(to)
                | Instruction::Call { to, .. } => *to = address,
                _ => {}
            }
        }
    }

    pub fn jump(&mut self, instruction: Instruction, label: &mut Label) {
        label.0.push(self.program.code.len());
        self.emit(instruction);
    }

    /// Jumps if a condition comes out as `when`.
    pub fn jump_if(&mut self, id: Id, when: bool, label: &mut Label) {
        if self.is_computed[id.index()] || self.timing[id.index()] != Timing::Inline {
            return self.jump_by_value(id, when, label);
        }
        self.jump_by_parts(id, when, label);
    }

    fn jump_by_value(&mut self, id: Id, when: bool, label: &mut Label) {
        let word = self.register(id);
        self.jump(
            Instruction::IfBits { when: !when, word, to: 0, mask: u64::MAX, value: 0 },
            label,
        );
    }

    fn jump_by_parts(&mut self, id: Id, when: bool, label: &mut Label) {
        let Node { op, args } = &self.graph[id];
        match *op {
            Op::Constant(value) if (value != 0) == when => self.jump(Instruction::Jump(0), label),
            Op::Constant(_) => {}
            Op::Not => self.jump_if(args[0], !when, label),
            Op::All if when => {
                let mut otherwise = Label::default();
                self.jump_if(args[0], false, &mut otherwise);
                self.apart(|own| {
                    args[1..args.len() - 1]
                        .iter()
                        .for_each(|&arg| own.jump_if(arg, false, &mut otherwise));
                    own.jump_if(args[args.len() - 1], true, label);
                });
                self.place(otherwise);
            }
            Op::All => args.iter().for_each(|&arg| self.jump_if(arg, false, label)),
            Op::Test { mask, value } => {
                let word = self.register(args[0]);
                self.jump(Instruction::IfBits { when, word, to: 0, mask, value }, label);
            }
            Op::AtMost | Op::Equal => {
                let branch =
                    Branch { a: self.register(args[0]), b: self.operand(args[1]), when, to: 0 };
                let compare =
                    if *op == Op::AtMost { Instruction::IfAtMost } else { Instruction::IfEqual };
                self.jump(compare(branch), label);
            }
            _ => self.jump_by_value(id, when, label),
        }
    }

    /// Whether a node can be an operand with no further code.
    pub fn has(&self, id: Id) -> bool {
        let core = self.graph.split(self.ranges.simplest(self.graph, id)).0;
        core == Id::ZERO || self.graph.slot(core).is_some() || self.is_computed[core.index()]
    }

    pub fn operand(&mut self, id: Id) -> Operand {
        let (core, offset) = self.graph.split(self.ranges.simplest(self.graph, id));
        Operand { register: self.register(core), offset }
    }

    /// The register of a node, with code that computes it if need be.
    fn register(&mut self, id: Id) -> Register {
        match self.graph[id].op {
            Op::Constant(0) => return self.zero,
            Op::Slot(slot) => return slot as Register,
            _ if self.is_computed[id.index()] => {}
            _ if self.timing[id.index()] == Timing::Routine => {
                let routine = *self.routine_of.entry(id).or_insert_with(|| {
                    self.routines.push((id, Label::default()));
                    self.routines.len() - 1
                });
                self.routines[routine].1.0.push(self.program.code.len());
                self.emit(Instruction::Call { routine: routine as u32, to: 0 });
                self.note(id);
            }
            _ => self.compute(id),
        }
        self.own_register(id)
    }

    fn own_register(&mut self, id: Id) -> Register {
        if self.registers[id.index()] == NO_REGISTER {
            self.registers[id.index()] = self.program.registers as Register;
            self.program.registers += 1;
        }
        self.registers[id.index()]
    }

    fn note(&mut self, id: Id) {
        self.is_computed[id.index()] = true;
        self.computed.push(id);
    }

    fn copy(&mut self, to: Register, from: Id) {
        let b = self.operand(from);
        self.emit(Instruction::Add(Binary { to, a: self.zero, b }));
    }

    fn compute(&mut self, id: Id) {
        let (Node { op, args }, to) = (&self.graph[id], self.own_register(id));
        match *op {
            Op::Constant(_) | Op::Slot(_) | Op::Offset(_) => self.copy(to, id),
            Op::If => {
                self.select(to, |own, label| own.jump_if(args[0], false, label), [args[1], args[2]])
            }
            Op::Test { .. } | Op::Equal | Op::Not | Op::All => {
                self.select(
                    to,
                    |own, label| own.jump_by_parts(id, false, label),
                    [Id::TRUE, Id::FALSE],
                );
            }
            _ => {
                let fused = self.fused(*op, args, to);
                let instruction = fused.unwrap_or_else(|| self.instruction(*op, args, to));
                self.emit(instruction);
            }
        }
        self.note(id);
    }

    /// Takes the second value where `test` jumps, and else the first.
    fn select(
        &mut self,
        to: Register,
        test: impl FnOnce(&mut Self, &mut Label),
        [then, otherwise]: [Id; 2],
    ) {
        let (mut second, mut end) = (Label::default(), Label::default());
        self.apart(|own| {
            test(own, &mut second);
            own.copy(to, then);
        });
        self.jump(Instruction::Jump(0), &mut end);
        self.place(second);
        self.apart(|own| own.copy(to, otherwise));
        self.place(end);
    }

    /// One instruction for a node and one of its arguments, if there is such an instruction.
    fn fused(&mut self, op: Op, args: &[Id], to: Register) -> Option<Instruction> {
        let &[first, second] = args else { return None };
        for (other, inner) in [(first, second), (second, first)] {
            if self.is_computed[inner.index()] || self.timing[inner.index()] != Timing::Inline {
                continue;
            }
            let is_count = Interval::new(0, u32::MAX.into()).covers(self.ranges[other]);
            let Node { op: inner_op, args: words } = &self.graph[inner];
            match (op, *inner_op) {
                (Op::Bits(Combination::Union), Op::Mask { and, xor }) => {
                    let [other, word] = [other, words[0]].map(|id| self.register(id));
                    return Some(Instruction::OrMasked { to, other, word, and, xor });
                }
                (Op::Integer(Arithmetic::Add), Op::Count) if is_count => {
                    let [sum, word] = [other, words[0]].map(|id| self.register(id));
                    return Some(Instruction::Count { to, word, sum });
                }
                _ => {}
            }
        }
        None
    }

    fn instruction(&mut self, op: Op, args: &[Id], to: Register) -> Instruction {
        let mut binary = || Binary { to, a: self.register(args[0]), b: self.operand(args[1]) };
        match op {
            Op::Integer(Arithmetic::Add) => Instruction::Add(binary()),
            Op::Integer(Arithmetic::Subtract) => Instruction::Subtract(binary()),
            Op::Integer(Arithmetic::Multiply) => Instruction::Multiply(binary()),
            Op::Integer(Arithmetic::Max) => Instruction::Max(binary()),
            Op::Integer(Arithmetic::Min) => Instruction::Min(binary()),
            Op::Integer(op) => Instruction::Integer(op, binary()),
            Op::Real(Arithmetic::Add) => Instruction::RealAdd(binary()),
            Op::Real(Arithmetic::Multiply) => Instruction::RealMultiply(binary()),
            Op::Real(Arithmetic::Divide) => Instruction::RealDivide(binary()),
            Op::AtMost => Instruction::IsAtMost(binary()),
            Op::Real(op) => Instruction::Real(op, binary()),
            Op::Bits(Combination::Union) => Instruction::Or(binary()),
            Op::Bits(Combination::Intersection) => Instruction::And(binary()),
            Op::Bits(Combination::Difference) => Instruction::AndNot(binary()),
            Op::Bits(_) => Instruction::Xor(binary()),
            Op::Unary(op) => match (op, self.operand(args[0])) {
                (Unary::ToReal, a) => Instruction::ToReal(to, a),
                (Unary::ToInteger(Rounding::Ceil), a) => Instruction::Ceil(to, a),
                (Unary::ToInteger(Rounding::Floor), a) => Instruction::Floor(to, a),
                (op, a) => Instruction::Unary { op, to, a },
            },
            Op::Mask { and, xor } => {
                Instruction::Mask { to, word: self.register(args[0]), and, xor }
            }
            Op::Singleton(word) => {
                Instruction::Singleton { to, element: self.register(args[0]), word: word as u32 }
            }
            Op::Count => Instruction::Count { to, word: self.register(args[0]), sum: self.zero },
            Op::Below(limit, what) => {
                Instruction::Below { to, index: self.register(args[0]), limit, what }
            }
            Op::Lookup(column) => Instruction::Lookup { to, index: self.register(args[0]), column },
            Op::Entry { table, word } => {
                Instruction::Entry { to, table, word, key: self.key(args) }
            }
            Op::Fold(fold, values) => self.fold(fold, values, args[0], to),
            Op::RealSum(values) => {
                let (sum, word) = (self.register(args[0]), self.register(args[1]));
                Instruction::RealSum { to, sum, word, values: self.own_values(values) }
            }
            Op::Greedy(list) => {
                Instruction::Greedy { to, key: self.key(args), list: self.own_list(list) }
            }
            Op::AtMostEach(limits) => {
                let (number, row) = (self.register(args[0]), self.register(args[1]));
                Instruction::AtMostEach { to, number, row, first: self.own_limits(limits) }
            }
            Op::Fault(fault) => Instruction::Fault(fault),
            _ => Instruction::Stop(false),
        }
    }

    fn key(&mut self, args: &[Id]) -> u32 {
        let key = args.iter().map(|&arg| self.operand(arg)).collect();
        self.program.keys.push(key);
        self.program.keys.len() as u32 - 1
    }

    fn own_values(&mut self, values: u32) -> u32 {
        *self.values.entry(values).or_insert_with(|| {
            self.program.values.push(self.graph.values[values as usize]);
            self.program.values.len() as u32 - 1
        })
    }

    fn own_limits(&mut self, limits: u32) -> u32 {
        *self.limits.entry(limits).or_insert_with(|| {
            let first = self.program.values.len() as u32;
            self.program.values.extend_from_slice(&self.graph.limits[limits as usize]);
            first
        })
    }

    /// Its node's arguments have been computed.
    fn own_list(&mut self, index: u32) -> u32 {
        if let Some(&known) = self.lists.get(&index) {
            return known;
        }
        let (graph, list) = (self.graph, &self.graph.lists[index as usize]);
        let entries = list
            .entries
            .iter()
            .map(|&(ends, parts)| (ends, parts.map(|part| self.operand(part))))
            .collect();
        let are_constant =
            list.entries.iter().flat_map(|entry| entry.1).all(|part| graph.value(part).is_some());
        self.program.lists.push(Greedy::new(list.kind, entries, are_constant, list.words));
        *self.lists.entry(index).or_insert(self.program.lists.len() as u32 - 1)
    }

    /// By a table for each byte while memory lasts, and else bit by bit.
    fn fold(&mut self, fold: Fold, values: u32, word: Id, to: Register) -> Instruction {
        let (word, own, tables) = (
            self.register(word),
            &self.graph.values[values as usize],
            &mut self.program.byte_tables,
        );
        let by_bytes = *self.byte_tables.entry((fold, values)).or_insert_with(|| {
            let used = || (0..8).filter(|byte| own[8 * byte..][..8] != [fold.identity(); 8]);
            let (first, bytes) = (tables.len() as u32, used().next()?..=used().next_back()?);
            let (shift, len) = (8 * *bytes.start() as u32, bytes.clone().count());
            // The list may be moved as it grows.
            self.table_memory = self.table_memory.checked_sub(3 * len * size_of::<[i64; 256]>())?;
            tables.extend(bytes.map(|byte| {
                std::array::from_fn(|bits| fold.over(own, (bits as u64) << (8 * byte)))
            }));
            Some(ByBytes { to, word, first, len: len as u32, shift })
        });
        match (by_bytes.map(|by| ByBytes { to, word, ..by }), fold) {
            (Some(by), Fold::Sum) => Instruction::SumBytes(by),
            (Some(by), Fold::Min) => Instruction::MinBytes(by),
            (Some(by), Fold::Max) => Instruction::MaxBytes(by),
            (Some(by), Fold::Or) => Instruction::OrBytes(by),
            (None, _) => Instruction::FoldBits { fold, to, word, values: self.own_values(values) },
        }
    }

    /// Adds the routines. They rely only on what comes first in each state, which is in the order of
    /// the graph and so has their arguments ready.
    pub fn finish(mut self) -> Program {
        self.rely_on_first();
        let mut starts = Vec::new();
        while let Some(&(id, _)) = self.routines.get(starts.len()) {
            let routine = starts.len() as u32;
            starts.push(self.here());
            self.apart(|own| own.compute(id));
            self.emit(Instruction::Return { routine });
        }
        self.program.routines = starts.len();
        for ((_, calls), start) in std::mem::take(&mut self.routines).into_iter().zip(starts) {
            self.point(calls, start);
        }
        self.program.code.shrink_to_fit();
        self.program.byte_tables.shrink_to_fit();
        self.program
    }
}
