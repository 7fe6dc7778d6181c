//! The state of a patch between steps: its totals, and its particles as bytes.

use std::ops::Range;

use super::contents::Patch;
use crate::error::Result;
use crate::fluid::kernels::quanta;
use crate::fluid::particles::{Column, Totals};

impl Patch {
    /// This patch's share of the solvent's totals, after the pending collision.
    pub fn totals(&mut self) -> Totals {
        self.settle();
        let particles = &self.particles;
        let fine = self.model.grid.fine_columns();
        let axes: Vec<_> = (0..self.dimension())
            .map(|axis| {
                (particles.velocity(axis), particles.word(axis), fine[axis].map(|c| particles.word(c)))
            })
            .collect();
        let mut totals = Totals { count: particles.len() as i128, ..Totals::default() };
        for i in 0..particles.len() {
            let mut state = [[0u64; 2]; 3];
            for (axis, (velocity, coordinate, fine)) in axes.iter().enumerate() {
                let v = i128::from(quanta(velocity[i], self.tables.quantum.spacing));
                totals.momentum[axis] += v;
                totals.square += v * v;
                let position = u64::from(coordinate[i].wrapping_sub(self.shift.0[axis])) << 32;
                let position = position | fine.map_or(0, |bits| u64::from(bits[i]));
                state[axis] = [position.to_le(), velocity[i].to_bits().to_le()];
            }
            let hash = xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&state));
            totals.hash = totals.hash.wrapping_add(hash as i128);
        }
        totals
    }

    /// The [`Model::columns`](crate::fluid::Model::columns) of some particles of a settled patch.
    pub fn raw_columns(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        assert!(!self.collision_pending, "the velocities are not yet those of the step's end");
        let Range { start, end } = range;
        let velocity = (0..self.dimension())
            .map(move |axis| bytemuck::cast_slice(&self.particles.velocity(axis)[start..end]));
        velocity.chain(
            (0..self.model.words())
                .map(move |column| bytemuck::cast_slice(&self.particles.word(column)[start..end])),
        )
    }

    /// The rows and the layers that some particles span.
    pub fn extent_of(&self, range: Range<usize>) -> [Range<usize>; 2] {
        let [y, z] = [1, self.dimension() - 1].map(|axis| {
            self.particles.word(axis)[range.clone()]
                .iter()
                .fold([u32::MAX, 0], |[low, high], &r| [r.min(low), r.max(high)])
        });
        let [low, high] = [0, 1].map(|end| self.model.grid.row_and_layer(y[end], z[end]));
        [0, 1].map(|axis| low[axis]..high[axis] + 1)
    }

    /// The particles in each of its layers. None may be in a margin.
    pub fn layer_counts(&self) -> Vec<u64> {
        let (layers, last) = (self.tables.domain.layers, self.dimension() - 1);
        let mut counts = vec![0; layers.count];
        self.particles
            .word(last)
            .iter()
            .for_each(|&z| counts[self.model.grid.cell(last, z) - layers.first] += 1);
        counts
    }

    /// Takes in those particles of a chunk that lie in this patch. The chunk has the `stored` columns, one
    /// after another. A column that it lacks is all zeros.
    pub fn adopt(&mut self, chunk: &[u8], stored: &[Column]) -> Result<()> {
        let (dimension, domain) = (self.dimension(), self.tables.domain);
        let sources: Vec<_> = self
            .model
            .columns()
            .iter()
            .map(|column| column.within(chunk, stored).unwrap_or_default())
            .collect();
        let (velocity, words) = sources.split_at(dimension);
        let [y, z] =
            [1, dimension - 1].map(|axis| words[axis].as_chunks().0.iter().copied().map(u32::from_le_bytes));
        let own: Vec<_> =
            y.zip(z).enumerate().filter_map(|(i, (y, z))| domain.holds(y, z).then_some(i)).collect();

        let end = self.particles.len();
        self.particles.resize(end + own.len())?;
        let mut columns = self.particles.columns();
        let (to_velocity, to_words) = columns.each();
        to_velocity.zip(velocity).for_each(|(to, from)| pick(&mut to[end..], from, &own, f64::from_le_bytes));
        to_words.zip(words).for_each(|(to, from)| pick(&mut to[end..], from, &own, u32::from_le_bytes));
        Ok(())
    }
}

/// Copies the entries of a stored column at `indices`.
fn pick<T, const N: usize>(to: &mut [T], column: &[u8], indices: &[usize], read: fn([u8; N]) -> T) {
    let entries = column.as_chunks().0;
    to.iter_mut().zip(indices).for_each(|(to, &i)| *to = read(entries.get(i).copied().unwrap_or([0; N])));
}
