//! The fields of the solvent, cell by cell.

/// The solvent in one cell, at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellState {
    /// The number of its particles.
    pub density: f64,
    /// Their mean velocity. It is NaN in an empty cell.
    pub velocity: [f64; 3],
    /// kT, without bias, from their motion about that mean. It is NaN with fewer than two particles.
    pub temperature: f64,
}

/// The running mean and spread of the velocities in a cell.
#[derive(Clone, Copy, Default)]
pub struct CellTally {
    count: f64,
    mean: [f64; 3],
    spread: f64,
}

impl CellTally {
    pub fn add(&mut self, velocity: [f64; 3]) {
        self.count += 1.0;
        for (mean, component) in self.mean.iter_mut().zip(velocity) {
            let excess = component - *mean;
            *mean += excess / self.count;
            self.spread += excess * (component - *mean);
        }
    }

    pub fn state(self, dimension: usize) -> CellState {
        let Self { count, mean, spread } = self;
        CellState {
            density: count,
            velocity: if count > 0.0 { mean } else { [f64::NAN; 3] },
            temperature: if count > 1.0 { spread / (dimension as f64 * (count - 1.0)) } else { f64::NAN },
        }
    }
}
