//! What the x86 instruction sets have in common.

/// Defines `Real`, `Word` and `Coord` over x86 registers, and the operations that are one intrinsic.
macro_rules! registers {
    ($($lanes:ident($register:ty) { $($op:ident::$method:ident => $intrinsic:ident),* })*
     @shifts { $($shift:ident::$shift_method:ident => $shift_intrinsic:ident),* }) => {
        $(
            #[derive(Clone, Copy)]
            pub struct $lanes($register);
            $(impl std::ops::$op for $lanes {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    // SAFETY: these types are reachable only through `run`, which needs the CPU feature.
                    Self(unsafe { $intrinsic(self.0, other.0) })
                }
            })*
        )*
        $(impl std::ops::$shift<u32> for Word {
            type Output = Self;
            #[inline(always)]
            fn $shift_method(self, count: u32) -> Self {
                // SAFETY: as above.
                Self(unsafe { $shift_intrinsic(self.0, _mm_cvtsi32_si128(count as i32)) })
            }
        })*
    };
}

/// Defines methods whose bodies are intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident($($arg:ident: $kind:ty),*) $(-> $output:ty)? $body:block)*) => {
        $(#[inline(always)]
        fn $name($($arg: $kind),*) $(-> $output)? {
            // SAFETY: the implementing type is reachable only through `run`, which needs the CPU
            // feature. Memory is accessed unaligned, through slices cut to the register's size.
            unsafe { $body }
        })*
    };
}
pub(super) use {intrinsics, registers};
