//! One mapping that many shards share, since the kernel allows a process only some 65,000.

#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex};

use memmap2::MmapRaw;

use super::holes::Holes;
use super::{Budget, Buffer, Lease, lock};

pub(super) struct Slab {
    map: MmapRaw,
    holes: Mutex<Holes>,
    _lease: Lease,
}

/// A stretch of a slab, which no other piece overlaps.
pub(super) struct Piece {
    slab: Arc<Slab>,
    start: usize,
    len: usize,
}

impl Slab {
    pub fn new(budget: &Budget, len: usize) -> Option<Arc<Self>> {
        let ((map, lease), mut holes) =
            (Buffer::<u8>::new(budget, len, "shards").ok()?.into_parts(), Holes::default());
        holes.give(0, len as u64);
        Some(Arc::new(Self { map: map.into(), holes: holes.into(), _lease: lease }))
    }

    pub fn take(self: &Arc<Self>, len: usize) -> Option<Piece> {
        let start = lock(&self.holes).take(len as u64)? as usize;
        Some(Piece { slab: self.clone(), start, len })
    }
}

impl Deref for Piece {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the stretch was a hole, so it lies in the mapping, and only this piece refers to it.
        unsafe { std::slice::from_raw_parts(self.slab.map.as_ptr().add(self.start), self.len) }
    }
}

impl DerefMut for Piece {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above.
        unsafe {
            std::slice::from_raw_parts_mut(self.slab.map.as_mut_ptr().add(self.start), self.len)
        }
    }
}

impl Drop for Piece {
    fn drop(&mut self) {
        lock(&self.slab.holes).give(self.start as u64, self.len as u64);
    }
}
