use std::collections::BTreeSet;

use num_complex::Complex64;
use proptest::prelude::*;
use rand::RngExt;

use super::histories::{Correlate, History, UNIT, due, per_mode};
use super::lattice::Lattice;
use super::quad::{Quad, Wave};
use super::signals::{Mode, Projector};
use super::transform::Transform;
use super::*;
use crate::config::Config;
use crate::fluid::{Kernel, MAX_WIDTH, Model, Simd, StreamKey, Task};
use crate::measure::mode_sums::{Stamp, StripVector, phase};
use crate::parallel::{Comm, ProcessGrid};
use crate::testing::{config, seeded};

fn boxed(cells: &[usize], more: &[&str]) -> (Config, Model, Lattice) {
    let config =
        config(&[&[&format!("fluid.cells={cells:?}")[..], "measure.shell_k_max=2.2"], more].concat());
    let (model, lattice) = (Model::new(&config, &[]), Lattice::new(&config.fluid, 2.2));
    (config, model, lattice)
}

/// Shows a transform one row of cells.
struct TakeRow<'a>(&'a mut Transform, &'a [[f64; 5]]);

impl Task for TakeRow<'_> {
    type Output = ();

    fn run<S: Simd, const D: usize>(self) {
        let mut strip = vec![StripVector::default(); self.1.len().div_ceil(MAX_WIDTH)];
        for (cell, fields) in self.1.iter().enumerate() {
            (0..D + 2).for_each(|field| strip[cell / MAX_WIDTH][field].0[cell % MAX_WIDTH] = fields[field]);
        }
        self.0.take::<S, D>(&strip, 0..self.1.len());
    }
}

fn sides() -> impl Strategy<Value = Vec<usize>> {
    (3..40usize, prop::collection::vec(1..12usize, 1..=2)).prop_map(|(x, others)| [vec![x], others].concat())
}

proptest! {
    #![proptest_config(seeded(48))]
    #[test]
    fn the_lattice_has_one_of_each_pair_of_modes_and_the_plan_counts_them(cells in sides()) {
        let (config, _, lattice) = boxed(&cells, &[]);
        let own: Vec<_> = lattice.columns().flat_map(|column| column.modes()).collect();
        let both: BTreeSet<_> = own.iter().flat_map(|&mode| [mode, mode.map(|index| -index)]).collect();
        let [xs, ys, zs] = lattice.cells.map(|cells| (1 - cells as i32) / 2..=(cells as i32 - 1) / 2);
        let all = xs.flat_map(|x| ys.clone().map(move |y| (x, y))).flat_map(|(x, y)| zs.clone().map(move |z| [x, y, z]));
        let is_within = |&mode: &[i32; 3]| mode != [0; 3] && lattice.wave_vector(mode).iter().map(|k| k * k).sum::<f64>() <= 2.2 * 2.2;
        prop_assert!(both.len() == 2 * own.len() && both == all.filter(is_within).collect());

        let plan = plan(&config);
        let mut counts = vec![0; plan.len()];
        own.iter().for_each(|&mode| counts[Mode::new(mode, &lattice, config.fluid.lowest_wave_number(), &plan).shell] += 1);
        prop_assert_eq!(counts, plan.iter().map(|shell| shell.modes).collect::<Vec<_>>());
    }

    #[test]
    fn the_transform_is_the_direct_fourier_sum(cells in sides(), seed: u64) {
        let ((_, model, lattice), mut random) = (boxed(&cells, &[]), StreamKey::new(seed, 0).stream());
        let ([row_cells, rows, layers], d) = (lattice.cells, cells.len());
        let fields: Vec<[f64; 5]> = (0..row_cells * rows * layers).map(|_| random.random()).collect();
        let (mut transform, mut waves) = (Transform::new(&model, lattice, ProcessGrid::WHOLE, 0), Vec::new());
        fields.chunks(row_cells).for_each(|row| Kernel::available()[0].run(d, TakeRow(&mut transform, row)));
        transform.exchange(&Comm::solo(), layers);
        transform.finish(0, &mut waves);
        prop_assert_eq!(waves.len(), transform.modes().count() * (d - 1));
        for (mode, planes) in transform.modes().zip(waves.chunks(d - 1)) {
            let k = lattice.wave_vector(mode);
            let angle = |i: usize| k[0] * (i % row_cells) as f64 + k[1] * (i / row_cells % rows) as f64 + k[2] * (i / row_cells / rows) as f64;
            for (place, field) in [0, d + 1, 1, d, 2].into_iter().take(d + 2).enumerate() {
                let direct: Complex64 = fields.iter().enumerate().map(|(i, cell)| cell[field] * phase(-angle(i))).sum();
                let [re, im] = [planes[place / 4].re, planes[place / 4].im].map(|quad| f64::from(quad.0.to_array()[place % 4]));
                prop_assert!((Complex64::new(re, im) - direct).norm() < 1e-6 * fields.len() as f64, "{mode:?}, field {field}");
            }
        }
    }
}

#[test]
fn the_blocks_hold_the_direct_correlations_of_every_channel() {
    const SAMPLES: usize = 700;
    let (config, model, lattice) = boxed(&[9, 4, 3], &["fluid.mean_free_path=0.1", "measure.shell_every=1"]);
    let mut total = ShellSums::new(&config).unwrap();
    let (plan, lowest) = (total.plan.clone(), config.fluid.lowest_wave_number());
    let indices = lattice.columns().flat_map(|column| column.modes());
    let modes: Vec<_> = indices.map(|index| Mode::new(index, &lattice, lowest, &plan)).collect();
    let (mut projector, mut random) = (Projector::new(&model, lattice), StreamKey::new(1, 0).stream());
    let (mut histories, mut signals) = (vec![History::default(); modes.len() * per_mode(3)], Vec::new());
    for sample in 0..SAMPLES as u64 {
        let mut quad = || Quad([0; 4].map(|_| random.random_range(-60.0..60.0f32)).into());
        let waves: Vec<_> = (0..2 * modes.len()).map(|_| Wave::new(quad(), quad())).collect();
        projector.begin(Stamp { shift: [0.1, -0.3, 0.2], time: sample as f64 });
        let due: Vec<_> = plan.iter().map(|shell| due(shell, sample)).collect();
        let mut sums = vec![0; ShellSums::places(plan.len())];
        let (projector, histories) = (&projector, &mut histories[..]);
        Kernel::available()[0].run(
            3,
            Correlate { projector, modes: &modes, waves: &waves, due: &due, histories, sums: &mut sums },
        );
        total.add(&sums, sample + 1);
        let of_mode = |(mode, planes)| {
            Channel::ALL
                .map(|channel| projector.signals::<3>(mode, &projector.fields::<3>(mode, planes), channel))
        };
        signals.push(modes.iter().zip(waves.chunks(2)).map(of_mode).collect::<Vec<_>>());
    }

    let mut all = crate::measure::Block::default();
    total.finish().1.iter().for_each(|block| all.add(block));
    assert!(all.samples == SAMPLES as u64 && plan.iter().any(|shell| shell.strides[1] > 1));
    let whole = |z: Complex64| {
        Complex64::new((z.re * UNIT).round_ties_even(), (z.im * UNIT).round_ties_even()) / UNIT
    };
    for (index, shell) in plan.iter().enumerate() {
        for (channel, lag) in
            Channel::ALL.into_iter().flat_map(|channel| (0..LAGS).map(move |lag| (channel, lag)))
        {
            let (stride, mut sum, mut count) =
                (shell.strides[channel as usize] as usize, Complex64::ZERO, 0.0);
            for sample in (lag * stride..SAMPLES).step_by(stride) {
                for mode in (0..modes.len()).filter(|&mode| modes[mode].shell == index) {
                    let [now, then] =
                        [sample, sample - lag * stride].map(|sample| signals[sample][mode][channel as usize]);
                    sum += (0..channel.signals(3))
                        .map(|part| whole(now[part]) * whole(then[part]).conj())
                        .sum::<Complex64>();
                    count += channel.signals(3) as f64;
                }
            }
            let place = channel.place(index) + lag;
            assert_eq!(
                (all.sums[place], all.counts[place]),
                (sum.re, count),
                "{channel:?} of shell {index} at lag {lag}"
            );
            assert!(
                channel != Channel::Sound
                    || (all.sums[place + LAGS], all.counts[place + LAGS]) == (sum.im, count)
            );
        }
    }
}
