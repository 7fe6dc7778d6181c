//! Snapshots of the solvent's particles, as a GSD file.

use std::io::{Seek, SeekFrom, Write};

use super::gsd_file::{Chunk, Element, GsdFile, box_sides, centred};
use super::shared_file::{ParticleOrder, close, writer_at};
use crate::config::Config;
use crate::error::Result;
use crate::fluid::Patch;
use crate::output::files::{Folder, names};
use crate::parallel::Comm;

const CHUNKS: [&str; 2] = ["particles/position", "particles/velocity"];

pub struct Snapshots(GsdFile);

impl Snapshots {
    /// Opens the file of a replica that has written `frames` frames, and drops any later ones.
    pub fn open(folder: &Folder, config: &Config, replica: usize, frames: u64, group: &Comm) -> Result<Self> {
        let (path, particles) =
            (folder.join(names::of_replica("snapshots", replica, "gsd")), config.particles());
        let chunks = CHUNKS.map(|name| Chunk::new(name, Element::F32, particles, 3));
        GsdFile::open(path, particles, chunks.into(), frames, group).map(Self)
    }

    /// Adds the state after `step`, as measured step `measured`. The box is centred on the origin.
    pub fn append(&mut self, step: u64, measured: u64, group: &Comm, patch: &mut Patch) -> Result<()> {
        let (Self(file), order, sides) = (self, ParticleOrder::new(group, patch), box_sides(patch.model()));
        let starts = CHUNKS.map(|name| file.place_of(name));
        let mut own = || {
            let (mut positions, mut velocities) =
                (writer_at(&file.path, starts[0])?, writer_at(&file.path, starts[1])?);
            order.visit(patch, step, |place, particles| {
                if let Some(row) = place {
                    positions.seek(SeekFrom::Start(starts[0] + 12 * row))?;
                    velocities.seek(SeekFrom::Start(starts[1] + 12 * row))?;
                }
                particles.iter().try_for_each(|particle| {
                    positions.write_all(bytemuck::bytes_of(
                        &[0, 1, 2].map(|axis| centred(particle.position[axis], sides[axis])),
                    ))?;
                    velocities.write_all(bytemuck::bytes_of(&particle.velocity.map(|v| v as f32)))
                })
            })?;
            close(positions).and(close(velocities))
        };
        group.agree(own().map_err(|cause| file.failure(cause)))?;
        file.enter(group, measured, patch.model(), 0.0)
    }
}
