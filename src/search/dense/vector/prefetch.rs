//! A hint to the processor's cache.

#![allow(unsafe_code)]

/// Starts loading the line at `address`, which need not be valid, into the second-level cache.
#[inline(always)]
pub(super) fn line<T>(address: *const T) {
    // SAFETY: a prefetch never faults and changes nothing, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
