//! solutes.gsd: the beads in the order of their ids, with their images, bonds and angles.
//!
//! Under shear the box is tilted by how far the images have slid, so that molecules unwrap whole.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use super::gsd_file::{Chunk, Element, GsdFile, box_sides, centred};
use crate::config::{BeadCensus, Config, TypeCount, WHOLE_MARK};
use crate::error::Result;
use crate::fluid::{Beads, FRACTION_BITS, Model, Space};
use crate::output::files::{Folder, disk, names};
use crate::parallel::Comm;

/// The rows that rank 0 gathers at a time.
const GATHERED: u64 = 1 << 16;

pub struct BeadFrames {
    file: GsdFile,
    census: BeadCensus,
}

/// The names as a table of text, and its width.
fn name_table(types: &[TypeCount]) -> (Vec<u8>, usize) {
    let width = 1 + types.iter().map(|kind| kind.name.len()).max().unwrap_or(0);
    (types.iter().flat_map(|kind| kind.name.bytes().chain(std::iter::repeat(0)).take(width)).collect(), width)
}

/// Bonds and angles, if there are any: the group, its types, its count, and the beads in one.
fn groups(census: &BeadCensus) -> impl Iterator<Item = (&'static str, &[TypeCount], u64, usize)> {
    let all = [
        ("bonds", &census.bond_types[..], census.bonds(), 2),
        ("angles", &census.angle_types, census.angles(), 3),
    ];
    all.into_iter().filter(|&(_, _, count, _)| count > 0)
}

impl BeadFrames {
    /// Opens the file of a replica that has written `frames` frames, and drops any later ones. `None` without solutes.
    pub fn open(
        folder: &Folder,
        config: &Config,
        replica: usize,
        frames: u64,
        group: &Comm,
    ) -> Result<Option<Self>> {
        let Some(census) = config.solution.as_ref().map(|solution| solution.census.clone()) else {
            return Ok(None);
        };
        let beads = census.beads();
        let typed = |group: &str, types: &[TypeCount], count: u64| {
            [
                Chunk::new(
                    &format!("{group}/types"),
                    Element::I8,
                    types.len() as u64,
                    name_table(types).1 as u32,
                ),
                Chunk::new(&format!("{group}/typeid"), Element::U32, count, 1),
            ]
        };
        let mut chunks = Vec::from(typed("particles", &census.bead_types, beads));
        chunks.push(Chunk::new("particles/mass", Element::F32, beads, 1));
        for (group, types, count, members) in groups(&census) {
            chunks.push(Chunk::new(&format!("{group}/N"), Element::U32, 1, 1));
            chunks.extend(typed(group, types, count));
            chunks.push(Chunk::new(&format!("{group}/group"), Element::U32, count, members as u32));
        }
        chunks.push(Chunk::new(WHOLE_MARK, Element::U8, 1, 1));
        chunks.iter_mut().for_each(|chunk| chunk.is_constant = true);
        let changing = [("position", Element::F32), ("velocity", Element::F32), ("image", Element::I32)];
        chunks.extend(
            changing.map(|(name, element)| Chunk::new(&format!("particles/{name}"), element, beads, 3)),
        );
        let path = folder.join(names::of_replica("solutes", replica, "gsd"));
        Ok(Some(Self { file: GsdFile::open(path, beads, chunks, frames, group)?, census }))
    }

    /// Adds the beads as measured step `measured`.
    pub fn append(&mut self, measured: u64, group: &Comm, beads: &Beads, model: &Model) -> Result<()> {
        let (space, sides) = (beads.state.space, box_sides(model));
        let slide = space.between([0; 3], [space.slide, 0, 0], true)[0];
        let mut writer = Writer { group, gsd: &self.file, file: Ok(None) };
        if group.is_root() {
            writer.file = File::options().write(true).open(&self.file.path).map(Some);
        }
        if self.file.frames == 0 {
            self.write_constants(&mut writer, beads);
        }
        let rows = beads.each().map(|(identity, place, _, velocity)| {
            let (position, image) = in_tilted_box(&space, place, sides, slide);
            (
                identity.id,
                bytemuck::cast([position.map(f32::to_bits), velocity.map(|v| (v as f32).to_bits()), image]),
            )
        });
        writer.rows::<9>(
            self.census.beads(),
            rows,
            &[("particles/position", 3), ("particles/velocity", 3), ("particles/image", 3)],
        );
        let closed = writer.file.and_then(|file| file.map_or(Ok(()), disk::close));
        group.on_root(|| closed.map_err(|cause| self.file.failure(cause)))?;
        self.file.enter(group, measured, model, slide / sides[1])
    }

    fn write_constants(&self, writer: &mut Writer, beads: &Beads) {
        writer.write(WHOLE_MARK, 0, &[u8::from(!self.census.is_endless)]);
        writer.write("particles/types", 0, &name_table(&self.census.bead_types).0);
        let rows = beads
            .each()
            .map(|(identity, ..)| (identity.id, [identity.kind, (identity.mass as f32).to_bits()]));
        writer.rows(self.census.beads(), rows, &[("particles/typeid", 1), ("particles/mass", 1)]);
        for (group, types, count, members) in groups(&self.census) {
            writer.write(&format!("{group}/N"), 0, &(count as u32).to_le_bytes());
            writer.write(&format!("{group}/types"), 0, &name_table(types).0);
            let links = beads.each().flat_map(|(identity, _, links, _)| {
                links
                    .iter()
                    .filter(|link| link.members().len() == members && link.members()[0] == identity.id)
            });
            let rows = links.map(|link| {
                (link.row, [link.kind, link.members()[0], link.members()[1], link.members()[members - 1]])
            });
            writer.rows(
                count,
                rows,
                &[(&format!("{group}/typeid"), 1), (&format!("{group}/group"), members)],
            );
        }
    }
}

/// The position in the box whose upper face is moved by `slide` along x, and the image.
fn in_tilted_box(space: &Space, place: [u64; 3], sides: [f64; 3], slide: f64) -> ([f32; 3], [u32; 3]) {
    let mut images = place.map(Space::image);
    let mut point = space.in_cells(place.map(|coordinate| coordinate % (1 << FRACTION_BITS)));
    let lean = slide * (point[1] / sides[1] - 0.5);
    if slide != 0.0 {
        let upright = point[0] - images[1] as f64 * slide - lean;
        (point[0], images[0]) =
            (upright.rem_euclid(sides[0]), images[0] + upright.div_euclid(sides[0]) as i64);
    }
    let [x, y, z] = [0, 1, 2].map(|axis| centred(point[axis], sides[axis]));
    ([x + lean as f32, y, z], images.map(|image| image as u32))
}

/// Rank 0 writes. After an error it still takes part, and writes no more.
struct Writer<'a> {
    group: &'a Comm,
    gsd: &'a GsdFile,
    file: io::Result<Option<File>>,
}

impl Writer<'_> {
    fn write(&mut self, chunk: &str, offset: u64, bytes: &[u8]) {
        if let Ok(Some(file)) = &self.file
            && let Err(cause) = file.write_all_at(bytes, self.gsd.place_of(chunk) + offset)
        {
            self.file = Err(cause);
        }
    }

    /// Writes `count` numbered rows, of which this rank has some. Each of the `chunks` takes so many of a row's words.
    fn rows<const N: usize>(
        &mut self,
        count: u64,
        own: impl Iterator<Item = (u32, [u32; N])>,
        chunks: &[(&str, usize)],
    ) {
        let mut own: Vec<_> = own.collect();
        own.sort_unstable_by_key(|&(row, _)| row);
        let mut rest = &own[..];
        for first in (0..count).step_by(GATHERED as usize) {
            let now = rest
                .split_off(..rest.partition_point(|&(row, _)| u64::from(row) < first + GATHERED))
                .unwrap_or_default();
            let words: Vec<_> = now.iter().flat_map(|&(row, words)| [row].into_iter().chain(words)).collect();
            let ranks = self.group.gather(words);
            let mut rows: Vec<_> = ranks.iter().flat_map(|words| words.chunks(N + 1)).collect();
            rows.sort_by_key(|row| row[0]);
            let mut column = 1;
            for &(chunk, width) in chunks {
                let words: Vec<u32> =
                    rows.iter().flat_map(|row| &row[column..column + width]).copied().collect();
                self.write(chunk, 4 * width as u64 * first, bytemuck::cast_slice(&words));
                column += width;
            }
        }
    }
}
