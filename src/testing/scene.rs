//! Random solids, with a plain test of their own for what lies in them.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::TempDir;

use crate::config::{Config, Settings};
use crate::parallel::Comm;
use crate::run::configure;

/// Whether a point is within a shape itself, with no regard to its images.
type Holds = Box<dyn Fn([f64; 3]) -> bool>;

pub struct Scene {
    cells: Vec<usize>,
    pub settings: Vec<String>,
    has_walls: bool,
    /// Each with whether it is hollow.
    shapes: Vec<(Holds, bool)>,
    folder: TempDir,
}

impl Scene {
    pub fn empty(cells: &[usize]) -> Self {
        let settings = vec![format!("fluid.cells={cells:?}")];
        Self {
            cells: cells.into(),
            settings,
            has_walls: false,
            shapes: Vec::new(),
            folder: TempDir::new().unwrap(),
        }
    }

    /// One in four has just a mask. The rest have up to five solids of any kind, and some have walls.
    pub fn random(cells: &[usize], seed: u64) -> Self {
        let (mut scene, mut random) = (Self::empty(cells), Xoshiro256PlusPlus::seed_from_u64(seed));
        if seed.is_multiple_of(4) {
            return scene.with_random_mask(&mut random);
        }
        scene.has_walls = random.random_bool(0.3);
        let walls =
            ["walls.velocity=0", "walls.velocity=0.05", "walls.boundary=slip"][random.random_range(0..3)];
        scene.settings.extend(scene.has_walls.then(|| walls.into()));
        for _ in 0..random.random_range(1..=5) {
            scene = if random.random_bool(0.1) {
                scene.with_random_mask(&mut random)
            } else {
                scene.with_random_shape(&mut random)
            };
        }
        scene
    }

    fn add(mut self, keys: Vec<String>, holds: Holds, is_hollow: bool) -> Self {
        let keys = keys.into_iter().chain([format!("hollow={is_hollow}")]);
        self.settings.extend(keys.map(|key| format!("solid.s{}.{key}", self.shapes.len())));
        self.shapes.push((holds, is_hollow));
        self
    }

    fn with_random_shape(self, random: &mut impl RngExt) -> Self {
        let (dimension, is_hollow, is_aligned) =
            (self.cells.len(), random.random_bool(0.15), random.random_bool(0.3));
        let snapped = |x: f64| if is_aligned { (2.0 * x).ceil() / 2.0 } else { x };
        let centre: Vec<_> =
            self.cells.iter().map(|&side| snapped(random.random_range(-0.3..1.3) * side as f64)).collect();
        let shares = if is_hollow { 0.3..0.7 } else { 0.001..0.4 };
        let halves: Vec<_> = self
            .cells
            .iter()
            .map(|&side| snapped(random.random_range(shares.clone()) * side.min(30) as f64))
            .collect();
        let is_slip = random.random_bool(0.3);
        let mut keys = vec![format!("boundary={}", if is_slip { "slip" } else { "no-slip" })];
        let kind = random.random_range(0..3);
        if kind == 0 {
            let [lower, upper] = [-1.0, 1.0].map(|sign| {
                (0..dimension).map(|axis| centre[axis] + sign * halves[axis]).collect::<Vec<_>>()
            });
            keys.extend(["shape=box".into(), format!("lower={lower:?}"), format!("upper={upper:?}")]);
            let holds = move |point: [f64; 3]| {
                (0..dimension).all(|axis| lower[axis] < point[axis] && point[axis] < upper[axis])
            };
            return self.add(keys, Box::new(holds), is_hollow);
        }
        let (radius, along) =
            (halves[random.random_range(0..dimension)], (kind == 1).then(|| random.random_range(0..3)));
        keys.extend([format!("radius={radius}"), format!("centre={centre:?}")]);
        keys.push(format!("shape={}", along.map_or("sphere", |_| "cylinder")));
        keys.extend(along.map(|axis: usize| format!("axis={}", ["x", "y", "z"][axis])));
        if !is_slip && random.random_bool(0.4) && (dimension == 3 || along.is_none_or(|axis| axis == 2)) {
            keys.push(
                if dimension == 3 && along.is_none() { "spin=[0.01,-0.02,0.005]" } else { "spin=0.02" }
                    .into(),
            );
        }
        let holds = move |point: [f64; 3]| {
            (0..dimension)
                .filter(|&axis| Some(axis) != along)
                .map(|axis| (point[axis] - centre[axis]).powi(2))
                .sum::<f64>()
                < radius * radius
        };
        self.add(keys, Box::new(holds), is_hollow)
    }

    fn with_random_mask(self, random: &mut impl RngExt) -> Self {
        let (per_cell, is_aligned) = (random.random_range(1..=5), random.random_bool(0.5));
        let side = |&cells: &usize| {
            if is_aligned { cells * per_cell } else { random.random_range(1..=cells * per_cell) }.min(200)
        };
        let shape: Vec<_> = self.cells.iter().map(side).collect();
        let (share, salt) = (random.random_range(0.02..0.6), random.random::<u32>().into());
        let number = |[x, y, z]: [usize; 3]| (z << 32 | y << 16 | x) as u64;
        self.with_mask(&shape, move |voxel| {
            (crate::fluid::StreamKey::new(salt, 0).with(number(voxel)).word() % 1000) < (1e3 * share) as u64
        })
    }

    pub fn with_mask(self, shape: &[usize], is_solid: impl Fn([usize; 3]) -> bool + 'static) -> Self {
        let sides: String = shape.iter().map(|side| format!("{side},")).collect();
        let header =
            format!("{:117}\n", format!("{{'descr': '|b1', 'fortran_order': True, 'shape': ({sides})}}"));
        let shape = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
        let voxels = (0..shape.iter().product()).map(|n: usize| {
            u8::from(is_solid([n % shape[0], n / shape[0] % shape[1], n / (shape[0] * shape[1])]))
        });
        let path = self.folder.path().join(format!("{}.npy", self.shapes.len()));
        std::fs::write(
            &path,
            b"\x93NUMPY\x01\x00\x76\x00"
                .iter()
                .copied()
                .chain(header.bytes())
                .chain(voxels)
                .collect::<Vec<_>>(),
        )
        .unwrap();
        let sides = [0, 1, 2].map(|axis| self.cells.get(axis).map_or(1.0, |&side| side as f64));
        let holds = move |point: [f64; 3]| {
            (0..3).all(|axis| (0.0..sides[axis]).contains(&point[axis]))
                && is_solid([0, 1, 2].map(|axis| (point[axis] / sides[axis] * shape[axis] as f64) as usize))
        };
        self.add(vec!["shape=voxels".into(), format!("file={path:?}")], Box::new(holds), false)
    }

    /// `None` if the solids leave no room. The `overrides` are separated by spaces.
    pub fn config(&self, overrides: &str) -> Option<Config> {
        let mut settings = Settings::default();
        self.settings
            .iter()
            .map(String::as_str)
            .chain(overrides.split_whitespace())
            .for_each(|assignment| settings.set(assignment).unwrap());
        let is_cramped =
            |problem: &str| problem.contains("all solid") || problem.contains("fewer than 2 particles");
        configure(&settings, &Comm::solo())
            .map_err(|error| assert!(is_cramped(&error.to_string()), "{error}"))
            .ok()
    }

    /// By trying every periodic image nearby.
    pub fn is_solid(&self, point: [f64; 3]) -> bool {
        let wraps = |axis: usize| axis < self.cells.len() && !(self.has_walls && axis == 1);
        let images = |axis: usize| {
            let (side, turns) = if wraps(axis) { (self.cells[axis] as f64, -2..=2) } else { (0.0, 0..=0) };
            turns.map(move |turn| {
                if side > 0.0 { point[axis].rem_euclid(side) + f64::from(turn) * side } else { point[axis] }
            })
        };
        let all = || images(0).flat_map(|x| images(1).flat_map(move |y| images(2).map(move |z| [x, y, z])));
        self.has_walls && !(0.0..=self.cells[1] as f64).contains(&point[1])
            || self.shapes.iter().any(|(holds, is_hollow)| all().any(holds) != *is_hollow)
    }
}
