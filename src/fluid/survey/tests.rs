use std::f64::consts::PI;

use crate::config::Config;
use crate::testing::Scene;

fn shaped(cells: &[usize], overrides: &str) -> Config {
    Scene::empty(cells).config(&overrides.replace('@', "solid.s.")).unwrap()
}

fn has_warning(config: &Config, text: &str) -> bool {
    config.warnings().iter().any(|warning| warning.contains(text))
}

#[test]
fn the_porosity_of_a_shape_is_exact_to_a_thousandth_of_itself() {
    let cases = [
        (shaped(&[9, 8, 7], "@shape=sphere @radius=3 @centre=[0.3,7.9,-1]"), 1.0 - 36.0 * PI / 504.0),
        (shaped(&[3, 30, 20], "@shape=cylinder @radius=2 @hollow=true"), 4.0 * PI / 600.0),
        (shaped(&[40, 9], "@shape=box @lower=[38.13,-1] @upper=[45,3.41]"), 1.0 - 6.87 * 4.41 / 360.0),
        (
            shaped(&[40, 9], "@shape=box @lower=[38.13,-1] @upper=[45,3.41] walls.velocity=0"),
            1.0 - 6.87 * 3.41 / 360.0,
        ),
    ];
    for (config, exact) in cases {
        assert!((config.porosity() / exact - 1.0).abs() < 1e-3, "{} against {exact}", config.porosity());
    }
}

#[test]
fn a_pore_space_connects_only_where_a_path_reaches_its_own_image() {
    let is_blocked = |scene: &Scene, direction: &str| {
        has_warning(
            &scene.config(&format!("force.acceleration=1e-6 force.direction={direction}")).unwrap(),
            "doesn't connect",
        )
    };
    let diagonal = Scene::empty(&[12, 12]).with_mask(&[12, 12], |[x, y, _]| (x + 12 - y) % 12 > 4);
    assert_eq!(
        ["[1,0]", "[0,1]", "[1,1]", "[1,-1]"].map(|way| is_blocked(&diagonal, way)),
        [false, false, false, true]
    );
    // This channel joins the two faces, but at other heights.
    let offset = Scene::empty(&[12, 24]).with_mask(&[12, 24], |[x, y, _]| !(x..x + 4).contains(&y));
    assert!(is_blocked(&offset, "[1,0]"));
    let by_corners = Scene::empty(&[8, 8]).with_mask(&[2, 2], |[x, y, _]| x == y);
    assert!(is_blocked(&by_corners, "[1,1]"));
    let pipe = Scene::empty(&[9, 9, 4]).with_mask(&[9, 9, 1], |[x, y, _]| x > 4 || y > 4);
    assert_eq!(["[1,0,0]", "[0,1,0]", "[0,0,-1]"].map(|way| is_blocked(&pipe, way)), [true, true, false]);
    let plate = "@shape=box @lower=[3.3,-1] @upper=[3.31,9] force.acceleration=1e-6";
    assert!(has_warning(&shaped(&[8, 8], plate), "doesn't connect"));
    let across = "@shape=sphere @radius=2 walls.velocity=0 force.acceleration=1e-6 force.direction=[0,1]";
    assert!(has_warning(&shaped(&[12, 12], across), "doesn't connect"));
}

#[test]
fn pores_are_narrow_under_two_cells() {
    let is_narrow = |config: Config| has_warning(&config, "under two cells wide");
    for per_cell in [1, 2, 4, 7] {
        let duct = |width: usize| {
            let scene = Scene::empty(&[6, 6, 6])
                .with_mask(&[6 * per_cell; 3], move |[_, y, z]| y.max(z) >= width * per_cell);
            is_narrow(scene.config("force.acceleration=1e-6").unwrap())
        };
        assert_eq!([1, 2, 3].map(duct), [true, false, false], "{per_cell} voxels a cell");
    }
    let pipe = |radius: f64| {
        is_narrow(shaped(&[2, 9, 9], &format!("@shape=cylinder @hollow=true @radius={radius}")))
    };
    assert_eq!([0.9, 1.3].map(pipe), [true, false]);
    let throat = |radius: f64| {
        is_narrow(shaped(&[40, 20], &format!("@shape=sphere @radius={radius} force.acceleration=1e-6")))
    };
    assert_eq!([9.3, 8.7].map(throat), [true, false]);
}

#[test]
fn a_wall_that_is_thinner_than_a_cell_gets_a_warning() {
    let is_thin = |overrides: &str| has_warning(&shaped(&[3, 16, 16], overrides), "thinner than a cell");
    assert_eq!(
        [8.0, 7.4].map(|radius| is_thin(&format!("@shape=cylinder @hollow=true @radius={radius}"))),
        [true, false]
    );
    assert_eq!(
        [0.5, 1.0].map(|side| is_thin(&format!("@shape=box @lower=[0,0,0] @upper=[2,{side},2]"))),
        [true, false]
    );
    assert!(!is_thin("@shape=box @hollow=true @lower=[0,1,1] @upper=[3,15,15]"));
    assert!(has_warning(
        &shaped(&[4, 4], "@shape=box @hollow=true @lower=[0,0] @upper=[4,4]"),
        "next to none of the box"
    ));
}

#[test]
fn only_a_no_slip_surface_that_the_fluid_touches_holds_a_force_along_it() {
    let slab = "force.acceleration=1e-6 @shape=box @lower=[0,0] @upper=[12,4] @boundary=slip solid.t.shape=sphere solid.t.radius=1";
    assert_eq!(
        [2.0, 3.5].map(|y| shaped(&[12, 12], &format!("{slab} solid.t.centre=[6,{y}]")).runs_away()),
        [true, false]
    );
    assert!(shaped(&[12, 12], "force.acceleration=1e-6 @shape=sphere @radius=30 @hollow=true").runs_away());
    assert!(!shaped(&[12, 12], "force.acceleration=1e-6 @shape=sphere @radius=3 @boundary=slip").runs_away());
}

#[test]
fn a_masks_length_is_its_grains_diameter_at_any_resolution() {
    for side in [64, 333] {
        let is_in_disc = move |[x, y, _]: [usize; 3]| {
            [x, y]
                .map(|i| (i as f64 + 0.5) * 16.0 / side as f64 % 2.0 - 1.0)
                .map(|q| q * q)
                .iter()
                .sum::<f64>()
                < 0.25
        };
        let length = Scene::empty(&[16, 16])
            .with_mask(&[side; 2], is_in_disc)
            .config("")
            .unwrap()
            .flow_length()
            .unwrap();
        // The coarser mask has four voxels across a disc.
        assert!((length - 1.0).abs() < 0.06, "{length}");
    }
}

/// The slowest shear mode of a pipe decays in R²/(5.783 ν), and a dilute array of spheres in L³/(6πRν × 1.7).
#[test]
fn the_relaxation_time_is_that_of_the_slowest_mode_within_a_third() {
    let cases = [
        (
            shaped(&[2, 18, 18], "@shape=cylinder @hollow=true @radius=8 force.acceleration=1e-9"),
            64.0 / 5.783,
        ),
        (
            shaped(&[24, 24, 24], "@shape=sphere @radius=3.6 force.acceleration=1e-9"),
            24f64.powi(3) / (6.0 * PI * 3.6 * 1.7),
        ),
    ];
    for (config, exact) in cases {
        let estimate = config.relaxation_time() * config.theory().rough_viscosity();
        assert!((estimate / exact - 1.0).abs() < 1.0 / 3.0, "{estimate} against {exact}");
    }
}
