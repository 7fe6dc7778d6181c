//! Fitting a law in k to the shells' values of one coefficient.

use nalgebra::{DMatrix, DVector};

use super::terms::{Place, Terms};
use crate::analysis::estimate::Measured;
use crate::analysis::least_squares::response;

/// Factors by which the doubtful terms may exceed their expected size, each with its prior probability.
const WIDTHS: [(f64, f64); 3] = [(1.0, 0.95), (3.0, 0.045), (10.0, 0.005)];
/// The standard deviations by which χ² may exceed its mean.
const SIGMAS: f64 = 4.0;

/// One shell.
#[derive(Clone, Copy)]
pub struct Point {
    pub place: Place,
    pub measured: Measured,
    /// The error that the formulas expect. It gives the weight, since the measured one is noisy.
    pub expected: f64,
}

/// The fit with the priors at one width.
struct Candidate {
    width: f64,
    /// The logarithm of its probability, up to a constant.
    log_evidence: f64,
    parameters: DVector<f64>,
    covariance: DMatrix<f64>,
    chi_square: f64,
}

pub struct Law {
    terms: Terms,
    /// The size of the coefficient, which is the unit of the parameters.
    scale: f64,
    candidates: Vec<Candidate>,
    /// The wave numbers of its first shell and its last, and how many it has.
    pub range: [f64; 2],
    pub shells: usize,
}

impl Law {
    /// Leaves out the highest `points` until the rest follow a law. `None` if too few do.
    pub fn fit(terms: Terms, points: &[Point]) -> Option<Self> {
        let free = terms.free(points.first()?.place).len();
        (free + 1..=points.len()).rev().filter_map(|count| Self::through(terms, &points[..count])).find(
            |law| {
                let freedom = (law.shells - free) as f64;
                let chi_square: f64 =
                    law.weighted().map(|(probability, one)| probability * one.chi_square).sum();
                chi_square < freedom + SIGMAS * (2.0 * freedom).sqrt() + SIGMAS
            },
        )
    }

    fn through(terms: Terms, points: &[Point]) -> Option<Self> {
        let weight = |point: &Point| point.expected.powi(-2);
        let total: f64 = points.iter().map(weight).sum();
        let scale = points.iter().map(|point| weight(point) * point.measured.value).sum::<f64>() / total;
        let excess = points.iter().map(|point| weight(point) * point.measured.error.powi(2)).sum::<f64>();
        let roughened = |point: &Point, error: f64| {
            libm::hypot(error, scale * (terms.roughness(point.place.k) + terms.thinness(point.place.k)))
        };
        let noise = |point: &Point| roughened(point, point.expected * (excess / points.len() as f64).sqrt());

        let mut law = Self {
            terms,
            scale,
            candidates: Vec::new(),
            range: [points[0].place.k, points[points.len() - 1].place.k],
            shells: points.len(),
        };
        let (free, priors) = (terms.free(points[0].place).len(), terms.doubtful(points[0].place).len());
        let column = |of_point: &dyn Fn(&Point) -> f64, of_prior: f64| {
            let own = points.iter().map(|point| of_point(point) / noise(point));
            DVector::from_iterator(points.len() + priors, own.chain(std::iter::repeat_n(of_prior, priors)))
        };
        let (data, errors) = (
            column(&|point| point.measured.value, 0.0),
            column(&|point| roughened(point, point.measured.error), 1.0),
        );
        for (width, prior) in WIDTHS {
            // Each prior is one more row, which says that its parameter is 0 ± 1.
            let mut design = DMatrix::zeros(points.len() + priors, free + priors);
            for (row, point) in points.iter().enumerate() {
                design.set_row(row, &(law.row(point.place, width) / noise(point)).transpose());
            }
            design.view_mut((points.len(), free), (priors, priors)).fill_with_identity();
            let (gain, volume) = response(&design)?;
            let (parameters, spread) = (&gain * &data, &gain * DMatrix::from_diagonal(&errors));
            let chi_square = (&design * &parameters - &data).norm_squared();
            let (log_evidence, covariance) =
                (libm::log(prior) - (chi_square + volume) / 2.0, &spread * spread.transpose());
            law.candidates.push(Candidate { width, log_evidence, parameters, covariance, chi_square });
        }
        Some(law)
    }

    /// The candidates with their probabilities.
    fn weighted(&self) -> impl Iterator<Item = (f64, &Candidate)> + Clone {
        let most = self.candidates.iter().map(|one| one.log_evidence).fold(f64::NEG_INFINITY, f64::max);
        let odds = move |one: &Candidate| libm::exp(one.log_evidence - most);
        let sum: f64 = self.candidates.iter().map(odds).sum();
        self.candidates.iter().map(move |one| (odds(one) / sum, one))
    }

    /// What each parameter adds at `place`.
    fn row(&self, place: Place, width: f64) -> DVector<f64> {
        let doubtful = self.terms.doubtful(place).map(|term| width * term);
        DVector::from_vec([self.terms.free(place), doubtful.into()].concat()) * self.scale
    }

    /// The mean and the spread, over all candidates, of a combination of the parameters.
    fn combine(&self, row: impl Fn(f64) -> DVector<f64>) -> Measured {
        let each = self.weighted().map(|(probability, one)| {
            let row = row(one.width);
            (probability, row.dot(&one.parameters), row.dot(&(&one.covariance * &row)))
        });
        let value: f64 = each.clone().map(|(probability, value, _)| probability * value).sum();
        let variance: f64 =
            each.map(|(probability, own, variance)| probability * (variance + (own - value).powi(2))).sum();
        Measured { value, error: variance.sqrt() }
    }

    fn at(&self, place: Place, doubt: f64) -> Measured {
        let Measured { value, error } = self.combine(|width| self.row(place, width));
        Measured { value, error: libm::hypot(error, doubt * value) }
    }

    /// At `k`, in the mean over all directions.
    pub fn mean_at(&self, k: f64) -> Measured {
        self.at(Place { k, alignment: self.terms.isotropy() }, 0.0)
    }

    /// For the box's longest waves, which run along an axis.
    pub fn in_box(&self) -> Measured {
        let k = self.terms.lowest;
        self.at(Place { k, alignment: 1.0 }, self.terms.thinness(k))
    }

    /// In 3D, at k → 0 in an endless box.
    pub fn limit(&self) -> Measured {
        self.at(Place { k: 0.0, alignment: self.terms.isotropy() }, self.terms.box_effect())
    }

    /// In 2D, the factor of ln(1/k).
    pub fn log_slope(&self) -> Measured {
        let size = self.candidates[0].parameters.len();
        self.combine(|_| DVector::from_fn(size, |index, _| if index == 2 { self.scale } else { 0.0 }))
    }
}
