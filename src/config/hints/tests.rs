use super::*;
use crate::config::keys::Config;
use crate::config::settings::Settings;

fn refusal(assignment: &str) -> String {
    let mut settings = Settings::default();
    settings.set(assignment).and_then(|()| Config::new(&settings)).unwrap_err().to_string()
}

fn hint(key: &str) -> String {
    refusal(&format!("{key}=1")).split_once("`; ").unwrap().1.to_owned()
}

/// Checks the hint of each of the space-separated keys.
fn assert_hints(cases: &[(&str, &str)], fits: impl Fn(&str, &str) -> bool) {
    let all =
        cases.iter().flat_map(|&(keys, expected)| keys.split(' ').map(move |key| (key, hint(key), expected)));
    let wrong: Vec<_> = all.filter(|(_, hint, expected)| !fits(hint, expected)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

fn asks_for(hint: &str, key: &str) -> bool {
    hint.starts_with(&format!("did you mean `{key}`?"))
}

#[test]
fn the_words_of_other_codes_lead_to_our_keys() {
    let cases = [
        ("fluid.dt dt run.timestep run.time_step collision.h mpcd.dt sweep.fluid.dt", "fluid.tau"),
        ("fluid.temperature fluid.T fluid.kbt fluid.k_BT Tsrd solvent.temp", "fluid.kT"),
        ("fluid.rho fluid.M fluid.n fluid.gamma system.number_density", "fluid.density"),
        ("fluid.box fluid.L fluid.Lx domain box.size fluid.dim", "fluid.cells"),
        ("fluid.lambda collision.lamda", "fluid.mean_free_path"),
        ("fluid.velocity", "fluid.mean_velocity"),
        ("collision.alpha rotAng mpcd.collide.angle", "collision.angle"),
        ("collision.shift galInv", "collision.grid_shift"),
        ("collision.kind collision.method collOp", "collision.rule"),
        ("collision.kT collision.tstat", "collision.thermostat"),
        ("force.gravity force.g force.a fluid.gravity grav force.amplitude", "force.acceleration"),
        ("walls.kind walls.no_slip", "walls.boundary"),
        ("walls.speed geometry.speed", "walls.velocity"),
        ("shear.gamma shear.gamma_dot fluid.shear_rate", "shear.rate"),
        ("run.nsteps simSteps run.N run.timesteps", "run.steps"),
        ("run.equilibration", "run.warmup"),
        ("output.dump", "output.snapshot_every"),
    ];
    assert_hints(&cases, asks_for);
}

#[test]
fn slips_lead_to_our_keys() {
    let cases = [
        ("fluid.densty fliud.density fluid.dens collision.density density", "fluid.density"),
        ("fluid.tua", "fluid.tau"),
        ("fluid.cell", "fluid.cells"),
        ("fluid.temprature", "fluid.kT"),
        ("collision.gridshift collisions.grid-shift fluid.grid_shfit", "collision.grid_shift"),
        ("run.walltime", "run.wall_time"),
        ("run.step force.steps", "run.steps"),
        ("output.checkpoint_every", "run.checkpoint_every"),
        ("wall.velocity", "walls.velocity"),
        ("wals walls", "walls.*"),
        ("fluid.force", "force.*"),
    ];
    assert_hints(&cases, asks_for);
    assert_eq!(
        hint("thermostat.tau"),
        "there is no section [thermostat]: did you mean `collision.thermostat`?"
    );
}

#[test]
fn what_has_no_key_gets_its_conversion() {
    let cases = [
        ("fluid.mass fluid.m mass", "divide kT and forces by m"),
        ("fluid.cell_size fluid.cellsize fluid.a collision.a hgrid", "by a and kT by a²"),
        ("collision.period collision.every mpcd.stream.period", "fluid.tau to the period times"),
        ("fluid.N pop fluid.n_particles", "over the number of cells"),
        ("fluid.viscosity", "srd-mpi theory"),
        ("solid.wall.velocity", "stay in their places"),
        ("walls.separation", "second entry of fluid.cells"),
        ("output.period output.every", "output.snapshot_every and output.fields_every"),
    ];
    assert_hints(&cases, |hint, advice| hint.contains(advice) && !hint.contains("did you mean"));
}

#[test]
fn a_far_key_gets_no_hint() {
    let cases = [
        ("colloid.wall.velocity colloid.density solutes.dihedral.k", "there is no section ["),
        ("polymer.length bond.k", "beads are set in [solutes]"),
        ("solutes.colour", "[solutes] takes count, length, "),
        ("xyzzy", "the sections are fluid, collision, "),
        ("solid solid.radius solids.ball.shape", "each solid has a section"),
        ("solid.ball.colour", "[solid.ball] takes shape, centre, "),
        ("fluid.colour fluid.mean fluid.kind fluid.pressure", "[fluid] takes cells, density, "),
        ("collision.rate collision.friction", "[collision] takes "),
        ("walls.density walls.mass walls.angle", "[walls] takes boundary, velocity"),
        ("output.dt output.density output.velocity", "[output] takes "),
        ("measure.temperature", "[measure] takes "),
    ];
    assert_hints(&cases, |hint, start| hint.starts_with(start) && !hint.contains('`'));
}

#[test]
fn a_choice_gets_a_near_hint_or_none() {
    let cases = [
        ("collision.rule=MPC-AT", r#"did you mean "andersen"?"#),
        ("collision.rule=at", r#"did you mean "andersen"?"#),
        ("collision.rule=anderson", r#"did you mean "andersen"?"#),
        ("collision.rule=StochasticRotationDynamics", r#"did you mean "srd"?"#),
        ("collision.rule=MPC-AT+a", "collision.angular_momentum = true"),
        ("collision.rule=xyzzy", ": the choices are: "),
        ("collision.rule=", ": the choices are: srd, "),
        ("collision.thermostat=true", r#"did you mean "maxwell"?"#),
        ("collision.thermostat=MBS", r#"did you mean "maxwell"?"#),
        ("collision.thermostat=false", r#"did you mean "none"?"#),
        ("collision.thermostat=andersen", r#"set collision.rule = "andersen""#),
        ("collision.thermostat=nose-hoover", ": the choices are: none, maxwell"),
        ("walls.boundary=bounce_back", r#"did you mean "no-slip"?"#),
        ("walls.boundary=stick", r#"did you mean "no-slip"?"#),
        ("walls.boundary=noslip", r#"did you mean "no-slip"?"#),
        ("walls.boundary=free-slip", r#"did you mean "slip"?"#),
        ("walls.boundary=periodic", "leave out [walls]"),
        ("force.kind=kolmogorov", r#"did you mean "sine"?"#),
        ("force.kind=block", ": the choices are: constant, sine"),
        ("analysis.window=boxcar", r#"did you mean "rectangular"?"#),
        ("analysis.window=hamming", ": the choices are: tukey, "),
    ];
    for (assignment, expected) in cases {
        assert!(refusal(assignment).contains(expected), "{assignment} gave {:?}", refusal(assignment));
    }
}

#[test]
fn every_word_gets_its_own_hint_and_every_key_that_is_named_exists() {
    let synonyms = SYNONYMS.iter().map(|&(words, key, note)| (words, format!("`{key}`? {note}")));
    for (words, text) in synonyms.chain(ADVICE.iter().map(|&(words, advice)| (words, advice.into()))) {
        for word in words.split(' ') {
            assert!(hint(word).ends_with(text.trim_end()), "{word} gave {:?}", hint(word));
        }
        let named = text.split(|c: char| !c.is_alphanumeric() && !"._".contains(c));
        for key in named.filter(|word| word.contains('.')) {
            assert!(KEYS.iter().any(|known| known.name == key), "{key}");
        }
    }
}
