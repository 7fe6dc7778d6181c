//! Binomial numbers, by the algorithms BINV and BTPE of Kachitvichyanukul and Schmeiser (1988).

use rand::RngExt;

/// The mean from which on BTPE's hat covers the distribution.
const HAT_MEAN: f64 = 10.0;
/// Inversion starts again past this count, which only rounding can carry it to.
const MAX_INVERTED: u64 = 110;
/// Up to this far from the mode, probabilities are multiplied out.
const NEAR_MODE: u64 = 20;

/// The successes in fewer than 2⁵³ `trials`. `chance` must lie between 10⁻¹⁵ and 1.
pub fn binomial(trials: u64, chance: f64, random: &mut impl RngExt) -> u64 {
    assert!((1e-15..=1.0).contains(&chance), "a chance of {chance}");
    if chance == 1.0 {
        return trials;
    }
    if chance > 0.5 {
        return trials - Law::new(trials, 1.0 - chance).draw(random);
    }
    Law::new(trials, chance).draw(random)
}

/// The distribution P(k) of n trials, with the chances p ≤ ½ of success and q of failure.
struct Law {
    n: f64,
    p: f64,
    q: f64,
    /// The likeliest k.
    mode: f64,
}

impl Law {
    fn new(trials: u64, p: f64) -> Self {
        let n = trials as f64;
        Self { n, p, q: 1.0 - p, mode: (n * p + p).floor() }
    }

    fn draw(&self, random: &mut impl RngExt) -> u64 {
        if self.n * self.p < HAT_MEAN { self.invert(random) } else { self.reject(random) as u64 }
    }

    /// P(k)/P(k − 1).
    fn step(&self, k: u64) -> f64 {
        let odds = self.p / self.q;
        (self.n + 1.0) * odds / k as f64 - odds
    }

    /// BINV: takes P(0), P(1), ... off a uniform number until it is used up.
    fn invert(&self, random: &mut impl RngExt) -> u64 {
        loop {
            let (mut left, mut probability) = (random.random::<f64>(), libm::pow(self.q, self.n));
            for k in 0..=MAX_INVERTED {
                if left <= probability {
                    return k;
                }
                left -= probability;
                probability *= self.step(k + 1);
            }
        }
    }

    /// BTPE: draws points under a hat until one lies under P(⌊x⌋)/P(mode) too.
    ///
    /// The hat is a triangle that lies wholly under that curve, a band of parallelograms on top of it,
    /// and an exponential tail on each side.
    fn reject(&self, random: &mut impl RngExt) -> f64 {
        let Self { n, p, q, mode } = *self;
        let (peak, centre) = (n * p + p, mode + 0.5);
        let radius = (2.195 * (n * p * q).sqrt() - 4.6 * q).floor() + 0.5;
        let (left, right, band) = (centre - radius, centre + radius, 0.134 + 20.5 / (15.3 + mode));
        let [left_rate, right_rate] = [(peak - left) / (peak - left * p), (right - peak) / (right * q)]
            .map(|slope| slope * (1.0 + slope / 2.0));
        // The areas of the parts, summed in turn. The triangle's own is its radius.
        let with_band = radius * (1.0 + 2.0 * band);
        let with_left_tail = with_band + band / left_rate;
        let whole = with_left_tail + band / right_rate;
        loop {
            let (area, v): (f64, f64) = (random.random_range(0.0..whole), random.random_range(0.0..1.0));
            let (x, height) = if area <= radius {
                return (centre - radius * v + area).floor();
            } else if area <= with_band {
                let x = left + (area - radius) / band;
                (x, v * band + 1.0 - (x - centre).abs() / radius)
            } else if area <= with_left_tail {
                (left + libm::log(v) / left_rate, v * ((area - with_band) * left_rate))
            } else {
                (right - libm::log(v) / right_rate, v * ((area - with_left_tail) * right_rate))
            };
            if height <= 1.0 && (0.0..=n).contains(&x.floor()) && self.reaches(x.floor(), height) {
                return x.floor();
            }
        }
    }

    /// Whether P(k)/P(mode) is at least `height`.
    fn reaches(&self, k: f64, height: f64) -> bool {
        let (gap, variance) = ((k - self.mode).abs(), self.n * self.p * self.q);
        if gap <= NEAR_MODE as f64 || gap >= variance / 2.0 - 1.0 {
            let steps = (k.min(self.mode) as u64 + 1..=k.max(self.mode) as u64).map(|i| self.step(i));
            return height
                <= steps.fold(1.0, |ratio, step| if k > self.mode { ratio * step } else { ratio / step });
        }
        // The logarithm of the ratio is a Gaussian's, give or take the slack.
        let (level, gaussian) = (libm::log(height), -0.5 * gap * gap / variance);
        let slack = gap / variance * ((gap * (gap / 3.0 + 0.625) + 1.0 / 6.0) / variance + 0.5);
        level < gaussian - slack || level <= gaussian + slack && level <= self.log_ratio(k)
    }

    /// ln(P(k)/P(mode)), by Stirling's series for the four factorials.
    fn log_ratio(&self, k: f64) -> f64 {
        let Self { n, p, q, mode } = *self;
        let [(hits, misses), (mode_hits, mode_misses)] = [k, mode].map(|k| (k + 1.0, n - k + 1.0));
        (mode + 0.5) * libm::log(mode_hits / hits)
            + (n - mode + 0.5) * libm::log(mode_misses / misses)
            + (k - mode) * libm::log(misses * p / (hits * q))
            + stirling_rest(mode_hits)
            + stirling_rest(mode_misses)
            - stirling_rest(hits)
            - stirling_rest(misses)
    }
}

/// ln Γ(x) − (x − ½) ln x + x − ln √(2π), for a large x.
fn stirling_rest(x: f64) -> f64 {
    [99.0, 132.0, 462.0, 13_860.0].iter().fold(140.0, |sum, term| term - sum / (x * x)) / x / 166_320.0
}
