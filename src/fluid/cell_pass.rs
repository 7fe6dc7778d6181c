//! The one pass over the cells in a step: turn each cell's sums into its collision, show them to
//! an observer, and clear them.

use super::canonical::BATCH;
use super::random::Key;
use super::rotation::{Rotation, record_words};
use super::simd::{Simd, largest};
use super::sums::{Moments, WIDE};
use super::tables::{CellTask, Cells};
use super::thermostat::Batch;

/// Something that measures the cells as the collision sees them, on the shifted grid.
///
/// Both methods run inside the kernel, so they must be `#[inline(always)]`.
pub trait CellObserver {
    /// Takes one vector of cells, from place `cell` of the current strip. Cells that only pad a
    /// layer to whole vectors are empty.
    fn cells<S: Simd, const D: usize>(&mut self, cell: usize, moments: &Moments<S, D>);
    /// Ends a strip of `cells` cells, the `strip`th of the box's layer `layer`. A strip in a
    /// margin is not ended, and must not count: its owner measures it.
    fn end_strip<S: Simd, const D: usize>(&mut self, layer: usize, strip: usize, cells: usize);
}

/// No observer.
impl CellObserver for () {
    #[inline(always)]
    fn cells<S: Simd, const D: usize>(&mut self, _: usize, _: &Moments<S, D>) {}
    #[inline(always)]
    fn end_strip<S: Simd, const D: usize>(&mut self, _: usize, _: usize, _: usize) {}
}

/// With `SCALED`, the thermostat acts too. It needs wide sums.
pub struct CellPass<'a, O, const SCALED: bool> {
    pub rotation: Rotation,
    /// The key of this step's rotations.
    pub key: Key,
    /// Scratch for [`Rotation::draw`].
    pub drawn: &'a mut [u64],
    pub observer: &'a mut O,
    pub kt: f64,
}

impl<O: CellObserver, const SCALED: bool> CellTask for CellPass<'_, O, SCALED> {
    /// The most particles in any cell with wide sums.
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, cells: Cells<W>) -> f64 {
        let Self { rotation, key, drawn, observer, kt } = self;
        assert!(W == WIDE || !SCALED);
        let Cells { domain, lattice, sums, records } = cells;
        let (layer_cells, strip_cells) = (domain.grid.padded_layer_cells(), domain.grid.strip_cells());
        let strips = layer_cells.div_ceil(strip_cells);
        let mut fullest = S::real(0.0);
        for local in 0..domain.covered() {
            let layer = domain.layer(local);
            let is_own = domain.owns(layer);
            for strip in 0..strips {
                let cells = strip_cells.min(layer_cells - strip * strip_cells);
                let slot = local * domain.layer_stride + strip * strip_cells;
                let mut random = key.with((layer * strips + strip) as u64).stream();
                Rotation::draw::<S, D>(&mut random, cells, drawn);

                let (sums, words) = (&mut sums[slot..][..cells], record_words(D));
                let records = &mut records[slot * words..];
                if SCALED {
                    for (sums, first) in sums.chunks_mut(BATCH).zip((0..).step_by(BATCH)) {
                        let mut batch = Batch::<D>::new();
                        for lane in (0..sums.len()).step_by(S::WIDTH) {
                            let sums = &mut sums[lane..][..S::WIDTH];
                            let moments = batch.add::<S, W>(lane, &lattice, kt, sums);
                            sums.fill([0; W]);
                            fullest = S::max(fullest, moments.count);
                            observer.cells::<S, D>(first + lane, &moments);
                        }
                        let codes = batch.draw_codes(&mut random);
                        for lane in (0..sums.len()).step_by(S::WIDTH) {
                            let (mean, code, cell) =
                                (batch.mean::<S>(lane), S::load_word(&codes[lane..]), first + lane);
                            rotation.encode::<S, D>(
                                mean,
                                Some(code),
                                drawn,
                                cell,
                                &mut records[cell * words..],
                            );
                        }
                    }
                } else {
                    let vectors =
                        sums.chunks_exact_mut(S::WIDTH).zip(records.chunks_exact_mut(S::WIDTH * words));
                    for (vector, (sums, records)) in vectors.enumerate() {
                        let moments = lattice.moments::<S, D, W>(sums);
                        sums.fill([0; W]);
                        if W == WIDE {
                            fullest = S::max(fullest, moments.count);
                        }
                        rotation.encode::<S, D>(moments.mean(), None, drawn, vector * S::WIDTH, records);
                        observer.cells::<S, D>(vector * S::WIDTH, &moments);
                    }
                }
                if is_own {
                    observer.end_strip::<S, D>(layer, strip, cells);
                }
            }
        }
        largest::<S>(fullest)
    }
}
