//! Large arrays that are charged to the budget.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use bytemuck::Pod;
use memmap2::MmapMut;

use super::{Budget, Lease};
use crate::error::Error;

pub(super) const HUGE_PAGE: usize = 2 << 20;

/// A zeroed, page-aligned array. It has a mapping of its own, so that dropping it lowers the
/// resident size at once, which freeing through the allocator does not promise.
pub(crate) struct Buffer<T> {
    map: MmapMut,
    len: usize,
    lease: Lease,
    element: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// `purpose` completes the error message if the budget lacks the room.
    pub fn new(budget: &Budget, len: usize, purpose: &str) -> Result<Self, Error> {
        let bytes = Self::footprint(len);
        let lease = budget.reserve(bytes, purpose)?;
        let map = map_zeroed(bytes).map_err(|error| Error::io(Path::new(purpose), error))?;
        Ok(Self { map, len, lease, element: PhantomData })
    }

    pub(super) fn into_parts(self) -> (MmapMut, Lease) {
        (self.map, self.lease)
    }

    /// What a buffer of `len` elements takes from the budget.
    pub fn footprint(len: usize) -> usize {
        let bytes = len.saturating_mul(size_of::<T>()).max(1);
        bytes.checked_next_multiple_of(rustix::param::page_size()).unwrap_or(usize::MAX)
    }
}

/// A [`Buffer`] for a task's scratch work. It starts with any content, because it takes over the
/// pages of an earlier one of its size if the budget has kept those.
pub(crate) struct Workspace<T>(Option<Buffer<T>>);

impl<T: Pod> Workspace<T> {
    pub fn new(budget: &Budget, len: usize, purpose: &str) -> Result<Self, Error> {
        let bytes = Buffer::<T>::footprint(len);
        let Some(map) = budget.idle().take_mapping(bytes) else {
            return Ok(Self(Some(Buffer::new(budget, len, purpose)?)));
        };
        let lease = budget.reserve(bytes, purpose)?;
        Ok(Self(Some(Buffer { map, len, lease, element: PhantomData })))
    }

    /// Becomes a new one, without ever holding both.
    pub fn renew(&mut self, budget: &Budget, len: usize, purpose: &str) -> Result<(), Error> {
        *self = Self(None);
        *self = Self::new(budget, len, purpose)?;
        Ok(())
    }
}

impl<T> Drop for Workspace<T> {
    fn drop(&mut self) {
        if let Some(Buffer { map, lease, .. }) = self.0.take() {
            lease.budget().idle().add_mapping(lease.bytes(), map);
        }
    }
}

/// Huge pages make first touches and random access far cheaper. The kernel aligns a mapping for them
/// if its length is a multiple of theirs; the part beyond `bytes` is never touched, but would count
/// against a limit on the address space.
fn map_zeroed(bytes: usize) -> std::io::Result<MmapMut> {
    #[cfg(target_os = "linux")]
    if bytes >= HUGE_PAGE && super::address_limits() == [None; 2] {
        use memmap2::Advice;
        let (map, whole) =
            (MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))?, bytes / HUGE_PAGE * HUGE_PAGE);
        // Both are only advice, which a kernel without huge pages turns down.
        let _ = map.advise_range(Advice::HugePage, 0, whole);
        if whole < map.len() {
            let _ = map.advise_range(Advice::NoHugePage, whole, map.len() - whole);
        }
        return Ok(map);
    }
    MmapMut::map_anon(bytes)
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> Deref for Workspace<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        self.0.as_deref().unwrap_or_default()
    }
}

impl<T: Pod> DerefMut for Workspace<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        self.0.as_deref_mut().unwrap_or_default()
    }
}

#[test]
fn a_workspace_is_used_again_until_a_lease_needs_its_room() {
    let budget = Budget::new(1 << 20);
    let workspace = || Workspace::<u8>::new(&budget, 512 << 10, "a test").unwrap();
    let mark_and_read_again = |leased_between: usize| {
        workspace()[0] = 7;
        assert_eq!(budget.available(), budget.limit());
        drop(budget.reserve(leased_between, "a test").unwrap());
        workspace()[0]
    };
    assert_eq!(mark_and_read_again(0), 0);
    budget.keep_workspaces(1);
    assert_eq!(mark_and_read_again(512 << 10), 7);
    assert_eq!(mark_and_read_again(513 << 10), 0);
    budget.release_idle_memory();
    assert_eq!(budget.idle().bytes(), 0);
}
