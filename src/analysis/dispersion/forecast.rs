//! What the shells can be expected to give, before any is measured.

use super::design::{Design, Kind};
use super::law::{Law, Point};
use super::terms::{Place, Terms};
use crate::analysis::coefficient::Coefficient;
use crate::analysis::estimate::{Fit, Measured, NoFit};
use crate::analysis::length::ShellSpan;
use crate::config::{Config, MAX_STEPS};
use crate::measure::Shell;

/// The relative error above which a shell's value is too far from normal for a law, and that above which a law's
/// value isn't reported.
const NOISIEST_SHELL: f64 = 0.3;
const NOISIEST_LAW: f64 = 0.15;

/// One shell's share in one coefficient.
#[derive(Clone, Copy)]
struct Prospect {
    place: Place,
    value: f64,
    /// For a run of unit duration.
    error: f64,
    /// The duration from which on it counts.
    needed: f64,
}

/// The prospects of one coefficient.
pub struct Outlook {
    terms: Terms,
    span: ShellSpan,
    /// `None` for a shell that no run could fit.
    shells: Vec<Option<Prospect>>,
    /// What to say if no run would do.
    hopeless: NoFit,
}

/// Why the shells of `config` follow no law in |k|, if they don't.
fn obstacle(config: &Config) -> Option<NoFit> {
    let (k_max, _) = config.shells()?;
    if config.is_anisotropic() {
        Some(NoFit::because(
            "without the grid shift this fluid depends on direction: set collision.grid_shift = true",
        ))
    } else if config.fluid.reach(k_max).contains(&0) {
        Some(NoFit::because(
            "no mode of the shells runs across this box: use a thicker one, or raise measure.shell_k_max",
        ))
    } else {
        None
    }
}

impl Outlook {
    /// For ν, D_T, c and Γ.
    pub fn of(config: &Config, plan: &[Shell], span: ShellSpan) -> [Self; 4] {
        let (theory, highest) = (config.theory(), plan.last().map_or(1.0, |shell| shell.k));
        let obstacle = obstacle(config);
        let remedy = if config.estimated.contains(&"measure.shell_k_max") {
            ""
        } else {
            ", or raise measure.shell_k_max"
        };
        let scarce =
            format!("too few shells can be fitted for a law in k: use a larger box that isn't thin{remedy}");
        let mut outlooks = Coefficient::ALL.map(|which| Self {
            terms: Terms::new(config, which, highest),
            span,
            shells: Vec::new(),
            hopeless: obstacle.clone().unwrap_or(NoFit::because(&scarce)),
        });
        for shell in plan.iter().filter(|_| obstacle.is_none()) {
            let (guess, place) =
                (theory.rough_waves(shell.k), Place { k: shell.k, alignment: shell.alignment });
            let designs = Kind::ALL.map(|kind| {
                let design = Design::new(config, shell, kind, guess)?;
                Ok::<_, NoFit>(design.expected_errors().map(|errors| (errors, span.needed(design.lasts()))))
            });
            for (outlook, which) in outlooks.iter_mut().zip(Coefficient::ALL) {
                let design =
                    designs[Kind::of(which) as usize].clone().unwrap_or_else(|NoFit { reason, .. }| {
                        outlook.hopeless.reason =
                            format!("too few shells can be fitted for a law in k: {reason}");
                        None
                    });
                let design = design.filter(|_| which.regime(&theory, shell.k).forecast().is_none());
                outlook.shells.push(design.map(|(errors, needed)| {
                    let (value, error) = (which.value_in(guess), errors[which]);
                    Prospect {
                        place,
                        value,
                        error,
                        needed: needed.max((error / value / NOISIEST_SHELL).powi(2)),
                    }
                }));
            }
        }
        outlooks
    }

    /// The shells that count in a run of that duration. `measured` gives the value of each by its index, and the
    /// one that the formulas expect.
    fn points(&self, duration: f64, measured: impl Fn(usize, Measured) -> Option<Measured>) -> Vec<Point> {
        let points = self.shells.iter().enumerate().filter_map(|(index, shell)| {
            let Prospect { place, value, error, .. } = shell.filter(|shell| shell.needed <= duration)?;
            let expected = error / duration.sqrt();
            Some(Point { place, measured: measured(index, Measured { value, error: expected })?, expected })
        });
        points.collect()
    }

    /// The law through the shells that have a `measured` value.
    pub fn law(&self, measured: impl Fn(usize) -> Option<Measured>) -> Option<Law> {
        Law::fit(self.terms, &self.points(self.span.duration, |index, _| measured(index)))
    }

    /// Refuses a run in which the value that `pick` takes from the law would be too uncertain. That doesn't
    /// depend on the data, so it favours no outcome.
    pub fn require(&self, pick: impl Fn(&Law) -> Measured) -> Fit<()> {
        let suffices = |duration: f64| {
            let points = self.points(duration, |_, expected| Some(expected));
            // Only the errors matter, so the points may as well lie on a law.
            let value = points.first().map_or(0.0, |point| point.measured.value);
            let level = |point: &Point| Point { measured: Measured { value, ..point.measured }, ..*point };
            let law = Law::fit(self.terms, &points.iter().map(level).collect::<Vec<_>>());
            law.is_some_and(|law| pick(&law).error <= NOISIEST_LAW * value)
        };
        let (mut short, mut long) =
            (self.span.duration.max(self.span.tau), MAX_STEPS as f64 * self.span.tau * self.span.replicas);
        if suffices(self.span.duration) {
            return Ok(());
        } else if !suffices(long) {
            return Err(self.hopeless.clone());
        }
        while long > 1.02 * short {
            let middle = (short * long).sqrt();
            *(if suffices(middle) { &mut long } else { &mut short }) = middle;
        }
        Err(self.span.too_short("a law over all shells needs", long))
    }
}
