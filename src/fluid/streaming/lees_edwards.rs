//! Lees-Edwards shear: the periodic images above and below the box slide along x.
//!
//! The images are cut at the edge of the shifted grid, not of the box. No cell then straddles the
//! cut, so collisions need to know nothing of it and the profile has no kink.

#[derive(Clone, Copy, Debug)]
pub struct LeesEdwards {
    /// U = rate × L_y: each image slides this much faster than the one below.
    pub jump: f64,
    /// L_x.
    pub length: f64,
}

impl LeesEdwards {
    /// How far the image above has slid after `step` steps: U t modulo L_x.
    pub fn slide(&self, tau: f64, step: u64) -> f64 {
        (self.jump * tau * step as f64) % self.length
    }

    /// Replaces a particle that is n `images` above the box by its image within, as far as x goes:
    /// x ← x − n × `slide`, and v_x ← v_x − nU.
    #[inline(always)]
    pub fn fold(&self, images: f64, slide: f64, x: &mut f64, vx: &mut f64) {
        *x -= images * slide;
        *vx -= images * self.jump;
    }

    /// The x momentum that it has carried up through n cuts, each in that cut's own frame: n (v_x − nU/2).
    #[inline(always)]
    pub fn carried(&self, images: f64, vx: f64) -> f64 {
        images * (vx - images * self.jump / 2.0)
    }

    /// The steady flow at the height y/L_y: U (y/L_y − ½).
    pub fn profile(&self, height: f64) -> f64 {
        self.jump * (height - 0.5)
    }
}
