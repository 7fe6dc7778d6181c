//! From a mode's Fourier sums to the signals of its channels.

use nalgebra::Vector3;
use num_complex::Complex64;

use super::lattice::{Lattice, along_grid};
use super::plan::{Channel, Shell, bin};
use super::quad::Wave;
use crate::fluid::Model;
use crate::measure::mode_sums::{Stamp, phase};
use crate::theory::heat_capacity;

pub struct Mode {
    index: [i32; 3],
    /// Its place in the plan.
    pub shell: usize,
    /// The frequency that is taken out of its sound.
    pitch: f64,
    /// Unit vectors: along k, and two normal to it. In 2D only the first of those is in the plane.
    frame: [Vector3<f64>; 3],
}

impl Mode {
    /// `lowest` is the box's smallest |k|.
    pub fn new(index: [i32; 3], lattice: &Lattice, lowest: f64, plan: &[Shell]) -> Self {
        let k = Vector3::from(lattice.wave_vector(index));
        let length = k.iter().map(|k| k * k).sum::<f64>().sqrt();
        let shell = plan.partition_point(|shell| shell.bin < bin(length, lowest));
        let (along, first) = (k / length, Vector3::y().cross(&k).try_normalize(0.0).unwrap_or(Vector3::x()));
        Self { index, shell, pitch: plan[shell].carrier * length, frame: [along, first, along.cross(&first)] }
    }
}

/// What all modes of a sample have in common.
pub struct Projector {
    dimension: usize,
    lattice: Lattice,
    flow: [f64; 3],
    /// One over √N.
    norm: f64,
    /// The pressure over its own fluctuation is these times the count and the energy.
    pressure: [f64; 2],
    time: f64,
    /// For each axis and each index from 0 on, the phase that leads from the cells to the fluid's frame.
    phases: [Vec<Complex64>; 3],
}

impl Projector {
    pub fn new(model: &Model, lattice: Lattice) -> Self {
        let (dimension, d) = (model.grid.dimension, model.grid.dimension as f64);
        Self {
            dimension,
            lattice,
            flow: along_grid(&model.mean_velocity[..dimension], 0.0),
            norm: 1.0 / (model.particles as f64).sqrt(),
            pressure: match model.collision.is_thermostatted() {
                true => [1.0, 0.0],
                false => [0.0, 2.0 / (d * (d + 2.0)).sqrt()],
            },
            time: 0.0,
            phases: Default::default(),
        }
    }

    pub fn begin(&mut self, Stamp { shift, time }: Stamp) {
        let (shift, units) = (along_grid(&shift[..self.dimension], 0.0), self.lattice.wave_vector([1; 3]));
        for axis in 0..3 {
            // Cell ξ is centred on ξ + ½ − shift, and the fluid's frame has moved on by U t.
            let turn = phase(units[axis] * (shift[axis] - 0.5 + self.flow[axis] * time));
            let first = Complex64::from(if axis == 0 { self.norm } else { 1.0 });
            let powers = std::iter::successors(Some(first), |power| Some(power * turn));
            self.phases[axis].clear();
            self.phases[axis].extend(powers.take(self.lattice.reach[axis] + 1));
        }
        self.time = time;
    }

    /// The count, the energy and the momentum along the grid's axes, from the `planes` of a mode.
    #[inline(always)]
    pub fn fields<const D: usize>(&self, mode: &Mode, planes: &[Wave]) -> [Complex64; 5] {
        let mut turn = Complex64::ONE;
        for axis in 0..3 {
            let own = self.phases[axis][mode.index[axis].unsigned_abs() as usize];
            turn *= if mode.index[axis] < 0 { own.conj() } else { own };
        }
        let field = |plane: usize, lane: usize| {
            let [re, im] = [planes[plane].re, planes[plane].im].map(|quad| quad.0.to_array()[lane]);
            Complex64::new(re.into(), im.into()) * turn
        };
        [
            field(0, 0),
            field(0, 1),
            field(0, 2),
            if D == 3 { field(1, 0) } else { Complex64::ZERO },
            field(0, 3),
        ]
    }

    /// The [`Channel::signals`] of a mode with those fields.
    #[inline(always)]
    pub fn signals<const D: usize>(
        &self,
        mode: &Mode,
        fields: &[Complex64; 5],
        channel: Channel,
    ) -> [Complex64; 2] {
        let [count, energy, x, row, layer] = *fields;
        let momentum = |unit: Vector3<f64>| x * unit.x + row * unit.y + layer * unit.z;
        match channel {
            Channel::Density => [count, Complex64::ZERO],
            Channel::Entropy => {
                [(energy - count * heat_capacity(D)) / heat_capacity(D).sqrt(), Complex64::ZERO]
            }
            Channel::Vorticity => [momentum(mode.frame[1]), momentum(mode.frame[2])],
            Channel::Sound => {
                let (pressure, push) =
                    (count * self.pressure[0] + energy * self.pressure[1], momentum(mode.frame[0]));
                let back = phase(-mode.pitch * self.time) * std::f64::consts::FRAC_1_SQRT_2;
                [(pressure - push) * back, (pressure + push).conj() * back]
            }
        }
    }
}
