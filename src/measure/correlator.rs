//! Time autocorrelations, summed as the samples arrive.

use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlannerScalar};

use super::blocks::{Block, Blocks};
use crate::codec::named;

/// Sums Re a(t) a*(t − lag) for several complex signals, in memory that the run's length doesn't
/// affect. The correlation is linear: every pair of samples within range counts once.
#[derive(Clone)]
pub struct Correlator {
    /// The series of the blocks that each signal is added to, in rising order.
    outputs: Vec<usize>,
    max_lag: usize,
    /// For each signal, the `max_lag` samples before the fresh ones, and then those.
    windows: Vec<Vec<[f64; 2]>>,
    /// Samples not yet in the blocks.
    fresh: usize,
    /// Samples in the blocks.
    summed: u64,
    blocks: Blocks,
    transform: Option<Transform>,
}

named!(Correlator { outputs, max_lag, windows, fresh, summed, blocks } unstored { transform });

/// Working space, made when it is first needed.
#[derive(Clone)]
struct Transform {
    /// For each power of two. A short stretch of fresh samples takes a shorter transform.
    ffts: Vec<Arc<dyn Fft<f64>>>,
    /// The whole window, its fresh part, their product, and the FFT's scratch.
    arrays: [Vec<Complex64>; 4],
}

impl Transform {
    fn new(size: usize) -> Self {
        // The scalar FFT rounds alike on every CPU.
        let mut planner = FftPlannerScalar::new();
        let ffts: Vec<_> = (0..=size.ilog2()).map(|power| planner.plan_fft_forward(1 << power)).collect();
        let scratch = ffts.iter().map(|fft| fft.get_inplace_scratch_len()).fold(size, usize::max);
        Self { ffts, arrays: [size, size, size, scratch].map(|n| vec![Complex64::ZERO; n]) }
    }
}

impl Correlator {
    pub fn new(outputs: Vec<usize>, max_lag: usize, first_block: u64, replicas: usize) -> Self {
        let series = outputs.last().map_or(0, |last| last + 1);
        Self {
            windows: outputs.iter().map(|_| vec![[0.0; 2]; Self::size(max_lag)]).collect(),
            outputs,
            max_lag,
            fresh: 0,
            summed: 0,
            blocks: Blocks::new(series, max_lag + 1, first_block, replicas),
            transform: None,
        }
    }

    fn size(max_lag: usize) -> usize {
        (2 * max_lag).next_power_of_two().max(256)
    }

    /// Takes the next sample of every signal.
    pub fn push(&mut self, sample: &[Complex64]) {
        for (window, value) in self.windows.iter_mut().zip(sample) {
            window[self.max_lag + self.fresh] = [value.re, value.im];
        }
        self.fresh += 1;
        if self.max_lag + self.fresh == Self::size(self.max_lag) || self.fresh as u64 == self.blocks.room() {
            self.flush();
        }
    }

    /// Adds every pair whose later sample is fresh.
    fn flush(&mut self) {
        let (history, end) = (self.max_lag, self.max_lag + self.fresh);
        // Early in a run, the window starts with samples that never were.
        let oldest = history.saturating_sub(self.summed as usize);
        let lags = (history + 1).min(end - oldest);
        let size = (self.fresh + lags - 1).next_power_of_two();
        let Transform { ffts, arrays } =
            self.transform.get_or_insert_with(|| Transform::new(Self::size(history)));
        let [whole, fresh, product, scratch] = arrays;
        let (fft, product) = (&ffts[size.ilog2() as usize], &mut product[..size]);
        let block = self.blocks.current();
        for (signal, window) in self.windows.iter_mut().enumerate() {
            for (array, start) in [(&mut whole[..size], oldest), (&mut fresh[..size], history)] {
                array.fill(Complex64::ZERO);
                for (to, &[re, im]) in array[start - oldest..].iter_mut().zip(&window[start..end]) {
                    *to = Complex64::new(re, im);
                }
                fft.process_with_scratch(array, scratch);
            }
            for ((sum, whole), fresh) in product.iter_mut().zip(&*whole).zip(&*fresh) {
                *sum += whole * fresh.conj();
            }
            window.copy_within(self.fresh..end, 0);

            let output = self.outputs[signal];
            if self.outputs.get(signal + 1) != Some(&output) {
                // The forward transform of a conjugate has the real part of the inverse one.
                fft.process_with_scratch(product, scratch);
                for (sum, term) in block.sums[output * (history + 1)..][..lags].iter_mut().zip(&*product) {
                    *sum += term.re / size as f64;
                }
                product.fill(Complex64::ZERO);
            }
        }
        let total = self.summed + self.fresh as u64;
        for (lag, count) in block.counts.iter_mut().enumerate() {
            *count += total.saturating_sub(self.summed.max(lag as u64)) as f64;
        }
        block.samples += self.fresh as u64;
        (self.summed, self.fresh) = (total, 0);
    }

    pub fn finish(mut self) -> Vec<Block> {
        if self.fresh > 0 {
            self.flush();
        }
        self.blocks.finish()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]
        #[test]
        fn blocks_add_up_to_the_direct_linear_correlation(
            values in prop::collection::vec([-1.0..1.0f64, -1.0..1.0f64], 1..1500),
            max_lag in 1..200usize,
            first_block in 1..300u64,
        ) {
            let a: Vec<_> = values.iter().map(|&[re, im]| Complex64::new(re, im)).collect();
            let mut correlator = Correlator::new(vec![0, 1, 1], max_lag, first_block, 6);
            a.iter().for_each(|&value| correlator.push(&[value, value, 2.0 * value]));
            let blocks = correlator.finish();
            prop_assert!(blocks.len() <= 8);
            prop_assert!(blocks[..blocks.len() - 1].iter().all(|block| block.samples == blocks[0].samples));

            let mut total = Block::default();
            blocks.iter().for_each(|block| total.add(block));
            for lag in 0..=max_lag {
                let direct: f64 = (lag..a.len()).map(|t| (a[t] * a[t - lag].conj()).re).sum();
                prop_assert!((total.series(0)[lag] - direct).abs() < 1e-9);
                prop_assert!((total.series(1)[lag] - 5.0 * direct).abs() < 1e-9);
                prop_assert_eq!(total.counts[lag], a.len().saturating_sub(lag) as f64);
            }
        }
    }
}
