//! Large arrays that are charged to the budget.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use bytemuck::Pod;
use memmap2::MmapMut;

use super::{Budget, Lease};
use crate::error::Error;

/// A zeroed, page-aligned array. It has a mapping of its own, so that dropping it lowers the
/// resident size at once, which freeing through the allocator does not promise.
pub(crate) struct Buffer<T> {
    map: MmapMut,
    len: usize,
    _lease: Lease,
    element: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// `purpose` completes the error message if the budget lacks the room.
    pub fn new(budget: &Budget, len: usize, purpose: &str) -> Result<Self, Error> {
        let bytes = Self::footprint(len);
        let lease = budget.reserve(bytes, purpose)?;
        let map = MmapMut::map_anon(bytes).map_err(|error| Error::io(Path::new(purpose), error))?;
        // Huge pages make first touches and random access far cheaper. It is only advice.
        #[cfg(target_os = "linux")]
        if bytes >= 2 << 20 {
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        Ok(Self { map, len, _lease: lease, element: PhantomData })
    }

    /// What a buffer of `len` elements takes from the budget.
    pub fn footprint(len: usize) -> usize {
        let bytes = len.saturating_mul(size_of::<T>()).max(1);
        bytes.checked_next_multiple_of(rustix::param::page_size()).unwrap_or(usize::MAX)
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}
