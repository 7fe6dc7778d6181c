use proptest::prelude::*;

use super::*;
use crate::config::{Collision, Thermostat};
use crate::fluid::random::{StreamKey, maxwellian};
use crate::testing::{config, seeded};

/// Every rule, with and without angular momentum and the thermostat.
fn collisions() -> Vec<Collision> {
    let plain = config(&[]).collision;
    let variants = Rule::CHOICES.iter().flat_map(|&(_, rule)| {
        let thermostats = [Thermostat::None, Thermostat::Maxwell]
            .into_iter()
            .take(if rule.traits().is_thermostat { 1 } else { 2 });
        thermostats.flat_map(move |thermostat| {
            [false, true].map(|angular_momentum| Collision { rule, thermostat, angular_momentum, ..plain })
        })
    });
    variants.collect()
}

/// Momentum, angular momentum about the cell's corner, and energy.
fn conserved(positions: &[Vector3<f64>], members: &[PhasePoint]) -> (Vector3<f64>, Vector3<f64>, f64) {
    let velocities = || members.iter().map(|member| member.velocity);
    (
        velocities().sum(),
        positions.iter().zip(velocities()).map(|(r, v)| r.cross(&v)).sum(),
        velocities().map(|v| v.norm_squared() / 2.0).sum(),
    )
}

proptest! {
    #![proptest_config(seeded(3000))]
    /// `spread` puts the particles in one point, on a line, or anywhere.
    #[test]
    fn each_rule_conserves_what_it_claims(
        collision in prop::sample::select(collisions()), dimension in 2..=3usize, count in 1..9usize, spread in 0..4u8, seed: u64,
        angle in prop_oneof![Just(std::f64::consts::FRAC_PI_2), Just(std::f64::consts::PI), 0.0..6.3],
    ) {
        let cells = format!("fluid.cells={:?}", vec![4; dimension]);
        let model = Model { angle, collision, ..Model::new(&config(&[&cells]), &[]) };
        let mut random = StreamKey::new(seed, 0).stream();
        let [origin, line] = [0; 2].map(|_| maxwellian(dimension, 1.0, &mut random) / 4.0);
        let positions: Vec<_> = (0..count).map(|i| match spread {
            0 => origin,
            1 => origin + line * (i as f64 / 8.0),
            _ => maxwellian(dimension, 1.0, &mut random) / 4.0,
        }).collect();
        let mut members: Vec<_> = positions.iter().map(|&position| PhasePoint { position, velocity: maxwellian(dimension, 1.0, &mut random) }).collect();
        let (old, before) = (members.clone(), conserved(&positions, &members));
        CellRule::new(&model).collide(&mut members, &mut random);
        let after = conserved(&positions, &members);

        prop_assert!((after.0 - before.0).norm() < 1e-9);
        prop_assert!(!collision.angular_momentum || (after.1 - before.1).norm() < 1e-9);
        prop_assert!(collision.is_thermostatted() || (after.2 - before.2).abs() < 1e-9);
        prop_assert!(dimension == 3 || members.iter().all(|member| member.velocity.z == 0.0));
        prop_assert!(count < 4 || (members[0].velocity - old[0].velocity).norm() > 1e-9, "nothing collided");
    }
}
