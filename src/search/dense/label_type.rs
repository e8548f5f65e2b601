//! The integer types that labels are computed in.

use bytemuck::Pod;
use fearless_simd::{Simd, SimdInt, SimdIntElement};

/// The largest value stands for a subset that is out of reach or pruned; sums saturate there.
pub(crate) trait Label: SimdIntElement + Pod + Send + Sync {
    const DEAD: Self;
    type Vector<S: Simd>: SimdInt<S, Element = Self, ByteVector = S::u8s>;

    /// The low bits of `value`. Tables hold such residues; only their sums need to fit.
    fn wrap(value: i64) -> Self;

    fn widen(self) -> u64;
}

macro_rules! labels {
    ($($lane:ty => $vector:ident),*) => {$(
        impl Label for $lane {
            const DEAD: Self = Self::MAX;
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn wrap(value: i64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn widen(self) -> u64 {
                self.into()
            }
        }
    )*};
}

labels!(u8 => u8s, u16 => u16s, u32 => u32s, u64 => u64s);
