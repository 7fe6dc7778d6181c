//! Plain arrays, which the compiler vectorises for whatever the build target has (NEON on ARM).

use std::array::from_fn;

use super::lanes::Simd;

const WIDTH: usize = 4;

pub struct Portable;

#[derive(Clone, Copy)]
pub struct Real([f64; WIDTH]);
#[derive(Clone, Copy)]
pub struct Word([u64; WIDTH]);
#[derive(Clone, Copy)]
pub struct Coord([u32; 2 * WIDTH]);

macro_rules! lane_by_lane {
    ($lanes:ident { $($op:ident::$method:ident => $scalar:ident),* }) => {
        $(impl std::ops::$op for $lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|i| self.0[i].$scalar(other.0[i])))
            }
        })*
    };
}

lane_by_lane!(Real { Add::add => add, Sub::sub => sub, Mul::mul => mul, Div::div => div });
lane_by_lane!(Word {
    Add::add => wrapping_add, Sub::sub => wrapping_sub,
    BitAnd::bitand => bitand, BitOr::bitor => bitor, BitXor::bitxor => bitxor
});
lane_by_lane!(Coord { Add::add => wrapping_add, Sub::sub => wrapping_sub, Mul::mul => wrapping_mul });

impl std::ops::Shl<u32> for Word {
    type Output = Self;
    #[inline(always)]
    fn shl(self, count: u32) -> Self {
        Self(self.0.map(|a| a << count))
    }
}

impl std::ops::Shr<u32> for Word {
    type Output = Self;
    #[inline(always)]
    fn shr(self, count: u32) -> Self {
        Self(self.0.map(|a| a >> count))
    }
}

macro_rules! inlined {
    ($(fn $name:ident($($arg:ident: $kind:ty),*) $(-> $output:ty)? $body:block)*) => {
        $(#[inline(always)] fn $name($($arg: $kind),*) $(-> $output)? $body)*
    };
}

impl Simd for Portable {
    const WIDTH: usize = WIDTH;
    type Real = Real;
    type Word = Word;
    type Coord = Coord;

    inlined! {
        fn real(value: f64) -> Real { Real([value; WIDTH]) }
        fn word(value: u64) -> Word { Word([value; WIDTH]) }
        fn coord(value: u32) -> Coord { Coord([value; 2 * WIDTH]) }
        fn bits(a: Real) -> Word { Word(a.0.map(f64::to_bits)) }
        fn from_bits(a: Word) -> Real { Real(a.0.map(f64::from_bits)) }

        fn load_word(from: &[u64]) -> Word { Word(from_fn(|i| from[..WIDTH][i])) }
        fn store_word(to: &mut [u64], a: Word) { to[..WIDTH].copy_from_slice(&a.0) }
        fn load_coord(from: &[u32]) -> Coord { Coord(from_fn(|i| from[..2 * WIDTH][i])) }
        fn store_coord(to: &mut [u32], a: Coord) { to[..2 * WIDTH].copy_from_slice(&a.0) }
        fn load_signed(from: &[i32]) -> Real { Real(from_fn(|i| from[..WIDTH][i].into())) }
        fn load_single(from: &[f32]) -> Real { Real(from_fn(|i| from[..WIDTH][i].into())) }

        fn mul_add(a: Real, b: Real, c: Real) -> Real { Real(from_fn(|i| a.0[i].mul_add(b.0[i], c.0[i]))) }
        fn neg_mul_add(a: Real, b: Real, c: Real) -> Real { Self::mul_add(Real(a.0.map(|a| -a)), b, c) }
        fn sqrt(a: Real) -> Real { Real(a.0.map(f64::sqrt)) }
        fn max(a: Real, b: Real) -> Real { Real(from_fn(|i| if a.0[i] > b.0[i] { a.0[i] } else { b.0[i] })) }

        fn signed_to_real(a: Word) -> Real { Real(a.0.map(|a| a as i64 as f64)) }
        fn mul_low_halves(a: Word, b: Word) -> Word {
            Word(from_fn(|i| u64::from(a.0[i] as u32) * u64::from(b.0[i] as u32)))
        }
        fn spread_bits(bits: u64) -> Word { Word(from_fn(|i| bits >> i)) }

        fn low_halves(a: Word, b: Word) -> Coord { Coord(from_fn(|i| [a, b][i / WIDTH].0[i % WIDTH] as u32)) }
        fn mul_high(a: Coord, b: Coord) -> Coord {
            Coord(from_fn(|i| ((u64::from(a.0[i]) * u64::from(b.0[i])) >> 32) as u32))
        }
        fn shift_coord(a: Coord, count: u32) -> Coord { Coord(a.0.map(|a| a.wrapping_shr(count))) }
        fn min_coord(a: Coord, b: Coord) -> Coord { Coord(from_fn(|i| a.0[i].min(b.0[i]))) }
        fn equal_mask(a: Coord, b: Coord) -> u16 {
            (0..2 * WIDTH).fold(0, |mask, i| mask | u16::from(a.0[i] == b.0[i]) << i)
        }

        fn store2(to: &mut [u64], words: [Word; 2]) { store(to, words) }
        fn store4(to: &mut [u64], words: [Word; 4]) { store(to, words) }
    }

    #[inline(always)]
    unsafe fn gather2(entry: impl Fn(usize) -> *const u64) -> [Word; 2] {
        // SAFETY: the caller vouches for two words at each pointer.
        from_fn(|j| Word(from_fn(|lane| unsafe { entry(lane).add(j).read_unaligned() })))
    }

    #[inline(always)]
    unsafe fn gather4(entry: impl Fn(usize) -> *const u64) -> [Word; 4] {
        // SAFETY: the caller vouches for four words at each pointer.
        from_fn(|j| Word(from_fn(|lane| unsafe { entry(lane).add(j).read_unaligned() })))
    }
}

#[inline(always)]
fn store<const N: usize>(to: &mut [u64], words: [Word; N]) {
    for (at, word) in to[..N * WIDTH].iter_mut().enumerate() {
        *word = words[at % N].0[at / N];
    }
}
