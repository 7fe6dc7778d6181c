//! A [`Simulation`] that any Python thread may use.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use super::monitor::Monitor;
use super::source::Source;
use crate::error::Result;
use crate::fluid::Particle;
use crate::library::{Config, Simulation};
use crate::parallel::{Comm, Threads};

/// Seconds of stepping between two looks for Ctrl-C.
const STRETCH: f64 = 0.1;

struct Paced {
    simulation: Simulation,
    /// The steps in a stretch.
    pace: u64,
}

#[pyclass(frozen, module = "srd_mpi._core")]
pub struct Fluid {
    paced: Mutex<Paced>,
    /// Held by whoever is next, so that a thread in a long `advance` can't keep the others out.
    queue: Mutex<()>,
}

impl Fluid {
    /// Waits for the lock without the GIL, which its holder may need.
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Paced) -> T + Send) -> T {
        py.detach(|| {
            let turn = self.queue.lock();
            let mut paced = self.paced.lock().unwrap_or_else(PoisonError::into_inner);
            drop(turn);
            work(&mut paced)
        })
    }

    /// A fluid that has failed shows its error, and not its state.
    fn look<T: Send>(&self, py: Python, read: impl FnOnce(&mut Simulation) -> T + Send) -> Result<T> {
        let seen = self.with(py, |Paced { simulation, .. }| {
            simulation.check()?;
            let seen = read(simulation);
            simulation.check().map(|()| seen)
        });
        seen.map_err(|error| error.0)
    }

    /// The numbers that `read` gives, as the buffer of an array.
    fn numbers<'py>(
        &self,
        py: Python<'py>,
        read: impl FnOnce(&mut Simulation, usize, &mut Vec<f64>) + Send,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let numbers = self.look(py, |simulation| {
            let (dimension, mut numbers) = (simulation.cells().len(), Vec::new());
            read(simulation, dimension, &mut numbers);
            numbers
        })?;
        PyByteArray::new_with(py, size_of_val(&numbers[..]), |bytes| {
            bytes.copy_from_slice(bytemuck::cast_slice(&numbers));
            Ok(())
        })
    }
}

#[pymethods]
impl Fluid {
    #[new]
    fn new(py: Python, monitor: &Monitor, source: Source, threads: &str) -> PyResult<Self> {
        monitor.watch(py, || {
            let threads = Threads::parse(threads)?.count();
            let config = Config::new(&source.settings(&Comm::solo())?).map_err(|error| error.0)?;
            config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
            let simulation = Simulation::with_threads(&config, threads).map_err(|error| error.0)?;
            Ok(Self { paced: Mutex::new(Paced { simulation, pace: 1 }), queue: Mutex::new(()) })
        })
    }

    fn advance(&self, py: Python, mut steps: u64) -> PyResult<()> {
        loop {
            let done = self.with(py, |Paced { simulation, pace }| {
                let (start, now) = (Instant::now(), steps.min(*pace));
                simulation.advance(now).map_err(|error| error.0)?;
                if now > 0 {
                    *pace = ((STRETCH * now as f64 / start.elapsed().as_secs_f64()) as u64).clamp(1, 1 << 20);
                }
                Result::Ok(now)
            });
            steps -= done?;
            if steps == 0 {
                return Ok(());
            }
            py.check_signals()?;
        }
    }

    /// The steps done, and the time.
    fn clock(&self, py: Python) -> (u64, f64) {
        self.with(py, |paced| (paced.simulation.step(), paced.simulation.time()))
    }

    fn cells(&self, py: Python) -> Vec<usize> {
        self.with(py, |paced| paced.simulation.cells().to_vec())
    }

    fn state_hash(&self, py: Python) -> PyResult<String> {
        Ok(self.look(py, Simulation::state_hash)?)
    }

    /// A row for each particle of the solvent, or for each bead: its velocity, or else its position.
    fn vectors<'py>(
        &self,
        py: Python<'py>,
        beads: bool,
        velocities: bool,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        self.numbers(py, |simulation, dimension, numbers| {
            let add = |particle: &Particle| {
                numbers.extend(&if velocities { particle.velocity } else { particle.position }[..dimension]);
            };
            if beads { simulation.beads().iter().for_each(add) } else { simulation.for_each_particle(add) }
        })
    }

    /// A row for each cell, x fastest: its density, its temperature and its velocity.
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        self.numbers(py, |simulation, dimension, numbers| {
            for cell in simulation.fields() {
                numbers.extend([cell.density, cell.temperature].iter().chain(&cell.velocity[..dimension]));
            }
        })
    }
}
