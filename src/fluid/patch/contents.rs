//! What a patch holds, and the memory that it takes.

use std::ops::Range;

use super::obstacles::Obstacles;
use crate::error::{Result, refuse};
use crate::fluid::cells::{CellList, Domain, GridShift};
use crate::fluid::collision::{AnyRule, Rotation};
use crate::fluid::geometry::Solids;
use crate::fluid::kernels::{
    Collisions, FreshVelocities, Impulses, Kernel, MixedCells, PackedRotation, RotationDraws, Sort, Sorter,
    TableShape, Tables, Touch, VelocityQuantum, sort_interval,
};
use crate::fluid::model::Model;
use crate::fluid::particles::{MAX_PARTICLES, ParticleView, Particles};
use crate::fluid::random::StreamKey;
use crate::fluid::solutes::Beads;

/// The beads that a patch moves, and the cells in which beads collide.
pub struct Solutes {
    pub beads: Beads,
    pub mixed: MixedCells,
}

/// The particles and cells of one [`Domain`].
pub struct Patch {
    pub(super) model: Model,
    pub(super) kernel: Kernel,
    pub(super) key: StreamKey,
    /// The grid shift that the stored coordinates include, and the one that the next flight ends in.
    pub(super) shift: GridShift,
    pub(super) next_shift: GridShift,
    pub(super) rotation: PackedRotation,
    /// Whether the tables hold collisions that the particles have yet to undergo.
    pub(super) collision_pending: bool,
    pub(super) particles: Particles,
    pub(super) tables: Tables,
    /// During a migration, the places that leavers have left empty and no arrival has filled.
    pub(super) vacant: Range<usize>,
    pub(super) flux: i128,
    /// Those of a general flow, which take over from any walls.
    pub(super) obstacles: Option<Box<Obstacles>>,
    pub(super) solutes: Option<Box<Solutes>>,
    /// `None` for plain SRD.
    pub(super) rule: Option<AnyRule>,
    /// Those of the step that the particles last flew in.
    pub(super) fresh: FreshVelocities,
    // Working space.
    pub(super) scratch: Vec<u64>,
    pub(super) list: CellList,
    sorter: Sorter,
}

impl Patch {
    /// The memory that one of that domain takes.
    pub fn bytes(model: &Model, domain: Domain) -> f64 {
        let particles = model.mean_particles(&domain);
        // Each particle has its cell, and perhaps a place in a cell list.
        let particle_bytes = model.particle_bytes() + 4 + 4 * usize::from(!model.needs_only_sums());
        particles * particle_bytes as f64
            + Obstacles::bytes(model, &domain)
            + model.beads.map_or(0.0, |beads| {
                beads.bytes() * particles / model.particles as f64 + 4.0 * domain.slots() as f64
            })
            + (TableShape::of(model).bytes(&domain) + Sorter::bytes(&domain, particles as usize)) as f64
    }

    /// An empty patch.
    pub fn new(model: &Model, domain: Domain, kernel: Kernel) -> Result<Self> {
        let quantum = VelocityQuantum::new(model.kt);
        let mean = model.mean_particles(&domain);
        if mean > 0.9 * MAX_PARTICLES as f64 || 4 * domain.slots() > u32::MAX as usize {
            refuse!(
                "a part of this box has too many cells or particles for one rank: use more ranks, or a higher run.slabs"
            );
        }
        let capacity = (mean + 10.0 * mean.sqrt()) as usize + 64;
        Ok(Self {
            model: *model,
            kernel,
            key: StreamKey::new(0, 0),
            shift: GridShift::default(),
            next_shift: GridShift::default(),
            rotation: PackedRotation::new(Rotation::new(model.angle), &quantum),
            collision_pending: false,
            particles: Particles::new(model.grid.dimension, model.words(), capacity)?,
            tables: Tables::new(domain, quantum, TableShape::of(model))?,
            vacant: 0..0,
            flux: 0,
            obstacles: None,
            solutes: None,
            rule: AnyRule::of(model),
            fresh: FreshVelocities::default(),
            scratch: RotationDraws::scratch(&model.grid),
            list: CellList::default(),
            sorter: Sorter::new(&domain, mean as usize)?,
        })
    }

    /// The patch of a general flow needs this before its first particles.
    pub fn with_solids(mut self, solids: Solids) -> Result<Self> {
        self.obstacles = Some(Box::new(Obstacles::new(&self.model, &self.tables.domain, solids)?));
        Ok(self)
    }

    pub fn solids(&self) -> Option<&Solids> {
        self.obstacles.as_ref().map(|obstacles| &obstacles.solids)
    }

    /// What this patch's particles and cells have given the solids in the last step.
    pub fn impulses(&self) -> Option<&Impulses> {
        self.obstacles.as_ref().map(|obstacles| &obstacles.impulses)
    }

    /// Reads and writes every particle and does nothing else: the least that a step could cost.
    pub fn touch(&mut self) {
        self.kernel.run(self.model.grid.dimension, Touch(&mut self.particles));
    }

    /// Steps between sorts, for particles that diffuse by `diffusion` cells² a step. `None` for a patch that
    /// stays in cache in any order.
    pub fn sort_interval(&self, diffusion: f64) -> Option<u64> {
        let Tables { domain, shape, .. } = &self.tables;
        shape.is_large(domain).then(|| sort_interval(domain, diffusion))
    }

    /// Restores the cache-friendly order. Call it between steps.
    pub fn sort(&mut self) {
        let sort =
            Sort { sorter: &mut self.sorter, domain: &self.tables.domain, particles: &mut self.particles };
        self.kernel.run(self.model.grid.dimension, sort);
    }

    pub fn len(&self) -> usize {
        self.particles.len()
    }

    pub fn shift(&self) -> GridShift {
        self.shift
    }

    /// The x momentum that the last step carried through the plane at which a flow's stress is taken.
    pub fn flux(&self) -> i128 {
        self.flux
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn domain(&self) -> &Domain {
        &self.tables.domain
    }

    pub(super) fn dimension(&self) -> usize {
        self.model.grid.dimension
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// For a pass that sums the particles with the `next` fresh velocities.
    pub(super) fn collisions(&self, next: FreshVelocities) -> Collisions {
        match self.rule {
            Some(rule) => Collisions::Rule(rule, [self.fresh, next]),
            None => Collisions::Srd(self.rotation, self.model.is_scaled()),
        }
    }

    /// The particles' velocities and cells, and their tags to write to.
    pub fn view(&mut self) -> ParticleView<'_> {
        assert!(!self.fresh.replace, "the step was not told that its velocities are watched");
        self.particles.view(self.model.tags.len())
    }
}
