//! The transform of a box that is cut among ranks, pruned to the low modes.
//!
//! The ranks that share some layers deal out the indices along x, and each transforms whole lines along the
//! rows. The ranks with the same indices then deal out the columns, and transform along the layers. Every line
//! is transformed whole by one rank, so its rounding is the same on any layout.

use std::ops::Range;

use super::lattice::{Column, Lattice};
use super::quad::{Wave, WaveWords};
use super::rows::{LineFft, RowTransform, planes};
use crate::fluid::{Model, Simd};
use crate::measure::mode_sums::StripVector;
use crate::parallel::{Comm, ProcessGrid, share};

/// The ranks along one axis of the process grid, which turn their stretches of all lines into whole lines.
struct Transposition {
    ranks: Vec<usize>,
    /// The cells along the axis that each has, and the lines that it gets.
    cells: Vec<usize>,
    shares: Vec<Range<usize>>,
    own: Range<usize>,
    /// By sheet, cell, line and plane. A sheet is a sample, or a layer of one.
    outgoing: Vec<Vec<u32>>,
    incoming: Vec<Vec<u32>>,
    fft: LineFft,
    planes: usize,
    /// One line of each plane.
    lines: Vec<Wave>,
}

impl Transposition {
    fn new(grid: ProcessGrid, rank: usize, axis: usize, [cells, lines, planes]: [usize; 3]) -> Self {
        let (place, parts) = (grid.place_of(rank), grid.0[axis]);
        let rank_at = |other| grid.rank_at(if axis == 0 { [other, place[1]] } else { [place[0], other] });
        let own = share(lines, parts, place[axis]);
        // In a long box most ranks get no line, and need no room for one.
        let length = if own.is_empty() { 1 } else { cells };
        Self {
            ranks: (0..parts).map(rank_at).collect(),
            cells: (0..parts).map(|part| share(cells, parts, part).len()).collect(),
            shares: (0..parts).map(|part| share(lines, parts, part)).collect(),
            own,
            outgoing: vec![Vec::new(); parts],
            incoming: vec![Vec::new(); parts],
            fft: LineFft::new(length),
            planes,
            lines: vec![Wave::default(); planes * length],
        }
    }

    fn swap(&mut self, group: &Comm) {
        group.swap_parcels(&self.ranks, &mut self.outgoing, &mut self.incoming, !self.own.is_empty());
    }

    /// Transforms the `line`th of this rank's lines in a sheet.
    fn transform(&mut self, sheet: usize, line: usize) {
        let (length, stride) = (self.lines.len() / self.planes, self.own.len() * self.planes);
        let mut first = 0;
        for (parcel, &cells) in self.incoming.iter().zip(&self.cells) {
            let words: &[WaveWords] = &parcel.as_chunks().0[sheet * cells * stride..][..cells * stride];
            for plane in 0..self.planes {
                let own = words[line * self.planes + plane..].iter().step_by(stride);
                let waves = &mut self.lines[plane * length + first..][..cells];
                waves.iter_mut().zip(own).for_each(|(wave, &words)| *wave = bytemuck::cast(words));
            }
            first += cells;
        }
        self.fft.run(&mut self.lines);
    }

    /// The coefficient of each plane at that index of the transformed line.
    #[inline(always)]
    fn at(&self, index: i32) -> impl Iterator<Item = Wave> {
        let length = if self.planes == 1 { self.lines.len() } else { self.lines.len() / 2 };
        let place = if index < 0 { length - index.unsigned_abs() as usize } else { index as usize };
        (0..self.planes).map(move |plane| self.lines[plane * length + place])
    }
}

pub struct Transform {
    along_x: RowTransform,
    /// In 2D there is none, and the columns are the indices along x.
    along_rows: Option<Transposition>,
    along_layers: Transposition,
    /// Those with this rank's indices along x.
    columns: Vec<Column>,
    /// The modes of the lattice before this rank's.
    pub first_mode: u64,
}

impl Transform {
    pub fn new(model: &Model, lattice: Lattice, grid: ProcessGrid, rank: usize) -> Self {
        let (planes, indices) = (planes(model.grid.dimension), lattice.reach[0] + 1);
        let along_rows =
            (planes == 2).then(|| Transposition::new(grid, rank, 0, [lattice.cells[1], indices, planes]));
        let own = along_rows.as_ref().map_or(0..indices, |rows| rows.own.clone());
        let columns: Vec<_> = match along_rows {
            Some(_) => lattice.columns().filter(|column| own.contains(&(column.x as usize))).collect(),
            None => {
                let mut all: Vec<_> =
                    (0..indices as i32).map(|x| Column { x, row: 0, layers: 0..0 }).collect();
                lattice.columns().for_each(|column| all[column.x as usize].layers = column.layers);
                all
            }
        };
        let along_layers = Transposition::new(grid, rank, 1, [lattice.cells[2], columns.len(), planes]);
        let before = lattice.columns().take_while(|column| (column.x as usize) < own.start);
        let before = before.chain(columns[..along_layers.own.start].iter().cloned());
        let first_mode = before.map(|column| column.layers.len() as u64).sum();
        Self { along_x: RowTransform::new(model, &lattice), along_rows, along_layers, columns, first_mode }
    }

    /// This rank's, in the lattice's order.
    pub fn modes(&self) -> impl Iterator<Item = [i32; 3]> {
        self.columns[self.along_layers.own.clone()].iter().flat_map(Column::modes)
    }

    /// Takes the next strip of the domain, of which the cells `own` are this rank's.
    #[inline(always)]
    pub fn take<S: Simd, const D: usize>(&mut self, strip: &[StripVector], own: Range<usize>) {
        if !own.is_empty() {
            self.along_x.read::<S, D>(strip);
            let next = self.along_rows.as_mut().unwrap_or(&mut self.along_layers);
            self.along_x.transform(planes(D), own, &next.shares, &mut next.outgoing);
        }
    }

    /// Brings each rank its columns of the samples that were taken: `sheets` layers of this rank in all.
    pub fn exchange(&mut self, group: &Comm, sheets: usize) {
        if let Some(rows) = &mut self.along_rows {
            rows.swap(group);
            let Transposition { shares, outgoing, .. } = &mut self.along_layers;
            for sheet in 0..sheets {
                let mut transformed = None;
                for (share, parcel) in shares.iter().zip(&mut *outgoing) {
                    for column in &self.columns[share.clone()] {
                        if transformed.replace(column.x) != Some(column.x) {
                            rows.transform(sheet, column.x as usize - rows.own.start);
                        }
                        rows.at(column.row)
                            .for_each(|wave| parcel.extend(bytemuck::cast::<_, WaveWords>(wave)));
                    }
                }
            }
        }
        self.along_layers.swap(group);
    }

    /// Replaces `waves` by Σ A exp(−ik·ξ) over the cells ξ, for each of this rank's modes and each plane.
    pub fn finish(&mut self, sample: usize, waves: &mut Vec<Wave>) {
        waves.clear();
        let layers = &mut self.along_layers;
        for (line, column) in self.columns[layers.own.clone()].iter().enumerate() {
            layers.transform(sample, line);
            column.layers.clone().for_each(|index| waves.extend(layers.at(index)));
        }
    }
}
