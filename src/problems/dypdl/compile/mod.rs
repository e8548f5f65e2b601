//! From a definition to a model whose states are packed and whose expressions are machine code of
//! our own.
//!
//! `ground` and `reductions` turn the expressions into a `graph`, simplified by `arithmetic` and `logic`,
//! of which `network` makes the arcs. `ranges`, `movement` and `depth` prove how wide each slot and how
//! long a path can be, which decides the `packing`, and `costs` proves how far costs can fall.
//! `rolling` gathers like terms, the `selector` takes over what preconditions it can,
//! `layout` has the `assembler` make a `program` of the rest, each node at its `timing`, `code` holds
//! it all, and `expand` runs it.

mod arithmetic;
mod assembler;
mod cells;
mod code;
mod costs;
mod depth;
mod expand;
mod graph;
mod greedy;
mod ground;
mod layout;
mod logic;
mod movement;
mod network;
mod operand;
mod packing;
mod program;
mod ranges;
mod reductions;
mod rolling;
mod scalar;
mod selector;
mod states;
mod timing;
mod units;

pub(super) use cells::{Analysis, Locator, Map};
#[cfg(test)]
pub(super) use code::Allowance;
pub(super) use code::Compiled;
pub(super) use expand::{Expansion, Sharpen};
