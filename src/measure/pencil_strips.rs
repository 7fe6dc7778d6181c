//! Putting the strips of the mode sums together again where pencils have cut them.
//!
//! A strip is summed in floating point, so one rank has to sum it whole: the owner of its first row.

use std::ops::Range;

use super::mode_sums::{CellFields, ModeSums, WholeStrip};
use crate::fluid::{Domain, Grid, Patch};
use crate::parallel::{Comm, ProcessGrid, share};

/// Cells that a pencil keeps before they are summed, unless one sample has more.
const KEPT_CELLS: usize = 1 << 14;

/// The most samples that pencils should keep. It is the same on every rank.
pub fn samples_to_keep(grid: &Grid, process_grid: ProcessGrid) -> usize {
    (KEPT_CELLS * process_grid.size() / (grid.layer_cells() * grid.layers())).max(1)
}

/// The most that a domain holds of kept cells: its own, and the rest of its last strip.
pub fn kept_bytes(Domain { grid, rows, layers, .. }: &Domain) -> usize {
    let cells = (rows.count + grid.strip_rows().min(rows.total)) * layers.count * grid.cells[0];
    if rows.is_whole() { 0 } else { cells.max(2 * KEPT_CELLS) * size_of::<CellFields>() }
}

/// Some rows of each of the domain's layers, in each sample.
struct Piece {
    rows: Range<usize>,
    cells: Vec<CellFields>,
}

impl Piece {
    /// Those of `rows` that it has, in the layer and sample with that running number.
    fn part(&self, sheet: usize, rows: &Range<usize>, row_cells: usize) -> &[CellFields] {
        let [start, end] =
            [rows.start, rows.end].map(|row| row.clamp(self.rows.start, self.rows.end) - self.rows.start);
        &self.cells[sheet * self.rows.len() * row_cells..][start * row_cells..end * row_cells]
    }
}

/// Sums the cells that the pencils of `group` have kept, and appends each sample to `batch`.
pub fn sum_kept_cells(
    sums: &mut ModeSums,
    patch: &Patch,
    process_grid: ProcessGrid,
    group: &Comm,
    batch: &mut Vec<u64>,
) {
    let Domain { grid, rows, layers, .. } = *patch.domain();
    let (row_cells, strip_rows) = (grid.cells[0], grid.strip_rows());
    let own = Piece { rows: rows.own(), cells: std::mem::take(&mut sums.kept) };
    let sheets = own.cells.len() / (rows.count * row_cells);
    if sheets == 0 {
        return;
    }
    let [place, along_layers] = process_grid.place_of(group.rank());
    let rows_at = |place: usize| share(rows.total, process_grid.0[0], place);
    let rank_at = |place: usize| process_grid.rank_at([place, along_layers]);
    let [first, end] =
        [own.rows.start, own.rows.end].map(|row| row.next_multiple_of(strip_rows).min(rows.total));

    // Cells only ever go to a lower rank, so no send waits for another in a circle.
    if let Some(leader) =
        (0..place).rev().find(|&other| rows_at(other).contains(&(rows.first / strip_rows * strip_rows)))
    {
        let head: Vec<_> = (0..sheets).flat_map(|sheet| own.part(sheet, &(0..first), row_cells)).collect();
        group.send(rank_at(leader), &head);
    }
    let followers =
        (place + 1..process_grid.0[0]).take_while(|&other| first < end && rows_at(other).start < end);
    let received = followers.map(|other| Piece {
        rows: rows_at(other).start..rows_at(other).end.min(end),
        cells: group.receive(rank_at(other)),
    });
    let mut pieces: Vec<_> = [own].into_iter().chain(received).collect();

    let mut cells = Vec::new();
    for sheet in 0..sheets {
        for row in (first..end).step_by(strip_rows) {
            cells.clear();
            pieces.iter().for_each(|piece| {
                cells.extend_from_slice(piece.part(sheet, &(row..row + strip_rows), row_cells))
            });
            let strip = WholeStrip {
                sums,
                layer: layers.first + sheet % layers.count,
                strip: row / strip_rows,
                cells: &cells,
            };
            patch.kernel().run(3, strip);
        }
        if (sheet + 1).is_multiple_of(layers.count) {
            sums.drain_into(batch);
        }
    }
    sums.kept = pieces.swap_remove(0).cells;
    sums.kept.clear();
}
