//! Flight among solids.
//!
//! Half of the force's kick comes before the flight and half after it, so the paths are straight.

use nalgebra::Vector3;

use crate::fluid::geometry::Solids;
use crate::fluid::particles::PhasePoint;

/// The bounces that a flight may have, and as many again for each cell of its length. Only one that is wedged
/// between two surfaces, or grazes along a hollow slip surface, has more.
const MOST_BOUNCES: f64 = 1000.0;

/// The bounces of one flight in which a surface's motion counts. Each can add twice its speed to the particle's, and
/// where it meets another solid there is no end of them.
const MOST_PUSHES: u32 = 8;

pub enum Course {
    /// It has met nothing.
    Free,
    /// It has bounced, and got this far.
    Bounced(Vector3<f64>),
    /// It keeps bouncing off that solid.
    Trapped(usize),
}

/// Flies a particle of the box for `time`, through any number of bounces. `on_bounce` is told the solid, the
/// place and the momentum that the solid takes up. `among` may list the only solids that a flight within
/// their reach can meet.
#[inline(always)]
pub fn fly_among(
    solids: &Solids,
    among: Option<&[u32]>,
    particle: &mut PhasePoint,
    mut time: f64,
    mut on_bounce: impl FnMut(usize, &Vector3<f64>, Vector3<f64>),
) -> Course {
    let (PhasePoint { position, velocity }, period) = (particle, &solids.period);
    let (mut way, mut since_bounce, mut bounces) = (Vector3::zeros(), 0.0, 0.0);
    let (length_square, mut pushes) = (velocity.norm_squared() * time * time, 0);
    while time > 0.0 {
        let square = velocity.norm_squared();
        let leg = if among.is_none() && square * time * time > solids.reach * solids.reach {
            time.min(solids.reach / square.sqrt())
        } else {
            time
        };
        let contact = solids.contact(among, position, &(*velocity * leg));
        let flight = contact.map_or(leg, |(share, _)| share * leg);
        (way, time, since_bounce) = (way + *velocity * flight, time - flight, since_bounce + flight);
        *position = period.wrapped(*position + *velocity * flight);
        let Some((_, index)) = contact else { continue };

        let (solid, before) = (&solids.all[index], *velocity);
        pushes += u32::from(solid.moves);
        *velocity = if solid.moves && pushes > MOST_PUSHES {
            -before
        } else {
            solid.bounce(period, position, velocity)
        };
        on_bounce(index, position, before - *velocity);
        bounces += 1.0;
        if solid.grips && !solid.moves && time < since_bounce {
            // It retraces a part of its own way, which is known to be clear.
            way += *velocity * time;
            break;
        }
        if bounces > MOST_BOUNCES && bounces > MOST_BOUNCES * (1.0 + length_square.sqrt()) {
            return Course::Trapped(index);
        }
        since_bounce = 0.0;
    }
    if bounces > 0.0 { Course::Bounced(way) } else { Course::Free }
}
