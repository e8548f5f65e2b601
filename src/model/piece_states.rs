//! The states of pieces of a bound that run side by side, saved together under one name.

use std::io::Read;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

use super::context::{Context, read_values, save_with_head, saved_with_head};

/// Each piece reports its state as it goes, whatever the others are doing. So a kill costs little
/// however long the pieces are, and however many run at once.
pub(crate) struct PieceStates<'a> {
    context: &'a dyn Context,
    name: &'a str,
    /// What the pieces are, in the caller's own terms. Their states mean nothing under another plan.
    plan: Vec<u64>,
    /// By piece. One that has reported nothing is empty or missing.
    states: Mutex<Vec<Vec<u8>>>,
}

impl<'a> PieceStates<'a> {
    /// What was saved under `name`, unless that is unreadable or takes more than `most_bytes`.
    pub fn open(context: &'a dyn Context, name: &'a str, most_bytes: usize) -> Self {
        let (plan, states) = read(context, name, most_bytes).unwrap_or_default();
        Self { context, name, plan, states: Mutex::new(states) }
    }

    /// It is empty if nothing was saved.
    pub fn plan(&self) -> &[u64] {
        &self.plan
    }

    /// Forgets the states, unless they belong to this plan.
    pub fn follow(&mut self, plan: Vec<u64>) {
        if plan != self.plan {
            self.plan = plan;
            self.states().clear();
        }
    }

    /// The last state that the piece has reported, or nothing.
    pub fn get(&self, piece: usize) -> Vec<u8> {
        self.states().get(piece).cloned().unwrap_or_default()
    }

    /// Takes `parts`, one after the other, as the piece's state. Saves all the states if that is due.
    pub fn report(&self, piece: usize, parts: &[&[u8]]) {
        let mut states = self.states();
        if states.len() <= piece {
            states.resize(piece + 1, Vec::new());
        }
        states[piece] = parts.concat();
        if self.context.is_save_due() {
            self.write(&states);
        }
    }

    /// Saves the states, if any piece has one.
    pub fn save(self) {
        let states = self.states();
        if !states.is_empty() {
            self.write(&states);
        }
    }

    fn states(&self) -> MutexGuard<'_, Vec<Vec<u8>>> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, states: &[Vec<u8>]) {
        let lengths = Vec::from_iter(states.iter().map(Vec::len));
        let tables = Vec::from_iter(states.iter().map(Vec::as_slice));
        save_with_head(self.context, self.name, &(&self.plan, lengths), &tables);
    }
}

/// The plan and the states.
fn read(context: &dyn Context, name: &str, mut room: usize) -> Option<(Vec<u64>, Vec<Vec<u8>>)> {
    let ((plan, lengths), mut saved) = saved_with_head::<(_, Vec<u64>)>(context, name)?;
    let states = lengths.into_iter().map(|length| read_within(&mut saved, length, &mut room));
    Some((plan, states.collect::<Option<_>>()?))
}

/// The next `len` values of a saved state, if they fit `room`, which they then take from.
pub(crate) fn read_within<T: Pod>(
    saved: &mut dyn Read,
    len: u64,
    room: &mut usize,
) -> Option<Vec<T>> {
    let len = usize::try_from(len).ok()?;
    *room = room.checked_sub(len.checked_mul(size_of::<T>())?)?;
    read_values(saved, len)
}

/// All the values that are left of a piece's state.
pub(crate) fn read_rest<T: Pod>(mut state: &[u8]) -> Option<Vec<T>> {
    let len = state.len() / size_of::<T>();
    read_values(&mut state, len).filter(|_| state.is_empty())
}
