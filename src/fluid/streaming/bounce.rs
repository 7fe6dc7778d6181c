//! Flight between walls.

use nalgebra::Vector3;

use crate::fluid::geometry::{Contact, Slit};
use crate::fluid::particles::PhasePoint;

/// Flies a particle for `time` through any number of bounces. `acceleration` must be along x, and
/// so parallel to the surfaces.
#[inline(always)]
pub fn fly(slit: &Slit, particle: &mut PhasePoint, acceleration: &Vector3<f64>, time: f64) {
    if !slit.fly_directly(particle, acceleration, time) {
        fly_stepwise(slit, particle, acceleration, time);
    }
}

/// From one contact to the next. A no-slip surface that moves at u gives v ← 2u − v, and a slip
/// surface with the normal n gives v ← v − 2n (n·v).
#[inline(always)]
fn fly_stepwise(slit: &Slit, particle: &mut PhasePoint, acceleration: &Vector3<f64>, mut time: f64) {
    let PhasePoint { position, velocity } = particle;
    loop {
        let contact = slit.contact(position, velocity, time);
        let flight = contact.as_ref().map_or(time, |contact| contact.time);
        *position += (*velocity + acceleration * (flight / 2.0)) * flight;
        *velocity += acceleration * flight;
        time -= flight;
        match contact {
            None => return,
            Some(Contact { grip: Some(surface), .. }) => *velocity = 2.0 * surface - *velocity,
            Some(Contact { normal, .. }) => *velocity -= normal * (2.0 * normal.dot(velocity)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn the_closed_form_of_one_bounce_is_the_stepwise_flight(
            share in 0.0..1.0f64, v in prop::array::uniform3(-4.0..4.0f64), speed in -1.0..1.0f64, force in -1.0..1.0f64,
        ) {
            let (slit, force) = (Slit { width: 2.0, speed, no_slip: true }, Vector3::x() * force);
            let [mut closed, mut stepwise] = [PhasePoint { position: Vector3::new(0.0, 2.0 * share, 0.0), velocity: v.into() }; 2];
            fly(&slit, &mut closed, &force, 0.9);
            fly_stepwise(&slit, &mut stepwise, &force, 0.9);
            prop_assert!((closed.position - stepwise.position).norm() + (closed.velocity - stepwise.velocity).norm() < 1e-12);
        }

        #[test]
        fn a_flight_with_any_number_of_bounces_is_the_folded_straight_one(
            width in 1.0..9.0f64, share in 0.0..1.0f64, vx in -5.0..5.0f64, vy in -200.0..200.0f64, no_slip: bool,
        ) {
            let slit = Slit { width, speed: 0.0, no_slip };
            let mut particle = PhasePoint { position: Vector3::y() * share * width, velocity: Vector3::new(vx, vy, 0.0) };
            fly(&slit, &mut particle, &Vector3::zeros(), 1.0);
            let PhasePoint { position: r, velocity: v } = particle;
            let unfolded = (share * width + vy).rem_euclid(2.0 * width);
            let (y, sign) = if unfolded > width { (2.0 * width - unfolded, -1.0) } else { (unfolded, 1.0) };
            prop_assert!((r.y - y).abs() < 1e-9);
            prop_assert_eq!(v, Vector3::new(if no_slip { sign * vx } else { vx }, sign * vy, 0.0));
            // Between no-slip walls a particle only ever retraces its own line.
            prop_assert!(((r.x - vx) * f64::from(!no_slip) + (r.x * vy - vx * (y - share * width)) * f64::from(no_slip)).abs() < 1e-7);
        }
    }
}
