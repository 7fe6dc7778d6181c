//! Adding the virtual particles to the sums of each cell that a wall cuts, before the cell pass.

use nalgebra::Vector3;
use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::fresh_velocities::FreshVelocities;
use super::rule_collider::{RuleCollider, from_centre};
use super::simd::Simd;
use super::tables::{CellTask, RuleTask, TableView};
use crate::fluid::cells::{Domain, GridShift};
use crate::fluid::collision::{CellRule, virtual_crowd, virtual_places};
use crate::fluid::geometry::{Slit, SolidShare};
use crate::fluid::model::Model;
use crate::fluid::particles::BUNDLE;
use crate::fluid::random::StreamKey;

pub struct VirtualSums<'a> {
    pub model: &'a Model,
    pub slit: Slit,
    pub key: StreamKey,
    pub shift: GridShift,
}

/// A row of cells that a no-slip wall cuts.
struct CutRow {
    /// Those of its first cell.
    slot: usize,
    corner: Vector3<f64>,
    solid: SolidShare,
    random: Xoshiro256PlusPlus,
}

impl VirtualSums<'_> {
    fn cut_rows(&self, domain: Domain) -> impl Iterator<Item = CutRow> {
        let (Domain { grid, rows, layers, .. }, shift) = (domain, self.shift.in_cells(&domain.grid)[1]);
        // In 2D a layer is one row. In 3D the same rows are cut in every layer.
        let along_y = if grid.dimension == 2 { layers } else { rows };
        let cut = (0..along_y.covered()).filter_map(move |y| {
            let corner = Vector3::y() * (along_y.global(y) as f64 - shift);
            Some((y, corner, self.slit.solid(&corner)?))
        });
        cut.flat_map(move |(y, corner, solid)| {
            let (row, locals) = if grid.dimension == 2 { (0, y..y + 1) } else { (y, 0..layers.covered()) };
            locals.map(move |local| CutRow {
                slot: local * domain.layer_stride + row * grid.cells[0],
                corner,
                solid,
                random: self.key.with((layers.global(local) * rows.total + rows.global(row)) as u64).stream(),
            })
        })
    }
}

/// Plain SRD needs only their number and their momentum.
impl CellTask for VirtualSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, tables: TableView) {
        let TableView { domain, quantum, sums, .. } = tables;
        let sums = sums.as_chunks_mut::<W>().0;
        for CutRow { slot, solid, mut random, .. } in self.cut_rows(domain) {
            for cell in &mut sums[slot..][..domain.grid.cells[0]] {
                let (count, momentum) = virtual_crowd::<D>(self.model, &solid, &mut random);
                quantum.add_crowd(cell, count, momentum);
            }
        }
    }
}

/// Any other rule gets them one by one, as members of their cells.
impl RuleTask for VirtualSums<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, R: CellRule, const D: usize>(self, rule: R, mut tables: TableView) {
        let (mut crowd, domain) = (Crowd::<S, R, D>::new(&self, rule), tables.domain);
        let mut places = Vec::new();
        for CutRow { slot, corner, solid, mut random } in self.cut_rows(domain) {
            for slot in slot..slot + domain.grid.cells[0] {
                places.extend(virtual_places::<D>(self.model, &self.slit, corner, &mut random));
                for place in places.drain(..) {
                    crowd.push(slot, place, random.next_u32(), &solid);
                    if crowd.count == BUNDLE {
                        crowd.add(&mut tables);
                    }
                }
            }
        }
        crowd.add(&mut tables);
    }
}

/// Up to a bundle of virtual particles.
struct Crowd<S: Simd, R, const D: usize> {
    /// Their velocities relative to the solid, and their fresh velocities.
    draws: [FreshVelocities; 2],
    collider: RuleCollider<S, R, D>,
    count: usize,
    cells: [u32; BUNDLE],
    places: [[u32; BUNDLE]; D],
    salts: [u32; BUNDLE],
    velocity: [[f64; BUNDLE]; D],
}

impl<S: Simd, R: CellRule, const D: usize> Crowd<S, R, D> {
    #[inline(always)]
    fn new(sums: &VirtualSums, rule: R) -> Self {
        // No row has these numbers.
        let draws =
            [1, 2].map(|index| FreshVelocities::new(sums.key.with(u64::MAX - index), sums.model.kt, false));
        Self {
            draws,
            collider: RuleCollider::new(rule, draws),
            count: 0,
            cells: [0; BUNDLE],
            places: [[0; BUNDLE]; D],
            salts: [0; BUNDLE],
            velocity: [[0.0; BUNDLE]; D],
        }
    }

    #[inline(always)]
    fn push(&mut self, slot: usize, place: [u32; D], salt: u32, solid: &SolidShare) {
        let i = self.count;
        (self.cells[i], self.salts[i], self.count) = (4 * slot as u32, salt, i + 1);
        for axis in 0..D {
            (self.places[axis][i], self.velocity[axis][i]) = (place[axis], solid.velocity[axis]);
        }
    }

    /// Gives them their thermal velocities, adds them to the sums, and forgets them.
    #[inline(always)]
    fn add(&mut self, tables: &mut TableView) {
        let Self { draws: [own, fresh], collider, count, cells, places, salts, velocity } = self;
        cells[*count..].fill(tables.domain.spare_offset());
        own.normals.draw(places.each_ref(), salts, &mut collider.normals);
        for axis in 0..D {
            for i in 0..BUNDLE {
                velocity[axis][i] += f64::from(collider.normals[axis][i]) * own.thermal_speed;
                collider.places[axis][i] = from_centre(places[axis][i]);
            }
        }
        if R::needs(D).fresh_velocities {
            fresh.normals.draw(places.each_ref(), salts, &mut collider.normals);
        }
        // SAFETY: cut rows lie within the tables.
        unsafe {
            collider.add_members(&mut velocity.each_mut(), (cells, std::mem::take(count)), tables, None)
        };
    }
}
