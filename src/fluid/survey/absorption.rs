//! How long a random walker lasts before it meets a surface. Momentum diffuses to the surfaces in about that time.

use nalgebra::Vector3;
use rand::RngExt;

use crate::config::Voxels;
use crate::fluid::random::{Purpose, StreamKey};

const WALKERS: usize = 400;
/// The voxels that all of them may visit. If that is too few, they try again with longer strides.
const BUDGET: u64 = 1 << 23;

/// D t, with t = ⟨t²⟩/2⟨t⟩ over walkers that start anywhere in the fluid. That is nearly the time of the slowest decay.
/// Zero if there is no surface or no fluid.
pub fn area(solid: &Voxels, resolution: &Vector3<f64>, dimension: usize) -> f64 {
    if [0, solid.len() as u64].contains(&solid.count()) {
        return 0.0;
    }
    let (longest, mut stride) = (solid.shape.into_iter().max().unwrap_or(1), 1);
    loop {
        let (squares, is_complete) = walk(solid, resolution, dimension, stride);
        if is_complete || 4 * stride > longest {
            let [first, second] =
                [1, 2].map(|power| squares.iter().map(|square| square.powi(power)).sum::<f64>());
            return second / first.max(f64::MIN_POSITIVE) / (4 * dimension) as f64;
        }
        stride *= 2;
    }
}

/// Each walker's sum of squared strides, and whether the budget has sufficed for all.
fn walk(solid: &Voxels, resolution: &Vector3<f64>, dimension: usize, stride: usize) -> (Vec<f64>, bool) {
    let (mut random, shape) = (StreamKey::new(0, 0).purpose(Purpose::Survey).stream(), solid.shape);
    let (mut squares, mut visits) = (Vec::new(), 0);
    while squares.len() < WALKERS && visits < BUDGET {
        let (mut voxel, mut square) = (shape.map(|side| random.random_range(0..side as u64) as usize), 0.0);
        visits += 1;
        while !solid.get(voxel) && visits < BUDGET {
            let way = random.random_range(0..2 * dimension as u32) as usize;
            let (axis, length) = (way / 2, random.random_range(1..2 * stride as u64));
            let step = if way.is_multiple_of(2) { 1 } else { shape[axis] - 1 };
            for _ in 0..length {
                voxel[axis] += step;
                voxel[axis] -= if voxel[axis] >= shape[axis] { shape[axis] } else { 0 };
                if solid.get(voxel) {
                    break;
                }
            }
            (visits, square) = (visits + length, square + (length as f64 / resolution[axis]).powi(2));
        }
        squares.extend((square > 0.0).then_some(square));
    }
    (squares, visits < BUDGET)
}
