//! The names of what a particle carries, by which a checkpoint finds each part again.

use crate::codec::named;
use crate::fluid::cells::Grid;

/// One number for each particle.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Column {
    pub name: String,
    pub bytes: usize,
}

named!(Column { name, bytes });

impl Column {
    /// In the order of storage: the `f64` velocity, then as `u32`s the coordinates, the extra position
    /// bits of long axes, and the tags. The names are part of the stored format.
    pub fn all(grid: &Grid, tags: &[&str]) -> Vec<Self> {
        let axes = || ["x", "y", "z"].into_iter().take(grid.dimension);
        let fine = axes()
            .zip(grid.fine_columns())
            .filter_map(|(axis, column)| column.map(|_| format!("fine_{axis}")));
        let words = axes().map(String::from).chain(fine).chain(tags.iter().map(|&tag| tag.into()));
        let velocity = axes().map(|axis| Self { name: format!("v{axis}"), bytes: 8 });
        velocity.chain(words.map(|name| Self { name, bytes: 4 })).collect()
    }

    pub fn total_bytes(columns: &[Self]) -> usize {
        columns.iter().map(|column| column.bytes).sum()
    }

    /// This column's stretch of a chunk that has `columns` one after another, if it is among them.
    pub fn within<'a>(&self, chunk: &'a [u8], columns: &[Self]) -> Option<&'a [u8]> {
        let (count, index) =
            (chunk.len() / Self::total_bytes(columns), columns.iter().position(|column| column == self)?);
        Some(&chunk[count * Self::total_bytes(&columns[..index])..][..count * self.bytes])
    }
}
