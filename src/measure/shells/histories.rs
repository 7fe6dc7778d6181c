//! The recent past of a rank's modes, and the sums of their products.
//!
//! Signals are rounded to integers, so their sums are exact in any order.

use std::ops::Range;

use num_complex::Complex64;

use super::plan::{Channel, LAGS, Shell};
use super::quad::Wave;
use super::signals::{Mode, Projector};
use crate::fluid::{Simd, Task};

/// A signal of 1, as an integer.
pub const UNIT: f64 = 256.0;
/// Signals are cut off at this integer, 128 times their size in equilibrium, so that their products fit a word.
const LARGEST: f64 = i16::MAX as f64;
/// The terms, each of two products, that a word can add up.
pub const MOST_TERMS: u64 = 1 << 32;

/// The real and the imaginary part of a signal's last samples, the latest first.
pub type History = [[i16; 2]; LAGS - 1];

/// The histories of some modes of the lattice, as a checkpoint keeps them.
#[derive(Default)]
pub struct StoredHistories<'a> {
    pub modes: Range<u64>,
    /// The same number for each mode.
    pub bytes: &'a mut [u8],
}

/// The histories of each mode.
pub fn per_mode(dimension: usize) -> usize {
    Channel::ALL.iter().map(|channel| channel.signals(dimension)).sum()
}

/// Adds one sample of a rank's modes to their histories, and its products with those to the sums.
pub struct Correlate<'a> {
    pub projector: &'a Projector,
    pub modes: &'a [Mode],
    pub waves: &'a [Wave],
    /// For each shell, the channels that take this sample.
    pub due: &'a [[bool; 4]],
    pub histories: &'a mut [History],
    /// By the places of a block.
    pub sums: &'a mut [i64],
}

/// The channels of a shell that take the sample with that number.
pub fn due(shell: &Shell, sample: u64) -> [bool; 4] {
    shell.strides.map(|stride| stride > 0 && sample.is_multiple_of(stride))
}

impl Task for Correlate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize>(self) {
        let Self { projector, modes, waves, due, histories, sums } = self;
        let parts = waves.chunks_exact(D - 1).zip(histories.chunks_exact_mut(per_mode(D)));
        for (mode, (planes, mut histories)) in modes.iter().zip(parts) {
            if due[mode.shell] == [false; 4] {
                continue;
            }
            let fields = projector.fields::<D>(mode, planes);
            for channel in Channel::ALL {
                let own;
                (own, histories) = histories.split_at_mut(channel.signals(D));
                if due[mode.shell][channel as usize] {
                    let sums = &mut sums[channel.place(mode.shell)..];
                    for (history, signal) in
                        own.iter_mut().zip(projector.signals::<D>(mode, &fields, channel))
                    {
                        add(history, signal, sums, channel == Channel::Sound);
                    }
                }
            }
        }
    }
}

/// Adds the real part of z(t) z*(t − lag) to the first series of `sums`, and perhaps its imaginary part to the next.
#[inline(always)]
fn add(history: &mut History, signal: Complex64, sums: &mut [i64], is_complex: bool) {
    let now =
        [signal.re, signal.im].map(|part| (part * UNIT).clamp(-LARGEST, LARGEST).round_ties_even() as i16);
    let before = *history;
    sums[0] = sums[0].wrapping_add(dot(now, now));
    add_products(&mut sums[1..LAGS], now, &before);
    if is_complex {
        add_products(&mut sums[LAGS + 1..2 * LAGS], [now[1], -now[0]], &before);
    }
    history[1..].copy_from_slice(&before[..LAGS - 2]);
    history[0] = now;
}

#[inline(always)]
fn add_products(sums: &mut [i64], now: [i16; 2], history: &History) {
    for lag in 0..LAGS - 1 {
        sums[lag] = sums[lag].wrapping_add(dot(now, history[lag]));
    }
}

#[inline(always)]
fn dot(left: [i16; 2], right: [i16; 2]) -> i64 {
    let product = |part: usize| i32::from(left[part]).wrapping_mul(right[part].into());
    product(0).wrapping_add(product(1)).into()
}
