//! The beads as one patch has them: those that it moves, and those that collide in its cells.

use super::contents::{Patch, Solutes};
use crate::config::Config;
use crate::fluid::geometry::Solids;
use crate::fluid::kernels::{MixedCells, MixedStep};
use crate::fluid::solutes::Beads;

impl Patch {
    /// A patch needs this before its first particles, if `config` has solutes.
    pub fn with_solutes(mut self, config: &Config) -> Self {
        let beads = Beads::new(config, &self.model, self.kernel);
        self.solutes = beads.map(|beads| Box::new(Solutes { beads, mixed: MixedCells::default() }));
        self
    }

    pub fn beads(&self) -> Option<&Beads> {
        self.solutes.as_ref().map(|solutes| &solutes.beads)
    }

    /// With the solids that they bounce off.
    pub fn solutes_mut(&mut self) -> Option<(&mut Solutes, Option<&Solids>)> {
        Some((self.solutes.as_mut()?, self.obstacles.as_ref().map(|obstacles| &obstacles.solids)))
    }

    /// Takes in those of some packed beads that lie in this patch.
    pub fn adopt_beads(&mut self, words: &[u32]) {
        let domain = self.tables.domain;
        if let Some(solutes) = &mut self.solutes {
            solutes.beads.admit(words, |[row, layer]| domain.rows.owns(row) && domain.layers.owns(layer));
        }
    }

    /// Before the cell pass, collides the beads that visit its cells, and books the bounces of its own. Returns the
    /// largest mass in a cell.
    pub(super) fn collide_beads(&mut self, step: u64) -> f64 {
        let (collisions, Some(solutes)) = (self.collisions(self.fresh), &mut self.solutes) else {
            return 0.0;
        };
        if let Some(obstacles) = &mut self.obstacles {
            obstacles.impulses.take_over(&mut solutes.beads.state.impulses);
        }
        let step = MixedStep { key: self.key, step, kt: self.model.kt, is_scaled: self.model.is_scaled() };
        solutes.mixed.collide(self.kernel, collisions, step, self.tables.view())
    }
}
