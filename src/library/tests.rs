use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::config::{KEYS, Settings, template};
use crate::output::TheoryTable;
use crate::parallel::Comm;
use crate::run::{ResourceEstimate, configure};
use crate::testing::seeded;

const VALUES: &[&str] = &[
    "0",
    "1",
    "2",
    "7",
    "-1",
    "0.5",
    "90",
    "180",
    "1e-6",
    "1e-300",
    "1e4",
    "1e9",
    "1e300",
    "nan",
    "inf",
    "9223372036854775807",
    "true",
    "false",
    "\"\"",
    "\"1,5\"",
    "\"andersen\"",
    "\"maxwell\"",
    "\"sine\"",
    "\"slip\"",
    "\"hann\"",
    "\"small-k\"",
    "\"0:01\"",
    "[]",
    "[1, 1]",
    "[1, 9, 1]",
    "[0, 3]",
    "[5000, 1]",
    "[1048576, 1048576, 1]",
    "[[1, 0]]",
    "[[-2, 2]]",
    "[[1e18, 0]]",
    "{}",
    "1979-05-27",
];

proptest! {
    #![proptest_config(seeded(6000))]
    /// Those that are accepted, and small, are also run and analysed.
    #[test]
    fn no_config_causes_a_panic(assignments in prop::collection::vec((select(&KEYS[..]), select(VALUES)), 1..4)) {
        let mut settings = Settings::parse("fluid = { cells = [4, 4], density = 3 }\nrun = { steps = 60, warmup = 1 }", "").unwrap();
        if assignments.iter().any(|(key, _)| key.name.starts_with("solid.")) {
            ["shape=sphere", "radius=1"].iter().for_each(|key| settings.set(&format!("solid.NAME.{key}")).unwrap());
        }
        for (key, value) in assignments {
            settings.set(&format!("{}={value}", key.name)).unwrap();
        }
        let Ok(config) = configure(&settings, &Comm::solo()) else { return Ok(()) };
        let (theory, resources) = (TheoryTable::new(&config).to_string(), ResourceEstimate::new(&config, 1).map(|resources| resources.describe(1)));
        prop_assert!(theory.contains("sound speed") && !resources.unwrap_or_default().contains("NaN"));
        let stored = config.stored().open().unwrap();
        prop_assert_eq!(stored.conflict(&config), None);

        let steps = (config.run.warmup + config.run.steps + 1000) as f64 * config.run.replicas as f64;
        if steps * config.fluid.volume().max(config.particles() as f64) < 1e6 && config.run.checkpoint_every.is_none() {
            let folder = tempfile::tempdir().unwrap();
            match run(&Config(config), folder.path()) {
                Ok(results) => prop_assert_eq!(results.0.conservation.particles_lost, 0),
                Err(error) => prop_assert!(error.is_bad_input() || error.to_string().contains("run away"), "{error}"),
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(2000))]
    #[test]
    fn no_damage_to_a_config_file_causes_a_panic(edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6)) {
        let mut bytes = template().into_bytes();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        if let Err(error) = Config::parse(&crate::config::text::decode(&bytes)) {
            prop_assert!(error.is_bad_input());
        }
    }
}
