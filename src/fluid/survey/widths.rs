//! Where a ball fits that is two cells wide.

use nalgebra::Vector3;

use crate::config::Voxels;

/// How far the fluid counts as wide round the centre of such a ball, in its radii. It reaches into corners.
const REACH: f64 = 1.75;

pub struct Widths {
    /// The voxels that its centre can be in.
    pub centres: Voxels,
    /// The share of the fluid that it can't come near.
    pub narrow_share: f64,
}

impl Widths {
    pub fn new(solid: &Voxels, resolution: &Vector3<f64>, dimension: usize) -> Self {
        // Its voxels span an odd number along each axis: the most that two cells hold.
        let radii = Vector3::from_fn(
            |axis, _| if axis < dimension { (resolution[axis] - 0.49).max(0.0) } else { 0.0 },
        );
        let centres = grown(solid, &radii).inverted();
        let wide = grown(&centres, &(radii * REACH));
        let narrow_in = |(y, z)| {
            solid
                .row(y, z)
                .iter()
                .zip(wide.row(y, z))
                .map(|(a, b)| u64::from((a | b).count_ones()))
                .sum::<u64>()
        };
        let [narrow, fluid] =
            [solid.rows().map(narrow_in).sum(), solid.count()].map(|others| solid.len() as u64 - others);
        // Pores that are finer than the voxels leave none free.
        Self { centres, narrow_share: if fluid == 0 { 1.0 } else { narrow as f64 / fluid as f64 } }
    }
}

/// All voxels within an ellipsoid of those that are set, round the box. Its `radii` are in voxels.
pub fn grown(voxels: &Voxels, radii: &Vector3<f64>) -> Voxels {
    let ([length, rows, layers], mut result) = (voxels.shape, Voxels::new(voxels.shape));
    let steps = |axis: usize| -(radii[axis] as i64)..=radii[axis] as i64;
    let chords: Vec<_> = (steps(2).flat_map(|z| steps(1).map(move |y| (y, z))))
        .filter_map(|(y, z)| {
            let left = 1.0
                - [(y, 1), (z, 2)]
                    .map(|(step, axis)| (step as f64 / radii[axis].max(1.0)).powi(2))
                    .iter()
                    .sum::<f64>();
            let [y, z] = [(y, rows), (z, layers)].map(|(step, count)| step.rem_euclid(count as i64) as usize);
            (left >= 0.0).then(|| (y, z, (radii.x * left.sqrt()) as usize))
        })
        .collect();
    let mut runs = Vec::new();
    for (y, z) in voxels.rows() {
        runs.clear();
        runs.extend(voxels.runs(y, z));
        for &(up, across, half) in chords.iter().filter(|_| !runs.is_empty()) {
            let (y, z) = ((y + up) % rows, (z + across) % layers);
            for run in &runs {
                let (start, end) = (run.start.saturating_sub(half), run.end + half);
                result.fill(start..end.min(length), y, z);
                result.fill(0..end.saturating_sub(length).min(length), y, z);
                result.fill(length.saturating_sub(half.saturating_sub(run.start))..length, y, z);
            }
        }
    }
    result
}
