use nalgebra::Vector3;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Solids;
use crate::testing::{Scene, assert_mean, seeded};

fn boxes() -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(1..10usize, 2..=3)
}

fn point(solids: &Solids, random: &mut impl RngExt) -> Vector3<f64> {
    solids.period.cube(1.0).zip_map(&solids.period.sides, |used, side| used * side * random.random::<f64>())
}

proptest! {
    #![proptest_config(seeded(80))]
    #[test]
    fn a_contact_is_where_a_path_first_enters_any_image_of_any_solid(cells in boxes(), seed: u64) {
        let (scene, mut random) = (Scene::random(&cells, seed), Xoshiro256PlusPlus::seed_from_u64(seed));
        let Some(config) = scene.config("") else { return Ok(()) };
        let solids = Solids::new(&config, config.read_masks().unwrap());
        for _ in 0..60 {
            let start = point(&solids, &mut random);
            prop_assert_eq!(solids.at(&start).is_some(), scene.is_solid(start.into()));
            if solids.at(&start).is_some() {
                continue;
            }
            let path = solids.period.cube(solids.reach / 1.8).map(|most| most * random.random_range(-1.0..1.0));
            let contact = solids.contact(None, &start, &path).map(|(share, _)| share);
            let is_solid_at = |share: f64| scene.is_solid((start + path * share).into());
            let clear = contact.unwrap_or(1.0) - 1e-7;
            prop_assert!((1..=40).all(|step| !is_solid_at(clear * f64::from(step) / 40.0)), "{:?}", scene.settings);
            prop_assert!(contact.is_none_or(|share| is_solid_at(share + 1e-7)), "{:?}", scene.settings);
        }
    }
}

#[test]
fn boxes_that_abut_off_the_grid_leave_no_seam() {
    let boxes = "@a.shape=box @a.lower=[1,1] @a.upper=[3.37,4] @b.shape=box @b.lower=[3.37,1] @b.upper=[6,4]";
    let config = Scene::empty(&[8, 8]).config(&boxes.replace('@', "solid.")).unwrap();
    let solids = Solids::new(&config, Default::default());
    assert_eq!(solids.share(&[0, 1], &Vector3::new(3.25, 2.0, 0.0), &solids.period.cube(0.25), 0), 1.0);
    assert_eq!(
        solids.at(&Vector3::new(3.37, 2.0, 0.0)).map(|_| solids.porosities([8, 8, 1])[2 * 8 + 3]),
        Some(0.0)
    );
}

proptest! {
    #![proptest_config(seeded(20))]
    #[test]
    fn the_porosity_of_the_box_and_of_its_bins_is_that_of_random_points(cells in boxes(), seed: u64) {
        let (scene, mut random) = (Scene::random(&cells, seed), Xoshiro256PlusPlus::seed_from_u64(seed));
        let Some(config) = scene.config("").filter(|config| (0.02..0.98).contains(&config.porosity())) else { return Ok(()) };
        let (solids, bins) = (Solids::new(&config, config.read_masks().unwrap()), crate::measure::field_bins(&config).unwrap());
        let porosities = solids.porosities(bins);
        let points: Vec<_> = (0..6000).map(|_| point(&solids, &mut random)).map(|point| (point, f64::from(!scene.is_solid(point.into())))).collect();
        assert_mean("porosity", points.iter().map(|point| point.1), config.porosity());
        let of_bin = |point: &Vector3<f64>| f64::from(porosities[(point.z as usize * bins[1] + point.y as usize) * bins[0] + point.x as usize]);
        // Weighting by the bin's own porosity makes a bin in the wrong place count.
        assert_mean("bins", points.iter().map(|(point, fluid)| (fluid - of_bin(point)) * of_bin(point)), 0.0);
    }
}
