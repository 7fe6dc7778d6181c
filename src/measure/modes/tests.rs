use super::*;
use crate::fluid::{CellObserver, Domain, Kernel, Moments, Simd, Watched};
use crate::testing::config;

/// Keeps every cell's fields, in the order of the cells.
#[derive(Default)]
struct Fields(Vec<[f64; MAX_FIELDS]>);

impl CellObserver for Fields {
    fn cells<S: Simd, const D: usize>(&mut self, _: usize, moments: &Moments<S, D>) {
        let mut lanes = [[0.0; 8]; MAX_FIELDS];
        let fields = [moments.count].into_iter().chain(moments.momentum).chain([moments.energy]);
        lanes.iter_mut().zip(fields).for_each(|(to, field)| S::store(to, field));
        self.0.extend((0..S::WIDTH).map(|lane| lanes.map(|field| field[lane])));
    }

    fn end_strip<S: Simd, const D: usize>(&mut self, _: usize, _: usize, _: usize) {}
}

#[test]
fn mode_sums_are_the_direct_fourier_sums_of_the_cells() {
    let boxes = [("[13,5]", "[[1,0],[0,2],[-3,1]]"), ("[30,21,3]", "[[0,0,1],[2,-1,1],[2,-1,0],[0,3,0]]")];
    let rules = ["collision.rule=srd", "collision.rule=andersen", "collision.angular_momentum=true"];
    for ((cells, modes), rule) in boxes.into_iter().flat_map(|one| rules.map(|rule| (one, rule))) {
        let config = config(&[&format!("fluid.cells={cells}"), &format!("measure.modes={modes}"), rule]);
        let model = Model::new(&config, &[]);
        let (fluid, grid) = (&config.fluid, model.grid);
        let streamed = || {
            let mut patch = Patch::new(&model, Domain::whole(grid), Kernel::available()[0]).unwrap();
            patch.populate(model.particles, 0).unwrap();
            patch.shift_grid(1);
            patch
                .collide_and_stream(1, Watched { cells: true, velocities: false }, &mut Default::default())
                .unwrap();
            patch
        };
        let mut fields = Fields::default();
        streamed().prepare_collisions(1, Some(&mut fields)).unwrap();
        let cells: Vec<_> = fields
            .0
            .chunks(grid.padded_layer_cells())
            .flat_map(|layer| &layer[..grid.layer_cells()])
            .collect();
        assert_eq!(cells.iter().map(|cell| cell[0]).sum::<f64>(), model.particles as f64);

        let mut patch = streamed();
        let mut probe = ModeProbe::new(&config, &patch, ProcessGrid::WHOLE).unwrap();
        patch.prepare_collisions(1, Some(&mut probe.sums)).unwrap();
        probe.end_sample(&patch, 1);
        let mut sums = probe.batch.chunks(2);
        for mode in &config.measure.modes {
            let (k, [nx, ny, _]) = (fluid.wave_vector(mode), grid.cells);
            let angle =
                |i: usize| k[0] * (i % nx) as f64 + k[1] * (i / nx % ny) as f64 + k[2] * (i / nx / ny) as f64;
            for field in 0..grid.dimension + 2 {
                let direct: Complex64 =
                    cells.iter().enumerate().map(|(i, cell)| cell[field] * phase(angle(i))).sum();
                let (parts, quantum) = (sums.next().unwrap(), probe.sums.quanta[field]);
                let summed = Complex64::new(parts[0] as i64 as f64, parts[1] as i64 as f64) * quantum;
                assert!(
                    (summed - direct).norm() < 100.0 * quantum,
                    "{mode:?}, field {field}: {summed} against {direct}"
                );
            }
        }
    }
}
