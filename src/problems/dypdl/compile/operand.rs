//! Where an instruction finds a value.

use super::scalar::Fault;

pub(super) type Register = u32;

/// A register plus a constant.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
pub(super) struct Operand {
    pub register: Register,
    pub offset: i64,
}

impl Operand {
    #[inline(always)]
    pub fn get(self, registers: &[i64]) -> Result<i64, Fault> {
        registers[self.register as usize].checked_add(self.offset).ok_or(Fault::Overflow)
    }

    #[inline(always)]
    pub fn saturating_get(self, registers: &[i64]) -> i64 {
        registers[self.register as usize].saturating_add(self.offset)
    }
}
