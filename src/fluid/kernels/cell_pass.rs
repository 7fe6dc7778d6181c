//! The one pass over the cells in a step of plain SRD: turn each cell's sums into its collision, show them to
//! an observer, and clear them.

use super::cell_sums::{Moments, WIDE};
use super::collision_bits::{PackedRotation, collision_words};
use super::fixed_point::VelocityQuantum;
use super::gamma_lanes::BATCH;
use super::rotation_draws::RotationDraws;
use super::scale_bits::{CellKeys, ScaleDraws};
use super::simd::{Simd, largest};
use super::tables::{CellTask, TableView};
use crate::fluid::random::StreamKey;

/// Something that measures the cells as the collision sees them, on the shifted grid.
///
/// Both methods run inside the kernel, so they must be `#[inline(always)]`.
pub trait CellObserver {
    /// Takes one vector of cells, from place `cell` of the current strip. Cells that only pad a
    /// layer to whole vectors are empty.
    fn cells<S: Simd, const D: usize>(&mut self, cell: usize, moments: &Moments<S, D>);
    /// Ends a strip of `cells` cells, the domain's `strip`th in the box's layer `layer`. Cells in a margin
    /// must not count, since their owner measures them: a layer there is not ended. A pencil's strips
    /// start at its lowest covered row, and so are not those of the box.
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
    pub rotation: PackedRotation,
    /// Those of this step's rotations, and of its thermostat.
    pub keys: [StreamKey; 2],
    /// For [`RotationDraws`].
    pub scratch: &'a mut [u64],
    pub observer: &'a mut O,
    pub kt: f64,
}

impl<O: CellObserver, const SCALED: bool> CellTask for CellPass<'_, O, SCALED> {
    /// The most particles in any cell with wide sums.
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd, const D: usize, const W: usize>(self, tables: TableView) -> f64 {
        let Self { rotation, keys, scratch, observer, kt } = self;
        assert!(W == WIDE || !SCALED);
        let TableView { domain, quantum, sums, collisions, .. } = tables;
        let sums = sums.as_chunks_mut::<W>().0;
        let mut reader = Reader::<S, O> { quantum, observer, fullest: S::real(0.0) };
        let mut draws = RotationDraws::new(keys[0], domain, scratch);
        for strip in domain.strips() {
            let (sums, collisions) =
                (&mut sums[strip.slot..][..strip.cells], &mut collisions[strip.slot * collision_words(D)..]);
            draws.draw::<S, D>(strip.layer, strip.index, strip.cells);
            if SCALED {
                let keys = CellKeys::new(keys[1], &domain, strip.layer, strip.first);
                reader.rotate_and_scale::<D, W>(sums, &rotation, draws.drawn, kt, &keys, collisions);
            } else {
                reader.rotate::<D, W>(sums, &rotation, draws.drawn, collisions);
            }
            if domain.layers.owns(strip.layer) {
                reader.observer.end_strip::<S, D>(strip.layer, strip.index, strip.cells);
            }
        }
        largest::<S>(reader.fullest)
    }
}

/// Works through the sums of one strip at a time.
struct Reader<'a, S: Simd, O> {
    quantum: VelocityQuantum,
    observer: &'a mut O,
    fullest: S::Real,
}

impl<S: Simd, O: CellObserver> Reader<'_, S, O> {
    /// Reads, shows and clears one vector of cells, from place `cell` of the strip.
    #[inline(always)]
    fn take<const D: usize, const W: usize>(&mut self, cell: usize, sums: &mut [[u64; W]]) -> Moments<S, D> {
        let moments = self.quantum.moments::<S, D, W>(sums);
        sums.fill([0; W]);
        if W == WIDE {
            self.fullest = S::max(self.fullest, moments.count);
        }
        self.observer.cells::<S, D>(cell, &moments);
        moments
    }

    #[inline(always)]
    fn rotate<const D: usize, const W: usize>(
        &mut self,
        sums: &mut [[u64; W]],
        rotation: &PackedRotation,
        drawn: &[u64],
        collisions: &mut [u64],
    ) {
        let vectors =
            sums.chunks_exact_mut(S::WIDTH).zip(collisions.chunks_exact_mut(S::WIDTH * collision_words(D)));
        for (vector, (sums, collisions)) in vectors.enumerate() {
            let mean = self.take::<D, W>(vector * S::WIDTH, sums).mean();
            rotation.encode::<S, D>(mean, None, drawn, vector * S::WIDTH, collisions);
        }
    }

    #[inline(always)]
    fn rotate_and_scale<const D: usize, const W: usize>(
        &mut self,
        sums: &mut [[u64; W]],
        rotation: &PackedRotation,
        drawn: &[u64],
        kt: f64,
        keys: &CellKeys,
        collisions: &mut [u64],
    ) {
        for (sums, first) in sums.chunks_mut(BATCH).zip((0..).step_by(BATCH)) {
            let mut scales = ScaleDraws::<D>::new();
            for lane in (0..sums.len()).step_by(S::WIDTH) {
                let sums = &mut sums[lane..][..S::WIDTH];
                scales.count_freedoms(lane, sums);
                let moments = self.take::<D, W>(first + lane, sums);
                scales.add::<S, W>(lane, &self.quantum, kt, &moments);
            }
            let codes = scales.draw_codes(keys.batch(first));
            for lane in (0..sums.len()).step_by(S::WIDTH) {
                let (mean, code, cell) = (scales.mean::<S>(lane), S::load_word(&codes[lane..]), first + lane);
                rotation.encode::<S, D>(
                    mean,
                    Some(code),
                    drawn,
                    cell,
                    &mut collisions[cell * collision_words(D)..],
                );
            }
        }
    }
}
