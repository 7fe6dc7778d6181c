//! Stochastic rotation dynamics in plain double precision, from the equations of Tüzel, Ihle and
//! Kroll, "Dynamic correlations in stochastic rotation dynamics". Read this first.
//!
//! Lengths are in cells, and every particle has mass 1. A 2D fluid is a box one cell deep, whose
//! particles have no z components and whose axes are +z or −z.
//!
//! The fast kernels do just this: `src/fluid/patch/tests.rs` gives both the same particles, shift and
//! axes, and compares them after a step.

use std::collections::BTreeMap;

pub type Vector = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub struct Particle {
    pub position: Vector,
    pub velocity: Vector,
}

pub struct Fluid {
    /// The sides of the periodic box.
    pub cells: [usize; 3],
    /// τ, the time between collisions.
    pub tau: f64,
    /// α, in radians.
    pub angle: f64,
}

impl Fluid {
    /// One step. `shift` is uniform in [−½, ½) along each axis, and `axis_of` gives each cell its own
    /// uniform unit vector. Both are drawn afresh for every step.
    pub fn step(&self, particles: &mut [Particle], shift: Vector, axis_of: impl Fn([usize; 3]) -> Vector) {
        for particle in particles.iter_mut() {
            self.stream(particle);
        }
        let mut cells: BTreeMap<[usize; 3], Vec<&mut Particle>> = BTreeMap::new();
        for particle in particles {
            cells.entry(self.cell_of(particle, shift)).or_default().push(particle);
        }
        for (cell, mut members) in cells {
            self.collide(&mut members, axis_of(cell));
        }
    }

    /// r(t + τ) = r(t) + τ v(t).
    fn stream(&self, particle: &mut Particle) {
        particle.position = self.wrap(add(particle.position, scale(self.tau, particle.velocity)));
    }

    /// Without the shift, slow particles would meet the same partners again and again, and the fluid
    /// would not be Galilean invariant.
    fn cell_of(&self, particle: &Particle, shift: Vector) -> [usize; 3] {
        self.wrap(add(particle.position, shift)).map(|coordinate| coordinate as usize)
    }

    /// v(t + τ) = u + R (v(t) − u), where u is the mean velocity of the cell. This conserves the cell's
    /// momentum, because the relative velocities add up to zero, and its energy, because R keeps lengths.
    fn collide(&self, members: &mut [&mut Particle], axis: Vector) {
        let momentum = members.iter().fold([0.0; 3], |sum, particle| add(sum, particle.velocity));
        let mean = scale(1.0 / members.len() as f64, momentum);
        for particle in members {
            let relative = add(particle.velocity, scale(-1.0, mean));
            particle.velocity = add(mean, self.rotate(relative, axis));
        }
    }

    /// R w = w∥ + w⊥ cos α + (n × w⊥) sin α, where w∥ is the part of w along the axis n.
    fn rotate(&self, w: Vector, n: Vector) -> Vector {
        let parallel = scale(dot(n, w), n);
        let normal = add(w, scale(-1.0, parallel));
        add(parallel, add(scale(self.angle.cos(), normal), scale(self.angle.sin(), cross(n, normal))))
    }

    /// The periodic image within the box.
    fn wrap(&self, position: Vector) -> Vector {
        [0, 1, 2].map(|axis| position[axis].rem_euclid(self.cells[axis] as f64))
    }
}

fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

fn scale(factor: f64, a: Vector) -> Vector {
    a.map(|component| factor * component)
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
