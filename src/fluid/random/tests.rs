//! `rand_distr` is the reference. Its last bits follow the C library, so each test also holds a
//! digest of ours, which no machine may change.

use rand::{Rng, RngExt};
use rand_distr::{Binomial, Gamma, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus as Stream;
use xxhash_rust::xxh3::Xxh3;

use super::binomial::binomial;
use super::gamma::gamma;
use super::layers::{EXPONENTIAL, NORMAL};
use super::streams::StreamKey;
use super::ziggurat::normal;

/// The bits of all that we have drawn, and how often the reference had others.
#[derive(Default)]
struct Comparison {
    digest: Xxh3,
    cases: usize,
    draws: usize,
    differing: usize,
}

impl Comparison {
    /// Checks that both take the same from a stream, and agree but for the last bits.
    fn draw(&mut self, count: usize, ours: impl Fn(&mut Stream) -> f64, theirs: impl Fn(&mut Stream) -> f64) {
        self.cases += 1;
        let mut streams = [0; 2].map(|_| StreamKey::new(1, self.cases).stream());
        for _ in 0..count {
            let values = [ours(&mut streams[0]), theirs(&mut streams[1])];
            assert!(
                values[0].to_bits().abs_diff(values[1].to_bits()) <= 8,
                "case {}: {values:?}",
                self.cases
            );
            self.digest.update(&values[0].to_le_bytes());
            self.draws += 1;
            self.differing += usize::from(values[0] != values[1]);
        }
        assert_eq!(streams[0].next_u64(), streams[1].next_u64(), "case {}", self.cases);
    }

    fn assert_digest(&self, expected: u64) {
        assert!(self.differing * 1000 < self.draws, "{} of {} differ", self.differing, self.draws);
        assert!(self.digest.digest() == expected, "the digest is {:#X}", self.digest.digest());
    }
}

#[test]
fn normals_have_the_bits_of_the_reference() {
    // About 5000 of them lie in the tail.
    let mut comparison = Comparison::default();
    comparison.draw(20_000_000, normal, |random| random.sample(StandardNormal));
    comparison.assert_digest(0x9B8F_A8FE_AE8C_9439);
}

#[test]
fn gammas_have_the_bits_of_the_reference() {
    let mut comparison = Comparison::default();
    for (halves, count) in
        [1, 2, 3, 4, 5, 9, 28, 3000, 300_000].map(|n| (n, if n < 4 { 1_000_000 } else { 100_000 }))
    {
        // 49 is not the reciprocal of its reciprocal.
        for scale in [1.0, 49.0, 0.3, 1e-31, 1e27] {
            let reference = Gamma::new(halves as f64 / 2.0, scale).unwrap();
            comparison.draw(count, |random| gamma(halves, scale, random), |random| random.sample(reference));
        }
    }
    comparison.assert_digest(0x7F8C_38CA_493B_10E2);
}

#[test]
fn binomials_have_the_bits_of_the_reference() {
    let mut comparison = Comparison::default();
    for trials in
        [0, 1, 2, 19, 20, 21, 50, 200, 1000, 15_360, 1 << 20, 31_457_280, 1 << 36, 10_000_000_000_000]
    {
        for layers in [1.0, 1.01, 1.5, 2.0, 3.0, 5.0, 32.0, 100.0, 1537.0, 100_000.0, 1_048_576.0] {
            let reference = Binomial::new(trials, 1.0 / layers).unwrap();
            comparison.draw(
                30_000,
                |random| binomial(trials, 1.0 / layers, random) as f64,
                |random| random.sample(reference) as f64,
            );
        }
    }
    comparison.assert_digest(0x5834_5B59_7D59_A233);
}

#[test]
fn the_layers_follow_their_densities_and_have_equal_areas() {
    for (layers, power) in [(&NORMAL, 2.0), (&EXPONENTIAL, 1.0)] {
        let (widths, heights) = (layers.widths, layers.heights);
        for i in 0..=256 {
            let density = libm::exp(-libm::pow(widths[i], power) / power);
            assert!((heights[i] - density).abs() < 2e-16, "height {i}");
        }
        for i in 1..256 {
            let area = widths[i] * (heights[i + 1] - heights[i]);
            assert!((area / (widths[0] * heights[1]) - 1.0).abs() < 1e-8, "area {i}");
        }
    }
}
