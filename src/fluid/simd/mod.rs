//! The vector operations that the kernels are written in, and the choice of instruction set.
//!
//! Every operation is exactly specified by IEEE 754 or by wrapping integer arithmetic, so all
//! instruction sets give the same bits. The layer is our own because the kernels spend their time
//! turning cell records into vectors and back, which the general SIMD crates don't offer.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Shl, Shr, Sub};

use crate::error::{Result, refuse};

/// The widest [`Simd::WIDTH`]. Every other width divides it.
pub const MAX_WIDTH: usize = 8;

/// An instruction set. Loads and stores touch the start of their slice, and panic if it is short.
pub trait Simd: Sized {
    /// Lanes in a `Real` or a `Word`. A `Coord` has twice as many.
    const WIDTH: usize;
    /// Lanes of `f64`.
    type Real: Copy
        + Add<Output = Self::Real>
        + Sub<Output = Self::Real>
        + Mul<Output = Self::Real>
        + Div<Output = Self::Real>;
    /// Lanes of `u64`, with wrapping arithmetic.
    type Word: Copy
        + Add<Output = Self::Word>
        + Sub<Output = Self::Word>
        + BitAnd<Output = Self::Word>
        + BitOr<Output = Self::Word>
        + BitXor<Output = Self::Word>
        + Shl<u32, Output = Self::Word>
        + Shr<u32, Output = Self::Word>;
    /// Lanes of `u32`, with wrapping arithmetic.
    type Coord: Copy + Add<Output = Self::Coord> + Sub<Output = Self::Coord> + Mul<Output = Self::Coord>;

    fn real(value: f64) -> Self::Real;
    fn word(value: u64) -> Self::Word;
    fn coord(value: u32) -> Self::Coord;
    fn bits(a: Self::Real) -> Self::Word;
    fn from_bits(a: Self::Word) -> Self::Real;

    fn load_word(from: &[u64]) -> Self::Word;
    fn store_word(to: &mut [u64], a: Self::Word);
    fn load_coord(from: &[u32]) -> Self::Coord;
    fn store_coord(to: &mut [u32], a: Self::Coord);

    #[inline(always)]
    fn load(from: &[f64]) -> Self::Real {
        Self::from_bits(Self::load_word(bytemuck::cast_slice(from)))
    }

    #[inline(always)]
    fn store(to: &mut [f64], a: Self::Real) {
        Self::store_word(bytemuck::cast_slice_mut(to), Self::bits(a));
    }

    /// `a·b + c`, rounded once.
    fn mul_add(a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real;
    /// `c − a·b`, rounded once.
    fn neg_mul_add(a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real;
    fn sqrt(a: Self::Real) -> Self::Real;
    fn max(a: Self::Real, b: Self::Real) -> Self::Real;

    /// The nearest `f64` to each lane read as an `i64`.
    fn signed_to_real(a: Self::Word) -> Self::Real;
    /// The product of the low 32 bits of `a` and `b`.
    fn mul_low_halves(a: Self::Word, b: Self::Word) -> Self::Word;
    /// Bits 0 to 15 of `low`, bits 16 to 36 of `middle`, and `high`, which has none of those set.
    #[inline(always)]
    fn splice(low: Self::Word, middle: Self::Word, high: Self::Word) -> Self::Word {
        (low & Self::word(0xFFFF)) | (middle & Self::word(0x1F_FFFF_0000)) | high
    }
    /// Lane `i` is `bits >> i`.
    fn spread_bits(bits: u64) -> Self::Word;

    /// The low 32 bits of the lanes of `a`, then of `b`.
    fn low_halves(a: Self::Word, b: Self::Word) -> Self::Coord;
    /// `(a·b) >> 32`, where all lanes of `b` are equal.
    fn mul_high(a: Self::Coord, b: Self::Coord) -> Self::Coord;
    /// `a >> count`, which is zero for a count of 32.
    fn shift_coord(a: Self::Coord, count: u32) -> Self::Coord;
    fn min_coord(a: Self::Coord, b: Self::Coord) -> Self::Coord;
    /// Bit `i` tells whether lane `i` is equal.
    fn equal_mask(a: Self::Coord, b: Self::Coord) -> u16;

    /// Reads one two-word record a lane. Element `j` of the result holds every record's word `j`.
    ///
    /// # Safety
    /// `record(lane)` must point to two readable words for each lane.
    unsafe fn gather2(record: impl Fn(usize) -> *const u64) -> [Self::Word; 2];
    /// As [`Simd::gather2`], for four-word records.
    ///
    /// # Safety
    /// `record(lane)` must point to four readable words for each lane.
    unsafe fn gather4(record: impl Fn(usize) -> *const u64) -> [Self::Word; 4];
    /// Writes one two-word record a lane, back to back.
    fn store2(to: &mut [u64], words: [Self::Word; 2]);
    /// Writes one four-word record a lane, back to back.
    fn store4(to: &mut [u64], words: [Self::Word; 4]);

    /// [`Simd::gather2`], padded with zeros, or [`Simd::gather4`].
    ///
    /// # Safety
    /// `record(lane)` must point to that many readable words for each lane.
    #[inline(always)]
    unsafe fn gather(words: usize, record: impl Fn(usize) -> *const u64) -> [Self::Word; 4] {
        if words == 2 {
            // SAFETY: passed on to the caller.
            let [first, second] = unsafe { Self::gather2(record) };
            [first, second, Self::word(0), Self::word(0)]
        } else {
            assert!(words == 4);
            // SAFETY: passed on to the caller.
            unsafe { Self::gather4(record) }
        }
    }

    /// Adds `term` to `sum`, word by word.
    #[inline(always)]
    fn add_words<const W: usize>(sum: &mut [u64; W], term: &[u64; W]) {
        for j in 0..W {
            sum[j] = sum[j].wrapping_add(term[j]);
        }
    }

    /// Hints that `address` will be read soon. Any address is allowed.
    #[inline(always)]
    fn prefetch<T>(_address: *const T) {}
}

/// The two vectors that go with one `Coord`.
#[inline(always)]
pub fn load_pair<S: Simd>(values: &[f64]) -> [S::Real; 2] {
    [S::load(values), S::load(&values[S::WIDTH..])]
}

/// The largest of some lanes, none of which is negative.
#[inline(always)]
pub fn largest<S: Simd>(values: S::Real) -> f64 {
    let mut lanes = [0.0; MAX_WIDTH];
    S::store(&mut lanes, values);
    lanes.into_iter().fold(0.0, f64::max)
}

/// Work written once for every instruction set and dimension.
///
/// `run` and all that it calls must be `#[inline(always)]`: only code inlined into the dispatcher
/// is compiled for the chosen instruction set.
pub trait Task {
    type Output;
    fn run<S: Simd, const D: usize>(self) -> Self::Output;
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

impl Kernel {
    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> Vec<Self> {
        let mut kernels = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            kernels.extend(avx512::detected().then_some(Self(Level::Avx512)));
            kernels.extend(avx2::detected().then_some(Self(Level::Avx2)));
        }
        kernels.push(Self(Level::Portable));
        kernels
    }

    /// The kernel of that name, or the fastest one for `auto`.
    pub fn named(name: &str) -> Result<Self> {
        let kernels = Self::available();
        match kernels.iter().find(|k| name == "auto" || k.name() == name) {
            Some(&kernel) => Ok(kernel),
            None => {
                let names: Vec<_> = kernels.iter().map(|k| k.name()).collect();
                refuse!("no kernel `{name}` on this CPU; choose from auto, {}", names.join(", "))
            }
        }
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            Level::Portable => "portable",
        }
    }

    /// Runs `task` compiled for this instruction set and for `dimension`, 2 or 3.
    pub fn run<T: Task>(self, dimension: usize, task: T) -> T::Output {
        if dimension == 2 { self.run_in::<T, 2>(task) } else { self.run_in::<T, 3>(task) }
    }

    fn run_in<T: Task, const D: usize>(self, task: T) -> T::Output {
        match self.0 {
            // SAFETY: a `Kernel` is made only for a level that was detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::run::<T, D>(task) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::run::<T, D>(task) },
            Level::Portable => task.run::<portable::Portable, D>(),
        }
    }
}

/// Defines `Real`, `Word` and `Coord` over x86 registers, and the operations that are one intrinsic.
#[cfg(target_arch = "x86_64")]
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
#[cfg(target_arch = "x86_64")]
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
#[cfg(target_arch = "x86_64")]
use {intrinsics, registers};
