//! The .npy file of a solid's voxels.

use std::collections::BTreeMap;

use super::keys::{Config, Solid};
use super::npy::NpyFile;
use super::pores::MaskFacts;
use super::voxels::Voxels;
use crate::error::{Result, refuse};

/// Every rank holds all of a mask, with one bit a voxel and each row filled up to 64.
const MAX_VOXELS: u64 = 1 << 30;
/// Voxels read at a time.
const CHUNK: u64 = 1 << 18;

/// The voxels of a config's solids, by name. Those that are set are solid.
pub type Masks = BTreeMap<String, (Voxels, MaskFacts)>;

impl Config {
    pub(crate) fn read_masks(&self) -> Result<Masks> {
        let read = |(name, solid): (&String, &Solid)| {
            let file = NpyFile::open(&format!("solid.{name}.file"), solid.file.as_ref()?.as_ref());
            let mask = file.and_then(|file| read_mask(&file, self.fluid.dimension(), solid.hollow));
            Some(mask.map(|mask| (name.clone(), mask)))
        };
        self.solid.iter().filter_map(read).collect()
    }

    /// Refuses any that are no longer those of its survey.
    pub(crate) fn read_surveyed_masks(&self) -> Result<Masks> {
        let masks = self.read_masks()?;
        for (name, (_, facts)) in &masks {
            if self
                .pores
                .as_ref()
                .and_then(|pores| pores.masks.get(name))
                .is_none_or(|known| known.checksum != facts.checksum)
            {
                refuse!("solid.{name}.file has changed while the job ran");
            }
        }
        Ok(masks)
    }
}

/// One element of a file, as its bits.
struct Element {
    width: usize,
    is_big_endian: bool,
    /// For a float, the bits of infinity. Any above them, without the sign, are NaN.
    infinity: Option<u64>,
}

impl Element {
    fn of(file: &NpyFile) -> Result<Self> {
        let (order, kind) = file.element.split_at_checked(1).unwrap_or_default();
        let (width, infinity) = match kind {
            "b1" | "i1" | "u1" => (1, None),
            "i2" | "u2" => (2, None),
            "i4" | "u4" => (4, None),
            "i8" | "u8" => (8, None),
            "f2" => (2, Some(0x7C00)),
            "f4" => (4, Some(f32::INFINITY.to_bits().into())),
            "f8" => (8, Some(f64::INFINITY.to_bits())),
            _ => refuse!("{} holds elements of type {}, not bool, integer or float", file.name, file.element),
        };
        Ok(Self { width, is_big_endian: order == ">", infinity })
    }

    /// Zero just for a value of zero, and `None` for NaN.
    #[inline(always)]
    fn bits(&self, bytes: &[u8]) -> Option<u64> {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        let Some(infinity) = self.infinity else { return Some(bits) };
        let magnitude = bits & !(1 << (8 * self.width - 1));
        (magnitude <= infinity).then_some(if magnitude == 0 { 0 } else { bits })
    }
}

fn checked_shape(file: &NpyFile, dimension: usize, width: usize) -> Result<[usize; 3]> {
    let (name, shown) = (&file.name, file.shown_shape());
    if file.shape.len() != dimension {
        refuse!("{name} has shape {shown}, but a {dimension}D box needs a mask of dimension {dimension}");
    }
    if file.shape.contains(&0) {
        refuse!("{name} has shape {shown}, and so no voxels");
    }
    let row = file.shape[0].div_ceil(64).saturating_mul(64);
    if file.shape[1..].iter().fold(row, |count, &side| count.saturating_mul(side)) > MAX_VOXELS {
        refuse!(
            "{name} has shape {shown}, which is too large: the limit is 2³⁰ voxels, or 1024³. Crop or coarsen it"
        );
    }
    if file.shape.iter().product::<u64>() * width as u64 > file.data_bytes {
        refuse!("{name} is truncated: it has fewer voxels than its shape {shown} promises");
    }
    Ok([0, 1, 2].map(|axis| file.shape.get(axis).map_or(1, |&side| side as usize)))
}

fn read_mask(file: &NpyFile, dimension: usize, is_hollow: bool) -> Result<(Voxels, MaskFacts)> {
    let element = Element::of(file)?;
    let shape = checked_shape(file, dimension, element.width)?;
    let (mut voxels, mut buffer, mut at) = (Voxels::new(shape), Vec::new(), [0; 3]);
    let (order, total) = (if file.is_fortran { [0, 1, 2] } else { [2, 1, 0] }, voxels.len() as u64);
    let (mut first_value, mut is_graded) = (0, false);
    for first in (0..total).step_by(CHUNK as usize) {
        buffer.resize(CHUNK.min(total - first) as usize * element.width, 0);
        file.read_at(&mut buffer, first * element.width as u64)?;
        for bytes in buffer.chunks_exact(element.width) {
            let Some(bits) = element.bits(bytes) else {
                refuse!("{}: the voxel {:?} holds NaN", file.name, &at[..dimension]);
            };
            voxels.mark(at, bits != 0);
            first_value = if first_value == 0 { bits } else { first_value };
            is_graded |= bits != 0 && bits != first_value;
            for axis in order {
                at[axis] += 1;
                if at[axis] < shape[axis] {
                    break;
                }
                at[axis] = 0;
            }
        }
    }
    let voxels = if is_hollow { voxels.inverted() } else { voxels };
    let facts = MaskFacts {
        shape,
        checksum: voxels.checksum(),
        solid_voxels: voxels.count(),
        is_graded,
        grain_diameter: None,
    };
    if facts.solid_voxels == total {
        let solid = if is_hollow { "zero" } else { "nonzero" };
        refuse!("{} is all solid, and leaves no room for fluid: every voxel is {solid}", file.name);
    }
    Ok((voxels, facts))
}
