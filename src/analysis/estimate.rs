//! A measured number with its error, or the reason there is none.

use serde::Serialize;

/// A value and its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measured {
    pub value: f64,
    pub error: f64,
}

/// Why a run can't support a fit.
#[derive(Clone, Debug, PartialEq)]
pub struct NoFit {
    pub reason: String,
    /// The `run.steps` that would mend it, if the run is just too short.
    pub steps_needed: Option<u64>,
}

impl NoFit {
    pub fn because(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), steps_needed: None }
    }
}

pub type Fit<T> = Result<T, NoFit>;

/// One reported quantity.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Estimate {
    pub value: Option<f64>,
    pub error: Option<f64>,
    /// `None` where there is no formula, or it diverges.
    pub theory: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steps_needed: Option<u64>,
    /// Why the value, though it describes the run, may not be the fluid's coefficient.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub caveat: Option<String>,
    #[serde(skip)]
    theory_is_limit: bool,
}

impl Estimate {
    pub fn new(fit: Fit<Measured>, theory: f64) -> Self {
        let (measured, failure) = (fit.as_ref().ok(), fit.as_ref().err());
        Self {
            value: measured.map(|m| m.value),
            error: measured.map(|m| m.error),
            theory: theory.is_finite().then_some(theory),
            reason: failure.map(|f| f.reason.clone()),
            steps_needed: failure.and_then(|f| f.steps_needed),
            caveat: None,
            theory_is_limit: false,
        }
    }

    pub fn measured(&self) -> Option<Measured> {
        Some(Measured { value: self.value?, error: self.error? })
    }

    pub fn with_caveat(self, caveat: Option<String>) -> Self {
        Self { caveat: caveat.filter(|_| self.value.is_some()), ..self }
    }

    /// Marks the theory as a limit that the value is not expected to have reached.
    pub fn against_limit(self) -> Self {
        Self { theory_is_limit: true, ..self }
    }

    /// (value − theory) / error, where the two are meant to agree.
    pub fn deviation(&self) -> Option<f64> {
        let Measured { value, error } = self.measured()?;
        Some((value - self.theory?) / error)
            .filter(|deviation| deviation.is_finite() && !self.theory_is_limit)
    }
}
