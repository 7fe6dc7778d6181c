use proptest::prelude::*;

use super::*;
use crate::config::keys::Config;
use crate::config::settings::Settings;
use crate::testing::seeded;

/// The seconds that a value gives, or its refusal. They are the same for both keys and both sources.
fn read(value: &str) -> Result<f64, String> {
    let mut outcomes = Vec::new();
    for key in ["run.wall_time", "run.checkpoint_interval"] {
        let mut overridden = Settings::default();
        overridden.set(&format!("{key}={value}")).unwrap();
        for settings in [overridden, Settings::parse(&format!("{key} = {value}"), "my.toml").unwrap()] {
            let config = Config::new(&settings).map_err(|error| error.to_string());
            outcomes.push(
                config
                    .map(|config| {
                        config.run.wall_time.unwrap_or(config.run.checkpoint_interval).0.as_secs_f64()
                    })
                    .map_err(|message| message.split_once(key).unwrap().1.to_owned()),
            );
        }
    }
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    outcomes.swap_remove(0)
}

#[test]
fn a_time_with_two_readings_is_refused_with_the_fix() {
    let cases = [
        ("'30M'", r#"write "30m" for minutes"#),
        ("'30 M'", r#"write "30 m" for minutes"#),
        ("'1h30M'", r#"write "1h30m" for minutes"#),
        ("'1H 30M'", r#"write "1h 30m" for minutes"#),
        ("'1m 15d'", "put the largest unit first"),
        ("'1 30m'", "each number needs its own unit"),
        ("'2 12h'", "each number needs its own unit"),
        ("30", r#""30s" for seconds, "30m" for minutes"#),
        ("'30'", r#""30s" for seconds, "30m" for minutes"#),
        ("1.5", r#""1.5h" for hours"#),
        ("'1,5h'", "decimal comma"),
        ("0", "above zero"),
        ("'0s'", "above zero"),
        ("2026-01-01T05:00:00", "expected a time"),
    ];
    for (value, fix) in cases {
        assert!(read(value).is_err_and(|message| message.contains(fix)), "{value} gave {:?}", read(value));
    }
}

#[test]
fn a_clock_is_read_as_slurm_does_with_or_without_quotes() {
    for (clock, seconds) in [("05:00", 300.0), ("23:50", 1430.0), ("05:00:00", 18_000.0), ("00:00:01", 1.0)] {
        assert_eq!([read(clock), read(&format!("'{clock}'"))], [Ok(seconds), Ok(seconds)], "{clock}");
    }
    assert_eq!([read("'1-05:00'"), read("'2-00:00:30'")], [Ok(104_400.0), Ok(172_830.0)]);
}

#[test]
fn units_are_read() {
    let cases = [
        ("30m", 1800.0),
        ("1 h 30 min", 5400.0),
        ("2d 30m", 174_600.0),
        ("1.5h", 5400.0),
        ("250ms", 0.25),
        ("2years 6months 1h 26m 24s", 30.0 * 2_630_016.0),
    ];
    for (text, seconds) in cases {
        assert_eq!(read(&format!("'{text}'")), Ok(seconds), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]
    #[test]
    fn a_stored_time_reads_back(seconds: u64, shift in 0..64u32, nanoseconds in 1..1_000_000_000u32) {
        let time = WallTime(Duration::new(seconds >> shift, nanoseconds));
        prop_assert_eq!(WallTime::read(&Value::try_from(time).unwrap()), Ok(time));
    }
}
