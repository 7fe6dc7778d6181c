use rand::RngExt;
use rand_distr::StandardNormal;

use super::law::{Law, Point};
use super::terms::{Place, Terms};
use super::*;
use crate::analysis::Coefficient;
use crate::analysis::estimate::Measured;
use crate::fluid::StreamKey;
use crate::testing::{assert_mean, config};

/// Twenty shells up to k = 1 that follow `truth`, with errors of 1% at the top that grow towards low k.
fn noisy(truth: impl Fn(f64) -> f64, random: &mut impl RngExt) -> Vec<Point> {
    let point = |k: f64| {
        let expected = 0.01 * truth(1.0) / (k * k);
        let measured = Measured {
            value: truth(k) + expected * random.sample::<f64, _>(StandardNormal),
            error: expected,
        };
        Point { place: Place { k, alignment: 0.7 }, measured, expected }
    };
    (5..25).map(|step| f64::from(step) / 24.0).map(point).collect()
}

fn terms(cells: &str) -> Terms {
    Terms::new(
        &config(&[cells, "fluid.density=10", "fluid.mean_free_path=0.1", "collision.angle=130"]),
        Coefficient::Viscosity,
        1.0,
    )
}

#[test]
fn a_law_finds_the_limit_and_the_slope_within_its_errors() {
    let mut random = StreamKey::new(1, 0).stream();
    let mut pull = |cells: &str, slope: f64, pick: fn(&Law) -> Measured, expected: f64| {
        let points = noisy(|k| 0.087 - 0.01 * k * k - slope * k.ln(), &mut random);
        let Measured { value, error } = pick(&Law::fit(terms(cells), &points).unwrap());
        (value - expected) / error
    };
    let limits: Vec<_> = (0..400).map(|_| pull("fluid.cells=[32,32,32]", 0.0, Law::limit, 0.087)).collect();
    let slopes: Vec<_> = (0..400).map(|_| pull("fluid.cells=[32,32]", 0.01, Law::log_slope, 0.01)).collect();
    for pulls in [limits, slopes] {
        assert_mean("the pull", pulls.iter().copied(), 0.0);
        assert_mean("its square", pulls.iter().map(|pull| pull * pull), 1.0);
    }
}

#[test]
fn shells_that_leave_the_law_are_left_out() {
    let points = noisy(|k| if k > 0.9 { 0.13 } else { 0.087 }, &mut StreamKey::new(1, 0).stream());
    let law = Law::fit(terms("fluid.cells=[32,32,32]"), &points).unwrap();
    assert!(
        law.range[1] < 0.9 && law.shells == 17 && (law.limit().value - 0.087).abs() < 3.0 * law.limit().error
    );
    assert!(Law::fit(terms("fluid.cells=[32,32,32]"), &points[..2]).is_none());
}

#[test]
fn the_best_value_is_the_limit_unless_another_is_more_precise() {
    let cases = [
        ([Some(2.0), Some(1.0), Some(3.0)], Some(Source::Limit)),
        ([Some(2.0), None, None], Some(Source::Limit)),
        ([Some(5.0), Some(4.0), Some(3.0)], Some(Source::Box)),
        ([None, Some(5.0), Some(3.0)], Some(Source::LowestModes)),
        ([None; 3], None),
    ];
    cases.into_iter().for_each(|(errors, best)| assert_eq!(Source::best(errors), best, "{errors:?}"));
}
