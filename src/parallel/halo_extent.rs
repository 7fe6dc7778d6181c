//! How far the domains of a box overlap, and how far they talk.

use super::process_grid::{ProcessGrid, share};
use crate::fluid::{Cut, Domain, Grid, Model};

/// Thermal speeds within which particles are sent in the first round.
const USUAL_SPEED: f64 = 4.0;
/// The change of grid shift, in cells, that three steps in four stay below. None reaches 1.
const USUAL_SHIFT: f64 = 0.5;

/// Mean free paths in a margin. Wider ones cost more in shared cells than they save in migrants.
const MARGIN_PATHS: f64 = 2.5;
/// Below this density, the cells of a margin outweigh the particles that it keeps from migrating.
const MARGIN_DENSITY: f64 = 2.0;

/// The halo along the rows, or along the layers.
#[derive(Clone, Copy, Debug)]
pub struct AxisHalo {
    /// Cells along the axis, and the parts that they are cut into.
    pub cells: usize,
    pub parts: usize,
    /// The cells of each neighbour that a domain's particles may stray into.
    pub margin: usize,
    /// The mean flow in a step, and the longest usual flight.
    pub drift: f64,
    flight: f64,
}

impl AxisHalo {
    pub fn thinnest(&self) -> usize {
        self.cells / self.parts
    }

    /// The domains on each side that usual flights reach, when the grid shift changes by that many cells.
    fn hops(&self, shift: f64) -> usize {
        let jump = 2.0 * self.margin as f64 + self.flight + shift.abs().max(USUAL_SHIFT);
        ((jump / self.thinnest() as f64).ceil() as usize).min(self.parts / 2)
    }

    /// The flight up to which no particle gets beyond the fewest hops.
    fn safe_flight(&self) -> f64 {
        match self.hops(0.0) {
            hops if hops == self.parts / 2 => f64::INFINITY,
            hops => (hops * self.thinnest() - 2 * self.margin) as f64 - 1.01,
        }
    }

    pub fn cut(&self, place: usize) -> Cut {
        Cut::new(self.cells, share(self.cells, self.parts, place), self.margin)
    }

    /// For each cell, the place of its owner, and that of the rank that shares it or of the owner again.
    pub fn holders(self) -> impl Iterator<Item = [u32; 2]> {
        let Self { parts, margin, .. } = self;
        (0..parts).flat_map(move |owner| {
            let own = self.cut(owner).own();
            own.clone().map(move |cell| {
                let sharer = owner + parts + usize::from(cell + margin >= own.end)
                    - usize::from(cell < own.start + margin);
                [owner, sharer % parts].map(|place| place as u32)
            })
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct HaloExtent {
    pub process_grid: ProcessGrid,
    pub axes: [AxisHalo; 2],
    grid: Grid,
    /// The speed up to which no particle gets beyond the first round.
    safe_speed: f64,
    speed_gain: f64,
}

impl HaloExtent {
    pub fn new(model: &Model, process_grid: ProcessGrid) -> Self {
        let (grid, path) = (model.grid, model.tau * model.kt.sqrt());
        let has_margins = model.needs_only_sums() && model.density() >= MARGIN_DENSITY;
        let axes = [(0, 1, grid.rows()), (1, grid.dimension - 1, grid.layers())].map(|(cut, axis, cells)| {
            let (parts, drift) = (process_grid.0[cut], model.tau * model.mean_velocity[axis].abs());
            let flight = USUAL_SPEED * path + drift;
            // A usual jump from one margin must end short of the neighbour's other shared cells.
            let room = ((cells / parts) as f64 - flight - USUAL_SHIFT) / 2.0;
            let margin =
                if has_margins && parts > 1 { (MARGIN_PATHS * path).ceil().min(room) as usize } else { 0 };
            AxisHalo { cells, parts, margin, drift, flight }
        });
        let safe_speed = axes[0].safe_flight().min(axes[1].safe_flight()) / model.tau;
        Self { process_grid, axes, grid, safe_speed, speed_gain: model.speed_gain() }
    }

    pub fn domain(&self, rank: usize) -> Domain {
        let [along_rows, along_layers] = self.process_grid.place_of(rank);
        Domain::new(self.grid, self.axes[0].cut(along_rows), self.axes[1].cut(along_layers))
    }

    pub fn has_margins(&self) -> bool {
        self.axes.iter().any(|axis| axis.margin > 0)
    }

    /// How far along each axis the first round goes, in a step that changes the grid shift by `shift` cells.
    pub fn hops(&self, shift: [f64; 3]) -> [usize; 2] {
        [self.axes[0].hops(shift[1]), self.axes[1].hops(shift[self.grid.dimension - 1])]
    }

    /// The parcels that a rank sends in a usual step.
    pub fn messages(&self) -> usize {
        self.axes.iter().map(|axis| (2 * axis.hops(0.0) + 1).min(axis.parts)).product::<usize>() - 1
    }

    /// Whether the first round always reaches every rank.
    pub fn covers_all(&self) -> bool {
        self.safe_speed == f64::INFINITY
    }

    /// The coming steps in which no particle can get out of reach, if none is faster than `speed` now.
    pub fn safe_steps(&self, speed: f64) -> u32 {
        ((libm::log(self.safe_speed / speed) / libm::log(self.speed_gain)) as u32).min(64)
    }
}
