use super::declare::{Fallback, Key};
use super::keys::{Config, KEYS};
use super::settings::Settings;
use super::sweep::Sweep;
use super::template::template;
use super::text;
use crate::testing::config;

fn refusal(text: &str) -> String {
    Settings::parse(text, "my.toml").and_then(|settings| Config::new(&settings)).unwrap_err().to_string()
}

#[test]
fn the_default_is_case_a_as_eight_replicas() {
    let default = Config::new(&Settings::embedded()).unwrap();
    assert_eq!((default.particles(), default.collision.angle, default.fluid.kt), (15_360, 120.0, 1.0));
    assert_eq!(default.run.replicas, 8);
    assert_eq!(default.measure.modes, [[1, 0], [0, 1], [1, 1], [2, 0]]);
    assert!(default.warnings().is_empty());
}

#[test]
fn setting_one_measure_of_temperature_replaces_the_other() {
    let fluid = config(&["fluid.mean_free_path=3", "fluid.tau=0.5", "fluid.kT=4"]).fluid;
    assert_eq!((fluid.kt, fluid.mean_free_path), (4.0, 1.0));
    let fluid = config(&["fluid.kT=4", "fluid.tau=0.5", "fluid.mean_free_path=3"]).fluid;
    assert_eq!((fluid.kt, fluid.mean_free_path), (36.0, 3.0));
}

#[test]
fn default_modes_follow_the_box() {
    assert_eq!(config(&["fluid.cells=[8,8,8]"]).measure.modes.len(), 5);
    assert_eq!(config(&["fluid.cells=[3,1]"]).measure.modes, [[1, 0]]);
}

#[test]
fn a_filled_in_config_reads_back_as_itself() {
    let original =
        config(&["fluid.cells=[8,6,4]", "fluid.kT=0.3", "fluid.tau=0.7", "output.mean_fields=true"]);
    let text = toml::to_string(&original).unwrap();
    let read = Config::new(&Settings::parse(&text, "").unwrap()).unwrap();
    assert_eq!(read, Config { estimated: Vec::new(), ..original });
}

#[test]
fn refusals_name_the_place_the_value_and_the_cause() {
    let cases = [
        ("[fluid]\n\ndensity = -1", "my.toml:3: fluid.density = -1: must be positive"),
        ("[fluid]\ntau = 0", "fluid.tau = 0: must be positive"),
        ("[fluid]\nkT = nan", "fluid.kT = nan: expected a finite number"),
        ("[fluid]\nkT = 4\nmean_free_path = 1", "my.toml:3: fluid.mean_free_path = 1: contradicts kT = 4"),
        ("[fluid]\ndensty = 1", "my.toml:2: unknown key `fluid.densty`; did you mean `fluid.density`?"),
        ("[fluid]\nangle = 1", "did you mean `collision.angle`?"),
        ("[fluid]\ncells = [4]", "expected 2 to 3 entries, not 1"),
        ("[fluid]\ncells = [4, 0]", "must lie between 1 and"),
        ("[fluid]\ncells = [1000000, 1000000, 1000000]", "more than 1e13 particles"),
        ("[fluid]\ncells = [2, 2]\ndensity = 0.1", "fewer than 2 particles"),
        ("[fluid]\ncells = [4, 4\n", "my.toml:2: `cells = [4, 4`"),
        ("[collision]\nrule = \"sdr\"", "did you mean \"srd\"?"),
        ("[run]\nsteps = 1.5", "expected a whole number"),
        ("[run]\nreplicas = 0", "must lie between 1 and"),
        ("[measure]\nmodes = [[0, 0]]", "is zero"),
        ("[measure]\nmodes = [[1.5, 0]]", "expected a whole number"),
        ("[measure]\nmodes = [[1, 0, 0]]", "of a 2D box: expected 2 entries"),
        ("[measure]\nmodes = [[17, 0]]", "past the grid's limit"),
        ("[measure]\nmodes = [[1, 0], [-1, 0]]", "is the same mode as"),
        ("[measure]\nevery = 10\nmax_lag = 5", "less than measure.every"),
    ];
    for (text, expected) in cases {
        assert!(refusal(text).contains(expected), "{text:?} gave {:?}", refusal(text));
    }
}

#[test]
fn a_solid_that_makes_no_sense_is_refused_by_its_key() {
    let cases = [
        ("", "solid.a.shape: must be set"),
        ("shape = 'disc'", "did you mean \"sphere\"?"),
        ("shape = 'sphere'", "solid.a.radius: must be set for shape = \"sphere\""),
        ("shape = 'sphere'; radius = 0", "my.toml:4: solid.a.radius = 0: must be positive"),
        ("shape = 'sphere'; raduis = 2", "did you mean `solid.a.radius`?"),
        ("shape = 'sphere'; radius = 2; center = [1, 1]", "did you mean `centre`?"),
        (
            "shape = 'sphere'; radius = 2; centre = [1, 1]",
            "solid.a.centre = [1, 1]: expected 3 entries, not 2",
        ),
        ("shape = 'sphere'; radius = 2; spin = 0.1", "expected 3 entries in 3D"),
        ("shape = 'sphere'; radius = 2; spin = [0, 0, 1e4]", "gives speeds above"),
        ("shape = 'sphere'; radius = 2; spin = [0, 0, 1]; boundary = 'slip'", "drags nothing along"),
        ("shape = 'cylinder'; radius = 2; spin = [0, 0, 1]", "only if it spins about its axis"),
        (
            "shape = 'box'; lower = [0, 0, 0]; upper = [1, 1, 0]",
            "solid.a.upper = [1, 1, 0]: must lie at least",
        ),
        (
            "shape = 'box'; lower = [0, 0, 0]; upper = [1, 1, 1]; spin = [0, 0, 1]",
            "doesn't go with shape = \"box\"",
        ),
        ("shape = 'voxels'; file = 'a.npy'; boundary = 'slip'", "can only be \"no-slip\""),
        ("shape = 'sphere'; radius = 2; [shear]; rate = 0.1", "solids and [shear] can't be combined"),
        (
            "shape = 'sphere'; radius = 2; [force]; acceleration = 1; direction = [0, 0, 0]",
            "must not be zero",
        ),
        ("shape = 'sphere'; radius = 2; [force]; acceleration = 1; direction = 'x'", "as in [1, 0, 0]"),
        (
            "shape = 'sphere'; radius = 2; [walls]; [solid.upper_wall]; shape = 'sphere'; radius = 1",
            "choose another",
        ),
    ];
    for (keys, expected) in cases {
        let refusal = refusal(&format!("fluid.cells = [8, 8, 8]\n[solid.a]\n{}", keys.replace("; ", "\n")));
        assert!(refusal.contains(expected), "{keys:?} gave {refusal:?}");
    }
}

#[test]
fn doubtful_physics_gets_a_warning() {
    let cases: [(&[&str], &str); 4] = [
        (&["collision.angle=2.09"], "radians"),
        (&["collision.angle=180"], "diverges"),
        (&["collision.grid_shift=false", "fluid.mean_free_path=0.1"], "Galilean"),
        (&["fluid.cells=[3,3]", "fluid.density=2.5"], "whole particles"),
    ];
    for (overrides, expected) in cases {
        assert!(config(overrides).warnings().concat().contains(expected), "{overrides:?}");
    }
}

const CLEAN: &str = "[fluid]\ndensity = 15\nkT = 0.25 # für α\n[collision]\nrule = \"srd\"\n[run]\nsteps = 1000000\nwarmup = 400000\n";

fn from_bytes(bytes: &[u8]) -> Config {
    Config::new(&Settings::parse(&text::decode(bytes), "my.toml").unwrap()).unwrap()
}

#[test]
fn a_config_reads_alike_however_it_is_saved() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{CLEAN}");
    let forms = [
        ("byte-order mark", marked.clone().into_bytes()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into_bytes()),
        ("CR", CLEAN.replace('\n', "\r").into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("unmarked UTF-16", utf16(CLEAN, u16::to_le_bytes)),
        ("Latin-1", CLEAN.replace('α', "°").chars().map(|c| c as u8).collect()),
    ];
    for (name, bytes) in forms {
        assert_eq!(from_bytes(&bytes), from_bytes(CLEAN.as_bytes()), "{name}");
    }
}

#[test]
fn a_config_reads_alike_however_it_is_typed() {
    let forms = [
        ("1000000", "1e6"),
        ("1000000", "\"1_000_000\""),
        ("400000", "400_000"),
        ("15", "15.0"),
        ("15", "\"15\""),
        ("0.25", "' 2.5e-1'"),
        ("kT", "kt"),
        ("kT", "KT"),
        ("[run]", "[Run]"),
        ("\"srd\"", "\"SRD\""),
        ("[run]", "grid_shift = \"True\"\n[run]"),
    ];
    for (clean, typed) in forms {
        assert_eq!(
            from_bytes(CLEAN.replace(clean, typed).as_bytes()),
            from_bytes(CLEAN.as_bytes()),
            "{typed}"
        );
    }
}

#[test]
fn slips_and_limits_are_named() {
    let many_modes = format!("measure.modes = {:?}", vec![[1, 0]; 1025]);
    let cases = [
        ("[fluid]\ndensity = 2,5", "my.toml:2: `density = 2,5`: a decimal comma"),
        ("[fluid]\ndensity = \"2,5\"", "a decimal comma"),
        ("[collision]\nrule = “srd”", "straight quotes"),
        ("[fluid]\nkT = 1\nkt = 2", "my.toml:3: `fluid.kT` is also set at my.toml:2"),
        ("[wals]", "did you mean `walls."),
        ("fluid.cells = [2000000, 2]", "between 1 and 1048576"),
        ("fluid.density = 1e6", "between 1e-6 and 1e5"),
        ("run.steps = 1e30", "is too large"),
        ("measure = { every = 1, max_lag = 1e9 }", "more than 262144 lags"),
        (&many_modes, "0 to 1024 entries"),
    ];
    for (text, expected) in cases {
        assert!(refusal(text).contains(expected), "{text:?} gave {:?}", refusal(text));
    }
    let wide = format!("[sweep]\nrun.seed = {0:?}\nrun.steps = {0:?}", vec![1; 101]);
    assert!(
        Sweep::new(&Settings::parse(&wide, "").unwrap(), Config::new)
            .err()
            .unwrap()
            .to_string()
            .contains("more than 10000 points")
    );
    assert!(text::read("/dev/zero".as_ref()).unwrap_err().to_string().contains("limit of 1 MiB"));
}

#[test]
fn the_template_gives_the_defaults_and_each_of_its_examples_is_allowed() {
    let text = template();
    assert_eq!(from_bytes(text.as_bytes()), config(&[]));
    for key in KEYS.iter() {
        let (section, name) = key.parts();
        let body = text.split_once(&format!("[{section}]")).unwrap().1.split("\n\n").next().unwrap();
        let mut lines =
            body.lines().filter_map(|line| line.trim_start_matches("# ").strip_prefix(&format!("{name} = ")));
        let example = format!("{}={}", key.name, lines.next().unwrap().split(" #").next().unwrap());
        let mut overrides = vec![example.as_str()];
        overrides.extend(
            ["force.kind", "force.direction"].contains(&key.name).then_some("force.acceleration=1e-5"),
        );
        let solid: &[&str] = match name {
            _ if section != "solid.NAME" => &[],
            "lower" | "upper" => &["shape=box", "lower=[0,0]", "upper=[1,1]"],
            "file" => &["shape=voxels"],
            _ => &["shape=cylinder", "radius=1"],
        };
        let solid: Vec<_> = solid.iter().map(|assignment| format!("{section}.{assignment}")).collect();
        overrides.splice(..0, solid.iter().map(String::as_str));
        let solutes = "solutes.length=3 solutes.bond.kind=fene solutes.bond.k=30 solutes.bond.r0=1.5 solutes.pair.kind=lj solutes.bend.k=1";
        let types = [("bead", "A"), ("bond", "A-A"), ("pair", "A-A"), ("bend", "A-A-A")];
        let named = |text: &str| {
            types.iter().fold(text.to_owned(), |text, (kind, name)| {
                text.replace(&format!("{kind}_type.NAME"), &format!("{kind}_type.{name}"))
            })
        };
        let has_solutes = key.name.contains("solutes") && name != "file";
        overrides.splice(..0, solutes.split(' ').filter(|_| has_solutes));
        overrides.extend((name == "field_bins").then_some("output.mean_fields=true"));
        let overrides: Vec<_> = overrides.into_iter().map(named).collect();
        let config = config(&overrides.iter().map(String::as_str).collect::<Vec<_>>());
        assert!(!config.shown(&named(key.name)).is_null(), "{example}");
    }
}

#[test]
fn a_resumed_run_keeps_its_own_values_of_the_keys_that_are_left_to_estimates() {
    let mut earlier = config(&["walls.velocity=0.1"]);
    (earlier.run.warmup, earlier.measure.profile_bins) = (77, 9);
    let (mut heir, stored) = (config(&["walls.velocity=0.1"]), earlier.stored().open().unwrap());
    assert_eq!(heir.inherit(&stored), ["run.warmup = 77", "measure.profile_bins = 9"]);
    assert_eq!(heir, earlier);
    let mut insistent = config(&["walls.velocity=0.1", "run.warmup=78"]);
    assert!(
        insistent.inherit(&stored).is_empty()
            && insistent.conflict(&stored).unwrap().contains("run.warmup was 77")
    );
}

/// On a failure, paste the table that this prints into the page.
#[test]
fn the_reference_has_the_declared_row_of_each_key() {
    let row = |key: &Key| {
        let default = match key.fallback {
            Fallback::Is(text) | Fallback::Implied(text, _) | Fallback::Estimated(text, _) => text,
            Fallback::Unset(_) => "none",
            Fallback::Required(_) => "required",
        };
        format!("| `{}` | {default} | {} | {} |", key.name, (key.limits)(), key.about).replace("|  |", "| |")
    };
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/config.md")).unwrap();
    let rows: Vec<_> = KEYS.iter().map(row).collect();
    assert!(
        page.lines().filter(|line| line.starts_with("| `")).eq(&rows),
        "docs/config.md should have:\n{}",
        rows.join("\n")
    );
}
