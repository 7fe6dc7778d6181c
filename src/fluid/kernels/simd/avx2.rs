//! AVX2 with FMA: four doubles a register.

use std::arch::x86_64::*;

use super::lanes::{Simd, Task};
use super::x86::{intrinsics, registers};

pub fn detected() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
#[inline(never)]
pub fn run<T: Task, const D: usize>(task: T) -> T::Output {
    task.run::<Avx2, D>()
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn add_words<const W: usize>(sum: &mut [u64; W], term: &[u64; W]) {
    const { assert!(W == 2 || W == 4) };
    let (sum, term) = (sum.as_mut_ptr(), term.as_ptr());
    // SAFETY: each branch accesses the arrays' own `W` words.
    unsafe {
        if W == 2 {
            _mm_storeu_si128(
                sum.cast(),
                _mm_add_epi64(_mm_loadu_si128(sum.cast()), _mm_loadu_si128(term.cast())),
            );
        } else {
            let total = _mm256_add_epi64(_mm256_loadu_si256(sum.cast()), _mm256_loadu_si256(term.cast()));
            _mm256_storeu_si256(sum.cast(), total);
        }
    }
}

#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch never faults, and every x86-64 CPU has it.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
}

/// Keeps the compiler from merging the shuffles before and after it into slower ones.
#[inline]
#[target_feature(enable = "avx2")]
fn opaque(mut value: __m256i) -> __m256i {
    // SAFETY: it is no instruction at all.
    unsafe {
        std::arch::asm!("/* {0} */", inout(ymm_reg) value, options(pure, nomem, nostack, preserves_flags))
    };
    value
}

struct Avx2;

registers! {
    Real(__m256d) {
        Add::add => _mm256_add_pd, Sub::sub => _mm256_sub_pd,
        Mul::mul => _mm256_mul_pd, Div::div => _mm256_div_pd
    }
    Word(__m256i) {
        Add::add => _mm256_add_epi64, Sub::sub => _mm256_sub_epi64, BitAnd::bitand => _mm256_and_si256,
        BitOr::bitor => _mm256_or_si256, BitXor::bitxor => _mm256_xor_si256
    }
    Coord(__m256i) {
        Add::add => _mm256_add_epi32, Sub::sub => _mm256_sub_epi32, Mul::mul => _mm256_mullo_epi32
    }
    @shifts { Shl::shl => _mm256_sll_epi64, Shr::shr => _mm256_srl_epi64 }
}

impl Simd for Avx2 {
    const WIDTH: usize = 4;
    type Real = Real;
    type Word = Word;
    type Coord = Coord;

    intrinsics! {
        fn real(value: f64) -> Real { Real(_mm256_set1_pd(value)) }
        fn word(value: u64) -> Word { Word(_mm256_set1_epi64x(value as i64)) }
        fn coord(value: u32) -> Coord { Coord(_mm256_set1_epi32(value as i32)) }
        fn bits(a: Real) -> Word { Word(_mm256_castpd_si256(a.0)) }
        fn from_bits(a: Word) -> Real { Real(_mm256_castsi256_pd(a.0)) }

        fn load_word(from: &[u64]) -> Word { Word(_mm256_loadu_si256(from[..4].as_ptr().cast())) }
        fn store_word(to: &mut [u64], a: Word) { _mm256_storeu_si256(to[..4].as_mut_ptr().cast(), a.0) }
        fn load_coord(from: &[u32]) -> Coord { Coord(_mm256_loadu_si256(from[..8].as_ptr().cast())) }
        fn store_coord(to: &mut [u32], a: Coord) { _mm256_storeu_si256(to[..8].as_mut_ptr().cast(), a.0) }
        fn load_signed(from: &[i32]) -> Real { Real(_mm256_cvtepi32_pd(_mm_loadu_si128(from[..4].as_ptr().cast()))) }
        fn load_single(from: &[f32]) -> Real { Real(_mm256_cvtps_pd(_mm_loadu_ps(from[..4].as_ptr()))) }

        fn mul_add(a: Real, b: Real, c: Real) -> Real { Real(_mm256_fmadd_pd(a.0, b.0, c.0)) }
        fn neg_mul_add(a: Real, b: Real, c: Real) -> Real { Real(_mm256_fnmadd_pd(a.0, b.0, c.0)) }
        fn sqrt(a: Real) -> Real { Real(_mm256_sqrt_pd(a.0)) }
        fn max(a: Real, b: Real) -> Real { Real(_mm256_max_pd(a.0, b.0)) }

        fn signed_to_real(a: Word) -> Real {
            // Each half is placed exactly in the mantissa of a power of two; only the sum rounds.
            let (low_base, high_base) = (Self::real(2f64.powi(52)), Self::real(2f64.powi(84)));
            let low = Word(_mm256_blend_epi32::<0x55>(Self::bits(low_base).0, a.0));
            let high = ((a ^ Self::word(1 << 63)) >> 32) | Self::bits(high_base);
            let offset = Self::real(2f64.powi(84) + 2f64.powi(63) + 2f64.powi(52));
            (Self::from_bits(high) - offset) + Self::from_bits(low)
        }
        fn mul_low_halves(a: Word, b: Word) -> Word { Word(_mm256_mul_epu32(a.0, b.0)) }
        fn splice(low: Word, middle: Word, high: Word) -> Word {
            Word(_mm256_blend_epi16::<0x11>(((middle & Self::word(0x1F_FFFF_0000)) | high).0, low.0))
        }
        fn spread_bits(bits: u64) -> Word {
            Word(_mm256_srlv_epi64(Self::word(bits).0, _mm256_setr_epi64x(0, 1, 2, 3)))
        }

        fn low_halves(a: Word, b: Word) -> Coord {
            let mixed = _mm256_shuffle_ps::<0x88>(_mm256_castsi256_ps(a.0), _mm256_castsi256_ps(b.0));
            Coord(_mm256_permute4x64_epi64::<0xD8>(_mm256_castps_si256(mixed)))
        }
        fn mul_high(a: Coord, b: Coord) -> Coord {
            let even = _mm256_shuffle_epi32::<0xF5>(_mm256_mul_epu32(a.0, b.0));
            let odd = _mm256_mul_epu32(_mm256_shuffle_epi32::<0xF5>(a.0), b.0);
            Coord(_mm256_blend_epi32::<0xAA>(even, odd))
        }
        fn shift_coord(a: Coord, count: u32) -> Coord { Coord(_mm256_srlv_epi32(a.0, Self::coord(count % 32).0)) }
        fn min_coord(a: Coord, b: Coord) -> Coord { Coord(_mm256_min_epu32(a.0, b.0)) }
        fn equal_mask(a: Coord, b: Coord) -> u16 {
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(a.0, b.0))) as u16
        }

        fn store2(to: &mut [u64], words: [Word; 2]) {
            let [Word(a), Word(b)] = words;
            let (even, odd) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
            Self::store_word(to, Word(_mm256_permute2x128_si256::<0x20>(even, odd)));
            Self::store_word(&mut to[4..], Word(_mm256_permute2x128_si256::<0x31>(even, odd)));
        }
        fn store4(to: &mut [u64], words: [Word; 4]) {
            let [Word(a), Word(b), Word(c), Word(d)] = words;
            let even = (0, opaque(_mm256_unpacklo_epi64(a, b)), opaque(_mm256_unpacklo_epi64(c, d)));
            let odd = (4, opaque(_mm256_unpackhi_epi64(a, b)), opaque(_mm256_unpackhi_epi64(c, d)));
            for (at, ab, cd) in [even, odd] {
                Self::store_word(&mut to[at..], Word(_mm256_permute2x128_si256::<0x20>(ab, cd)));
                Self::store_word(&mut to[at + 8..], Word(_mm256_permute2x128_si256::<0x31>(ab, cd)));
            }
        }
    }

    #[inline(always)]
    unsafe fn gather2(entry: impl Fn(usize) -> *const u64) -> [Word; 2] {
        // SAFETY: the caller vouches for the pointers, and `run` for the CPU feature.
        unsafe {
            let even = _mm256_loadu2_m128i(entry(2).cast(), entry(0).cast());
            let odd = _mm256_loadu2_m128i(entry(3).cast(), entry(1).cast());
            [Word(_mm256_unpacklo_epi64(even, odd)), Word(_mm256_unpackhi_epi64(even, odd))]
        }
    }

    #[inline(always)]
    unsafe fn gather4(entry: impl Fn(usize) -> *const u64) -> [Word; 4] {
        // SAFETY: each half of a four-word entry is a two-word entry.
        let ([a, b], [c, d]) = unsafe { (Self::gather2(&entry), Self::gather2(|lane| entry(lane).add(2))) };
        [a, b, c, d]
    }

    #[inline(always)]
    unsafe fn scatter_add<const W: usize>(words: [Word; W], entry: impl Fn(usize) -> *mut u64) {
        // SAFETY: the caller vouches for the pointers, and `run` for the CPU feature.
        unsafe {
            let mut terms = [[0; W]; 4];
            match words[..] {
                [Word(a), Word(b)] => {
                    let (even, odd) =
                        (opaque(_mm256_unpacklo_epi64(a, b)), opaque(_mm256_unpackhi_epi64(a, b)));
                    _mm256_storeu2_m128i(terms[2].as_mut_ptr().cast(), terms[0].as_mut_ptr().cast(), even);
                    _mm256_storeu2_m128i(terms[3].as_mut_ptr().cast(), terms[1].as_mut_ptr().cast(), odd);
                }
                [a, b, c, d] => Self::store4(terms.as_flattened_mut(), [a, b, c, d]),
                _ => unreachable!("entries have two or four words"),
            }
            for lane in 0..4 {
                add_words(&mut *entry(lane).cast(), &terms[lane]);
            }
        }
    }

    #[inline(always)]
    fn prefetch<T>(address: *const T) {
        prefetch(address);
    }
}
