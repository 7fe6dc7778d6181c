//! The keys of solids: which go with which shape, and what they default to.

use super::form::Components;
use super::initial_state::MAX_FLOW_SPEED;
use super::keys::{Axis, Config, Fluid, SIZES, ShapeKind, Solid, WallKind};
use super::settings::Settings;
use crate::error::{Result, refuse};

/// What `[walls]` are called among solids.
pub const WALL_NAMES: [&str; 2] = ["lower_wall", "upper_wall"];
/// The least porosity that a survey can tell from none.
pub const LEAST_POROSITY: f64 = 1e-4;

/// A field of a solid, and what is wrong with it.
type Checked = std::result::Result<(), (&'static str, String)>;

impl Config {
    /// Also checks the direction of the force.
    pub(super) fn complete_solids(&mut self, settings: &Settings) -> Result<()> {
        let dimension = self.fluid.dimension();
        if let Some(force) = &mut self.force {
            if !settings.has("force.direction") {
                force.direction = Components::new(&[1.0, 0.0, 0.0][..dimension]);
            }
            let is_zero = force.direction.values == [0.0; 3];
            let fits = force.direction.check_count(dimension);
            let fits = fits.and_then(|()| if is_zero { Err("must not be zero".into()) } else { Ok(()) });
            fits.map_err(|problem| settings.blame("force.direction", &problem))?;
        }
        for (name, solid) in &mut self.solid {
            if self.walls.is_some() && WALL_NAMES.contains(&name.as_str()) {
                refuse!(
                    "[solid.{name}] has the name that the results give to one of the [walls]: choose another"
                );
            }
            let checked = solid.complete(&self.fluid);
            checked.map_err(|(field, problem)| settings.blame(&format!("solid.{name}.{field}"), &problem))?;
        }
        self.pores.clone_from(&settings.pores);
        if self.particles() < 2 {
            return Err(settings.blame("fluid.density", "leaves fewer than 2 particles in the pores"));
        }
        Ok(())
    }

    /// Those of the solids, and then those of any walls.
    pub(crate) fn solid_names(&self) -> impl Iterator<Item = &str> {
        self.solid.keys().map(String::as_str).chain(self.walls.iter().flat_map(|_| WALL_NAMES))
    }

    /// Whether a survey of the one holds for the other.
    pub(crate) fn has_the_solids_of(&self, other: &Self) -> bool {
        (&self.solid, &self.fluid.cells, self.walls) == (&other.solid, &other.fluid.cells, other.walls)
    }

    /// The speed of the fastest surface.
    pub(crate) fn surface_speed(&self) -> f64 {
        self.solid.values().map(Solid::surface_speed).fold(self.wall_speed().abs(), f64::max)
    }

    /// Whether a force or a moving surface drives a general flow.
    pub(crate) fn is_driven_in_general(&self) -> bool {
        self.acceleration() != 0.0 || self.surface_speed() != 0.0
    }
}

fn require(field: &'static str, holds: bool, problem: &str) -> Checked {
    if holds { Ok(()) } else { Err((field, problem.into())) }
}

impl Solid {
    /// Ω, which in 2D is along z.
    pub fn angular_velocity(&self) -> [f64; 3] {
        match self.spin {
            Some(Components { values: [rate, ..], count: 1 }) => [Axis::X, Axis::Y, Axis::Z]
                .map(|axis| if axis == self.axis.unwrap_or(Axis::Z) { rate } else { 0.0 }),
            spin => spin.unwrap_or_default().values,
        }
    }

    fn surface_speed(&self) -> f64 {
        self.radius.unwrap_or(0.0)
            * self.angular_velocity().iter().map(|rate| rate * rate).sum::<f64>().sqrt()
    }

    fn complete(&mut self, fluid: &Fluid) -> Checked {
        let (shape, dimension) = (self.shape, fluid.dimension());
        let (needed, optional): (&[&str], &[&str]) = match shape {
            ShapeKind::Sphere => (&["radius"], &["centre", "spin"]),
            ShapeKind::Cylinder => (&["radius"], &["centre", "axis", "spin"]),
            ShapeKind::Box => (&["lower", "upper"], &[]),
            ShapeKind::Voxels => (&["file"], &[]),
        };
        // A spin of zero is none, so that a sweep can begin there.
        let fields = [
            ("centre", self.centre.is_some()),
            ("radius", self.radius.is_some()),
            ("axis", self.axis.is_some()),
            ("lower", self.lower.is_some()),
            ("upper", self.upper.is_some()),
            ("file", self.file.is_some()),
            ("spin", self.angular_velocity() != [0.0; 3]),
        ];
        let takes = [needed, optional].concat();
        for (field, is_set) in fields {
            let problem = format!("doesn't go with shape = \"{shape}\", which takes {}", takes.join(", "));
            require(field, !is_set || takes.contains(&field), &problem)?;
        }
        for (field, is_set) in fields {
            require(
                field,
                is_set || !needed.contains(&field),
                &format!("must be set for shape = \"{shape}\""),
            )?;
        }
        if self.radius.is_some() {
            let middle: Vec<_> = fluid.cells.iter().map(|&side| side as f64 / 2.0).collect();
            self.centre.get_or_insert(Components::new(&middle));
        }
        if shape == ShapeKind::Cylinder {
            self.axis.get_or_insert(if dimension == 2 { Axis::Z } else { Axis::X });
        }
        for (field, point) in [("centre", self.centre), ("lower", self.lower), ("upper", self.upper)] {
            let Some(point) = point else { continue };
            point.check_count(dimension).map_err(|problem| (field, problem))?;
            require(
                field,
                point.values.iter().all(|x| x.abs() <= *SIZES.end()),
                "must lie between -1e7 and 1e7",
            )?;
        }
        if let Some((lower, upper)) = self.lower.zip(self.upper) {
            let is_thick =
                (0..dimension).all(|axis| upper.values[axis] - lower.values[axis] >= *SIZES.start());
            require(
                "upper",
                is_thick,
                "must lie at least 0.001 above lower along each axis. To wrap round, go past the box",
            )?;
        }
        let is_smooth = shape != ShapeKind::Voxels || self.boundary == WallKind::NoSlip;
        require(
            "boundary",
            is_smooth,
            "the steps of voxels hold the fluid back, so they can only be \"no-slip\"",
        )?;
        self.check_spin(fluid)
    }

    fn check_spin(&self, fluid: &Fluid) -> Checked {
        let (Some(spin), rates) = (self.spin, self.angular_velocity()) else { return Ok(()) };
        if rates == [0.0; 3] {
            return Ok(());
        }
        if fluid.dimension() == 2 {
            require("spin", spin.count == 1, "expected a number in 2D")?;
            require(
                "spin",
                self.axis.is_none_or(|axis| axis == Axis::Z),
                "would turn the cylinder out of the plane",
            )?;
        } else {
            let is_clear = spin.count == 3 || spin.count == 1 && self.axis.is_some();
            require("spin", is_clear, "expected 3 entries in 3D, as in [0, 0, 1e-3]")?;
        }
        let is_axial =
            self.axis.is_none_or(|axis| (0..3).all(|other| other == axis as usize || rates[other] == 0.0));
        require("spin", is_axial, "a cylinder keeps its shape only if it spins about its axis")?;
        require("spin", self.boundary == WallKind::NoSlip, "boundary = \"slip\" drags nothing along")?;
        let is_slow = self.surface_speed() <= MAX_FLOW_SPEED * fluid.kt.sqrt();
        require("spin", is_slow, &format!("gives speeds above {MAX_FLOW_SPEED} √kT"))
    }
}
