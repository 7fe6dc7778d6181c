//! One rank's beads, and the ghosts of those near them.

use std::ops::Range;

use super::bead::{Bead, Entry, Identity, Link, Motion};
use super::neighbours::{Lists, Rows};
use super::space::Space;
use crate::config::{Config, ForceField, Solution};
use crate::fluid::cells::Grid;
use crate::fluid::kernels::{Impulses, Kernel, MAX_WIDTH, VelocityQuantum};
use crate::fluid::model::Model;

/// The distance beyond its cutoff within which a pair is listed, over the smallest σ.
const SKIN: f64 = 0.8;

/// What is fixed for a run.
pub struct Laws {
    pub field: ForceField,
    pub kt: f64,
    pub tau: f64,
    pub md_steps: u64,
    /// That of velocities and momenta.
    pub quantum: f64,
    pub top_speed: f64,
    /// Whether bonds go to the nearest image, as they must in a molecule that is joined to its own.
    pub bonds_wrap: bool,
    /// The length that each type of bond must stay below.
    pub longest_bonds: Vec<f64>,
    pub skin: f64,
}

impl Laws {
    fn new(model: &Model, Solution { census, field }: &Solution, md_steps: u64) -> Self {
        let sides = &model.sides()[..model.grid.dimension];
        let shortest = sides.iter().copied().fold(f64::INFINITY, f64::min);
        let skin = SKIN * field.pair_laws().map(|law| law.sigma).fold(f64::INFINITY, f64::min);
        let widest = if census.is_endless { shortest / 2.0 } else { f64::INFINITY };
        // Under shear, the nearest image is found only within half the height.
        let room = model.boundary.shear().map_or(f64::INFINITY, |_| sides[1] / 2.0 - field.cutoff());
        Self {
            field: field.clone(),
            kt: model.kt,
            tau: model.tau,
            md_steps,
            quantum: VelocityQuantum::new(model.kt).spacing,
            // Past this, the way of one MD step would not round to a whole number.
            top_speed: model.bounds.top_speed.min(1000.0 * shortest * md_steps as f64 / model.tau),
            bonds_wrap: census.is_endless,
            longest_bonds: field
                .bonds
                .iter()
                .map(|law| law.map_or(widest, |law| law.limit().min(widest)))
                .collect(),
            skin: if field.cutoff() > 0.0 { skin.min(room) } else { f64::INFINITY },
        }
    }

    /// Δt.
    pub fn md_step(&self) -> f64 {
        self.tau / self.md_steps as f64
    }

    /// Whether there are any bonds, angles or pair forces, and so ghosts.
    pub fn has_lists(&self) -> bool {
        self.field.interacts() || !self.field.bends.is_empty()
    }

    /// The distance within which pairs are listed; zero if there is no pair force.
    pub fn pair_range(&self) -> f64 {
        if self.skin.is_finite() { self.field.cutoff() + self.skin } else { 0.0 }
    }
}

/// All that molecular dynamics changes. A copy can take it back.
#[derive(Clone)]
pub struct Rewind {
    pub space: Space,
    /// Those of the rank's own beads, then some to fill a vector, then the ghosts. See [`Entry::id`].
    pub places: Vec<Entry>,
    /// Without the ghosts. The last word is 1/m.
    pub(super) momenta: Vec<Entry>,
    pub(super) kicks: Vec<Entry>,
    /// The furthest that any bead has been from its origin, and the MD steps since it was there.
    pub stray: f64,
    pub age: u64,
    /// What bounces have given the solids in this step.
    pub impulses: Impulses,
}

impl Rewind {
    /// Becomes `other`, in the memory that it has.
    pub fn copy(&mut self, other: &Self) {
        (self.space, self.stray, self.age) = (other.space, other.stray, other.age);
        self.places.clone_from(&other.places);
        self.momenta.clone_from(&other.momenta);
        self.kicks.clone_from(&other.kicks);
        self.impulses.clone_from(&other.impulses);
    }
}

pub struct Beads {
    pub laws: Laws,
    pub state: Rewind,
    pub(super) grid: Grid,
    pub(super) kernel: Kernel,
    pub(super) identities: Vec<Identity>,
    pub(super) links: Vec<Box<[Link]>>,
    /// Where the beads were when they were arranged. The last word is the velocity of that image.
    pub(super) origins: Vec<Entry>,
    pub(super) lists: Lists,
}

impl Beads {
    /// `None` for a config without solutes.
    pub fn new(config: &Config, model: &Model, kernel: Kernel) -> Option<Self> {
        let (laws, space) =
            (Laws::new(model, config.solution.as_ref()?, model.beads?.md_steps), Space::new(model));
        let (places, momenta, kicks) = Default::default();
        let impulses =
            Impulses::new(model, if config.is_general() { config.solid_names().count() } else { 0 });
        Some(Self {
            lists: Lists::new(&laws.field, laws.kt),
            laws,
            state: Rewind { space, places, momenta, kicks, stray: 0.0, age: 0, impulses },
            grid: model.grid,
            kernel,
            identities: Vec::new(),
            links: Vec::new(),
            origins: Vec::new(),
        })
    }

    pub fn len(&self) -> usize {
        self.identities.len()
    }

    /// Empties it for a replica that stands at `step`.
    pub fn reset(&mut self, step: u64) {
        self.identities.clear();
        self.state.space.slide_to(self.laws.tau, step, 0.0);
        self.truncate();
    }

    /// Drops all but the rank's own beads.
    fn truncate(&mut self) {
        let (count, Rewind { places, momenta, kicks, .. }) = (self.identities.len(), &mut self.state);
        [places, momenta, kicks].into_iter().for_each(|column| column.truncate(count));
        self.links.truncate(count);
    }

    /// The row and the layer of the unshifted grid that a place is in.
    pub fn row_and_layer(&self, place: [u64; 3]) -> [usize; 2] {
        let point = self.state.space.point(place);
        [(1, self.grid.rows()), (self.grid.dimension - 1, self.grid.layers())]
            .map(|(axis, cells)| (point[axis] as usize).min(cells - 1))
    }

    /// Takes in those of some packed beads whose row and layer are `wanted`.
    pub fn admit(&mut self, words: &[u32], wanted: impl Fn([usize; 2]) -> bool) {
        self.truncate();
        for Bead { identity, motion, links } in Bead::unpack(words) {
            if wanted(self.row_and_layer(motion.place)) {
                let label = u64::from(identity.kind) << 32 | u64::from(identity.id);
                self.state.places.push(Entry::new(motion.place, label));
                self.state.momenta.push(Entry::new(motion.momentum, identity.mass.recip().to_bits()));
                self.state.kicks.push(Entry::new(motion.kick, 0));
                self.identities.push(identity);
                self.links.push(links);
            }
        }
    }

    fn pack(&self, index: usize, words: &mut Vec<u32>) {
        let Rewind { places, momenta, kicks, .. } = &self.state;
        let [place, momentum, kick] = [places, momenta, kicks].map(|column| column[index].axes());
        Bead::pack(&self.identities[index], &Motion { place, momentum, kick }, &self.links[index], words);
    }

    /// Some beads packed, with the rows and the layers that they span.
    pub fn packed(&self, range: Range<usize>) -> (Vec<u32>, [Range<usize>; 2]) {
        let mut words = Vec::new();
        range.clone().for_each(|index| self.pack(index, &mut words));
        let cells = self.state.places[range].iter().map(|place| self.row_and_layer(place.axes()));
        let span = |axis: usize| {
            let along = cells.clone().map(|cell| cell[axis]);
            along.clone().min().unwrap_or(0)..along.max().map_or(0, |last| last + 1)
        };
        (words, [span(0), span(1)])
    }

    /// Packs each bead for which `bound_for` names a parcel into that one, and forgets it.
    pub fn dismiss(&mut self, parcels: &mut [Vec<u32>], bound_for: impl Fn([usize; 2]) -> Option<usize>) {
        self.truncate();
        for index in (0..self.len()).rev() {
            let Some(parcel) = bound_for(self.row_and_layer(self.state.places[index].axes())) else {
                continue;
            };
            self.pack(index, &mut parcels[parcel]);
            let Rewind { places, momenta, kicks, .. } = &mut self.state;
            [places, momenta, kicks].into_iter().for_each(|column| _ = column.swap_remove(index));
            self.identities.swap_remove(index);
            self.links.swap_remove(index);
        }
    }

    /// Puts beads that are near each other side by side, and makes their places their origins. There are no ghosts
    /// and no valid lists after this.
    pub fn arrange(&mut self) {
        self.truncate();
        let order =
            Rows::new(&self.state.space, self.laws.pair_range()).sorted(&self.state.places, 0..self.len());
        let order = || order.iter().map(|&(_, index)| index as usize);
        self.identities = order().map(|index| self.identities[index]).collect();
        self.links = order().map(|index| std::mem::take(&mut self.links[index])).collect();
        let (padded, Rewind { space, places, momenta, kicks, stray, age, .. }) =
            (self.identities.len().next_multiple_of(MAX_WIDTH), &mut self.state);
        // The origins lend their room.
        for column in [&mut *places, momenta, kicks] {
            self.origins.clear();
            self.origins.extend(order().map(|index| column[index]));
            self.origins.resize(padded, Entry::default());
            std::mem::swap(column, &mut self.origins);
        }
        let origin = |place: &Entry| {
            Entry::new(place.axes(), (Space::image(place.0[1]) as f64 * space.jump()).to_bits())
        };
        self.origins.clear();
        self.origins.extend(places.iter().map(origin));
        (*stray, *age) = (0.0, 0);
    }

    /// The index in `state.places` of the first ghost.
    pub fn first_ghost(&self) -> usize {
        self.origins.len()
    }

    /// Lists what acts on the rank's own beads, among them and the ghosts that follow them. Returns whether every bead
    /// that they are linked to is there.
    pub fn make_lists(&mut self) -> bool {
        let (own, ghosts) = (0..self.len(), self.first_ghost()..self.state.places.len());
        let Rewind { space, places, kicks, .. } = &mut self.state;
        kicks.resize(places.len(), Entry::default());
        self.lists.places = places.len();
        self.lists.find_pairs(space, self.laws.skin, places, [own, ghosts.clone()]);
        self.lists.find_links(&self.links, places, ghosts)
    }

    /// Whether each ghost is in some list.
    pub fn needed_ghosts(&self) -> Vec<bool> {
        let mut needed = vec![false; self.state.places.len()];
        self.lists.members().for_each(|index| needed[index as usize] = true);
        needed.split_off(self.first_ghost())
    }

    /// The stray up to which no pair that isn't listed can be within its cutoff.
    pub fn leash(&self) -> f64 {
        (self.laws.skin - self.state.space.jump().abs() * self.state.age as f64 * self.laws.md_step()) / 2.0
    }
}
