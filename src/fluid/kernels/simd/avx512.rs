//! AVX-512: eight doubles a register.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{Simd, Task};
use super::x86::{intrinsics, registers};

pub fn detected() -> bool {
    super::avx2::detected()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512bw")
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,bmi1,bmi2")]
#[inline(never)]
pub fn run<T: Task, const D: usize>(task: T) -> T::Output {
    task.run::<Avx512, D>()
}

/// Keeps the compiler from trading the shuffles on either side for slower ones.
#[inline]
#[target_feature(enable = "avx512f")]
fn opaque(mut value: __m512i) -> __m512i {
    // SAFETY: it is no instruction at all.
    unsafe {
        std::arch::asm!("/* {0} */", inout(zmm_reg) value, options(pure, nomem, nostack, preserves_flags))
    };
    value
}

struct Avx512;

registers! {
    Real(__m512d) {
        Add::add => _mm512_add_pd, Sub::sub => _mm512_sub_pd,
        Mul::mul => _mm512_mul_pd, Div::div => _mm512_div_pd
    }
    Word(__m512i) {
        Add::add => _mm512_add_epi64, Sub::sub => _mm512_sub_epi64, BitAnd::bitand => _mm512_and_si512,
        BitOr::bitor => _mm512_or_si512, BitXor::bitxor => _mm512_xor_si512
    }
    Coord(__m512i) {
        Add::add => _mm512_add_epi32, Sub::sub => _mm512_sub_epi32, Mul::mul => _mm512_mullo_epi32
    }
    @shifts { Shl::shl => _mm512_sll_epi64, Shr::shr => _mm512_srl_epi64 }
}

impl Simd for Avx512 {
    const WIDTH: usize = 8;
    type Real = Real;
    type Word = Word;
    type Coord = Coord;

    intrinsics! {
        fn real(value: f64) -> Real { Real(_mm512_set1_pd(value)) }
        fn word(value: u64) -> Word { Word(_mm512_set1_epi64(value as i64)) }
        fn coord(value: u32) -> Coord { Coord(_mm512_set1_epi32(value as i32)) }
        fn bits(a: Real) -> Word { Word(_mm512_castpd_si512(a.0)) }
        fn from_bits(a: Word) -> Real { Real(_mm512_castsi512_pd(a.0)) }

        fn load_word(from: &[u64]) -> Word { Word(_mm512_loadu_si512(from[..8].as_ptr().cast())) }
        fn store_word(to: &mut [u64], a: Word) { _mm512_storeu_si512(to[..8].as_mut_ptr().cast(), a.0) }
        fn load_coord(from: &[u32]) -> Coord { Coord(_mm512_loadu_si512(from[..16].as_ptr().cast())) }
        fn store_coord(to: &mut [u32], a: Coord) { _mm512_storeu_si512(to[..16].as_mut_ptr().cast(), a.0) }
        fn load_signed(from: &[i32]) -> Real { Real(_mm512_cvtepi32_pd(_mm256_loadu_si256(from[..8].as_ptr().cast()))) }
        fn load_single(from: &[f32]) -> Real { Real(_mm512_cvtps_pd(_mm256_loadu_ps(from[..8].as_ptr()))) }

        fn mul_add(a: Real, b: Real, c: Real) -> Real { Real(_mm512_fmadd_pd(a.0, b.0, c.0)) }
        fn neg_mul_add(a: Real, b: Real, c: Real) -> Real { Real(_mm512_fnmadd_pd(a.0, b.0, c.0)) }
        fn sqrt(a: Real) -> Real { Real(_mm512_sqrt_pd(a.0)) }
        fn max(a: Real, b: Real) -> Real { Real(_mm512_max_pd(a.0, b.0)) }

        fn signed_to_real(a: Word) -> Real { Real(_mm512_cvtepi64_pd(a.0)) }
        fn mul_low_halves(a: Word, b: Word) -> Word { Word(_mm512_mul_epu32(a.0, b.0)) }
        fn splice(low: Word, middle: Word, high: Word) -> Word {
            // The table 0xEA is (a & b) | c.
            let upper = _mm512_ternarylogic_epi64::<0xEA>(middle.0, Self::word(0x1F_FFFF_0000).0, high.0);
            Word(_mm512_ternarylogic_epi64::<0xEA>(low.0, Self::word(0xFFFF).0, upper))
        }
        fn spread_bits(bits: u64) -> Word {
            Word(_mm512_srlv_epi64(Self::word(bits).0, _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7)))
        }

        fn low_halves(a: Word, b: Word) -> Coord {
            let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            Coord(_mm512_permutex2var_epi32(a.0, even, b.0))
        }
        fn mul_high(a: Coord, b: Coord) -> Coord {
            let even = _mm512_mul_epu32(a.0, b.0);
            let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(a.0), b.0);
            Coord(_mm512_mask_shuffle_epi32::<0xF5>(odd, 0x5555, even))
        }
        fn shift_coord(a: Coord, count: u32) -> Coord { Coord(_mm512_srlv_epi32(a.0, Self::coord(count % 32).0)) }
        fn min_coord(a: Coord, b: Coord) -> Coord { Coord(_mm512_min_epu32(a.0, b.0)) }
        fn equal_mask(a: Coord, b: Coord) -> u16 { _mm512_cmpeq_epi32_mask(a.0, b.0) }

        fn store2(to: &mut [u64], words: [Word; 2]) {
            let [Word(a), Word(b)] = words;
            let first = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
            let second = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
            Self::store_word(to, Word(_mm512_permutex2var_epi64(a, first, b)));
            Self::store_word(&mut to[8..], Word(_mm512_permutex2var_epi64(a, second, b)));
        }
        fn store4(to: &mut [u64], words: [Word; 4]) {
            let [Word(a), Word(b), Word(c), Word(d)] = words;
            let first = _mm512_setr_epi64(0, 2, 8, 10, 1, 3, 9, 11);
            let second = _mm512_setr_epi64(4, 6, 12, 14, 5, 7, 13, 15);
            for (at, order) in [(0, first), (16, second)] {
                let ac = _mm512_permutex2var_epi64(a, order, c);
                let bd = _mm512_permutex2var_epi64(b, order, d);
                Self::store_word(&mut to[at..], Word(_mm512_unpacklo_epi64(ac, bd)));
                Self::store_word(&mut to[at + 8..], Word(_mm512_unpackhi_epi64(ac, bd)));
            }
        }
    }

    #[inline(always)]
    unsafe fn gather2(entry: impl Fn(usize) -> *const u64) -> [Word; 2] {
        // SAFETY: the caller vouches for the pointers, and `run` for the CPU feature.
        unsafe {
            let mut rows = [_mm512_setzero_si512(); 2];
            for (lane, row) in rows.iter_mut().enumerate() {
                *row = _mm512_castsi128_si512(_mm_loadu_si128(entry(lane).cast()));
                *row = _mm512_inserti32x4::<1>(*row, _mm_loadu_si128(entry(lane + 2).cast()));
                *row = _mm512_inserti32x4::<2>(*row, _mm_loadu_si128(entry(lane + 4).cast()));
                *row = _mm512_inserti32x4::<3>(*row, _mm_loadu_si128(entry(lane + 6).cast()));
            }
            let [even, odd] = rows;
            [Word(_mm512_unpacklo_epi64(even, odd)), Word(_mm512_unpackhi_epi64(even, odd))]
        }
    }

    #[inline(always)]
    unsafe fn gather4(entry: impl Fn(usize) -> *const u64) -> [Word; 4] {
        // SAFETY: the caller vouches for the pointers, and `run` for the CPU feature.
        unsafe {
            let mut rows = [_mm512_setzero_si512(); 4];
            for (row, lane) in rows.iter_mut().zip([0, 1, 4, 5]) {
                let low = _mm512_castsi256_si512(_mm256_loadu_si256(entry(lane).cast()));
                *row = _mm512_inserti64x4::<1>(low, _mm256_loadu_si256(entry(lane + 2).cast()));
            }
            let [a, b, c, d] = rows;
            let (even_ab, even_cd) = (_mm512_unpacklo_epi64(a, b), _mm512_unpacklo_epi64(c, d));
            let (odd_ab, odd_cd) = (_mm512_unpackhi_epi64(a, b), _mm512_unpackhi_epi64(c, d));
            [
                Word(_mm512_shuffle_i64x2::<0x88>(even_ab, even_cd)),
                Word(_mm512_shuffle_i64x2::<0x88>(odd_ab, odd_cd)),
                Word(_mm512_shuffle_i64x2::<0xDD>(even_ab, even_cd)),
                Word(_mm512_shuffle_i64x2::<0xDD>(odd_ab, odd_cd)),
            ]
        }
    }

    /// The terms stay in registers: a load from the upper half of a fresh store would wait for it to retire.
    #[inline(always)]
    unsafe fn scatter_add<const W: usize>(words: [Word; W], entry: impl Fn(usize) -> *mut u64) {
        const { assert!(W == 2 || W == 4) };
        // SAFETY: the caller vouches for the pointers, and `run` for the CPU feature.
        unsafe {
            // Each quarter of these holds two words of one lane.
            let mut pairs = [[_mm512_setzero_si512(); 2]; 2];
            for pair in 0..W / 2 {
                let (a, b) = (words[2 * pair].0, words[2 * pair + 1].0);
                pairs[pair] = [opaque(_mm512_unpacklo_epi64(a, b)), opaque(_mm512_unpackhi_epi64(a, b))];
            }
            for odd in 0..2 {
                let (front, back) = (pairs[0][odd], pairs[1][odd]);
                if W == 2 {
                    let add = |lane, term| Self::add_words::<2>(&mut *entry(lane).cast(), &cast(term));
                    add(odd, _mm512_castsi512_si128(front));
                    add(odd + 2, _mm512_extracti32x4_epi32::<1>(front));
                    add(odd + 4, _mm512_extracti32x4_epi32::<2>(front));
                    add(odd + 6, _mm512_extracti32x4_epi32::<3>(front));
                    continue;
                }
                let add = |lane, term| Self::add_words::<4>(&mut *entry(lane).cast(), &cast(term));
                for (lane, order) in
                    [(odd, [0, 1, 8, 9, 2, 3, 10, 11]), (odd + 4, [4, 5, 12, 13, 6, 7, 14, 15])]
                {
                    let two = opaque(_mm512_permutex2var_epi64(front, Self::load_word(&order).0, back));
                    add(lane, _mm512_castsi512_si256(two));
                    add(lane + 2, _mm512_extracti64x4_epi64::<1>(two));
                }
            }
        }
    }

    #[inline(always)]
    fn add_words<const W: usize>(sum: &mut [u64; W], term: &[u64; W]) {
        // SAFETY: this type is reachable only through `run`, which needs the CPU feature.
        unsafe { super::avx2::add_words(sum, term) }
    }

    #[inline(always)]
    fn prefetch<T>(address: *const T) {
        super::avx2::prefetch(address);
    }
}
