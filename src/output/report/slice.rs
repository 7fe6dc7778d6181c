//! A slice through the mean fields: the solids, the speed, and streamlines.

use nalgebra::{Vector2, Vector3};

use super::plot::{Plot, Style, Tile};
use crate::analysis::MeanFields;
use crate::config::Config;
use crate::output::files::names;
use crate::output::terminal::significant;

/// Tiles along the longer side, and the gaps between streamlines that would span it.
const TILES: f64 = 240.0;
const LINES: f64 = 32.0;
/// The velocities are smoothed until their noise is this share of their size, but only so many times.
const NOISE: f64 = 0.08;
const MOST_PASSES: usize = 12;
/// The most bins along a side that are drawn one by one.
const MOST_BINS: usize = 256;

/// Bins in a plane, the first axis fastest.
struct Slice {
    shape: [usize; 2],
    spacing: Vector2<f64>,
    wraps: [bool; 2],
    /// The porosity, the particles in all samples, and their momentum along the two axes.
    bins: Vec<[f64; 4]>,
}

impl Slice {
    /// The plane with these axes at that bin along the third. Many bins are merged.
    fn new(config: &Config, fields: &MeanFields, axes: [usize; 2], layer: usize) -> Self {
        let shape = axes.map(|axis| fields.shape[axis].div_ceil(fields.shape[axis].div_ceil(MOST_BINS)));
        let (mut bins, mut merged) = (vec![[0.0; 4]; shape[0] * shape[1]], vec![0.0; shape[0] * shape[1]]);
        for (index, bin) in fields.indexed().filter(|(index, _)| index[3 - axes[0] - axes[1]] == layer) {
            let [i, j] = [0, 1].map(|side| index[axes[side]] * shape[side] / fields.shape[axes[side]]);
            let momentum = bin.velocity.cast::<f64>() * f64::from(bin.count);
            let terms = [bin.porosity.into(), bin.count.into(), momentum[axes[0]], momentum[axes[1]]];
            bins[j * shape[0] + i].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            merged[j * shape[0] + i] += 1.0;
        }
        bins.iter_mut().zip(merged).for_each(|(bin, merged)| bin[0] /= merged);
        let spacing = Vector2::from_fn(|side, _| config.fluid.cells[axes[side]] as f64 / shape[side] as f64);
        Self {
            shape,
            spacing,
            wraps: axes.map(|axis| axis != 1 || config.walls.is_none() && config.shear.is_none()),
            bins,
        }
    }

    fn size(&self) -> Vector2<f64> {
        Vector2::from_fn(|side, _| self.spacing[side] * self.shape[side] as f64)
    }

    fn bin(&self, index: [i64; 2]) -> [f64; 4] {
        let [i, j] = [0, 1].map(|side| {
            let count = self.shape[side] as i64;
            (if self.wraps[side] { index[side].rem_euclid(count) } else { index[side].clamp(0, count - 1) })
                as usize
        });
        self.bins[j * self.shape[0] + i]
    }

    /// Smooths the flow as far as its noise at `kt` calls for. Returns whether it then stands out of that.
    fn smooth(&mut self, kt: f64) -> bool {
        let occupied = self.bins.iter().filter(|bin| bin[1] > 0.0);
        let [square, thermal] = occupied.fold([0.0; 2], |[square, thermal], [_, n, x, y]| {
            [square + (x * x + y * y) / n, thermal + 2.0 * kt]
        });
        // After p passes a bin is the mean of about 2πp.
        let passes =
            (thermal / (square - thermal).max(0.0) / (NOISE * NOISE * std::f64::consts::TAU)) as usize;
        for _ in 0..passes.min(MOST_PASSES) {
            let smoothed = |(number, &[porosity, ..]): (usize, &[f64; 4])| {
                let (i, j, mut sums) = (
                    (number % self.shape[0]) as i64,
                    (number / self.shape[0]) as i64,
                    [porosity, 0.0, 0.0, 0.0],
                );
                for (di, dj) in
                    (-1..=1i64).flat_map(|di| (-1..=1i64).map(move |dj| (di, dj))).filter(|_| porosity > 0.0)
                {
                    let (other, weight) =
                        (self.bin([i + di, j + dj]), ((2 - di.abs()) * (2 - dj.abs())) as f64 / 16.0);
                    (1..4).for_each(|part| sums[part] += weight * other[part]);
                }
                sums
            };
            self.bins = self.bins.iter().enumerate().map(smoothed).collect();
        }
        square > 1.25 * thermal && square - thermal > 6.0 * (2.0 * kt * thermal).sqrt()
    }

    /// The velocity at a point, or `None` in a solid.
    fn velocity(&self, point: &Vector2<f64>) -> Option<Vector2<f64>> {
        let place = point.component_div(&self.spacing).add_scalar(-0.5);
        let mut sum = Vector3::zeros();
        for corner in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let index = [0, 1].map(|side| place[side].floor() as i64 + corner[side]);
            let weight: f64 = (0..2).map(|side| 1.0 - (place[side] - index[side] as f64).abs()).product();
            let [porosity, count, x, y] = self.bin(index);
            sum += Vector3::new(x / count.max(1.0), y / count.max(1.0), 1.0) * (weight * porosity);
        }
        (sum.z >= 0.5).then(|| sum.xy() / sum.z)
    }

    /// Lines that keep about `gap` apart, and end at the edges, at solids and where the speed is below `least`.
    fn streamlines(&self, gap: f64, least: f64) -> Vec<Vec<Vector2<f64>>> {
        let (size, step) = (self.size(), gap / 5.0);
        let [columns, rows] = [0, 1].map(|side| (1.5 * size[side] / gap).ceil() as usize);
        let patch = |point: &Vector2<f64>| {
            (point.y / size.y * rows as f64) as usize * columns + (point.x / size.x * columns as f64) as usize
        };
        let heading = |point: &Vector2<f64>| {
            let is_within = (0..2).all(|side| (0.0..size[side] * (1.0 - 1e-9)).contains(&point[side]));
            self.velocity(point).filter(|u| is_within && u.norm() > least).map(|u| u.normalize())
        };
        let (mut is_taken, mut lines) = (vec![false; columns * rows], Vec::new());
        for (i, j) in (0..columns).step_by(2).flat_map(|i| (0..rows).step_by(2).map(move |j| (i, j))) {
            let seed = Vector2::new(
                (i as f64 + 0.5) * size.x / columns as f64,
                (j as f64 + 0.5) * size.y / rows as f64,
            );
            let (mut line, mut visited) = (vec![seed], vec![patch(&seed)]);
            for sense in [-step, step].into_iter().filter(|_| !is_taken[patch(&seed)]) {
                let mut point = seed;
                let advance = |from: Vector2<f64>| {
                    Some(from + heading(&(from + heading(&from)? * sense / 2.0))? * sense)
                };
                while let Some(next) =
                    advance(point).filter(|next| heading(next).is_some() && line.len() < 2000)
                {
                    if patch(&next) != patch(&point)
                        && (is_taken[patch(&next)] || visited.contains(&patch(&next)))
                    {
                        break;
                    }
                    point = next;
                    visited.push(patch(&point));
                    line.push(point);
                }
                if sense < 0.0 {
                    line.reverse();
                }
            }
            if line.len() > 15 {
                visited.into_iter().for_each(|patch| is_taken[patch] = true);
                lines.push(line);
            }
        }
        lines
    }
}

/// The axes of the plane that has most of the motion, and the bin along the third that has the first shape's middle, or
/// else most of the motion.
fn plane(config: &Config, fields: &MeanFields) -> ([usize; 2], usize) {
    let energy = |axis: usize| {
        fields
            .bins
            .iter()
            .map(|bin| f64::from(bin.count) * f64::from(bin.velocity[axis]).powi(2))
            .sum::<f64>()
    };
    // z wins unless another has clearly less.
    let normal = [(2, 0.8), (1, 1.0), (0, 1.0)].map(|(axis, weight)| (weight * energy(axis), axis));
    let normal = normal
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|_| config.fluid.dimension() == 3)
        .map_or(2, |(_, axis)| axis);
    let middle = config.solid.values().find_map(|solid| {
        let corners = solid.lower.zip(solid.upper).or(solid.centre.zip(solid.centre))?;
        Some(f64::midpoint(corners.0.values[normal], corners.1.values[normal]) / fields.spacing[normal])
    });
    let busiest = || {
        let mut squares = vec![0.0; fields.shape[normal]];
        fields
            .indexed()
            .for_each(|(index, bin)| squares[index[normal]] += bin.count * bin.velocity.norm_squared());
        (0..squares.len()).max_by(|&a, &b| f32::total_cmp(&squares[a], &squares[b])).unwrap_or(0)
    };
    let layer = middle.map_or_else(busiest, |middle| {
        (middle.floor() as i64).rem_euclid(fields.shape[normal] as i64) as usize
    });
    ([[1, 2], [0, 2], [0, 1]][normal], layer)
}

pub fn slice_plot(config: &Config, fields: &MeanFields) -> Plot {
    const AXES: [&str; 3] = ["x", "y", "z"];
    let (axes, layer) = plane(config, fields);
    let (mut slice, normal) = (Slice::new(config, fields, axes, layer), 3 - axes[0] - axes[1]);
    let (is_clear, size) = (slice.smooth(config.fluid.kt), slice.size());
    let [columns, rows] = [0, 1].map(|side| (TILES * size[side] / size.max()).ceil() as usize);
    let edges = |index: usize, count: usize, side: usize| {
        [index, index + 1].map(|edge| edge as f64 * size[side] / count as f64)
    };
    let tiles = (0..rows).flat_map(|j| (0..columns).map(move |i| (edges(i, columns, 0), edges(j, rows, 1))));
    let speeds: Vec<_> = tiles
        .map(|(x, y)| {
            (x, y, slice.velocity(&Vector2::new(x[0].midpoint(x[1]), y[0].midpoint(y[1]))).map(|u| u.norm()))
        })
        .collect();
    let top = speeds.iter().filter_map(|tile| tile.2).fold(0.0, f64::max);

    let place =
        format!(" at {} = {}", AXES[normal], significant((layer as f64 + 0.5) * fields.spacing[normal], 3));
    let finding = if is_clear {
        format!("darkest at a speed of {}", significant(top, 2))
    } else {
        "none above the noise".into()
    };
    let title = format!("Mean flow{}: {finding}", if config.fluid.dimension() == 3 { &place } else { "" });
    let mut plot = Plot { is_map: true, ..Plot::new(names::SLICE, &title, AXES[axes[0]], AXES[axes[1]]) };
    for (x, y, speed) in speeds {
        let shade = speed.map_or(Tile::SOLID, |speed| {
            1 + if is_clear { (0.6 * f64::from(Tile::DARKEST) * speed / top) as u8 } else { 0 }
        });
        match plot.tiles.last_mut() {
            Some(last) if last.y == y && last.shade == shade => last.x[1] = x[1],
            _ => plot.tiles.push(Tile { x, y, shade }),
        }
    }
    for line in if is_clear { slice.streamlines(size.max() / LINES, 0.02 * top) } else { Vec::new() } {
        plot.add("", Style::Streamline, 1, line.iter().map(|point| [point.x, point.y, 0.0]));
    }
    plot
}
