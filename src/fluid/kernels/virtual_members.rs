//! The virtual particles of cut cells, one by one, for rules that ask where they are and for surfaces that move.

use nalgebra::Vector3;
use rand::Rng;

use super::cell_sums::is_empty;
use super::cut_cells::INDEX_BITS;
use super::impulses::Impulses;
use super::tables::Tables;
use super::virtual_crowds::PlacedCell;
use crate::fluid::cells::{BOX, GridShift};
use crate::fluid::collision::virtual_count;
use crate::fluid::geometry::Solids;
use crate::fluid::model::Model;
use crate::fluid::particles::Particles;
use crate::fluid::random::{StreamKey, normal};

pub struct Member {
    slot: u32,
    /// The row of [`Impulses`] for its solid.
    owner: u32,
    position: [u32; 3],
    lever: Vector3<f32>,
    velocity: [f64; 3],
}

/// Those of one step.
pub struct MemberDraws<'a> {
    pub model: &'a Model,
    pub solids: &'a Solids,
    pub shift: GridShift,
    pub key: StreamKey,
}

impl MemberDraws<'_> {
    /// Scatters points over a cell, and keeps those in a no-slip solid. A cell without real particles needs none.
    pub fn fill(&self, (slot, indices, is_own): PlacedCell, tables: &Tables, members: &mut Vec<Member>) {
        if is_empty(tables.sums(slot as usize..slot as usize + 1)) {
            return;
        }
        let (Self { model, solids, .. }, grid) = (self, self.model.grid);
        let (shift, thermal, mut random) =
            (self.shift.in_cells(&grid), model.kt.sqrt(), self.key.with(indices).stream());
        let spans = [0, 1, 2].map(|axis| {
            let cell = (indices >> (INDEX_BITS * axis)) as usize % (1 << INDEX_BITS);
            grid.cell_start(axis, cell)..grid.cell_start(axis, cell + 1)
        });
        for _ in 0..virtual_count(model, 1.0, &mut random) as usize {
            let (mut position, mut point) = ([0; 3], Vector3::zeros());
            for (axis, span) in spans[..grid.dimension].iter().enumerate() {
                position[axis] =
                    (span.start + ((u64::from(random.next_u32()) * (span.end - span.start)) >> 32)) as u32;
                point[axis] = f64::from(position[axis]) * (grid.cells[axis] as f64 / BOX) - shift[axis];
            }
            let Some(index) = solids.gripping_at(&solids.period.wrapped(point)) else { continue };
            let lever = solids.all[index].lever(&solids.period, &point);
            let mut velocity: [f64; 3] = solids.all[index].velocity(&lever).into();
            velocity[..grid.dimension]
                .iter_mut()
                .for_each(|v| *v = tables.quantum.round(*v + thermal * normal(&mut random)));
            let owner = if is_own { index } else { solids.all.len() } as u32;
            members.push(Member { slot, owner, position, lever: lever.cast(), velocity });
        }
    }
}

/// Copies them into `particles`, which has as many.
pub fn load_members(members: &[Member], dimension: usize, particles: &mut Particles) {
    let columns = particles.columns();
    for (i, member) in members.iter().enumerate() {
        columns.cells[i] = 4 * member.slot;
        for axis in 0..dimension {
            columns.velocity[axis * columns.stride + i] = member.velocity[axis];
            columns.words[axis * columns.stride + i] = member.position[axis];
        }
    }
}

/// Books what they have taken up, from their copies that have collided.
pub fn book_members(
    members: &[Member],
    dimension: usize,
    particles: &mut Particles,
    impulses: &mut Impulses,
) {
    let columns = particles.columns();
    for (i, member) in members.iter().enumerate() {
        let mut taken = Vector3::zeros();
        for axis in 0..dimension {
            taken[axis] = columns.velocity[axis * columns.stride + i] - member.velocity[axis];
        }
        impulses.add(member.owner as usize, &member.lever.cast(), &taken);
    }
}
