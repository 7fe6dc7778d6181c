//! Physics that is allowed but probably not meant.

use super::flow::Flow;
use super::keys::Config;

/// Above this Mach number a flow is no longer nearly incompressible.
pub const MAX_MACH: f64 = 0.3;

impl Config {
    /// Whether particles stay in the same cells for so long that the grid shows in the fluid.
    pub(crate) fn is_anisotropic(&self) -> bool {
        !self.collision.grid_shift && self.fluid.mean_free_path < 0.6
    }

    /// What a user should know before trusting the results.
    pub fn warnings(&self) -> Vec<String> {
        let (fluid, angle) = (&self.fluid, self.collision.angle.abs());
        let mut warnings = self.notes.clone();
        if !self.collision.rule.traits().uses_angle {
            // The angle is not used.
        } else if angle % 360.0 == 0.0 {
            warnings.push(format!("collision.angle = {angle} turns nothing: the particles fly freely"));
        } else if angle <= std::f64::consts::TAU {
            let degrees = angle.to_degrees();
            warnings.push(format!(
                "collision.angle = {angle} is read as degrees; if it is in radians, write {degrees:.1}"
            ));
        } else if angle == 180.0 && fluid.dimension() == 2 {
            warnings.push(
                "collision.angle = 180 conserves the kinetic stress in 2D, so the viscosity diverges".into(),
            );
        }
        if self.is_anisotropic() {
            warnings.push(format!(
                "no grid shift at a mean free path of {}: the fluid is not Galilean invariant, and the formulas don't hold",
                fluid.mean_free_path
            ));
        }
        if self.theory().has_all_formulas() && !self.theory().is_dense() {
            warnings.push(format!(
                "the formulas for D_T and Γ are expansions in 1/M, and fail at a density of {}",
                fluid.density
            ));
        }
        let actual = self.particles() as f64 / (fluid.volume() * self.porosity());
        if (actual / fluid.density - 1.0).abs() > 1e-3 {
            warnings.push(format!(
                "{} whole particles make the density {actual:.5}, not {}",
                self.particles(),
                fluid.density
            ));
        }
        warnings.extend(self.warnings_of_solids());
        warnings.extend(self.warnings_of_solutes());
        self.warn_of_flow(&mut warnings);
        warnings
    }

    fn warn_of_flow(&self, warnings: &mut Vec<String>) {
        let Some(flow) = self.flow().filter(|&flow| flow != Flow::Rest) else { return };
        if flow == Flow::General && !self.is_driven_in_general() {
            return;
        }
        let (fluid, relaxation) = (&self.fluid, self.relaxation_time());
        let mach = self.flow_speed() / self.theory().sound_speed();
        // Among solids the estimate is too rough for a close call.
        if mach > MAX_MACH * if flow == Flow::General { 2.0 } else { 1.0 } {
            warnings.push(format!("the flow will reach about Mach {mach:.2}; above {MAX_MACH} it is no longer nearly incompressible"));
        }
        if self.runs_away() {
            let lack =
                if self.solid.is_empty() { "no-slip walls" } else { "a no-slip surface to hold it back," };
            warnings.push(format!("without {lack} a constant force accelerates the fluid without end"));
            return;
        }
        warnings.extend(self.instability().map(|instability| instability.message));
        let crossing = self.imported.map_or(0.0, |census| census.mean_velocity[1]);
        if self.walls.is_none() && flow != Flow::General && crossing.abs() > 1e-6 * fluid.kt.sqrt() {
            warnings.push(format!(
                "run.initial_state moves along y at {crossing:.1e}, across the flow, which can spoil its viscosity: subtract the mean velocity"
            ));
        }
        if !self.is_cooled() {
            warnings.push(
                "a driven flow heats up without a thermostat: set collision.thermostat = \"maxwell\"".into(),
            );
        }
        if flow != Flow::LeesEdwards && (self.run.warmup as f64) * fluid.tau < 4.0 * relaxation {
            let steps = relaxation / fluid.tau;
            warnings.push(format!(
                "the flow takes several times {steps:.0} steps to settle, and run.warmup is only {}",
                self.run.warmup
            ));
        }
    }
}
