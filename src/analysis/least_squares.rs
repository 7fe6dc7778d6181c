//! Unweighted nonlinear least squares.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::storage::Owned;
use nalgebra::{DMatrix, DVector, Dyn};

/// The step of the numerical derivatives.
const STEP: f64 = 1e-6;

/// The parameters that bring `model` closest to `data`. They should all be of order one.
pub fn fit(data: &[f64], start: &[f64], model: impl Fn(&[f64]) -> Vec<f64>) -> Option<Vec<f64>> {
    if data.len() <= start.len() || data.iter().any(|value| !value.is_finite()) {
        return None;
    }
    let (problem, report) = LevenbergMarquardt::new().with_tol(1e-10).minimize(Problem {
        data,
        model,
        parameters: start.to_vec(),
    });
    report.termination.was_successful().then_some(problem.parameters)
}

struct Problem<'a, F> {
    data: &'a [f64],
    model: F,
    parameters: Vec<f64>,
}

impl<F: Fn(&[f64]) -> Vec<f64>> LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_, F> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, parameters: &DVector<f64>) {
        self.parameters.copy_from_slice(parameters.as_slice());
    }

    fn params(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.parameters)
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        Some(DVector::from_vec((self.model)(&self.parameters)) - DVector::from_column_slice(self.data))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        Some(jacobian(self.parameters.as_slice(), &self.model))
    }
}

/// The derivatives of `model`, with a column for each parameter.
pub fn jacobian(parameters: &[f64], model: impl Fn(&[f64]) -> Vec<f64>) -> DMatrix<f64> {
    let moved = |index: usize, by: f64| {
        let mut parameters = parameters.to_vec();
        parameters[index] += by;
        DVector::from_vec(model(&parameters))
    };
    let columns: Vec<_> = (0..parameters.len())
        .map(|index| (moved(index, STEP) - moved(index, -STEP)) / (2.0 * STEP))
        .collect();
    DMatrix::from_columns(&columns)
}

/// The matrix that takes data to the parameters of the linear model `design`, and ln det of its normal matrix.
pub fn response(design: &DMatrix<f64>) -> Option<(DMatrix<f64>, f64)> {
    let normal = design.tr_mul(design).cholesky()?;
    let volume = normal.l_dirty().diagonal().iter().map(|pivot| 2.0 * libm::log(*pivot)).sum();
    Some((normal.solve(&design.transpose()), volume))
        .filter(|(matrix, _)| matrix.iter().all(|entry| entry.is_finite()))
}
