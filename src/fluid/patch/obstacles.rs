//! The solids as one patch has them: what makes them fast, their virtual particles, and what they take up.

use crate::error::Result;
use crate::fluid::cells::{Domain, GridShift};
use crate::fluid::collision::virtual_density;
use crate::fluid::geometry::Solids;
use crate::fluid::kernels::{
    AddCrowds, BookCrowds, Collisions, CrowdRule, Crowds, CutCells, Departures, Flight, FreshVelocities,
    Impulses, Kernel, Member, MemberDraws, Outbox, ParticlePass, PlacedCell, Shortcut, SolidFlight,
    SolidScreen, StandIns, TableView, Tables, Tally, book_members, load_members,
};
use crate::fluid::model::Model;
use crate::fluid::particles::{BUNDLE, Particles};
use crate::fluid::random::StreamKey;

/// Bundles of virtual particles that collide at a time.
const BATCH: usize = 4;

pub struct Obstacles {
    pub solids: Solids,
    /// Those of the latest step.
    pub impulses: Impulses,
    screen: SolidScreen,
    shortcut: Shortcut,
    cut_cells: CutCells,
    /// This step's virtual particles. Only the first `used` bundles of crowds count.
    crowds: Vec<Crowds>,
    used: usize,
    placed: Vec<PlacedCell>,
    members: Vec<Member>,
    /// Where they go through the kernels of real particles.
    batch: Particles,
}

/// What the virtual particles of one step are drawn and collided with.
pub struct VirtualStep<'a> {
    pub model: &'a Model,
    pub kernel: Kernel,
    pub collisions: Collisions,
    pub shift: GridShift,
    pub key: StreamKey,
}

impl VirtualStep<'_> {
    /// With fresh velocities of their own. Those of a crowd's stand-in are its velocity, which is zero.
    fn collisions(&self, of_crowds: bool) -> Collisions {
        // No cell has this number.
        self.collisions.with(FreshVelocities::new(self.key.with(u64::MAX - 1), self.model.kt, of_crowds))
    }

    fn collide(&self, batch: &mut Particles, tables: &mut Tables, of_crowds: bool) {
        let (mut outbox, mut vacant) = (Outbox::default(), 0);
        let pass = ParticlePass {
            collides: true,
            streams: false,
            adds: false,
            flight: Flight::still(&self.model.grid),
            drive: None,
            particles: batch,
            departures: Departures::new(self.kernel, &mut outbox, &mut vacant),
        };
        TableView { is_large: false, ..tables.view() }.run_on_particles(
            self.kernel,
            self.collisions(of_crowds),
            pass,
        );
    }
}

impl Obstacles {
    /// About the memory that they take.
    pub fn bytes(model: &Model, domain: &Domain) -> f64 {
        let Some(load) = model.solids else { return 0.0 };
        let members = if model.collision.angular_momentum { virtual_density(model) / 2.0 } else { 0.0 };
        let of_cut_cell =
            CutCells::BYTES + (size_of::<Crowds>() / BUNDLE) as f64 + members * size_of::<Member>() as f64;
        2.0 * load.mask_bytes
            + domain.slots() as f64 * (SolidScreen::CELL_BYTES + load.cut_share * of_cut_cell)
    }

    pub fn new(model: &Model, domain: &Domain, solids: Solids) -> Result<Self> {
        let cut_cells = CutCells::new(model, &solids, domain);
        Ok(Self {
            impulses: Impulses::new(model, solids.all.len()),
            screen: SolidScreen::new(model, &solids, domain)?,
            shortcut: Shortcut::new(model, &solids),
            crowds: vec![Crowds::EMPTY; cut_cells.len() + 1],
            used: 0,
            placed: Vec::new(),
            members: Vec::new(),
            batch: Particles::new(model.grid.dimension, model.words(), BATCH * BUNDLE)?,
            cut_cells,
            solids,
        })
    }

    /// Begins a step, in which the grid shift goes from the first of `shifts` to the second.
    pub fn flight(&mut self, model: &Model, shifts: [GridShift; 2]) -> SolidFlight<'_> {
        self.impulses.clear();
        SolidFlight::new(model, &self.solids, (&self.screen, &self.shortcut), &mut self.impulses, shifts)
    }

    /// Adds the virtual particles to the sums of the cut cells.
    pub fn add_virtual_particles(&mut self, step: &VirtualStep, tables: &mut Tables) -> Result<()> {
        let (Self { solids, cut_cells, crowds, placed, members, batch, .. }, model) =
            (&mut *self, step.model);
        let (rule, phase, key) = (CrowdRule::new(model), cut_cells.phase(model, &step.shift), step.key);
        let used = step.kernel.run(
            model.grid.dimension,
            AddCrowds { rule, cells: cut_cells, phase, key, tables: tables.view(), crowds, placed },
        );
        let draws = MemberDraws { model, solids, shift: step.shift, key };
        members.clear();
        placed.drain(..).for_each(|cell| draws.fill(cell, tables, members));
        for members in members.chunks(BATCH * BUNDLE) {
            batch.resize(members.len())?;
            load_members(members, model.grid.dimension, batch);
            tables.view().run_on_particles(
                step.kernel,
                step.collisions(false),
                Tally { particles: batch, range: 0..members.len() },
            );
        }
        self.used = used;
        Ok(())
    }

    /// Once the collisions are prepared, books what the virtual particles take up in them.
    pub fn collide_virtual_particles(&mut self, step: &VirtualStep, tables: &mut Tables) -> Result<()> {
        let (Self { solids, impulses, batch, crowds, used, members, .. }, grid) = (self, step.model.grid);
        let (rule, shift) = (CrowdRule::new(step.model), step.shift.in_cells(&grid));
        let all = &crowds[..*used];
        for (index, crowds) in all.chunks(BATCH).enumerate() {
            batch.resize(crowds.len() * BUNDLE)?;
            step.kernel.run(grid.dimension, StandIns { rule, crowds, particles: batch });
            step.collide(batch, tables, true);
            let (stand_ins, next) =
                (StandIns { rule, crowds, particles: batch }, &all[index * BATCH + crowds.len()..]);
            step.kernel.run(
                grid.dimension,
                BookCrowds { stand_ins, solids, next, tables: tables.view(), shift, impulses },
            );
        }
        for members in members.chunks(BATCH * BUNDLE) {
            batch.resize(members.len())?;
            load_members(members, grid.dimension, batch);
            step.collide(batch, tables, false);
            book_members(members, grid.dimension, batch, impulses);
        }
        Ok(())
    }
}
