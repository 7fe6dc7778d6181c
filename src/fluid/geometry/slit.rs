//! Two parallel walls with nothing between them, which have closed forms. Beside solids they are solids too.

use nalgebra::Vector3;

use crate::fluid::particles::PhasePoint;

/// Where a flight meets a wall.
pub struct Contact {
    pub time: f64,
    pub normal: Vector3<f64>,
    /// The wall's velocity, or `None` if the fluid slips along it.
    pub grip: Option<Vector3<f64>>,
}

/// The part of a cell that lies in a no-slip wall.
#[derive(Clone, Copy)]
pub struct SolidShare {
    pub volume: f64,
    pub velocity: Vector3<f64>,
}

/// Two planes, at y = 0 and y = `width`, which slide along x at −`speed` and +`speed`.
#[derive(Clone, Copy, Debug)]
pub struct Slit {
    pub width: f64,
    pub speed: f64,
    pub no_slip: bool,
}

impl Slit {
    /// `side` is −1 for the lower wall and +1 for the upper.
    fn grip(&self, side: f64) -> Option<Vector3<f64>> {
        self.no_slip.then(|| Vector3::x() * (side * self.speed))
    }

    pub fn is_fluid(&self, point: &Vector3<f64>) -> bool {
        (0.0..=self.width).contains(&point.y)
    }

    /// The first contact within `time` of a particle in the fluid.
    #[inline(always)]
    pub fn contact(&self, position: &Vector3<f64>, velocity: &Vector3<f64>, time: f64) -> Option<Contact> {
        let (side, gap) = if velocity.y > 0.0 { (1.0, self.width - position.y) } else { (-1.0, position.y) };
        let (gap, speed) = (gap.max(0.0), velocity.y.abs());
        (gap < speed * time).then(|| Contact {
            time: (gap / speed).min(time),
            normal: Vector3::y() * -side,
            grip: self.grip(side),
        })
    }

    /// Nearly every flight that meets a wall meets just one, which has a closed form. Returns whether it has flown.
    #[inline(always)]
    pub fn fly_directly(&self, particle: &mut PhasePoint, acceleration: &Vector3<f64>, time: f64) -> bool {
        let PhasePoint { position, velocity } = particle;
        let side = 1f64.copysign(velocity.y);
        let past = position.y + velocity.y * time - (0.5 + 0.5 * side) * self.width;
        if !(self.no_slip && 0.0 < side * past && side * past < self.width) {
            return false;
        }
        // The particle flies on for `net`, and the rest of its way it retraces, but for the wall's motion.
        let after = (past / velocity.y).min(time);
        let (net, carried) = (time - 2.0 * after, 2.0 * side * self.speed);
        position.x += (velocity.x + acceleration.x * (net / 2.0)) * net + carried * after;
        position.y += velocity.y * net;
        position.z += velocity.z * net;
        *velocity = Vector3::new(carried - velocity.x - acceleration.x * net, -velocity.y, -velocity.z);
        true
    }

    /// The no-slip wall in the cell with that lowest corner, if there is any.
    pub fn solid(&self, corner: &Vector3<f64>) -> Option<SolidShare> {
        let (side, depth) =
            if corner.y < 0.0 { (-1.0, -corner.y) } else { (1.0, corner.y + 1.0 - self.width) };
        Some(SolidShare { volume: depth.min(1.0), velocity: self.grip(side)? })
            .filter(|solid| solid.volume > 0.0)
    }
}
