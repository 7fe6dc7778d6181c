//! What the tables of a run say about its solutes.

use super::format::significant;
use crate::analysis::Estimate;
use crate::output::results::Summary;

const AXES: [&str; 3] = ["x", "y", "z"];
/// The share of the mass from which the beads show in the solvent's coefficients.
const TELLING_MASS: f64 = 0.005;

impl Summary {
    /// Those results that mean something for these solutes in this flow, with their names.
    pub fn solute_rows(&self) -> Vec<(String, &Estimate)> {
        let (Some(results), config) = (&self.solutes, &self.config) else { return Vec::new() };
        let mut rows = vec![
            ("temperature kT".into(), &results.temperature),
            ("diffusion D in this box".into(), &results.diffusion),
        ];
        rows.extend(
            results.finite_size_correction.map(|_| ("D in a large box".into(), &results.corrected_diffusion)),
        );
        let driven = results
            .velocity
            .iter()
            .enumerate()
            .filter(|&(axis, _)| !config.is_quiet(axis) && config.shear.is_none());
        rows.extend(driven.map(|(axis, velocity)| (format!("velocity along {}", AXES[axis]), velocity)));
        if results.molecules < results.beads {
            rows.push(("radius of gyration R_g²".into(), &results.gyration_radius_squared));
            let entries =
                [[0, 0], [1, 1], [2, 2], [0, 1]].into_iter().filter(|&[a, _]| a < config.fluid.dimension());
            let entries = entries.map(|[a, b]| {
                (format!("gyration tensor, {}{}", AXES[a], AXES[b]), &results.gyration_tensor[a][b])
            });
            rows.extend(entries.filter(|_| !config.is_undriven()));
            rows.extend([
                ("bond length".into(), &results.bond_length),
                ("relaxation time".into(), &results.relaxation_time),
            ]);
        }
        rows
    }

    /// Where D comes from, and what the beads do to the solvent's results.
    pub fn solute_remarks(&self) -> Vec<String> {
        let (Some(results), config) = (&self.solutes, &self.config) else { return Vec::new() };
        let origin = results.diffusion_range.map(|times| {
            let [from, to] = times.map(|time| significant(time, 3));
            let viscosity = if config.analysis.known_viscosity.is_some() {
                "analysis.known_viscosity"
            } else {
                "the formula's ν"
            };
            let correction = results.finite_size_correction.map_or(String::new(), |correction| {
                format!(" The periodic images lower it by {}, for {viscosity}.", significant(correction, 3))
            });
            format!(
                "D is from the displacement along {} between t = {from} and {to}.{correction}",
                results.diffusion_axes.join(", ")
            )
        });
        let share = 1.0 - config.particles() as f64 / config.total_mass();
        let has_coefficients = !config.measure.modes.is_empty() || config.has_profiles();
        let mass = (share > TELLING_MASS && has_coefficients).then(|| {
            format!(
                "The beads have {:.1}% of the mass. The fluid's results are measured on the solvent alone, and its formulas know no beads.",
                100.0 * share
            )
        });
        origin.into_iter().chain(mass).collect()
    }
}
