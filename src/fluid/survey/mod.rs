//! What the solids leave to the fluid, found before a run: how much, how narrow, and whether it connects.

mod absorption;
mod paths;
mod widths;

use std::collections::BTreeMap;
use std::f64::consts::PI;

use nalgebra::Vector3;

use super::geometry::{Lattice, Solid, Solids};
use crate::config::{Config, MaskFacts, Masks, Pores, Voxels};

/// The voxels in a cell's length that pores are judged on, and the most where a mask has finer ones.
const RESOLUTION: [f64; 2] = [4.0, 8.0];
/// The most voxels. A box that would have more gets coarser ones.
const MOST_VOXELS: f64 = (1 << 27) as f64;

pub fn survey(config: &Config, masks: Masks) -> Pores {
    let (mut facts, mut of_masks) = (BTreeMap::new(), Vector3::zeros());
    for (name, (voxels, known)) in &masks {
        let resolution = Vector3::from_fn(|axis, _| {
            voxels.shape[axis] as f64 / *config.fluid.cells.get(axis).unwrap_or(&1) as f64
        });
        let own = crossings(voxels, &resolution) / voxels.len() as f64;
        let grain_diameter = grain_diameter(known.solid_voxels as f64 / voxels.len() as f64, &own);
        facts.insert(name.clone(), MaskFacts { grain_diameter, ..known.clone() });
        of_masks = own.sup(&of_masks);
    }
    let solids = Solids::new(config, masks);
    let porosity = match facts.values().next() {
        _ if config.solid.is_empty() => 1.0,
        Some(mask) if config.solid.len() == 1 => {
            1.0 - mask.solid_voxels as f64 / mask.shape.iter().product::<usize>() as f64
        }
        _ => sampled_porosity(&solids),
    };
    let affordable = libm::pow(MOST_VOXELS / config.fluid.volume(), 1.0 / config.fluid.dimension() as f64);
    let [target, most] = RESOLUTION.map(|resolution| resolution.min(affordable));
    let mut lattice = Lattice::of_box(&solids, target, most);
    let of_box = lattice.shape.iter().product::<usize>() as f64;
    // One more row is in the upper wall. The lattice wraps round, so it serves as the lower one too.
    lattice.shape[1] += usize::from(config.walls.is_some());
    let draw =
        |is_drawn: fn(&&Solid) -> bool| lattice.draw(&solids.period, solids.all.iter().filter(is_drawn));
    let solid = draw(|_| true);
    let is_mixed = config.grips() && !solids.all.iter().all(|solid| solid.grips);
    let (fluid, voxel) = (solid.clone().inverted(), solids.period.cube(1.0));
    let gripping = is_mixed
        .then(|| draw(|solid| solid.grips))
        .filter(|gripping| widths::grown(&fluid, &voxel).overlaps(gripping));
    let is_gripped = if is_mixed { gripping.is_some() } else { config.grips() && solid.count() > 0 };
    let widths = widths::Widths::new(&solid, &lattice.resolution, config.fluid.dimension());
    Pores {
        porosity,
        // A mask may be finer than the lattice.
        crossings: (crossings(&solid, &lattice.resolution) / of_box).sup(&of_masks).into(),
        is_gripped,
        absorption_area: absorption::area(
            gripping.as_ref().unwrap_or(&solid),
            &lattice.resolution,
            config.fluid.dimension(),
        ),
        narrow_share: widths.narrow_share,
        paths: paths::through(&fluid),
        wide_paths: paths::through(&widths.centres),
        masks: facts,
    }
}

/// From evenly spread points: the multiples of 1/g, 1/g² and 1/g³ modulo 1, where g⁴ = g + 1.
fn sampled_porosity(solids: &Solids) -> f64 {
    const STEPS: [u64; 3] = [0xD1B5_4A32_D192_ED03, 0xABC9_8388_FB8F_AC03, 0x8CB9_2BA7_2F3D_8DD7];
    /// The points in the fluid that are enough, and the most points.
    const ENOUGH: u64 = 1 << 19;
    const MOST: u64 = 1 << 24;
    let (sides, mut in_fluid, mut points) =
        (solids.period.sides.component_mul(&solids.period.cube(1.0)), 0, 0u64);
    let least = (16.0 * solids.period.sides.product()) as u64;
    while points < MOST && (in_fluid < ENOUGH || points < least) {
        points += 1;
        let fraction = |axis: usize| (points.wrapping_mul(STEPS[axis]) >> 11) as f64 / (1u64 << 53) as f64;
        in_fluid += u64::from(solids.at(&Vector3::from_fn(|axis, _| fraction(axis) * sides[axis])).is_none());
    }
    in_fluid as f64 / points as f64
}

/// See [`MaskFacts::grain_diameter`]. A sphere's mean chord is ⅔ of its diameter, and a disc's π/4.
fn grain_diameter(solid_share: f64, crossings: &Vector3<f64>) -> Option<f64> {
    let axes = crossings.iter().filter(|&&count| count > 0.0).count();
    let chord = 2.0 * solid_share.min(1.0 - solid_share) * axes as f64 / crossings.sum();
    Some(chord * [1.0, 4.0 / PI, 1.5][axes.checked_sub(1)?])
}

/// The surfaces that a line along each axis meets in a unit of its length, times the number of voxels.
fn crossings(voxels: &Voxels, resolution: &Vector3<f64>) -> Vector3<f64> {
    Vector3::from_fn(|axis, _| changes(voxels, axis) as f64 * resolution[axis])
}

/// The voxels that differ from the next along an axis.
fn changes(voxels: &Voxels, axis: usize) -> u64 {
    let [length, rows, layers] = voxels.shape;
    let of_row = |(y, z): (usize, usize)| {
        if axis == 0 {
            let is_joined = voxels.get([0, y, z]) && voxels.get([length - 1, y, z]);
            return 2 * (voxels.runs(y, z).count() as u64 - u64::from(is_joined));
        }
        let next = if axis == 1 { voxels.row((y + 1) % rows, z) } else { voxels.row(y, (z + 1) % layers) };
        voxels.row(y, z).iter().zip(next).map(|(own, next)| u64::from((own ^ next).count_ones())).sum()
    };
    voxels.rows().map(of_row).sum()
}

#[cfg(test)]
mod tests;
