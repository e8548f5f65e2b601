//! The processor's bit instructions, chosen at run time.

/// Runs `work` with `popcnt`, `lzcnt`, BMI and AVX2 where the processor has them. Only code that is
/// inlined into `work` gains, so mark the closure and what it calls `#[inline(always)]`. A `move`
/// closure keeps what it captures in registers.
#[inline(always)]
pub(crate) fn with_bit_instructions<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}
