//! What the tables of a run say about a flow among solids.

use super::format::significant;
use crate::analysis::Estimate;
use crate::output::results::Summary;

impl Summary {
    /// The components of force and torque of the first so many solids, with their names. Those that are zero
    /// by the solid's shape are left out.
    pub fn solid_rows(&self, most: usize) -> Vec<(String, &Estimate)> {
        let mut rows = Vec::new();
        for (name, results) in self.solids.iter().take(most) {
            let forces = results.force.iter().zip(["force along x", "force along y", "force along z"]);
            let torques = results
                .torque
                .iter()
                .zip(&["torque about x", "torque about y", "torque about z"][3 - results.torque.len()..]);
            // Without angular momentum they are not right, and only asked for where a solid spins.
            let is_turning = self.config.collision.angular_momentum
                || self.config.solid.values().any(|solid| solid.spin.is_some());
            let all = forces.chain(torques.map(|(estimate, &part)| (estimate, part)).filter(|_| is_turning));
            rows.extend(
                all.filter(|(estimate, _)| estimate.error.is_some_and(|error| error > 0.0))
                    .map(|(estimate, part)| (format!("{name}: {part}"), estimate)),
            );
        }
        rows
    }

    /// The plain numbers of a general flow, and the ν behind them.
    pub fn flow_remarks(&self) -> Vec<String> {
        let Some((flow, general)) = self.flow.as_ref().zip(self.general_flow()) else { return Vec::new() };
        let mut numbers = vec![format!("Porosity {:.4}", general.porosity)];
        let reynolds = general.reynolds_number.zip(general.reynolds_length);
        numbers.extend(reynolds.map(|(number, length)| {
            format!("Reynolds number {} for a length of {}", significant(number, 2), significant(length, 3))
        }));
        numbers.extend(flow.mach_number.map(|mach| format!("Mach number {}", significant(mach, 2))));
        let viscosity = &general.permeability_viscosity;
        let origin = viscosity.value.filter(|_| self.config.acceleration() != 0.0).map(|nu| {
            let advice = if self.config.analysis.known_viscosity.is_none() {
                " For a measured ν, set analysis.known_viscosity."
            } else {
                ""
            };
            format!(
                "The permeability takes ν = {} from {}, and its error leaves out that of ν.{advice}",
                significant(nu, 4),
                viscosity.source
            )
        });
        [numbers.join(", ") + "."].into_iter().chain(origin).collect()
    }
}
