//! A growable array that is charged to the budget.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

use super::{Buffer, TableHost};
use crate::error::Step;

/// Elements moved between two looks at the stop switch.
const STRIDE: usize = 1 << 18;

pub(crate) struct LeasedVec<'a, T> {
    host: &'a dyn TableHost,
    buffer: Buffer<T>,
    len: usize,
}

impl<'a, T: Pod> LeasedVec<'a, T> {
    pub fn new(host: &'a dyn TableHost) -> Step<Self> {
        let bytes = (host.budget().available() / 512).min(64 << 10);
        Self::with_capacity(host, bytes / size_of::<T>() + 1)
    }

    pub fn with_capacity(host: &'a dyn TableHost, capacity: usize) -> Step<Self> {
        Ok(Self {
            host,
            buffer: Buffer::new(host.budget(), capacity, "the search's nodes")?,
            len: 0,
        })
    }

    /// Makes room for `extra` more elements, and says whether the budget had it.
    #[inline(always)]
    pub fn make_room(&mut self, extra: usize) -> Step<bool> {
        if self.len + extra <= self.buffer.len() { Ok(true) } else { self.grow(self.len + extra) }
    }

    #[cold]
    fn grow(&mut self, needed: usize) -> Step<bool> {
        let spare = self.host.budget().available().saturating_sub(Buffer::<u8>::footprint(1));
        let capacity = (2 * needed).min(spare / size_of::<T>());
        if capacity < needed + needed / 8 {
            return Ok(false);
        }
        let mut larger = Self::with_capacity(self.host, capacity)?.buffer;
        for (to, from) in larger[..self.len].chunks_mut(STRIDE).zip(self.chunks(STRIDE)) {
            self.host.check()?;
            to.copy_from_slice(from);
        }
        self.buffer = larger;
        Ok(true)
    }

    /// There must be room.
    #[inline]
    pub fn push(&mut self, element: T) {
        self.buffer[self.len] = element;
        self.len += 1;
    }

    /// Adds `len` elements for the caller to fill. There must be room.
    #[inline]
    pub fn append(&mut self, len: usize) -> &mut [T] {
        self.len += len;
        &mut self.buffer[self.len - len..self.len]
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        Some(self.buffer[self.len])
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Pod> Deref for LeasedVec<'_, T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.buffer[..self.len]
    }
}

impl<T: Pod> DerefMut for LeasedVec<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.buffer[..self.len]
    }
}
