//! The operations that every instruction set offers.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Shl, Shr, Sub};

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
    fn load_signed(from: &[i32]) -> Self::Real;
    fn load_single(from: &[f32]) -> Self::Real;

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
    /// `a >> count`, for a count below 32.
    fn shift_coord(a: Self::Coord, count: u32) -> Self::Coord;
    fn min_coord(a: Self::Coord, b: Self::Coord) -> Self::Coord;
    /// Bit `i` tells whether lane `i` is equal.
    fn equal_mask(a: Self::Coord, b: Self::Coord) -> u16;

    /// Reads one two-word entry a lane. Element `j` of the result holds every entry's word `j`.
    ///
    /// # Safety
    /// `entry(lane)` must point to two readable words for each lane.
    unsafe fn gather2(entry: impl Fn(usize) -> *const u64) -> [Self::Word; 2];
    /// As [`Simd::gather2`], for four-word entries.
    ///
    /// # Safety
    /// `entry(lane)` must point to four readable words for each lane.
    unsafe fn gather4(entry: impl Fn(usize) -> *const u64) -> [Self::Word; 4];
    /// Writes one two-word entry a lane, back to back.
    fn store2(to: &mut [u64], words: [Self::Word; 2]);
    /// Writes one four-word entry a lane, back to back.
    fn store4(to: &mut [u64], words: [Self::Word; 4]);

    /// [`Simd::gather2`], padded with zeros, or [`Simd::gather4`].
    ///
    /// # Safety
    /// `entry(lane)` must point to that many readable words for each lane.
    #[inline(always)]
    unsafe fn gather(words: usize, entry: impl Fn(usize) -> *const u64) -> [Self::Word; 4] {
        if words == 2 {
            // SAFETY: passed on to the caller.
            let [first, second] = unsafe { Self::gather2(entry) };
            [first, second, Self::word(0), Self::word(0)]
        } else {
            assert!(words == 4);
            // SAFETY: passed on to the caller.
            unsafe { Self::gather4(entry) }
        }
    }

    /// Adds to one entry a lane, of two or four words. Lanes may share an entry.
    ///
    /// # Safety
    /// `entry(lane)` must point to `W` writable words for each lane.
    #[inline(always)]
    unsafe fn scatter_add<const W: usize>(words: [Self::Word; W], entry: impl Fn(usize) -> *mut u64) {
        let mut terms = [[0; W]; MAX_WIDTH];
        match words[..] {
            [a, b] => Self::store2(terms.as_flattened_mut(), [a, b]),
            [a, b, c, d] => Self::store4(terms.as_flattened_mut(), [a, b, c, d]),
            _ => unreachable!("entries have two or four words"),
        }
        // Terms are cheaper to load than to pick out of wide vectors.
        let terms = std::hint::black_box(&terms);
        for lane in 0..Self::WIDTH {
            // SAFETY: passed on to the caller.
            Self::add_words(unsafe { &mut *entry(lane).cast() }, &terms[lane]);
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

/// The vector at `lane` of each of some columns.
#[inline(always)]
pub fn load_vectors<S: Simd, const D: usize>(
    columns: &[&mut impl AsRef<[f64]>; D],
    lane: usize,
) -> [S::Real; D] {
    let mut vectors = [S::real(0.0); D];
    for axis in 0..D {
        vectors[axis] = S::load(&(*columns[axis]).as_ref()[lane..]);
    }
    vectors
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
