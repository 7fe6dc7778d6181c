//! The .npy file of `run.initial_state`: one row a particle, its position and then its velocity.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::npy::NpyFile;
use crate::error::{Result, refuse};

/// The fastest flow or imported particle allowed, in thermal speeds. Velocities are exact up to thirty times that.
pub const MAX_FLOW_SPEED: f64 = 1000.0;
/// Rows read at a time.
const CHUNK: u64 = 1 << 15;

pub struct StateFile {
    file: NpyFile,
    rows: u64,
    dimension: usize,
    width: usize,
    decode: fn(&[u8]) -> f64,
}

/// What a state says about the fluid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Census {
    pub particles: u64,
    pub mean_velocity: [f64; 3],
    pub kt: f64,
    /// The largest velocity component, and its row.
    fastest: (f64, u64),
    /// The lowest and the highest of each component.
    ranges: [[f64; 2]; 3],
}

fn bytes<const N: usize>(slice: &[u8]) -> [u8; N] {
    std::array::from_fn(|index| slice[index])
}

impl StateFile {
    pub fn open(path: &Path, dimension: usize) -> Result<Self> {
        let file = NpyFile::open("run.initial_state", path)?;
        let name = &file.name;
        let (width, decode): (usize, fn(&[u8]) -> f64) = match file.element.as_str() {
            "<f8" => (8, |b| f64::from_le_bytes(bytes(b))),
            ">f8" => (8, |b| f64::from_be_bytes(bytes(b))),
            "<f4" => (4, |b| f32::from_le_bytes(bytes(b)).into()),
            ">f4" => (4, |b| f32::from_be_bytes(bytes(b)).into()),
            other => refuse!("{name} holds elements of type {other}, not float32 or float64"),
        };
        let rows = match file.shape[..] {
            [rows, columns] if rows >= 2 && columns == 2 * dimension as u64 => rows,
            _ => refuse!(
                "{name} has shape {}, but a {dimension}D state needs (N, {}) with N of 2 or more",
                file.shown_shape(),
                2 * dimension
            ),
        };
        if rows.saturating_mul((2 * dimension * width) as u64) > file.data_bytes {
            refuse!("{name} is truncated: it has fewer than the {rows} rows that its header promises");
        }
        Ok(Self { file, rows, dimension, width, decode })
    }

    /// Hands `take` each row's position and velocity, in order.
    pub fn read(&self, mut take: impl FnMut([f64; 3], [f64; 3]) -> Result<()>) -> Result<()> {
        let (columns, width) = (2 * self.dimension, self.width);
        let mut buffer = Vec::new();
        for first in (0..self.rows).step_by(CHUNK as usize) {
            let count = CHUNK.min(self.rows - first) as usize;
            buffer.resize(count * columns * width, 0);
            let (piece, stride) =
                if self.file.is_fortran { (count, 1) } else { (count * columns, columns as u64) };
            for (column, piece) in (0..).zip(buffer.chunks_mut(piece * width)) {
                self.file.read_at(piece, (column * self.rows + first * stride) * width as u64)?;
            }
            for row in 0..count {
                let value = |column: usize| {
                    (self.decode)(
                        &buffer[width
                            * if self.file.is_fortran {
                                column * count + row
                            } else {
                                row * columns + column
                            }..],
                    )
                };
                let vector = |from: usize| {
                    [0, 1, 2].map(|axis| if axis < self.dimension { value(from + axis) } else { 0.0 })
                };
                take(vector(0), vector(self.dimension))?;
            }
        }
        Ok(())
    }

    /// Reads the whole file, and refuses it if a value isn't finite.
    pub fn census(&self) -> Result<Census> {
        let (mut row, mut mean, mut spread, mut fastest) = (0, [0.0; 3], 0.0, (0.0, 0));
        let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 3];
        self.read(|position, velocity| {
            if let Some(value) = position.iter().chain(&velocity).find(|value| !value.is_finite()) {
                refuse!("{}: row {row} (counting from 0) holds {value}", self.file.name);
            }
            for ((mean, [low, high]), v) in mean.iter_mut().zip(&mut ranges).zip(velocity) {
                (*low, *high) = (low.min(v), high.max(v));
                let offset = v - *mean;
                *mean += offset / (row + 1) as f64;
                spread += offset * (v - *mean);
                fastest = if v.abs() > fastest.0 { (v.abs(), row) } else { fastest };
            }
            row += 1;
            Ok(())
        })?;
        Ok(Census {
            particles: row,
            mean_velocity: mean,
            kt: spread / (row as f64 * self.dimension as f64),
            fastest,
            ranges,
        })
    }
}

impl Census {
    /// A bound on any particle's speed in a frame that moves at `frame`.
    fn reach(&self, frame: [f64; 3]) -> f64 {
        let axes = self.ranges.iter().zip(frame);
        axes.map(|([low, high], u)| (u - low).max(high - u).powi(2)).sum::<f64>().sqrt()
    }

    pub fn top_speed(&self) -> f64 {
        self.reach([0.0; 3])
    }

    /// The same about the mean velocity.
    pub fn top_deviation(&self) -> f64 {
        self.reach(self.mean_velocity)
    }

    /// Refuses a state with a particle too fast for a fluid at `kt`.
    pub fn check_speeds(&self, kt: f64) -> Result<()> {
        match self.fastest {
            (speed, row) if speed > MAX_FLOW_SPEED * kt.sqrt() => {
                refuse!(
                    "run.initial_state: row {row} (counting from 0) has a velocity of {speed:e}, above {MAX_FLOW_SPEED} √kT"
                )
            }
            _ => Ok(()),
        }
    }
}
